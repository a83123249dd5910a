"""Every length that a stint may have, with the energies that its limits leave open."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from advisor.conemap import Array, End
from advisor.conemap.cones import Kind
from advisor.model.limits import reach_laps
from advisor.model.problem import Problem
from advisor.planner.current import CurrentStint
from advisor.planner.legs import ALLOWANCE, Legs


@dataclass(frozen=True)
class Lengths:
    """The choices for stint `number`, shortest first. `laps` is what each adds to the position.

    Unless they are `whole`, any length between two neighbours is a choice too, and all that is
    known about it but its cones lies on the line between theirs.
    """

    number: int
    laps: Array
    slow_laps: Array
    green: Legs
    likely_kwh: Array  # where tangents are drawn, which affects only the speed of the proof
    whole: bool = True

    def __getitem__(self, index: Any) -> Self:
        return replace(
            self,
            laps=self.laps[index],
            slow_laps=self.slow_laps[index],
            green=self.green[index],
            likely_kwh=self.likely_kwh[index],
        )

    def __len__(self) -> int:
        return len(self.laps)


def to_the_box(problem: Problem) -> Lengths:
    """The current stint, for each pit lap that is open and wanted."""
    stints = CurrentStint.to_the_box(problem)
    wanted = [problem.pits.is_wanted(round(pit)) for pit in stints.position]
    stints = stints[np.array(wanted, dtype=bool)]
    return Lengths(0, stints.position, stints.slow_laps, stints.green, stints.green.top_kwh)


def to_the_flag(problem: Problem, least: float, most: float, whole: bool) -> Lengths | None:
    """The current stint, for each position between these two at which it could end the race."""
    least, most = max(least, problem.lap_fraction), min(most, problem.reach("flag"))
    if least > most or not (problem.may_run_to_flag and problem.pits.is_wanted(None)):
        return None
    if whole:
        position = (
            np.arange(math.ceil(least), math.floor(most) + 1.0)
            if least < most
            else np.array([most])
        )
        stints = CurrentStint.to_the_flag(problem, position)
        stints = stints[stints.green.possible]
        return Lengths(0, stints.position, stints.slow_laps, stints.green, stints.green.top_kwh)
    spells = np.cumsum([0.0, *(each.left_s / each.lap_s for each in problem.slow_field.spells)])
    bends = [*spells, spells[-1] + 1]
    if problem.current.wear_s_per_lap:
        bends += list(np.arange(math.ceil(most) + 1) - problem.tyre_laps % 1)
    position = _cut(least, most, problem.lap_fraction + np.array(bends))
    slow, laps = problem.split(position)
    green = Legs.on_the_map(problem.current, problem.kind("flag"), laps, problem.tyre_laps + slow)
    spare_kwh = problem.held_kwh - problem.least_flag_kwh - problem.slow_field.used_kwh(slow)
    return Lengths(0, position, slow, green, green.clip(spare_kwh), whole=False)


def later(problem: Problem, number: int, end: End, start_kwh: float, whole: bool = True) -> Lengths:
    """A stint after a stop, which the car leaves with no more than `start_kwh`."""
    limits = problem.stint(number)
    kind: Kind = ("box", end)
    kept_kwh = problem.stop(number + 1).least_arrival_kwh if end == "box" else 0.0
    spare_kwh = start_kwh - kept_kwh + ALLOWANCE * problem.setup.stop.full_kwh
    reach = reach_laps(limits.cone_map, kind, spare_kwh)
    laps = np.arange(1.0, math.floor(reach) + 1)
    green = Legs.on_the_map(limits, kind, laps).using(most_kwh=spare_kwh).within(limits.longest_s)
    green = green[green.possible]
    if not whole:
        laps = _cut(0.0, min(reach, green.laps.max(initial=0.0) + 1), green.laps)
        green = Legs.on_the_map(limits, kind, laps).using(most_kwh=spare_kwh)
    return Lengths(number, green.laps, np.zeros(len(green)), green, green.top_kwh, whole)


def _cut(least: float, most: float, bends: Array) -> Array:
    """Both ends of a range, and the bends inside it."""
    if least > most:
        return np.empty(0)
    return np.unique([least, *bends[(bends > least) & (bends < most)], most])
