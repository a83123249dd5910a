"""Which numbers of stops, and which lengths of stint, could be in a plan that is good enough.

For any λ, a plan of M laps takes λ·M plus the sum of its parts' excesses, where an excess is a
priced time less λ for each lap. Each part has a least excess. If a length's own excess and the
least of all the others come to more than the time allowed, no plan with that length will do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.planner.scip import lengths
from advisor.planner.scip.goal import Goal
from advisor.planner.scip.lengths import Lengths
from advisor.planner.scip.parts import Parts
from advisor.planner.scip.prices import Priced

MARGIN_S = 0.5  # covers the error in each least priced time, which is found by sampling
SLOPES_TRIED = 48
STEEPEST = 100  # times the steepest slope: a λ that rules out too few stints for the distance
MOST_ROUNDS = 3  # dropping one part's lengths can raise its least excess, and so drop another's

Mask: TypeAlias = NDArray[np.bool_]


class Remaining(NamedTuple):
    """Which lengths of each part are left, and which numbers of stops."""

    kept: list[Mask]
    least_stops: float
    most_stops: float

    @property
    def size(self) -> int:
        return sum(int(keep.sum()) for keep in self.kept)


@dataclass(frozen=True)
class Shortlist:
    """The lengths left for plans of `least_stops` to `most_stops`: those of the current, second
    and last stints, and in `middle` those of any between."""

    least_stops: int
    most_stops: int
    stints: Sequence[Lengths]
    middle: Priced | None = None


def shortlist(parts: Parts, goal: Goal, least: float, most: float) -> Shortlist | None:
    """For plans of no stop, of one, of two, or of some range above that. None if none will do."""
    problem = parts.problem
    least, most = max(least, problem.least_stops), min(most, problem.most_stops, goal.most_laps)
    if least > most:
        return None
    if most == 0:
        only = lengths.to_the_flag(problem, goal.least_laps, goal.most_laps, goal.whole)
        return Shortlist(0, 0, [only]) if only else None
    if not parts.pits or goal.least_laps > parts.furthest(most):
        return None

    head = [parts.opening] if most == 1 else [parts.opening, parts.between(1)]
    middle = [parts.between(2)] if least > 2 else []
    limits_s = {problem.finish.after: goal.deadline_s}
    if not goal.lap_s:
        limits_s[0] = min(limits_s.get(0, math.inf), goal.cutoff_s)
    lasts = [(parts.closing(len(head), goal.whole, at), by_s) for at, by_s in limits_s.items()]
    every = [*head, lasts[-1][0], *middle]
    if not all(every):
        return None
    if most > 1:
        lasts.append((parts.prices.unrun(lasts[0][0]), problem.closes_s))
    limits = [
        _Limit([*head, last], middle, parts.prices.stop_s, goal.least_laps, by_s)
        for last, by_s in lasts
        if by_s < math.inf
    ]

    if not (
        sifted := _sifted(
            limits, Remaining([np.ones(len(part), bool) for part in every], least, most)
        )
    ):
        return None
    kept, least, most = sifted
    stints = [
        _kept(part.lengths, keep) for part, keep in zip(every[: len(head) + 1], kept, strict=False)
    ]
    return Shortlist(int(least), int(most), stints, middle[0][kept[-1]] if middle else None)


def _sifted(limits: Sequence["_Limit"], left: Remaining) -> Remaining | None:
    for _ in range(MOST_ROUNDS):
        before = left.size
        for limit in limits:
            if not (sifted := limit.sift(*left)):
                return None
            left = sifted
        if left.size == before:
            break
    return left


class _Limit:
    """A time by which a plan's parts must be done, if it covers so many laps."""

    def __init__(
        self, once: list[Priced], repeated: list[Priced], stop_s: Array, laps: float, by_s: float
    ) -> None:
        every = [*once, *repeated]
        slopes = _slopes(every)
        self._stops = len(once) - 1
        self._stop_s = stop_s[:, None, None]
        self._spare_s = (
            by_s + MARGIN_S - slopes[..., None] * laps - (self._stops - 1) * self._stop_s
        )
        self._excesses_s = [  # by price, λ and length
            (part.time_s[:, None] - slopes[..., None, None] * part.laps).min(axis=-1)
            for part in every
        ]

    def sift(self, kept: list[Mask], least: float, most: float) -> Remaining | None:
        """Of these lengths and numbers of stops, those that could be in time. For each price and
        λ the bound is linear in the number of middle stints, so each length has a range of it."""
        excesses_s = [each[..., keep] for each, keep in zip(self._excesses_s, kept, strict=True)]
        least_s = [each.min(axis=-1, keepdims=True) for each in excesses_s]
        spare_s = self._spare_s - sum(least_s[: self._stops + 1])
        repeats = len(kept) > self._stops + 1
        step_s = least_s[-1] + self._stop_s if repeats else np.zeros_like(spare_s)
        step_s[step_s == 0] = 1e-9

        sifted = [keep.copy() for keep in kept]
        for keep, excess_s, lowest_s in zip(sifted, excesses_s, least_s, strict=True):
            more = (spare_s - excess_s + lowest_s) / step_s
            fewest = self._stops + np.ceil(np.where(step_s < 0, more, 0.0).max(axis=(0, 1)))
            greatest = self._stops + np.floor(np.where(step_s > 0, more, np.inf).min(axis=(0, 1)))
            fewest, greatest = np.maximum(fewest, least), np.minimum(greatest, most)
            if not (fits := fewest <= greatest).any():
                return None
            keep[keep] = fits
            least, most = fewest[fits].min(), greatest[fits].max()
        return Remaining(sifted, least, most)


def _slopes(parts: Sequence[Priced]) -> Array:
    """Values of λ for each price. The best is a slope of some part's time against its laps."""
    each = [np.diff(part.time_s[..., 0]) / np.diff(part.laps[:, 0]) for part in parts]
    each.append(parts[-1].time_s[..., -1:, -1] / max(parts[-1].laps[-1, -1], 1.0))
    slopes = np.sort(np.maximum(np.concatenate(each, axis=1), 0.0))
    count = slopes.shape[1]
    tried = np.linspace(0, count - 1, min(count, SLOPES_TRIED)).astype(int)
    return np.concatenate([0 * slopes[:, :1], slopes[:, tried], STEEPEST * slopes[:, -1:]], axis=1)


def _kept(choices: Lengths, keep: Mask) -> Lengths:
    if choices.whole:
        return choices[keep]
    first, last = np.flatnonzero(keep)[[0, -1]]
    return choices[first : last + 2]
