"""From a survey to a checked plan: SCIP's if it has a sound one, else the table search's."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from advisor.planner.plan import Plan, faults, play
from advisor.planner.search import Survey

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip

WORTH_TAKING_S = 0.05  # below this, SCIP's plan ties with the search's, which breaks ties by rule


class UnsoundPlanError(Exception):
    """No solver gave a plan that keeps to the limits."""


@dataclass(frozen=True)
class Solution:
    plan: Plan
    status: Literal["optimal", "time_limit", "fallback"]
    gap_laps: float | None = None
    solve_s: float = 0.0
    trouble: str | None = None  # why SCIP's word is missing


def solve(survey: Survey, pit: int | None, scip: "Scip | None") -> Solution:
    """The best plan, held to the option `pit` unless that is the free optimum."""
    pinned = not survey.is_free_optimum(pit)
    seed = survey.plan(pit)
    solution = Solution(seed, "fallback")
    if scip is not None:
        try:
            solution = _prove(survey, pit, pinned, scip)
        except Exception as error:  # whatever SCIP does, the car needs a call
            solution = Solution(seed, "fallback", trouble=f"SCIP failed ({error})")
    problem = replace(survey.problem, pinned_pit=pit if pinned else None)
    if broken := faults(problem, solution.plan):
        raise UnsoundPlanError(f"the plan {' and '.join(broken)}")
    return solution


def _prove(survey: Survey, pit: int | None, pinned: bool, scip: "Scip") -> Solution:
    problem, seed = survey.problem, survey.plan(pit)
    outcome = scip.solve(problem, survey.shortlist(pit, pinned), seed.runs)
    gap_laps = min(outcome.gap_s / survey.endings.tables.lap_s, seed.position)
    fallback = Solution(seed, "fallback", solve_s=outcome.solve_s)
    if outcome.runs and outcome.gain_s > WORTH_TAKING_S:
        plan = play(problem, outcome.runs)
        if broken := faults(problem, plan):
            return replace(fallback, trouble=f"SCIP's plan {' and '.join(broken)}")
        return Solution(
            plan, "optimal" if outcome.proved else "time_limit", gap_laps, outcome.solve_s
        )
    if outcome.runs and outcome.proved:
        return replace(fallback, status="optimal", gap_laps=gap_laps)
    return replace(
        fallback, trouble="SCIP found no plan" if outcome.proved else "SCIP ran out of time"
    )
