"""How far the car has gone, where the count or the clock would mislead."""

from dataclasses import replace
from random import Random

import pytest

from tests.race.feeds import BASIC, EXPECT, FLAGGED, LANE, LAP_SOE, Script, Watch, called, lap, laps


def short_of_a_lap(messages, from_lap):
    return [m | {"laps": m["laps"] - (m["laps"] >= from_lap)} for m in messages]


@pytest.mark.parametrize("step_s", [1, 3])
@pytest.mark.parametrize("box_s", [-3, 3])
@pytest.mark.parametrize("missed", [3, 4, 5], ids=["before", "at the stop", "the out-lap"])
def test_a_crossing_missed_beside_a_stop_is_found_within_the_lap(step_s, box_s, missed):
    script = Script(step_s).drive(300).stop(90, box_s).drive(200)
    watch = Watch()
    for true, sent in zip(script.messages, short_of_a_lap(script.only(LANE), missed), strict=True):
        watch.send(**sent)
        place = true["laps"] + true["lap_fraction"]
        if place < missed or place > missed + 0.6:
            assert ("lap_missed" in watch.warned) == (place > missed), place


def test_a_car_on_an_uncounted_lap_is_placed_on_that_lap():
    watch = Watch().play(short_of_a_lap(Script().drive(245).only(BASIC), 2))
    assert (watch.state.laps, watch.codes) == (1, {"lap_missed"})
    assert watch.state.lap_fraction == pytest.approx(0.45, abs=0.02)


def test_once_a_lap_a_crossing_missed_at_the_stop_is_found_at_the_next():
    watch = Watch().play(laps(3, in_pit=False))
    watch.expect = called(4, 100, 0.96)
    watch.send(**lap(4, in_pit=True) | {"laps": 3})
    watch.expect = replace(EXPECT, stop_s=100, charge_to_soe=0.96)
    watch.send(race_time_s=600, laps=4, soe=0.96 - LAP_SOE, in_pit=False)
    assert "lap_missed" in watch.codes


@pytest.mark.parametrize("seed", range(40))
def test_no_lap_is_taken_for_two_whatever_its_pace_or_its_thirst(seed):
    """A slow lap is thrifty and a thirsty one quick, with or without a flag to say so."""
    rng, watch = Random(seed), Watch()
    steps, time_s, soe = rng.choice([1, 4, 25]), 0.0, 1.0
    watch.send(race_time_s=0, laps=0, soe=1.0)
    for count in range(8):
        pace, thirst = rng.choice([(1, 1), (1.55, 0.5), (0.95, 1.6), (1.25, 1.25), (1.5, 1)])
        for step in range(1, steps + 1):
            time_s, soe = time_s + 100 * pace / steps, soe - LAP_SOE * thirst / steps
            watch.send(race_time_s=time_s, laps=count + (step == steps), soe=soe)
    assert "lap_missed" not in watch.warned


def test_a_long_red_flag_on_the_in_lap_is_no_lap():
    watch = Watch().play(laps(3, flag="green"))
    watch.expect = called(4, 100, 0.96)
    for time_s, flag in [(390, "red"), (1200, "green")]:
        watch.send(race_time_s=time_s, laps=3, soe=1 - 3.9 * LAP_SOE, flag=flag)
    watch.send(**lap(4, late_s=810))
    assert "lap_missed" not in watch.warned


@pytest.mark.parametrize("phase_s", range(0, 30, 4))
@pytest.mark.parametrize("box_s", [-3, 3])
def test_on_a_slow_feed_the_energy_places_the_car_on_its_out_lap(phase_s, box_s):
    script = Script().drive(300).stop(90, box_s)
    to_soe = max(message["soe"] for message in script.messages[400:])
    watch = Watch()
    for true in [script.messages[0], *script.messages[phase_s + 30 :: 30]]:
        watch.send(**{name: true[name] for name in FLAGGED})
        if watch.state.laps == 3 or watch.state.pit:
            watch.expect = replace(called(4, 90, to_soe), box_called=watch.state.pit is None)
        elif true["race_time_s"] > 500:
            watch.expect = EXPECT
            assert watch.state.lap_fraction == pytest.approx(true["lap_fraction"], abs=0.08)
    assert watch.state.stops_done == 1


def test_a_feed_joined_on_the_first_lap_is_placed_by_the_clock_and_counts_its_stop():
    messages = Script().stop(90, -3).only(LANE)[80:]
    assert 0.5 < Watch().play(messages[:1]).state.lap_fraction <= 0.8
    watch = Watch().play(messages)
    assert (watch.state.stops_done, watch.warned) == (1, set())


@pytest.mark.parametrize(
    ("lane_s", "stops", "codes"), [(55, 0, {"stops_in_doubt"}), (120, 1, set())]
)
def test_a_long_time_in_the_lane_under_a_safety_car_is_in_doubt(lane_s, stops, codes):
    messages = Script().drive(300).stand(lane_s).drive(50).only(LANE)
    watch = Watch().play(messages[:250]).play([each | {"flag": "sc"} for each in messages[250:]])
    assert (watch.state.stops_done, watch.codes) == (stops, codes)


def test_a_message_with_a_wild_time_does_not_date_a_stop():
    watch = Watch().play(laps(3, in_pit=False))
    watch.glitch(**lap(4, in_pit=True) | {"race_time_s": 86_400.0})
    watch.send(**lap(4, in_pit=True))
    assert watch.state.pit.arrived_s == 400
