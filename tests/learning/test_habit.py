"""What is learnt of a driver's use of energy."""

import numpy as np
import pytest

from advisor.learning.metering import LapTarget
from tests.learning.bench import Bench

SCALES = pytest.mark.parametrize("scale", [1.0, 0.003], ids=["2.3 kWh a lap", "7 Wh a lap"])


@SCALES
def test_the_first_lap_that_uses_too_much_moves_the_target_and_the_reserve(scale):
    bench = Bench(scale=scale)
    bench.drive(lambda target: 1.06 * target)
    assert bench.known.fit.overshoot == pytest.approx(1.03)
    assert bench.known.fit.noise_kwh > 0


def test_a_heavy_first_lap_is_planned_for_until_the_next_shows_that_it_was_alone():
    bench = Bench()
    bench.drive(lambda target: 1.13 * target)
    assert bench.known.least_lap_kwh == pytest.approx(1.13 * 2.3)
    bench.drive(lambda target: target)
    assert bench.known.least_lap_kwh is None


def test_the_last_lap_is_kept_in_mind_only_while_it_was_clearly_over_its_target():
    bench = Bench()
    for share, is_heavy in [(1.0, False), (1.02, False), (1.08, True), (1.0, False)]:
        bench.lap(share * 2.3, target=LapTarget(2.3, 2.3))
        assert bench.known.heavy_lap_kwh == (pytest.approx(share * 2.3) if is_heavy else None)


def test_the_target_is_raised_only_after_several_thrifty_flying_laps():
    bench, target = Bench(), LapTarget(2.3, 2.3)
    for _ in range(6):
        bench.lap(0.9 * 2.3, target=target, in_lap=True, out_lap=True)
    for _ in range(5):
        assert bench.known.fit.overshoot == 1
        bench.lap(0.9 * 2.3, target=target)
    assert 0.9 < bench.known.fit.overshoot < 0.91


@SCALES
def test_one_heavy_lap_after_many_good_ones_grows_the_reserve_to_cover_another(scale):
    bench = Bench(scale=scale)
    for _ in range(20):
        bench.drive(lambda target: target)
    bench.drive(lambda target: target + 0.6)
    assert 4.5 * bench.known.fit.noise_kwh == pytest.approx(0.6 * scale, rel=0.01)
    assert (bench.known.fit.overshoot, bench.known.least_lap_kwh, bench.codes) == (1, None, [])


def test_one_thrifty_lap_does_not_grow_the_reserve():
    bench = Bench()
    for share in (1.0, 1.0, 0.87, 1.0):
        bench.drive(lambda target, share=share: share * target)
    assert (bench.known.fit.overshoot, bench.known.fit.noise_kwh) == (1, 0)


@SCALES
def test_a_driver_who_ignores_the_target_is_planned_for_until_they_heed_it(scale):
    bench = Bench(scale=scale)
    for lap in range(1, 11):
        bench.drive(lambda _: 2.9)
        assert bench.known.least_lap_kwh == pytest.approx(2.9 * scale)
        assert bench.codes == ["over_target"] * (lap >= 4)
    for _ in range(2):
        bench.drive(lambda target: target)
    assert (bench.known.least_lap_kwh, bench.known.fit.overshoot, bench.codes) == (None, 1, [])


@pytest.mark.parametrize("seed", range(8))
def test_a_steady_overshoot_is_met_with_a_lower_target_and_no_floor(seed):
    rng, bench = np.random.default_rng(seed), Bench()
    overshoot = rng.uniform(1.02, 1.25)
    for _ in range(12):
        bench.drive(lambda target: overshoot * target * rng.lognormal(0, 0.01))
    assert bench.known.least_lap_kwh is None
    assert bench.known.fit.overshoot == pytest.approx(overshoot, abs=0.015)


@pytest.mark.parametrize("seed", range(4))
def test_noise_alone_raises_no_warning(seed):
    rng, bench = np.random.default_rng(seed), Bench()
    noise = rng.uniform(0.005, 0.04)
    for _ in range(60):
        bench.drive(lambda target: target * rng.lognormal(0, noise))
        assert bench.codes == []
    assert bench.known.fit.noise_kwh == pytest.approx(2.3 * noise, rel=0.3)


def test_a_gauge_too_coarse_for_one_lap_is_read_over_several():
    bench, soe = Bench(), 1.0
    for _ in range(12):
        soe -= 2.9 / 40
        state = bench.state(soe=round(soe * 50) / 50, soe_error=0.02)
        bench.lap(2.9, target=LapTarget(2.3, 2.3), state=state)
    assert bench.known.least_lap_kwh == pytest.approx(2.9, rel=0.05)


def test_each_driver_has_a_habit_and_a_new_one_starts_with_the_last():
    bench = Bench('drivers=[{name="A"}, {name="B"}]')
    bench.driver = "A"
    for _ in range(5):
        bench.drive(lambda _: 2.9)
    bench.driver = "B"
    assert (bench.known.least_lap_kwh, bench.codes) == (2.9, [])
    bench.drive(lambda target: target)
    assert bench.known.least_lap_kwh is None
    assert bench.learner.knowledge("A").least_lap_kwh == 2.9


def test_with_learning_off_it_still_warns():
    bench = Bench("planner.learn=false")
    for _ in range(4):
        bench.drive(lambda _: 2.9)
    assert (bench.known.least_lap_kwh, bench.codes) == (None, ["over_target"])


def test_a_floor_stays_while_the_driver_is_over_the_target_though_under_the_plan():
    bench = Bench()
    bench.drive(lambda _: 2.9)
    for _ in range(8):
        bench.lap(2.9, target=LapTarget(2.65, 3.4))
        assert bench.known.least_lap_kwh == pytest.approx(2.9)


def test_a_driver_who_uses_the_same_whatever_the_target_has_a_floor():
    """The misses vary too much for a run of them to stand out."""
    bench = Bench()
    for target_kwh in (2.3, 2.6, 2.35, 2.65, 2.25, 2.24):
        bench.lap(2.3, target=LapTarget(target_kwh, target_kwh))
    assert bench.known.least_lap_kwh == pytest.approx(2.3, abs=0.01)


def test_an_out_lap_far_over_its_call_still_moves_the_plan():
    bench = Bench()
    bench.lap(3.2, target=LapTarget(2.0, 2.0), out_lap=True, called_kwh=2.0)
    assert bench.known.least_lap_kwh == pytest.approx(2.5, abs=0.1)
