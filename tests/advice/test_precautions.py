"""The stop rules outlast a caution that comes late or goes on long."""

from itertools import groupby

import numpy as np
import pytest

from advisor.simulation.cautions import Period
from advisor.simulation.world import Truth
from tests.advice.wall import Wall, codes, race

OWED = "pit.min_stops=12"
LIMIT = "pit.max_stint_s=1200"


def owing_one(wall, left_s, **fields):
    return wall.hear(21600 - left_s, 165, 0.057 + left_s / 1750, stops_done=11, **fields)


@pytest.mark.parametrize("finish", ["clock", "lap", "leader"])
def test_the_last_mandatory_stop_is_not_left_to_the_last_laps(finish):
    advice = owing_one(Wall(OWED, f"race.finish={finish}"), 1000)
    assert advice.stops_left == 1
    assert advice.stints[-1].drive_s > 260  # a lap under Code 60
    assert advice.solver.status == "optimal"


def test_the_cost_is_stated_and_a_pin_overrules_it():
    """This charger is quick only into an empty battery, so the later the stop the better."""
    wall = Wall(OWED, "race.finish=clock", "charger.curve=[[0.1, 320], [0.2, 100]]")
    first = wall.hear(20600, 165, 0.4, stops_done=11)
    advice = wall.hear(20700, 166, first.basis.soe - first.target_kwh / 40)
    losses_s = {option.pit_lap: option.loss_s for option in advice.options}
    assert advice.reason == (
        "A caution could leave no time for a later mandatory stop: "
        f"box on lap {first.pit_lap}, at a cost of {losses_s[first.pit_lap]:.1f} s."
    )
    assert losses_s[first.pit_lap] > 0.5
    assert not advice.plan_changed
    free_lap = min(losses_s, key=losses_s.get)
    assert wall.order("pit_lap", lap=free_lap).accepted
    assert wall.advice().pit_lap == free_lap > first.pit_lap


def test_a_stop_that_is_overdue_is_called_at_once():
    assert owing_one(Wall(OWED), 330).call == "box"


def test_a_race_over_a_distance_cannot_run_out_of_time():
    advice = owing_one(Wall(OWED, "race.finish=distance", "race.laps=168"), 330)
    assert (advice.call, advice.pit_lap) == ("stay_out", 167)


@pytest.mark.parametrize("finish", ["clock", "lap", "lap+1"])
@pytest.mark.parametrize("seed", range(5))
def test_every_mandatory_stop_is_made_whenever_the_caution_falls(finish, seed):
    rng = np.random.default_rng(seed)
    caution = Period(1500 - rng.uniform(50, 700), 3000, ("fcy", "sc", "code60")[seed % 3])
    rules = (f"race.finish={finish}", "race.duration_s=1500", "pit.min_stops=1")
    car, advices = race(*rules, cautions=[caution], truth=Truth(time_noise=0.005), seed=seed)
    assert car.stops >= 1
    assert not any("stops_missing" in codes(advice) for advice in advices)


def test_it_stops_before_a_caution_can_carry_the_stint_past_its_limit():
    """Two more laps fit only if the yellow is a short one. Told that it is, the car stays out."""
    wall = Wall(LIMIT, "pit.service_s=60")
    wall.hear(20750, 160, 0.9, stint_start_s=20000)
    advice = wall.hear(20850, 161, 0.84, flag="fcy")
    assert (advice.call, codes(advice)) == ("box", [])
    assert advice.reason.startswith("If the caution lasts, a later stop passes the longest stint")
    wall.order("caution_end", race_time_s=20900)
    assert wall.advice().call == "stay_out"


def test_a_stint_that_depends_on_the_green_is_warned_of():
    advice = Wall(LIMIT).hear(6020, 50, 0.4, stint_start_s=5000, flag="fcy")
    assert (advice.call, codes(advice)) == ("box", ["stint_at_risk"])


@pytest.mark.parametrize("flag", ["fcy", "sc"])
@pytest.mark.parametrize("start_s", range(130, 520, 80))
def test_a_long_caution_carries_no_stint_past_its_limit(flag, start_s):
    rules = ("race.finish=clock", "race.duration_s=1500", "pit.max_stint_s=700")
    _, advices = race(*rules, cautions=[Period(start_s, 1400, flag)])
    visits = [
        [advice.basis.race_time_s for advice in visit]
        for in_pit, visit in groupby(advices, lambda advice: advice.basis.in_pit)
        if in_pit
    ]
    starts_s, ends_s = [0, *(v[-1] for v in visits)], [*(v[0] for v in visits), 1500]
    assert max(np.subtract(ends_s, starts_s)) <= 700.05


@pytest.mark.parametrize("finish", ["clock", "lap", "lap+1"])
@pytest.mark.parametrize("flag", ["sc", "code60"])
def test_a_stop_that_still_fits_is_not_given_up_under_a_caution_that_runs_to_the_flag(finish, flag):
    wall = Wall(OWED, f"race.finish={finish}", f"cautions.{flag}.expected_s=2000")
    advice = owing_one(wall, {"sc": 220, "code60": 320}[flag], flag=flag)
    assert advice.stops_left == 1
    assert "stops_missing" not in codes(advice)


def test_a_stop_that_no_longer_fits_is_not_called_needless():
    wall = Wall(OWED, "race.finish=clock")
    assert owing_one(wall, 150).call == "box"
    advice = wall.hear(21455, flag="code60")
    assert advice.reason.endswith("which is no longer possible.")
    assert codes(advice) == ["stops_missing"]
