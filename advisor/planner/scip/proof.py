"""From the search's plan to a proof that none is better, or to a better one."""

import math
import time
from dataclasses import replace
from typing import Any

from advisor.model.plan import Plan
from advisor.planner.proof import Proof
from advisor.planner.scip.contest import Contest
from advisor.planner.scip.race import OPTIMAL_WITHIN_S, race_gap_s
from advisor.planner.scip.solver import OutOfTimeError, Scip


def prove(seed: Plan, survey: Any, scip: Scip) -> Proof:
    """The seed, unless SCIP has a sound plan that is better. Never raises."""
    started_s = time.perf_counter()
    contest = Contest(seed, scip)
    try:
        proof = _prove(contest)
    except OutOfTimeError:
        proof = Proof(contest.best, trouble="SCIP ran out of time")
    except Exception as error:  # whatever SCIP does, the car needs a call
        proof = Proof(seed, trouble=f"SCIP failed ({error})")
    return replace(proof, solve_s=time.perf_counter() - started_s)


def _prove(contest: Contest) -> Proof:
    gap_s = race_gap_s(contest)
    if gap_s == -math.inf:
        return Proof(contest.best, trouble="SCIP found no plan as good as the search's")
    gap_laps = max(gap_s, 0.0) / contest.lap_s
    if gap_s <= OPTIMAL_WITHIN_S:
        return Proof(contest.best, "optimal", "race", gap_laps)
    return Proof(contest.best, "time_limit", "race", gap_laps)
