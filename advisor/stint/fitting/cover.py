"""Cover a row of points with a few cones, each answering for one run of them.

A cone must come within the error of every point in its run, and may pass above no other point by
more than that. The largest of the cones is then within the error everywhere. A longer run never
has a smaller error, so taking the longest run each time uses the fewest cones: there are no local
minima to fall into.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from advisor.conemap import Cone

INSIDE = 0.99  # a share of a tolerance to aim for, as solvers are not exact
LEAST_ERROR_S = 1e-4
NEAR_ENOUGH = 1.05  # times the least error


@dataclass(frozen=True)
class CoveringCone:
    """A cone, and its worst error over the points that it answers for."""

    cone: Cone
    error_s: float


# The best cone for the points from one index to another, both included. It should be cached.
RunFit: TypeAlias = Callable[[int, int], CoveringCone]


def cover_within(
    fit: RunFit, points: int, error_s: float, most_cones: int
) -> list[CoveringCone] | None:
    """The fewest runs that meet the error, if `most_cones` are enough. Neighbours share a point."""
    runs: list[CoveringCone] = []
    first = 0
    while len(runs) < most_cones:
        if fit(first, points - 1).error_s <= error_s:
            return [*runs, fit(first, points - 1)]
        last = _reach(fit, first, points, error_s) if len(runs) + 1 < most_cones else first
        if last == first:
            break
        runs.append(fit(first, last))
        first = last
    return None


def best_cover(fit: RunFit, points: int, most_cones: int) -> list[CoveringCone]:
    """The runs with the least error that this many cones allow, or near enough."""
    best = [fit(0, points - 1)]
    low_s, high_s = LEAST_ERROR_S, best[0].error_s
    while high_s > NEAR_ENOUGH * low_s:
        error_s = (low_s * high_s) ** 0.5
        if runs := cover_within(fit, points, error_s, most_cones):
            best, high_s = runs, max(run.error_s for run in runs)
        else:
            low_s = error_s
    return best


def _reach(fit: RunFit, first: int, points: int, error_s: float) -> int:
    lasts = range(first + 1, points)
    return first + bisect_right(lasts, error_s, key=lambda last: fit(first, last).error_s)
