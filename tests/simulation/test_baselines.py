"""The simpler strategies race under the same rules as the advisor, and hindsight bounds them."""

import math

import pytest

from advisor.advice.answer import answer
from advisor.advice.question import on_the_grid
from advisor.simulation.baselines import BASELINES
from advisor.simulation.cautions import Period
from advisor.simulation.contest import Scenario, follow
from advisor.simulation.hindsight import Hindsight
from advisor.simulation.world import Truth
from tests.advice.wall import setting

CAUTIONS = (Period(900, 1700, "sc"), Period(2600, 2750, "fcy"))
RULES = {
    "closures": ("cautions.sc.pit_closed_s=360", "cautions.fcy.pit_closed_s=inf"),
    "swaps": ("charger.swap_s=45",),
    "one stop": ("pit.max_stops=1",),
    "a cap": ("pit.max_kwh=15",),
    "a window": ('pit.window_s=["20min", "50min"]', "pit.min_stops=1"),
    "a window of laps": ("pit.window_laps=[12, 24]", "pit.min_stops=1"),
    "tyres": ("tyres.wear_s_per_lap=0.2",),
}


@pytest.mark.parametrize("rules", RULES)
def test_each_keeps_the_rules_and_its_energy_and_trails_hindsight(rules):
    settings, cone_map = setting("race.finish=clock", "race.duration_s=4000", *RULES[rules])
    scenario = Scenario(settings, cone_map, Truth(), CAUTIONS)
    plan = answer(on_the_grid(settings, cone_map), None)
    best = Hindsight(scenario.new_car().world).race()
    for strategy in BASELINES.values():
        car = scenario.new_car()
        finisher = follow(strategy(plan, car))
        assert 0.7 * best.laps < finisher.result.laps < best.laps + 0.02
        assert finisher.lowest_soe >= settings.battery.soe_min
        assert settings.pit.min_stops <= car.stops <= (settings.pit.max_stops or math.inf)
        for made, visit in enumerate(car.visits):
            assert car.world.allows_stop(visit.arrived_s, visit.arrival_soe, visit.lap, made)


@pytest.mark.parametrize("finish", ["clock", "lap"])
def test_hindsight_makes_mandatory_stops_that_cost_many_laps(finish):
    rules = ("race.duration_s=4000", "pit.min_stops=4", "pit.min_stop_s=600")
    scenario = Scenario(*setting(f"race.finish={finish}", *rules), Truth(), ())
    best = Hindsight(scenario.new_car().world).race()
    lap_s = (best.time_s - 4 * 600) / best.laps
    assert 80 < lap_s < 110


def test_the_pit_wall_rule_waits_for_the_lane_to_open():
    settings, cone_map = setting("race.duration_s=4000", *RULES["closures"])
    car = Scenario(settings, cone_map, Truth(), CAUTIONS).new_car()
    follow(BASELINES["pit_wall_rule"](answer(on_the_grid(settings, cone_map), None), car))
    assert 900 + 360 < car.visits[0].arrived_s < 1700
    assert not any(visit.lane_shut for visit in car.visits)
