"""The real RMonitor captures, through the advisor and through the field."""

import pytest

from advisor.conemap.store import load_map
from advisor.service.replay import LogReplay, ReplayPace
from advisor.settings import Settings
from advisor.settings.load import load_settings
from advisor.telemetry.logs import log_readings
from advisor.telemetry.timing_file import timing_events
from tests.exports import EXPORTS, each_car, needs_exports, shared_file
from tests.field.races import field_after, tower


@pytest.mark.parametrize("finish", ["lap", "leader"])
@pytest.mark.parametrize(("car", "laps"), [("352", 265), ("990", 249), ("581", 244)])
def test_a_finish_just_after_the_winner_ends_the_race_at_each_cars_next_crossing(car, laps, finish):
    """Car 352 wins with 11 min left. Car 990 crosses 4 s after it, and car 581 3 s before."""
    keys = [f"timing.car={car}", "race.duration_s=14h", f"race.finish={finish}"]
    settings = load_settings(None, [*keys, "telemetry.soe.measured=false"])
    readings = log_readings(shared_file("rmonitor/race_finish.txt"), settings, print)
    advices = LogReplay(readings, settings, load_map(settings.map)).run(ReplayPace(None))
    finished = next(advice for advice in advices if advice.call == "finished")
    assert finished.total_laps == laps
    assert finished.basis.race_time_s < (13 * 60 + (52 if car == "581" else 49.1)) * 60


def field_of(name):
    return field_after(timing_events(shared_file(f"rmonitor/{name}.txt"), Settings(), print))


@pytest.mark.parametrize(
    ("name", "car", "laps", "stops"),
    [
        ("sebring_2009_test", "40", 47, 4),
        ("race_start", "70", 3, 0),
        ("race_joined_late", "97", 10, 0),
        ("race_finish", "352", 265, None),
        ("sebring_2009_slow_refresh", "21", 52, 8),
        ("race_caution", "60", 59, None),
    ],
)
def test_a_real_capture_gives_its_laps_and_stops(name, car, laps, stops):
    standing = tower(field_of(name))[car]
    assert (standing.laps, standing.stops) == (laps, stops)


def test_a_count_that_falls_leaves_no_lap_behind():
    assert [lap.laps for lap in field_of("sebring_2009_test").find("44").laps] == [*range(1, 33)]


def test_the_winner_has_won():
    winner = next(iter(tower(field_of("race_finish")).values()))
    assert (winner.car, winner.finish.win, winner.next_stop) == ("352", 1, None)


@needs_exports
@each_car
def test_a_real_export_gives_its_laps_and_stops(name, car, hours, laps, in_laps, last_s):
    events = timing_events(EXPORTS / name, Settings(), print)
    own = (event for event in events if getattr(event, "car", car) == car)
    standing = tower(field_after(own))[car]
    assert (standing.laps, standing.stops, standing.race_time_s) == (laps, in_laps, last_s)
