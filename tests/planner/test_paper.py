"""The results of van Kampen, Herrmann and Salazar (ECC 2022), and two more race lengths."""

import math

import pytest

from advisor.conemap.store import load_map
from advisor.model.charger import Charger
from advisor.planner.problem import Finish, Problem, Setup
from advisor.planner.scip.solver import Scip
from advisor.planner.search import Survey
from advisor.planner.solve import solve


def solved(hours, forced=None):
    setup = Setup(load_map("paper"), Charger.from_curve([(0, 304)], 38), 0, 38)
    finish = Finish("clock", 3600 * hours)
    survey = Survey(
        Problem(setup, finish, 38, least_stops=forced or 0, most_stops=forced or math.inf)
    )
    return solve(survey, survey.best.pit, Scip(deadline_s=60))


@pytest.mark.parametrize(
    ("hours", "forced", "stops", "laps"),
    [
        (6, None, 11, 172.267),
        (6, 7, 7, 166.117),
        (6, 9, 9, 171.302),
        (6, 13, 13, 171.421),
        (6, 15, 15, 170.534),
        (1, None, 1, 31.633),
        (24, None, 44, 678.995),
    ],
)
def test_laps_and_stops(hours, forced, stops, laps):
    solution = solved(hours, forced)
    assert solution.status == "optimal"
    assert solution.plan.stops == stops
    assert solution.plan.position == pytest.approx(laps, abs=0.005)


def test_the_best_plan_has_stints_of_14_and_15_laps():
    charges_min = {stint.laps: stint.charge_s / 60 for stint in solved(6).plan.stints[1:-1]}
    assert charges_min == pytest.approx({14: 7.329, 15: 7.5}, abs=0.01)
