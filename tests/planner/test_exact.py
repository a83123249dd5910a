"""The search and SCIP against a brute force that carries energy, from random states."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from advisor.model.check import faults
from advisor.planner.pricing import priced, proved
from tests.planner.drawn import CONDITIONS, RULES, drawn, go_together
from tests.planner.exhaustive import exhaustive

AGREE_S = 0.5
# The brute force meets a limit on time only as nearly as its grid of energies lets it.
GRID_S = {None: 3.0, 2: 6.0, 6: 6.0}
PAIRS = [pair for pair in combinations(RULES, 2) if go_together(pair)]


def agreed(scip, seed, rules, hours=None):
    """The proof, once it has matched the brute force. None if neither has a plan."""
    problem = drawn(seed, rules, hours)
    best, survey = exhaustive(problem), priced(problem, scip)
    plan = survey.best and survey.plan(survey.best.pit)
    if plan is None:
        # Under the clock, a car that runs out of energy or of stops before the end has no plan.
        assert best is None or best.time_s < problem.finish.time_s - 1
        return None
    proof = proved(survey, plan, scip)
    assert proof.gap_laps is not None
    assert faults(proof.plan) == []
    assert best.lead_s(proof.plan) < AGREE_S
    if problem.finish.ends_at_the_line and proof.plan.position > best.position:
        # A lap that is only just in time lies between the grid's points, by no more than its error.
        later = replace(problem.finish, time_s=problem.finish.time_s + GRID_S[hours])
        assert exhaustive(replace(problem, finish=later)).position == proof.plan.position
    else:
        assert best.lead_s(proof.plan) > -GRID_S[hours]
    assert best.lead_s(proof.plan) <= survey.lap_s * proof.gap_laps + 0.03
    return proof


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_alone(scip, rule):
    proofs = [agreed(scip, seed, [rule]) for seed in range(5)]
    assert {proof.status for proof in proofs if proof} == {"optimal"}


@pytest.mark.parametrize("seed", range(100, 150))
def test_rules_in_random_pairs(scip, seed):
    agreed(scip, seed, PAIRS[np.random.default_rng(seed).integers(len(PAIRS))])


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(["service", "taper", "caution", "swap"])))
def test_races_of_six_hours_are_proved_whole(scip, seed, rule):
    assert agreed(scip, seed, [rule], hours=6).status == "optimal"


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(RULES)))
def test_races_of_two_hours(scip, seed, rule):
    proof = agreed(scip, seed, [rule], hours=2)
    assert rule not in CONDITIONS or proof.status == "optimal"


def test_a_last_stint_that_meets_its_limit_just_before_the_clock_is_a_plan(scip):
    assert agreed(scip, 1261, ("caution", "max_stint")).plan.stops == 1


@pytest.mark.soak
@pytest.mark.parametrize("rules", PAIRS, ids="+".join)
def test_every_pair(scip, rules):
    for seed in range(5):
        agreed(scip, 1000 + 5 * PAIRS.index(rules) + seed, rules)
