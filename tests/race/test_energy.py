"""The state of energy, when its reading is coarse, noisy, wrong or missing."""

import math
import random

import pytest

from advisor.race.state import Change, ChargeDone
from tests.race.feeds import BASIC, FLAGGED, Script, Watch, lap, laps

ZERO_IS_BLANK = {"soe": {"placeholders": [0]}}


def with_soe(messages, soe, start_s, end_s=1e9):
    return [m | {"soe": soe} if start_s <= m["race_time_s"] < end_s else m for m in messages]


def regeneration(message):
    """Six braking zones a lap, each giving back about 0.7% of the battery."""
    return 0.005 * math.sin(12 * math.pi * message["lap_fraction"])


@pytest.mark.parametrize("step_s", [0.1, 1])
@pytest.mark.parametrize(("noise", "digits"), [(0, 9), (0, 2), (0.003, 9), (0.005, 2)])
def test_regeneration_noise_and_whole_percent_are_neither_stops_nor_jumps(noise, digits, step_s):
    rng, watch, inside, misses = random.Random(1), Watch(), 0, []
    script = Script(step_s, soe=0.95).drive(500).stop(150).drive(200)
    for message in script.messages:
        truth = message["soe"] + regeneration(message)
        sent = round(truth + rng.gauss(0, noise), digits)
        watch.send(race_time_s=message["race_time_s"], laps=message["laps"], soe=sent)
        state = watch.state
        if not 590 < message["race_time_s"] < 790:
            assert state.pit is None
        inside += state.pit is not None
        misses.append(state.soe - state.soe_error - truth > 1e-4)
    assert (watch.state.stops_done, watch.warned) == (1, set())
    assert inside * step_s > 110
    assert sum(misses) / len(misses) < 0.05
    assert watch.state.soe_error < 0.015
    assert len(watch.of(Change)) < 16
    stretches = watch.of(ChargeDone)
    gained = sum(done.to_soe - done.from_soe for done in stretches)
    assert gained / sum(done.charge_s for done in stretches) == pytest.approx(0.002, rel=0.06)


@pytest.mark.parametrize("speed", [1, 200])
def test_fast_energy_with_a_slow_clock(speed):
    watch = Watch()
    for number, message in enumerate(Script(0.01).drive(200).messages):
        watch.send(after_s=0.01 / speed, soe=message["soe"])
        if number % 100 == 0:
            watch.send(after_s=1e-6, race_time_s=message["race_time_s"], laps=message["laps"])
        assert (watch.state.soe, watch.state.soe_error) == (message["soe"], 0)
    assert watch.of(Change) == [Change.READY, Change.LAP, Change.LAP]
    assert [done.used_kwh for done in watch.laps_done] == pytest.approx([2.4, 2.4])


def test_energy_that_comes_just_after_the_lap_count_is_waited_for():
    watch = Watch().play(laps(2))
    assert Change.LAP in watch.send(race_time_s=300, laps=3)
    assert (watch.state.soe, len(watch.laps_done)) == (pytest.approx(0.82), 2)
    assert Change.ENERGY in watch.send(race_time_s=301, soe=0.8094)
    assert (watch.state.soe, watch.laps_done[-1].used_kwh) == (0.8094, pytest.approx(2.8))
    assert watch.send(race_time_s=400, laps=4) == [Change.LAP]


@pytest.mark.parametrize("soe", [0.0, 0.4, 1.0])
def test_one_implausible_jump_is_rejected(soe):
    watch = Watch()
    for message in with_soe(Script().drive(400).only(BASIC), soe, 350, 352):
        watch.send(**message)
        assert watch.state.soe == pytest.approx(1 - 0.0006 * message["race_time_s"], abs=0.002)
    assert watch.of(Change) == [Change.READY] + [Change.LAP] * 4


@pytest.mark.parametrize("soe", [0.1, 0.99])
def test_one_implausible_jump_in_a_once_a_lap_feed_is_replaced_by_an_estimate(soe):
    watch = Watch().play([*laps(5), lap(6, soe)])
    assert (watch.state.soe, watch.codes) == (pytest.approx(0.64), {"soe_rejected"})
    watch.send(**lap(7))
    assert (watch.state.soe, watch.codes, watch.state.stops_done) == (pytest.approx(0.58), set(), 0)
    assert [done.used_kwh for done in watch.laps_done[-2:]] == [None, None]


@pytest.mark.parametrize("jump", [-0.3, 0.2])
@pytest.mark.parametrize("step_s", [1, 100])
def test_a_jump_that_persists_is_believed_with_a_warning(jump, step_s):
    messages = Script(step_s).drive(700).only(BASIC)
    messages = [m | {"soe": m["soe"] + jump * (m["race_time_s"] > 450)} for m in messages]
    watch = Watch().play(messages)
    assert (watch.state.soe, watch.codes) == (pytest.approx(0.58 + jump), {"soe_jump"})
    assert (watch.state.stops_done, Change.ENERGY in watch.events) == (0, True)
    assert all(done.used_kwh in (None, pytest.approx(2.4)) for done in watch.laps_done)


def test_an_exact_zero_is_rejected_even_where_a_heavy_lap_could_have_taken_that_much():
    watch = Watch().play([*laps(13), lap(14, 0.0)])
    assert (watch.state.soe, watch.codes) == (pytest.approx(0.16), {"soe_rejected"})
    assert Watch().play([*laps(13), lap(14, 0.01)]).state.soe == 0.01


def test_a_zero_placeholder_is_never_believed_however_long_it_lasts():
    messages = with_soe(Script(2).drive(500).only(BASIC), 0.0, 200)
    watch = Watch(telemetry=ZERO_IS_BLANK).play(messages)
    assert (watch.state.soe, watch.codes) == (pytest.approx(0.7), {"soe_stale"})
    watch.play([lap(number, 0.0) for number in range(6, 30)])
    assert watch.codes == {"soe_stale"}
    assert watch.tracker.ages_s(watch.now_s)["soe"] == pytest.approx(2702)


def test_a_zero_placeholder_does_not_start_a_race():
    assert Watch(telemetry=ZERO_IS_BLANK).play([lap(5, 0.0)]).state is None


@pytest.mark.parametrize("step_s", [1, 100])
def test_energy_that_falls_gradually_to_zero_is_real(step_s):
    messages = Script(step_s, soe=0.17).drive(300).only(BASIC)
    watch = Watch(telemetry=ZERO_IS_BLANK).play([m | {"soe": max(m["soe"], 0)} for m in messages])
    assert (watch.state.soe, watch.warned) == (0, set())


def test_with_no_reading_the_energy_is_estimated_through_a_stop():
    script = Script().drive(500).stop(100)
    watch = Watch().play(with_soe(script.only(FLAGGED), None, 150))
    state = watch.state
    assert (state.soe, watch.codes) == (pytest.approx(script.soe, abs=0.01), {"soe_stale"})
    assert state.soe_error > 0.03
    assert "for 651 s" in state.notices[0].text
    assert [done.used_kwh for done in watch.laps_done[1:]] == [None] * 6


def test_a_feed_with_no_energy_at_all_starts_full_and_refills_at_stops():
    watch, seen = Watch(telemetry={"soe": {"measured": False}}), {}
    for count in range(1, 26):
        watch.send(race_time_s=count * 100 + 70 * (count > 20), laps=count, in_pit=count == 20)
        seen[count] = watch.state.soe
    assert [seen[count] for count in (1, 10, 20, 21)] == pytest.approx([0.94, 0.4, 0, 0.94])
    assert watch.codes == {"soe_estimated"}


def test_a_race_seen_from_the_grid_is_estimated_if_no_energy_comes_in_a_lap():
    watch = Watch().play(Script().drive(99).only(("race_time_s", "laps")))
    assert watch.state is None
    watch.send(race_time_s=100, laps=1)
    assert (watch.state.soe, watch.codes) == (pytest.approx(0.94), {"soe_estimated"})
    watch.send(race_time_s=101, soe=0.99)
    assert (watch.state.soe, watch.codes, watch.state.pit) == (0.99, set(), None)


def test_a_reading_that_freezes_is_warned_of_and_replaced_by_an_estimate():
    watch = Watch().play(with_soe(Script().drive(500).only(BASIC), 0.88, 200))
    assert watch.codes == {"soe_frozen"}
    assert watch.state.soe == pytest.approx(0.7, abs=0.001)
    assert watch.state.soe_error == pytest.approx(0.018, abs=0.001)


def test_energy_that_falls_short_mid_lap_asks_for_advice():
    messages = Script().drive(90).only(BASIC)
    watch = Watch().play([m | {"soe": 1 - 1.5 * (1 - m["soe"])} for m in messages])
    assert watch.of(Change) == [Change.READY, Change.ENERGY]


@pytest.mark.parametrize("step_s", [1, 100])
def test_an_engineers_energy_outlasts_a_feed_that_stays_wrong(step_s):
    messages = Script(step_s).drive(400).only(BASIC)
    watch = Watch().play([m for m in messages if m["race_time_s"] <= 200])
    assert Change.ENERGY in watch.tracker.correct(soe=0.78)
    watch.play([m for m in messages if m["race_time_s"] > 200])
    assert (watch.state.soe, watch.codes) == (pytest.approx(0.66), {"soe_corrected"})


def test_an_engineers_energy_ends_when_the_feed_agrees():
    watch = Watch().play(laps(2))
    watch.tracker.correct(soe=0.5)
    watch.send(**lap(3, 0.44))
    assert (watch.state.soe, watch.codes) == (0.44, set())


def test_an_engineers_energy_ends_at_a_full_battery():
    script = Script().drive(200)
    watch = Watch().play(script.only(FLAGGED))
    watch.tracker.correct(soe=0.8)
    watch.play(script.stand(60, charging=True).only(FLAGGED)[200:])
    assert (watch.state.soe, watch.codes) == (pytest.approx(1), set())
