"""A line of points as a file gives it: part of a lap, a lap, or many."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.stint.track.earth import has_fix, project
from advisor.stint.track.lap import ShapeError

SAME_POINT_M = 1.0
MAX_CLOSING_SHARE = 0.25
LONG_STEP = 1.5  # times the longest between points: the way back to the start may be this long


@dataclass(frozen=True, eq=False)
class Line:
    """`points_m` has rows of x, y and height, and `times_s` has a time for each, if known."""

    points_m: Array
    name: str = ""
    times_s: Array | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def on_earth(
        cls, positions: Sequence[Sequence[float]], name: str = "", times_s: Array | None = None
    ) -> Self:
        """From longitudes and latitudes. Heights count if most positions have one."""
        table = np.array([[*each[:3], np.nan][:3] for each in positions])
        table[:, 2] = _filled(table[:, 2])
        line = cls(table, name, times_s)[has_fix(table)]
        lost = len(table) - len(line.points_m)
        if lost == len(table):
            raise ShapeError("its positions are too far apart for a lap; give them in degrees")
        warnings = (f"left out {lost:,} of its positions, with no fix",) if lost else ()
        return replace(line, points_m=project(line.points_m), warnings=warnings)

    def __getitem__(self, rows: slice | list[int] | NDArray[np.bool_]) -> Self:
        times_s = None if self.times_s is None else self.times_s[rows]
        return replace(self, points_m=self.points_m[rows], times_s=times_s)

    def thinned(self) -> Self:
        """Without the points that are next to the one before: a standing car, or a stale fix."""
        places = self.plan_m.tolist()
        kept = [0]
        for row, place in enumerate(places):
            if abs(place - places[kept[-1]]) >= SAME_POINT_M:
                kept.append(row)
        return self[kept]

    @cached_property
    def plan_m(self) -> NDArray[np.complex128]:
        """The points seen from above, as x + iy."""
        return np.asarray(self.points_m[:, 0] + 1j * self.points_m[:, 1])

    @cached_property
    def distance_m(self) -> Array:
        """From the first point to each, seen from above."""
        return np.append(0.0, np.cumsum(np.abs(np.diff(self.plan_m))))

    @property
    def closing_m(self) -> float:
        """From the last point back to the first."""
        return float(abs(self.plan_m[-1] - self.plan_m[0]))

    @property
    def length_m(self) -> float:
        """All the way round."""
        return float(self.distance_m[-1]) + self.closing_m

    @property
    def is_loop(self) -> bool:
        """Whether it ends near enough to its start to be closed."""
        step_m = np.diff(self.distance_m).max(initial=0.0)
        return bool(self.closing_m <= max(MAX_CLOSING_SHARE * self.length_m, LONG_STEP * step_m))

    @property
    def duration_s(self) -> float | None:
        """The time all the way round, at its mean speed."""
        if self.times_s is None or self.distance_m[-1] == 0:
            return None
        taken_s = float(self.times_s[-1] - self.times_s[0])
        return taken_s * self.length_m / float(self.distance_m[-1]) if taken_s > 0 else None

    def at(self, distance_m: Array) -> NDArray[np.complex128]:
        """The places at these distances along it."""
        return np.interp(distance_m, self.distance_m, self.plan_m)


def _filled(heights_m: Array) -> Array:
    known = np.flatnonzero(~np.isnan(heights_m))
    if 2 * len(known) <= len(heights_m):
        return np.zeros_like(heights_m)
    return np.interp(np.arange(len(heights_m)), known, heights_m[known])
