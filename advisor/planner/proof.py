"""What is known about how good a plan is."""

from dataclasses import dataclass
from typing import Literal

from advisor.model.plan import Plan

Status = Literal["optimal", "time_limit", "fallback"]
Scope = Literal["race", "next_stop"]


@dataclass(frozen=True)
class Proof:
    """No plan within `scope` is better than `plan` by more than `gap_laps`.

    `race` is every plan that the rules allow. `next_stop` is this stint, the next stop and the
    stint after it, against the search's price for the rest. A `fallback` proves nothing.
    """

    plan: Plan
    status: Status = "fallback"
    scope: Scope = "race"
    gap_laps: float | None = None
    solve_s: float = 0.0
    trouble: str | None = None  # why SCIP's word is missing
