"""Our advice, set in a field."""

import pytest

from advisor.advice.core import Advisor
from advisor.advice.placing import Placing
from advisor.conemap.store import load_map
from advisor.settings.load import load_settings
from advisor.telemetry.reading import Reading
from tests.field.races import car, race


def advised(*keys, **reading):
    settings = load_settings(None, keys)
    core = Advisor(settings, load_map(settings.map))
    core.observe(Reading(**reading), 0.0)
    return core, core.advise(0.0)


def placing_of(core, *cars, until_s):
    placing = Placing(core.settings, core.cone_map, "7")
    for event in race(*cars, until_s=until_s):
        placing.field.take(event)
    return placing


def test_each_pit_lap_rejoins_behind_those_that_have_not_stopped_by_then():
    """The rival is 20 s behind, and is told to stop for as long as we do on lap 12."""
    core, advice = advised(
        'field.cars={ "8" = { stint_laps = 12 } }', race_time_s=500, laps=5, soe=0.7
    )
    placing = placing_of(core, car("7", 5), car("8", 5, start_s=20), until_s=500)
    placed = placing.placed(advice)
    rejoins = {option.pit_lap: option.rejoin for option in placed.options}
    assert placed.place == 1
    assert (rejoins[8].place, rejoins[8].ahead) == (2, "8")
    assert (rejoins[14].place, rejoins[14].behind) == (1, "8")
    assert placed.model_copy(update={"place": None, "options": advice.options}) == advice


def test_timing_that_has_fallen_behind_places_nothing():
    core, advice = advised(race_time_s=800, laps=8, soe=0.5)
    assert placing_of(core, car("7", 5), car("8", 5), until_s=500).placed(advice) == advice


@pytest.mark.parametrize(("ahead_s", "can_close"), [(4, True), (250, False)])
def test_the_duel_prices_the_lap_that_would_close_the_gap(ahead_s, can_close):
    core, advice = advised("race.duration_s=2000", race_time_s=500, laps=5, soe=0.85)
    assert advice.stops_left == 0
    laps, plan_s = advice.stints[0].laps, advice.stints[0].drive_s
    lap_s = (plan_s - ahead_s) / laps
    cars = car("7", 5, lap_s=lap_s, start_s=500 - 5 * lap_s)
    rival = car("8", 5, lap_s=lap_s, start_s=500 - 5 * lap_s)
    duel = placing_of(core, cars, rival, until_s=501).duel(advice, None)
    assert (duel.car, duel.gap_s) == ("8", pytest.approx(ahead_s, abs=0.1))
    assert duel.lap_s == pytest.approx(lap_s, abs=0.02)
    assert (duel.extra_kwh is not None) == can_close
    if can_close:
        assert (duel.extra_kwh > 0, duel.extra_stops) == (True, 1)


def test_the_leaders_due_stop_moves_the_flag():
    """The leader would cross 10 s after time is up. With a stop of 80 s, we cross before it."""
    state = {
        "race_time_s": 3080,
        "laps": 30,
        "soe": 0.9,
        "leader_line_s": 3010,
        "leader_lap_s": 100,
    }
    keys = "race.finish=leader", "race.duration_s=1h"
    laps = [advised(*keys, **state, leader_stop_s=s)[1].total_laps for s in (0, 80)]
    assert laps == [36, 37]
    state["leader_line_s"] = 2990  # a stop would bring the flag forward, but may not be made
    assert advised(*keys, **state, leader_stop_s=20)[1].total_laps == 37


def test_rival_commands_add_up_last_over_a_checkpoint_and_can_be_taken_back():
    core, _ = advised(race_time_s=500, laps=5, soe=0.7)
    core.command({"id": 1, "action": "rival", "car": "50", "stint_laps": 14}, 0)
    ack = core.command({"id": 2, "action": "rival", "car": 50, "stop_s": 380, "watch": True}, 0)
    assert ack.reason == "Car 50 goes 14 laps, stops for 6 min 20 s and is the car that we race."
    other = Advisor(core.settings, core.cone_map)
    other.resume(core.portable_checkpoint(), 0)
    assert other.memory.rivals == core.memory.rivals
    core.command({"id": 3, "action": "rival", "car": "50"}, 0)
    assert (core.memory.rivals.cars, core.memory.rivals.watched) == ({}, None)
