"""The real RMonitor captures, through the advisor and through the field."""

import pytest

from advisor.conemap.store import load_map
from advisor.service.replay import LogReplay, ReplayPace
from advisor.settings.load import load_settings
from advisor.telemetry.logs import log_readings
from tests.exports import shared_file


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
