"""What SCIP's verdict is worth: it owes nothing to the search, and says when it is missing."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from advisor.model.check import faults
from advisor.model.finish import ClockFinish, DistanceFinish, LineFinish
from advisor.model.limits import PitLaps
from advisor.model.plan import Run, play
from advisor.planner.pricing import priced, proved
from advisor.planner.scip import race as whole_race
from advisor.planner.scip.chain import Chain
from advisor.planner.scip.proof import prove
from advisor.planner.scip.solver import Scip
from advisor.planner.search import openings
from tests.planner.drawn import drawn, pack, race, searched, with_stops
from tests.planner.exhaustive import exhaustive

RACE = race(DistanceFinish.of(30))
SIX_HOURS = [ClockFinish(time_s=21600), LineFinish(time_s=21600), DistanceFinish.of(170)]


def solved(problem, scip):
    survey = priced(problem, scip)
    return proved(survey, survey.plan(survey.best.pit), scip)


def poor_option(survey):
    """The worst that is within 20 s of the best."""
    near = [each for each in survey.options.values() if each.loss_s < 20 and each.loss_laps < 0.5]
    return survey.plan(max(near, key=lambda option: option.loss_s).pit)


def test_energy_is_carried_through_stops_that_charge_for_free(scip):
    problem = with_stops(race(DistanceFinish.of(17), least_stops=3), least_s=60)
    proof = prove(searched(problem)[0], scip)
    assert proof.status == "optimal"
    assert proof.plan.time_s == pytest.approx(1840.0, abs=0.7)


def test_45_laps_with_no_rules(scip):
    proof = prove(searched(race(DistanceFinish.of(45)))[0], scip)
    assert proof.plan.time_s == pytest.approx(5305.7, abs=0.7)


@pytest.mark.parametrize("finish", SIX_HOURS)
def test_scip_finds_the_best_plan_when_the_search_overprices_late_pit_laps(
    scip, monkeypatch, finish
):
    best, _ = searched(race(finish))
    ways = openings.Openings.ways

    def spoiled(self, position):
        late_s = 40.0 * (self.now.position > 8)
        return [
            times.after(late_s.reshape(-1, *[1] * (times.flag_s.ndim - 1)))
            for times in ways(self, position)
        ]

    monkeypatch.setattr(openings.Openings, "ways", spoiled)
    seed, _ = searched(race(finish))
    assert seed.lead_s(best, 115) < -2

    proof = prove(seed, scip)
    assert proof.status == "optimal"
    assert proof.plan.lead_s(best, 115) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("seed", "rule"), list(enumerate(["service", "taper", "caution", "tyres"] * 2))
)
def test_from_a_poor_plan_it_matches_the_brute_force_unaided(scip, seed, rule):
    problem = drawn(seed, [rule], hours=2)
    proof = prove(poor_option(searched(problem)[1]), scip)
    assert proof.status == "optimal"
    assert exhaustive(problem).lead_s(proof.plan) < 0.1


def test_it_wins_a_lap_that_the_plan_in_hand_lacks(scip):
    best, _ = searched(race(DistanceFinish.of(60)))
    problem = race(LineFinish(time_s=best.crossing(1)[0] + 1))
    short = play(problem, searched(race(DistanceFinish.of(59)))[0].runs)
    proof = prove(short, scip)
    assert (proof.status, proof.plan.position) == ("optimal", 60)


def test_a_gap_is_a_true_bound_when_scip_is_stopped_early(scip, monkeypatch):
    monkeypatch.setattr(whole_race, "NODES", 0)
    monkeypatch.setattr("advisor.planner.scip.challenge.LEAST_NODES", 1)
    best, survey = searched(race(SIX_HOURS[0]))
    proof = prove(poor_option(survey), scip)
    assert proof.status == "time_limit"
    assert 0.01 < best.position - proof.plan.position <= proof.gap_laps < 1


def test_a_pinned_lap_is_proved_among_the_plans_that_keep_it(scip):
    problem = replace(RACE, pits=PitLaps(only=frozenset({9})))
    poor = play(problem, [Run(9, 15), Run(21, 30)])
    proof = prove(poor, scip)
    assert (proof.status, proof.plan.pit) == ("optimal", 9)
    assert exhaustive(problem).lead_s(proof.plan) == pytest.approx(0, abs=0.1)


def test_a_long_race_under_a_cap_is_bounded_whole(scip):
    problem = with_stops(race(DistanceFinish.of(120)), most_added_kwh=19)
    proof = solved(problem, scip)
    assert proof.gap_laps < 0.01
    assert proof.plan.lead_s(searched(problem)[0], 115) > -0.1


@pytest.mark.parametrize("finish", SIX_HOURS)
def test_a_hot_pack_is_bounded_whole_and_no_worse_than_the_search(scip, finish):
    problem = race(finish, pack=pack(0.2))
    proof = solved(problem, scip)
    assert faults(proof.plan) == []
    assert 0 < proof.gap_laps < 0.03 * proof.plan.position
    assert proof.plan.lead_s(searched(problem)[0], 115) > -0.1


@pytest.mark.parametrize(("cooling", "battery_c"), [(0.2, 25), (0.2, 54), (0.12, 45)])
def test_no_plan_on_a_grid_beats_the_bound_for_a_hot_pack(scip, cooling, battery_c):
    state = {"held_kwh": 14, "battery_c": battery_c, "least_stops": 1, "most_stops": 1}
    problem = race(DistanceFinish.of(12), 14, pack=pack(cooling, 90), **state)
    proof = solved(problem, scip)
    paces_kwh = np.linspace(1.3, 2.6, 12)
    plans = [
        play(problem, [Run(pit, pit * first), Run(12 - pit, (12 - pit) * second)])
        for pit, first, second in product(range(3, 10), paces_kwh, paces_kwh)
    ]
    best_s = min(plan.time_s for plan in plans if not faults(plan))
    assert proof.plan.time_s - 115 * proof.gap_laps <= best_s
    assert best_s - 10 < proof.plan.time_s < best_s + 0.5


def test_a_limit_that_is_never_reached_is_proved_as_none(scip):
    cool, none = (solved(race(SIX_HOURS[0], pack=each), scip) for each in (pack(9), None))
    assert cool.status == "optimal"
    assert cool.plan.position == pytest.approx(none.plan.position)


def test_a_program_that_leaves_out_the_plan_in_hand_proves_nothing(scip, monkeypatch):
    monkeypatch.setattr(whole_race, "shortlist", lambda *_: None)
    proof = prove(searched(RACE)[0], scip)
    assert (proof.status, proof.gap_laps) == ("fallback", None)
    assert "no plan as good" in proof.trouble


def test_an_unsound_plan_of_scip_s_is_not_taken(scip, monkeypatch):
    monkeypatch.setattr(Chain, "runs", lambda _: [Run(15, 60), Run(15, 60)])
    seed = play(RACE, [Run(15, 20), Run(15, 20)])
    proof = prove(seed, scip)
    assert (proof.plan, proof.status) == (seed, "time_limit")


class Crashing(Scip):
    def minimise(self, *_):
        raise RuntimeError("LP error")


@pytest.mark.parametrize(
    ("solver", "trouble"), [(Crashing(60), "LP error"), (Scip(0), "out of time")]
)
def test_the_search_s_plan_is_the_labelled_fallback(solver, trouble):
    seed, _ = searched(RACE)
    proof = prove(seed, solver)
    assert (proof.status, proof.plan, proof.gap_laps) == ("fallback", seed, None)
    assert trouble in proof.trouble


def test_an_interrupt_holds_until_it_is_rearmed():
    found, scip = searched(RACE)[0], Scip(deadline_s=60)
    scip.interrupt()
    assert prove(found, scip).status == "fallback"
    scip.rearm()
    assert prove(found, scip).status == "optimal"


def test_an_interrupt_is_safe_at_any_moment_of_a_solve():
    """SCIP refuses one in some of its stages."""
    found, scip = searched(RACE)[0], Scip(deadline_s=60)
    with ThreadPoolExecutor(1) as pool:
        for delay_ms in np.linspace(0, 12, 80):
            scip.rearm()
            solving = pool.submit(prove, found, scip)
            time.sleep(delay_ms / 1000)
            while not solving.done():
                scip.interrupt()
                time.sleep(0)
            assert solving.result().plan.position == 30
