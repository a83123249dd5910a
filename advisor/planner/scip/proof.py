"""From the search's plan to a proof that none is better, or to a better one."""

import math
import time
from dataclasses import replace

from advisor.model.plan import Plan
from advisor.planner.proof import OPTIMAL_WITHIN_S, Proof
from advisor.planner.scip.challenge import Challenge
from advisor.planner.scip.race import race_gap_s
from advisor.planner.scip.solver import OutOfTimeError, Scip


def prove(seed: Plan, scip: Scip) -> Proof:
    """The seed, unless SCIP has a sound plan that is better. Never raises."""
    started_s = time.perf_counter()
    challenge = Challenge(seed, scip)
    try:
        proof = _proof(challenge, race_gap_s(challenge))
    except OutOfTimeError:
        proof = Proof(challenge.best, trouble="SCIP ran out of time")
    except Exception as error:  # whatever SCIP does, the car needs a call
        proof = Proof(seed, trouble=f"SCIP failed ({error})")
    return replace(proof, solve_s=time.perf_counter() - started_s)


def _proof(challenge: Challenge, gap_s: float) -> Proof:
    if gap_s == -math.inf:
        return Proof(challenge.best, trouble="SCIP found no plan as good as the search's")
    gap_laps = max(gap_s, 0.0) / challenge.lap_s if gap_s < math.inf else None
    return Proof(challenge.best, "optimal" if gap_s <= OPTIMAL_WITHIN_S else "time_limit", gap_laps)
