"""From the search's plan to a proof that none is better, or to a better one."""

import math
import time
from dataclasses import replace

from advisor.model.check import SLACK_S, slack_kwh
from advisor.model.plan import Plan
from advisor.planner.proof import Proof, Scope
from advisor.planner.scip import race
from advisor.planner.scip.challenge import Challenge
from advisor.planner.scip.next_stop import NextStop, TooLargeError
from advisor.planner.scip.solver import OutOfTimeError, Scip
from advisor.planner.search import Survey


def prove(seed: Plan, survey: Survey, scip: Scip) -> Proof:
    """The seed, unless SCIP has a sound plan that is better. Never raises."""
    started_s = time.perf_counter()
    challenge = Challenge(seed, scip)
    try:
        proof = _widest(challenge, survey)
    except OutOfTimeError:
        proof = Proof(challenge.best, trouble="SCIP ran out of time")
    except Exception as error:  # whatever SCIP does, the car needs a call
        proof = Proof(seed, trouble=f"SCIP failed ({error})")
    return replace(proof, solve_s=time.perf_counter() - started_s)


def _widest(challenge: Challenge, survey: Survey) -> Proof:
    """The whole race if that can be proved, and else the next stop."""
    whole = None
    if not (survey.heat_binds or _carries_far(challenge.best)):
        whole = _whole_race(challenge)
        if whole.status != "time_limit":
            return whole
    try:
        near = _proof(challenge, "next_stop", *NextStop(challenge, survey).gap_s())
    except TooLargeError:
        near = None
    if near and near.status == "optimal":
        return near
    if near and near.status == "time_limit" and whole is None:
        return near
    return replace(whole, plan=challenge.best) if whole else _whole_race(challenge)


def _whole_race(challenge: Challenge) -> Proof:
    gap_s = race.race_gap_s(challenge)
    return _proof(challenge, "race", gap_s, gap_s <= race.OPTIMAL_WITHIN_S)


def _proof(challenge: Challenge, scope: Scope, gap_s: float, is_optimal: bool) -> Proof:
    if gap_s == -math.inf:
        return Proof(challenge.best, trouble="SCIP found no plan as good as the search's")
    gap_laps = max(gap_s, 0.0) / challenge.lap_s if gap_s < math.inf else None
    return Proof(challenge.best, "optimal" if is_optimal else "time_limit", scope, gap_laps)


def _carries_far(plan: Plan) -> bool:
    """Whether a rule sets the charge at a stop after the next, in a plan too long to write out."""
    stop = plan.problem.setup.stop
    if plan.stops <= race.MOST_STOPS_WRITTEN_OUT or stop.swaps:
        return False
    return any(
        stint.start_kwh - before.end_kwh > stop.most_added_kwh - slack_kwh(plan)
        or stint.charge_s < stop.free_s + SLACK_S > SLACK_S
        for before, stint in zip(plan.stints[1:], plan.stints[2:], strict=False)
    )
