"""A plan is checked before it is given out, and the car gets one whatever SCIP does."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from advisor.conemap.store import load_map
from advisor.model.charger import Charger
from advisor.planner.plan import Run, faults, play
from advisor.planner.problem import Finish, Problem, Setup
from advisor.planner.scip.solver import Outcome, Scip
from advisor.planner.search import Survey
from advisor.planner.shortlist import Choice, Shortlist
from advisor.planner.solve import UnsoundPlanError, solve

SETUP = Setup(load_map("zandvoort"), Charger.from_curve([(0, 304)], 40), 2, 40, max_stint_s=1900)
RACE = Problem(SETUP, Finish("distance", laps=30), 38, stint_left_s=1900)
SOUND = [Run(15, 36), Run(15, 36)]


@pytest.mark.parametrize(
    ("changes", "runs", "fault"),
    [
        ({}, [Run(15, 38.1), Run(15, 36)], "goes below the least energy"),
        ({}, [Run(15, 36), Run(15, 38.1)], "goes below the least energy"),
        ({}, [Run(2, 30), Run(14, 36), Run(14, 36)], "leaves the map's range"),
        ({}, [Run(10, 30), Run(20, 38)], "has too long a stint"),
        ({"stint_left_s": 1000}, SOUND, "has too long a stint"),
        ({}, [Run(15, 36), Run(14, 36)], "covers the wrong distance"),
        ({}, [Run(14.5, 36), Run(15.5, 36)], "stops between lines"),
        ({"least_stops": 2}, SOUND, "stops too few or too many times"),
        ({"earliest_pit": 16}, SOUND, "stops before the pit can be reached"),
        ({"pinned_pit": 14}, SOUND, "ignores the pinned pit lap"),
        ({"finish": Finish("clock", 3000)}, SOUND, "outlasts the clock"),
        ({"finish": Finish("line", 3000, after=1)}, SOUND, "counts a lap that starts too late"),
    ],
)
def test_the_check_names_each_broken_limit(changes, runs, fault):
    assert faults(RACE, play(RACE, SOUND)) == []
    problem = replace(RACE, **changes)
    assert faults(problem, play(problem, runs)) == [fault]


class Crashing:
    def solve(self, *_):
        raise RuntimeError("LP error")


class Lying:
    def solve(self, *_):
        return Outcome([Run(15, 60), Run(15, 36)], proved=True, gap_s=0, gain_s=30, solve_s=0)


@pytest.mark.parametrize(
    ("scip", "trouble"),
    [
        (Crashing(), "LP error"),
        (Lying(), "below the least energy"),
        (Scip(deadline_s=0), "out of time"),
    ],
)
def test_the_search_s_plan_is_the_labelled_fallback(scip, trouble):
    survey = Survey(RACE)
    solution = solve(survey, survey.best.pit, scip)
    assert (solution.status, solution.plan) == ("fallback", survey.plan(survey.best.pit))
    assert trouble in solution.trouble


def test_an_interrupt_holds_until_it_is_rearmed():
    survey, scip = Survey(RACE), Scip(deadline_s=60)
    scip.interrupt()
    assert solve(survey, survey.best.pit, scip).status == "fallback"
    scip.rearm()
    assert solve(survey, survey.best.pit, scip).status == "optimal"


def test_an_unsound_plan_is_never_returned():
    survey = Survey(RACE)
    survey.problem = replace(RACE, earliest_pit=29)
    with pytest.raises(UnsoundPlanError, match="before the pit can be reached"):
        solve(survey, survey.best.pit, None)


def test_scip_mends_a_poor_starting_solution_with_the_cones_that_it_left_out():
    """The hints are far from the optimum, so the lean program is not true to the map."""
    choices = [Choice("current", 15, 20), Choice("second_and_last", 15, 20)]
    outcome = Scip(60).solve(RACE, Shortlist(choices, (1, 1)), [Run(15, 20), Run(15, 20)])
    assert outcome.proved
    assert play(RACE, outcome.runs).time_s == pytest.approx(Survey(RACE).time_s(15, 30), abs=0.1)


def test_a_tapering_curve_takes_the_time_of_its_integral():
    soes, powers_kw = [0, 0.5, 0.8, 1], [320, 320, 200, 80]
    charger = Charger.from_curve(list(zip(soes, powers_kw, strict=True)), 40)
    for to_soe in (0.4, 0.7, 0.9, 1):
        grid = np.linspace(0.05, to_soe, 10_001)
        exact_s = np.trapezoid(3600 * 40 / np.interp(grid, soes, powers_kw), grid)
        assert charger.time_s(2, 40 * to_soe) == pytest.approx(exact_s, abs=0.4)
        assert charger.reach_kwh(2, charger.time_s(2, 40 * to_soe)) == pytest.approx(40 * to_soe)


def test_a_ramp_at_low_energy_is_averaged_and_keeps_its_total_time():
    charger = Charger.from_curve([(0, 100), (0.25, 300)], 40)
    assert charger.time_s(0, 40) == pytest.approx(3600 * (10 * np.log(3) / 200 + 30 / 300))
    assert np.all(np.diff(np.diff(charger.seconds) / np.diff(charger.kwh)) >= 0)


def test_an_interrupt_is_safe_at_any_moment_of_a_solve():
    """SCIP refuses one in some of its stages."""
    survey, scip = Survey(RACE), Scip(deadline_s=60)
    with ThreadPoolExecutor(1) as pool:
        for delay_ms in np.linspace(0, 6, 120):
            scip.rearm()
            solving = pool.submit(solve, survey, survey.best.pit, scip)
            time.sleep(delay_ms / 1000)
            while not solving.done():
                scip.interrupt()
                time.sleep(0)
            assert solving.result().plan.position == 30
