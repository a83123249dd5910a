"""What SCIP has to choose among."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from advisor.planner.plan import Run
from advisor.planner.problem import Problem
from advisor.planner.tables import tables_for

Slot = Literal["only", "current", "second_and_last", "second", "middle", "last"]
ENDS_RACE: tuple[Slot, ...] = ("only", "second_and_last", "last")


class Choice(NamedTuple):
    """One stint that a plan may have, and the energy that suits it if that is known."""

    slot: Slot
    laps: float
    used_kwh: float | None = None


def slots(stints: int) -> list[Slot]:
    if stints <= 2:
        return ["current", "second_and_last"] if stints == 2 else ["only"]
    middle: list[Slot] = ["middle"] * (stints - 3)
    return ["current", "second", *middle, "last"]


@dataclass(frozen=True)
class Shortlist:
    choices: Sequence[Choice]
    stops: tuple[int, float]  # least and most
    positions: tuple[float, float] = (0.0, math.inf)

    @classmethod
    def of(cls, problem: Problem, plans: Iterable[Sequence[Run]]) -> Self:
        """Any mix of these plans' stints, with as many stops and laps as one of them has."""
        choices: dict[Choice, None] = {}
        stops, positions = [], []
        for runs in plans:
            for slot, run in dict.fromkeys(zip(slots(len(runs)), runs, strict=True)):
                choices[Choice(slot, *run)] = None
            stops.append(len(runs) - 1)
            positions.append(problem.lap_fraction + sum(run.laps for run in runs))
        return cls(list(choices), (min(stops), max(stops)), (min(positions), max(positions)))

    @classmethod
    def everything(cls, problem: Problem) -> Self:
        """All that the problem allows: the program in full, with no help from the search."""
        tables, fraction = tables_for(problem.setup), problem.lap_fraction
        pits = [pit for pit in problem.pits if problem.pinned_pit in (None, pit)]
        choices = [Choice("current", pit - fraction) for pit in pits]
        for laps in tables.between.laps.tolist():
            choices += [Choice("second", laps), Choice("middle", laps)]
        clock = problem.finish.kind == "clock"
        for laps in [1.0] if clock else tables.last.laps.tolist():
            choices += [Choice("second_and_last", laps), Choice("last", laps)]
        if problem.may_run_to_flag and problem.pinned_pit is None and problem.held_kwh > 0:
            lines = [1] if clock else range(1, int(problem.reach("flag")) + 1)
            choices += [Choice("only", line - fraction) for line in lines]
        return cls(choices, (problem.least_stops, problem.most_stops))
