"""A line of points as a file gives it: part of a lap, a lap, or many, in metres."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.stint.track.lap import ShapeError

SAME_POINT_M = 1.0
MAX_CLOSING_SHARE = 0.25
LONG_STEP = 1.5  # times the longest between points: the way back to the start may be this long
EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
ECCENTRICITY_SQUARED = 6.69438e-3
LIMITS = (360.0, 90.0, 1e5)  # of longitude, latitude and height
STRAY_DEG = 1.0  # from the middle of a line: further than any lap goes


@dataclass(frozen=True, eq=False)
class Line:
    """Points in driving order, as rows of x, y and height, with the time of each if known."""

    points_m: Array
    name: str = ""
    times_s: Array | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def on_earth(
        cls, positions: Sequence[Sequence[float]], name: str = "", times_s: Array | None = None
    ) -> Self:
        """A line from longitudes and latitudes. Heights count if most positions have one."""
        table = np.array([[*each[:3], np.nan][:3] for each in positions])
        table[:, 2] = _filled(table[:, 2])
        line = cls(table, name, times_s)[_has_fix(table)]
        lost = len(table) - len(line.points_m)
        if lost == len(table):
            raise ShapeError("its positions are too far apart for a lap; give them in degrees")
        warnings = (f"left out {lost:,} of its positions, with no fix",) if lost else ()
        return replace(line, points_m=_project(line.points_m), warnings=warnings)

    def __getitem__(self, rows: slice | list[int] | NDArray[np.bool_]) -> Self:
        times_s = None if self.times_s is None else self.times_s[rows]
        return replace(self, points_m=self.points_m[rows], times_s=times_s)

    def thinned(self) -> Self:
        """The line without points next to the one before: a standing car, or a stale fix."""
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
        """The distance from the first point to each, seen from above."""
        return np.append(0.0, np.cumsum(np.abs(np.diff(self.plan_m))))

    @property
    def closing_m(self) -> float:
        """The gap from the last point back to the first."""
        return float(abs(self.plan_m[-1] - self.plan_m[0]))

    @property
    def length_m(self) -> float:
        """The length all the way round."""
        return float(self.distance_m[-1]) + self.closing_m

    @property
    def is_loop(self) -> bool:
        """Whether the line ends near enough to its start to be closed."""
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
        """The places at these distances along the line."""
        return np.interp(distance_m, self.distance_m, self.plan_m)


def _filled(heights_m: Array) -> Array:
    known = np.flatnonzero(~np.isnan(heights_m))
    if 2 * len(known) <= len(heights_m):
        return np.zeros_like(heights_m)
    return np.interp(np.arange(len(heights_m)), known, heights_m[known])


def _has_fix(positions: Array) -> NDArray[np.bool_]:
    """Which rows are positions. With no fix, a receiver writes 0, 0 or some other far place."""
    if not np.all(np.abs(positions) <= LIMITS):
        raise ShapeError("positions must be longitude then latitude, in degrees (WGS 84)")
    places = positions[:, :2]
    stated = places[places.any(axis=1)] if places.any() else places
    middle = np.quantile(stated, 0.5, axis=0, method="lower")
    return np.asarray((np.abs(_turns_deg(places, middle)) <= STRAY_DEG).all(axis=1))


def _project(positions: Array) -> Array:
    """Rows of longitude, latitude and height, onto the tangent plane at the first."""
    latitude = np.radians(positions[0, 1])
    flattening = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    east_m = EQUATOR_RADIUS_M * np.cos(latitude) / flattening**0.5
    north_m = EQUATOR_RADIUS_M * (1 - ECCENTRICITY_SQUARED) / flattening**1.5
    angles = np.radians(_turns_deg(positions[:, :2], positions[0, :2]))
    return np.column_stack([angles * [east_m, north_m], positions[:, 2]])


def _turns_deg(places: Array, origin: Array) -> Array:
    """The short way from the origin to each place, even over the date line."""
    return (places - origin + 180) % 360 - 180
