"""The table search, SCIP and a brute force give the same answer."""

import math
from dataclasses import replace

import pytest

from advisor.planner.plan import faults, play
from advisor.planner.problem import Stop
from advisor.planner.scip.solver import Scip
from advisor.planner.search import MARGIN_S, Survey
from advisor.planner.shortlist import Shortlist
from tests.planner.brute_force import brute_force
from tests.planner.random_problems import random_problem

TOLERANCE_LAPS = 0.005
LAP_S = 120


@pytest.fixture(scope="module")
def scip():
    return Scip(deadline_s=60)


def ahead_laps(problem, one, other):
    """By how much one (position, time) beats another."""
    sooner_s = 0 if problem.finish.kind == "clock" else other[1] - one[1]
    return one[0] - other[0] + sooner_s / LAP_S


def searched(survey):
    best, finish = survey.best, survey.problem.finish
    return best.position, survey.time_s(
        best.pit, best.position, finish.time_s if finish.kind == "line" else math.inf
    )


@pytest.mark.parametrize("seed", [*range(60), 104, 330])
def test_all_three_agree_from_random_states_under_random_rules(seed, scip):
    """SCIP gets the whole program here, with no shortlist and no starting solution."""
    problem = random_problem(seed)
    survey, brute = Survey(problem), brute_force(problem, carry=False)
    outcome = scip.solve(problem, Shortlist.everything(problem))
    assert outcome.proved
    assert (survey.best is None) == (brute is None) == (not outcome.runs)
    if brute is None:
        return
    by_search, by_scip = survey.plan(survey.best.pit), play(problem, outcome.runs)
    assert faults(problem, by_search) == faults(problem, by_scip) == []
    assert abs(ahead_laps(problem, searched(survey), brute)) < TOLERANCE_LAPS
    results = [(plan.position, plan.time_s) for plan in (by_search, by_scip)]
    assert abs(ahead_laps(problem, *results)) < TOLERANCE_LAPS


@pytest.mark.parametrize("seed", range(60, 85))
def test_arriving_empty_at_later_stops_costs_nothing_without_stop_rules(seed):
    problem = random_problem(seed)
    setup = replace(problem.setup, stop=Stop(problem.setup.stop.service_s), max_stint_s=math.inf)
    problem = replace(
        problem, setup=setup, next_stop=setup.stop, stint_left_s=math.inf, least_stops=0
    )
    survey, brute = Survey(problem), brute_force(problem, carry=True)
    assert (survey.best is None) == (brute is None)
    if brute:
        assert abs(ahead_laps(problem, searched(survey), brute)) < TOLERANCE_LAPS


@pytest.mark.parametrize("seed", range(100, 125))
def test_each_option_is_the_best_plan_with_that_pit_lap(seed, scip):
    """This is also what makes it safe to drop from SCIP's program what the search rules out."""
    problem = random_problem(seed)
    survey = Survey(problem)
    for pit in [pit for pit in survey.options if pit is not None][:3]:
        pinned = replace(problem, pinned_pit=pit)
        outcome = scip.solve(pinned, Shortlist.everything(pinned))
        plans = survey.plan(pit), play(pinned, outcome.runs)
        assert faults(pinned, plans[0]) == []
        results = [(plan.position, plan.time_s) for plan in plans]
        assert abs(ahead_laps(problem, *results)) < MARGIN_S / LAP_S


@pytest.mark.parametrize("seed", range(200, 300))
def test_scip_proves_the_starting_solution_that_it_is_given(seed, scip):
    problem = random_problem(seed)
    survey = Survey(problem)
    if survey.best is None:
        assert not scip.solve(problem, Shortlist.everything(problem)).runs
        return
    outcome = scip.solve(
        problem, survey.shortlist(survey.best.pit, pinned=False), survey.runs(survey.best.pit)
    )
    assert outcome.proved
    assert abs(outcome.gain_s) < MARGIN_S / 2


@pytest.mark.parametrize("fixed", [{"to_kwh": 6.0}, {"for_s": 45.0}])
@pytest.mark.parametrize("seed", range(300, 312))
def test_both_solvers_keep_to_a_fixed_charge(seed, fixed, scip):
    problem = replace(random_problem(seed), in_box=False)
    problem = replace(problem, next_stop=replace(problem.setup.stop, **fixed))
    survey, outcome = Survey(problem), scip.solve(problem, Shortlist.everything(problem))
    assert (survey.best is None) == (not outcome.runs)
    if survey.best:
        plans = survey.plan(survey.best.pit), play(problem, outcome.runs)
        assert faults(problem, plans[0]) == faults(problem, plans[1]) == []
        results = [(plan.position, plan.time_s) for plan in plans]
        assert abs(ahead_laps(problem, *results)) < TOLERANCE_LAPS
