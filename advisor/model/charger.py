"""How long a charge takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from advisor.conemap import Array

POWER_STEP = 1.05  # a sloping curve is cut where its power has changed by this ratio
# A rise in power that is this slight is averaged away, which spares the planner carrying energy.
SLIGHT_RISE = 0.015
CORNER_KWH = 1e-7  # corners closer than this are one


@dataclass(frozen=True)
class Charger:
    """H(E), the time to charge an empty battery to E: piecewise linear through these points."""

    kwh: tuple[float, ...]
    seconds: tuple[float, ...]

    @classmethod
    def from_curve(
        cls, curve: Sequence[tuple[float, float]], capacity_kwh: float, convex_from_kwh: float = 0
    ) -> Self:
        """From (soe, kW) points joined by straight lines.

        Above `convex_from_kwh`, a stretch where the power rises is averaged with its neighbours
        if that changes no power by more than `SLIGHT_RISE`. Otherwise the curve is kept as it is.
        """
        soes = [0.0, *(soe for soe, _ in curve), 1.0]
        powers_kw = [curve[0][1], *(kw for _, kw in curve), curve[-1][1]]
        points = [(0.0, 0.0)]
        for (soe_a, soe_b), (kw_a, kw_b) in zip(pairwise(soes), pairwise(powers_kw), strict=True):
            if soe_b > soe_a:
                points += _ramp(points[-1], (soe_b - soe_a) * capacity_kwh, kw_a, kw_b)
        kwh, seconds = np.transpose(points)
        knee = (convex_from_kwh, float(np.interp(convex_from_kwh, kwh, seconds)))
        below = [point for point in points if point[0] < convex_from_kwh]
        above = _lower_hull([knee, *(point for point in points if point[0] > convex_from_kwh)])
        true, convex = (cls(*zip(*each, strict=True)) for each in (points, [*below, *above]))
        errors = convex.time_s(kwh[:-1], kwh[1:]) / np.diff(seconds) - 1
        return convex if np.abs(errors).max() <= SLIGHT_RISE else true

    def scaled(self, power: float) -> Self:
        return type(self)(self.kwh, tuple(s / power for s in self.seconds))

    def above(self, floor_kwh: float) -> Self:
        """The same charger, with energy counted from this floor."""
        return type(self)(tuple(kwh - floor_kwh for kwh in self.kwh), self.seconds)

    def pieces(self, from_kwh: float, to_kwh: float) -> tuple[Array, Array]:
        """The corners of H between two energies, and H at each."""
        kwh = self._points[0]
        inner = kwh[(kwh > from_kwh + CORNER_KWH) & (kwh < to_kwh - CORNER_KWH)]
        corners = np.array([from_kwh, *inner, max(to_kwh, from_kwh + CORNER_KWH)])
        return corners, self._clock_s(corners)

    def is_convex(self, from_kwh: float, to_kwh: float) -> bool:
        """Whether the power never rises between two energies."""
        kwh, seconds = self.pieces(from_kwh, to_kwh)
        slopes = np.diff(seconds) / np.diff(kwh)
        return bool(np.all(slopes[1:] >= slopes[:-1] * (1 - 1e-6)))

    def at_best(self, from_kwh: float, to_kwh: float) -> Self:
        """A charger that starts at `from_kwh` with the quickest stretches of this one, so that
        nowhere in that range does this one add energy any faster."""
        kwh, seconds = np.diff(self.pieces(from_kwh, to_kwh))
        order = np.argsort(seconds / kwh)
        corners, times_s = np.cumsum([[from_kwh, *kwh[order]], [0.0, *seconds[order]]], axis=1)
        return type(self)(tuple(corners.tolist()), tuple(times_s.tolist()))

    @cached_property
    def tapers(self) -> bool:
        slopes = np.diff(self.seconds) / np.diff(self.kwh)
        return not np.allclose(slopes, slopes[0])

    def time_s(self, from_kwh: ArrayLike, to_kwh: ArrayLike) -> Array:
        """Negative where `to_kwh` is the lower."""
        return self._clock_s(to_kwh) - self._clock_s(from_kwh)

    def reach_kwh(self, from_kwh: ArrayLike, charge_s: ArrayLike) -> Array:
        kwh, seconds = self._points
        return np.asarray(np.interp(np.add(self._clock_s(from_kwh), charge_s), seconds, kwh))

    def power_kw(self, at_kwh: float) -> float:
        piece = int(np.searchsorted(self.kwh[1:-1], at_kwh, side="right"))
        return float(3600 * np.diff(self.kwh)[piece] / np.diff(self.seconds)[piece])

    @cached_property
    def _points(self) -> tuple[Array, Array]:
        return np.array(self.kwh), np.array(self.seconds)

    def _clock_s(self, kwh: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(kwh, dtype=float), *self._points))


def _ramp(
    start: tuple[float, float], width_kwh: float, kw_a: float, kw_b: float
) -> list[tuple[float, float]]:
    """Exact points of H while the power goes linearly with energy from `kw_a` to `kw_b`."""
    kwh, seconds = start
    if math.isclose(kw_a, kw_b):
        return [(kwh + width_kwh, seconds + 3600 * width_kwh / kw_a)]
    pieces = math.ceil(abs(math.log(kw_b / kw_a, POWER_STEP)))
    kwh_per_kw = width_kwh / (kw_b - kw_a)
    return [
        (kwh + kwh_per_kw * (kw - kw_a), seconds + 3600 * kwh_per_kw * math.log(kw / kw_a))
        for kw in np.geomspace(kw_a, kw_b, pieces + 1)[1:].tolist()
    ]


def _lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    def slope(a: tuple[float, float], b: tuple[float, float]) -> float:
        return (b[1] - a[1]) / max(b[0] - a[0], 1e-12)

    hull: list[tuple[float, float]] = []
    for point in points:
        while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point) - 1e-9:
            hull.pop()
        hull.append(point)
    return hull
