"""What is known about how good a plan is."""

from dataclasses import dataclass
from typing import Literal

from advisor.model.plan import Plan

Status = Literal["optimal", "time_limit", "fallback"]

OPTIMAL_WITHIN_S = 0.1
MOST_STOPS_WRITTEN_OUT = 5  # one by one, in the program that proves a plan


@dataclass(frozen=True)
class Proof:
    """No plan that the rules allow is better than `plan` by more than `gap_laps`. A `fallback`
    proves nothing."""

    plan: Plan
    status: Status = "fallback"
    gap_laps: float | None = None
    solve_s: float = 0.0
    trouble: str | None = None  # why SCIP's word is missing
