"""What can be worked out once for a setup: the best stint of each length from an empty battery."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array, ConeMap
from advisor.conemap.cones import Kind, Numbers, minimise
from advisor.planner.problem import Setup

Indices = NDArray[np.intp]

ALLOWANCE_KWH = 1e-5  # lets a stint of no length be driven on nothing


@dataclass(frozen=True)
class Legs:
    """Stints of one kind. Each may use from `least_kwh` to `most_kwh`, and is impossible where
    the first is the greater."""

    kind: Kind
    laps: Array
    least_kwh: Array
    most_kwh: Array

    @classmethod
    def within(
        cls, cone_map: ConeMap, kind: Kind, laps: Array, held_kwh: Numbers, limit_s: Numbers
    ) -> Self:
        """The energies that the map, the battery and the longest stint leave open."""
        least_kwh, _ = cone_map.energy_range_kwh(kind, laps)
        most_kwh = np.minimum(cone_map.useful_kwh(kind, laps), held_kwh + ALLOWANCE_KWH)
        if np.isfinite(limit_s).any():
            top_kwh = np.maximum(least_kwh, most_kwh)
            late = cone_map.time_s(kind, laps, top_kwh) > limit_s
            least_kwh = minimise(
                lambda e: np.where(cone_map.time_s(kind, laps, e) <= limit_s, e, np.inf),
                least_kwh,
                top_kwh,
                rounds=5,
            )
            most_kwh = np.where(late, 0.0, most_kwh)
        return cls(kind, laps, least_kwh, most_kwh)

    @property
    def possible(self) -> NDArray[np.bool_]:
        return self.least_kwh <= self.most_kwh

    def __getitem__(self, index: Indices | NDArray[np.bool_]) -> Self:
        return type(self)(self.kind, self.laps[index], self.least_kwh[index], self.most_kwh[index])

    def clip(self, kwh: Numbers) -> Array:
        return np.asarray(np.maximum(np.minimum(kwh, self.most_kwh), self.least_kwh))

    def drive_s(self, cone_map: ConeMap, used_kwh: Array) -> Array:
        return np.where(self.possible, cone_map.time_s(self.kind, self.laps, used_kwh), np.inf)

    def best_kwh(self, setup: Setup, weight: Numbers = 1.0) -> Array:
        """The energy that gives the least charge time + `weight` × driving time."""
        least_kwh, top_kwh, _ = np.broadcast_arrays(self.least_kwh, self.clip(np.inf), weight)
        return minimise(
            lambda e: (
                setup.charge_s(0.0, e) + weight * setup.cone_map.time_s(self.kind, self.laps, e)
            ),
            least_kwh,
            top_kwh,
            rounds=4,
        )


@dataclass(frozen=True)
class Cycles:
    """Stints, each with the stop before it that charges from empty."""

    used_kwh: Array
    stop_s: Array
    drive_s: Array

    @classmethod
    def of(cls, setup: Setup, legs: Legs, best_kwh: Array) -> Self:
        used_kwh = legs.clip(np.maximum(best_kwh, setup.charged_kwh(0.0, setup.stop.free_s)))
        stop_s = setup.stop.time_s(setup.charge_s(0.0, used_kwh))
        return cls(used_kwh, stop_s, legs.drive_s(setup.cone_map, used_kwh))

    @cached_property
    def time_s(self) -> Array:
        return self.stop_s + self.drive_s


class Tables:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.between = self._possible(("box", "box"), self._whole_laps)
        self.between_kwh = self.between.best_kwh(setup)
        self.middle = Cycles.of(setup, self.between, self.between_kwh)
        self._last_kwh: dict[bytes, Array] = {}

    @property
    def _whole_laps(self) -> Array:
        cone_map = self.setup.cone_map
        most = min(cone_map.max_laps, int(self.setup.full_kwh / cone_map.min_kwh_per_lap) + 2)
        return np.arange(1.0, most + 1)

    def _legs(self, kind: Kind, laps: Array) -> Legs:
        setup = self.setup
        return Legs.within(setup.cone_map, kind, laps, setup.full_kwh, setup.max_stint_s)

    def _possible(self, kind: Kind, laps: Array) -> Legs:
        legs = self._legs(kind, laps)
        return legs[np.logical_and.accumulate(legs.possible)]

    @cached_property
    def cruise_kwh(self) -> float:
        """Energy per lap in the stint with the best average speed, its stop included."""
        laps = self.between.laps
        if not laps.size:
            return self.setup.cone_map.typical_kwh_per_lap
        return float((self.middle.used_kwh / laps)[np.argmin(self.middle.time_s / laps)])

    @cached_property
    def cruise_s(self) -> float:
        return float(self.setup.cone_map.flying_lap_s(self.cruise_kwh))

    @cached_property
    def lap_s(self) -> float:
        """That stint's average lap time: what a lap of distance is worth."""
        averages_s = self.middle.time_s / self.between.laps
        return float(averages_s.min()) if averages_s.size else self.cruise_s

    def middle_stints(self, laps: Indices, least: int, most: float) -> tuple[Array, Array]:
        """The least time for so many laps of interchangeable stints, and how many stints it takes.

        A cycle's time is convex in its length. So the laps are best shared evenly, and the best
        count is next to the one that gives each stint the length with the best average speed.
        """
        lengths, cycle_s = self.between.laps, self.middle.time_s
        if not lengths.size:
            return np.where((laps == 0) & (least <= 0 <= most), 0.0, np.inf), np.zeros(laps.shape)
        low = np.maximum(np.ceil(laps / lengths[-1]), max(least, 0))
        high = np.minimum(laps, most)
        ideal = np.floor(laps / lengths[np.argmin(cycle_s / lengths)])
        counts = np.minimum(np.maximum([ideal, ideal + 1], low), high)
        times_s = counts * np.interp(laps / np.maximum(counts, 1), lengths, cycle_s)
        more = times_s[1] < times_s[0]
        return np.where(low <= high, times_s.min(axis=0), np.inf), np.where(
            more, counts[1], counts[0]
        )

    @cached_property
    def last(self) -> Legs:
        """Last stints of whole laps."""
        return self._possible(("box", "flag"), self._whole_laps)

    def last_kwh(self, weights: Array) -> Array:
        """`last.best_kwh`, remembered."""
        key = weights.tobytes()
        if key not in self._last_kwh:
            self._last_kwh[key] = self.last.best_kwh(self.setup, weights)
        return self._last_kwh[key]

    @cached_property
    def _part_laps(self) -> tuple[Legs, Array]:
        kind: Kind = ("box", "flag")
        grid = self._possible(kind, np.arange(0.0, self._whole_laps[-1] + 0.1, 0.25)).laps
        longest = grid[-1] if grid.size else 0.0
        for step in (0.25 / 32, 0.25 / 1024):
            trial = np.minimum(longest + step * np.arange(33), self.setup.cone_map.max_laps)
            longest = self._possible(kind, trial).laps.max(initial=longest)
        # Against the longest stint allowed, the least energy climbs steeply.
        steep = np.maximum(longest - 2 * np.linspace(0, 1, 48) ** 2, 0.0)
        legs = self._legs(kind, np.union1d(grid, steep))
        return legs, legs.best_kwh(self.setup)

    @property
    def longest_last(self) -> float:
        return float(self._part_laps[0].laps[-1])

    def last_part(self, laps: Array) -> tuple[Legs, Array]:
        """Last stints that end mid-lap, and their best energy. The least energy is convex in
        the length, so interpolating it errs on the safe side."""
        grid, best_kwh = self._part_laps
        least_kwh = np.interp(laps, grid.laps, grid.least_kwh)
        most_kwh = np.interp(laps, grid.laps, grid.most_kwh, left=0.0, right=0.0)
        legs = Legs(grid.kind, laps, least_kwh, most_kwh)
        return legs, legs.clip(np.interp(laps, grid.laps, best_kwh))


@lru_cache(maxsize=8)
def tables_for(setup: Setup) -> Tables:
    return Tables(setup)
