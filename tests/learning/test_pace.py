"""Lap times, shared out among the car, its drivers, its tyres and the pit lane."""

import numpy as np
import pytest

from advisor.learning.metering import LapTarget
from tests.learning.bench import Bench

THREE = 'drivers=[{name="A"}, {name="B"}, {name="C", pace=1.02}]'


def test_slow_laps_on_little_energy_are_not_a_slow_car():
    bench = Bench()
    for _ in range(10):
        bench.lap(1.5)
    assert (bench.known.fit.pace, bench.known.fit.thirst) == (1, 1)


@pytest.mark.parametrize("scale", [1.0, 0.003])
def test_laps_at_different_energies_tell_thirst_from_pace(scale):
    bench = Bench(scale=scale)
    for kwh in [1.8, 2.3, 3.0] * 6:
        bench.lap(kwh, slower=1.01 * bench.lap_s(kwh / 1.08) / bench.lap_s(kwh))
    assert bench.known.fit.pace == pytest.approx(1.01, abs=0.002)
    assert bench.known.fit.thirst == pytest.approx(1.08, abs=0.011)


def test_laps_under_a_flag_and_outliers_are_left_out():
    bench = Bench()
    for _ in range(4):
        bench.lap()
    for fields in [{"in_lap": True}, {"out_lap": True}, {"flag": "sc"}, {"flag": None}]:
        bench.lap(extra_s=30, **fields)
    bench.lap(extra_s=12)
    for _ in range(4):
        bench.lap()
    assert (bench.known.fit.pace, bench.known.fit.thirst, bench.known.fit.laps) == (1, 1, 8)


def test_a_lasting_change_of_pace_is_followed_within_four_laps():
    bench = Bench()
    for slower in [1.0] * 30 + [1.1] * 4:
        bench.lap(slower=slower)
    assert bench.learnt_lap_s(2.3) == pytest.approx(1.1 * bench.lap_s(2.3), rel=0.002)


def test_one_odd_lap_at_an_energy_of_its_own_does_not_set_the_thirst():
    bench = Bench()
    for _ in range(4):
        bench.lap()
    bench.lap(1.9, extra_s=3)
    assert (bench.known.fit.pace, bench.known.fit.thirst) == (1, 1)


@pytest.mark.parametrize(("spread", "laps"), [(0.02, 5), (0.25, 4)])
def test_a_lap_driven_at_two_paces_is_left_out_only_if_that_cost_time(spread, laps):
    bench = Bench()
    for _ in range(4):
        bench.lap()
    bench.lap(target=LapTarget(2.3, 2.3, spread))
    assert bench.known.fit.laps == laps


def test_worn_tyres_are_not_a_slow_car():
    bench = Bench("tyres.wear_s_per_lap=0.3")
    for age in range(1, 17):
        bench.lap(extra_s=0.3 * age, tyre_laps=age)
    assert (bench.known.fit.pace, bench.known.fit.thirst, bench.known.fit.laps) == (1, 1, 16)


def stint(bench, driver, slower, rng, laps=15):
    bench.driver = driver
    for lap in range(1, laps + 1):
        lane_s = bench.map.loss_s["flying", "box"] if lap == laps else 0.0
        bench.lap(slower=slower * rng.lognormal(0, 0.002), extra_s=lane_s, in_lap=lap == laps)


@pytest.mark.parametrize("seed", range(4))
def test_drivers_paces_are_learnt_apart(seed):
    rng, bench = np.random.default_rng(seed), Bench(THREE)
    paces = dict(zip("ABC", rng.uniform(0.99, 1.05, 3), strict=True))
    for driver in "ABCAB":
        stint(bench, driver, paces[driver], rng)
    for driver, pace in paces.items():
        lap_s = bench.known.driver_pace[driver] * bench.learnt_lap_s(2.3)
        assert lap_s == pytest.approx(pace * bench.lap_s(2.3), rel=0.003)
    assert bench.known.pace_swing <= 0.002


def test_rain_slows_the_car_and_not_the_driver_who_is_in_it():
    rng, bench = np.random.default_rng(0), Bench(THREE)
    for driver, slower in [("A", 1.0), ("B", 1.02), ("B", 1.02 * 1.1)]:
        stint(bench, driver, slower, rng)
    assert bench.known.driver_pace == pytest.approx({"A": 1, "B": 1.02}, abs=0.003)
    assert bench.learnt_lap_s(2.3) == pytest.approx(1.1 * bench.lap_s(2.3), rel=0.003)


def test_drivers_that_the_config_does_not_list_show_as_a_swing():
    rng, bench = np.random.default_rng(0), Bench()
    for slower in [1.0, 1.04] * 2:
        stint(bench, None, slower, rng)
    assert bench.known.pace_swing == pytest.approx(0.02, abs=0.003)


def test_a_pace_that_was_told_is_not_counted_twice_once_the_laps_show_it():
    bench = Bench()
    for _ in range(8):
        bench.lap(slower=1.02)
    bench.learner.tell_pace(1.08)
    for _ in range(6):
        assert bench.learnt_lap_s(2.3) == pytest.approx(1.02 * 1.08 * bench.lap_s(2.3), rel=0.002)
        bench.lap(slower=1.02 * 1.08)
    assert bench.learner.evidence.lap_times.told is None


def test_a_pace_that_the_laps_never_show_is_doubted_and_then_dropped():
    bench = Bench()
    bench.learner.tell_pace(1.08)
    for lap in range(10):
        assert (bench.known.fit.pace, bench.codes) == (1.08, ["pace_not_seen"] * (lap >= 3))
        bench.lap()
    assert (bench.known.fit.pace, bench.codes) == (1, [])


def test_a_lap_that_is_nearly_all_put_down_to_its_stop_teaches_nothing():
    bench = Bench()
    for stationary_s in (60, 159, 60):
        bench.lap(
            stationary_s=stationary_s, in_lap=True, out_lap=True, extra_s=160 - bench.lap_s(2.3)
        )
    assert [lap.drive_s for lap in bench.learner.evidence.lap_times.laps] == pytest.approx(
        [100] * 2
    )


@pytest.mark.parametrize("seed", range(10))
def test_no_run_of_wild_laps_leaves_a_margin_too_wide_to_plan_within(seed):
    bench, rng = Bench(), np.random.default_rng(seed)
    for _ in range(6):
        bench.lap(slower=rng.uniform(0.6, 3), in_lap=True, out_lap=True)
        assert bench.known.fit.time_noise <= 0.05


def test_an_in_lap_with_an_unseen_red_flag_in_it_is_no_slow_car():
    bench = Bench()
    bench.lap()
    bench.lap(2.2)
    bench.lap(2.2, extra_s=900, in_lap=True)
    assert bench.known.fit.pace == pytest.approx(1, abs=0.005)
