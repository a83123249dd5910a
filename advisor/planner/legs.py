"""Many candidate stints at once, each with the energies that its limits leave open."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array, ConeMap
from advisor.conemap.cones import Kind, Numbers, minimise
from advisor.model import heat
from advisor.model.limits import StintLimits
from advisor.model.pack import Pack

ALLOWANCE = 2.5e-7  # of a full battery: lets a stint of no length be driven on nothing
FINE_ROUNDS = 5  # for an energy at which a limit binds
RANGES_KEPT = 128  # the same lengths come up in every stint


@dataclass(frozen=True)
class Legs:
    """Green laps of one kind. Each may use from `least_kwh` to `most_kwh`, and is impossible where
    the first is the greater. Past `useful_kwh` it gets no faster."""

    limits: StintLimits
    kind: Kind
    laps: Array
    tyre_laps: Array
    least_kwh: Array
    useful_kwh: Array
    most_kwh: Array

    @classmethod
    def on_the_map(
        cls, limits: StintLimits, kind: Kind, laps: Array, tyre_laps: Numbers = 0.0
    ) -> Self:
        """With the map's whole range of energy. `laps` has one axis."""
        energies_kwh = _energies_kwh(limits.cone_map, kind, tuple(laps.tolist()))
        return cls(limits, kind, laps, np.zeros(len(laps)) + tyre_laps, *energies_kwh)

    def using(self, least_kwh: Numbers = -np.inf, most_kwh: Numbers = np.inf) -> Self:
        return replace(
            self,
            least_kwh=np.maximum(self.least_kwh, least_kwh),
            most_kwh=np.minimum(self.most_kwh, most_kwh),
        )

    def within(self, longest_s: Numbers) -> Self:
        """With at least the energy that it takes to be done in this time."""
        if not np.any(self.drive_s(self.least_kwh) > longest_s):
            return self
        top_kwh = self.top_kwh
        least_kwh = minimise(
            lambda kwh: np.where(self.drive_s(kwh) <= longest_s, kwh, np.inf),
            self.least_kwh,
            top_kwh,
            FINE_ROUNDS,
        )
        return self.using(least_kwh, np.where(self.drive_s(top_kwh) > longest_s, -np.inf, np.inf))

    def lasting(self, shortest_s: Numbers) -> Self:
        """With no more energy than makes it take this long."""
        return self._up_to(lambda kwh: self.drive_s(kwh) >= shortest_s)

    def cool(self, pack: Pack, start_c: Numbers) -> Self:
        """With no more energy than the pack can give without passing its limit."""
        return self._up_to(
            lambda kwh: self.end_c(pack, start_c, kwh, self.drive_s(kwh)) <= pack.max_c
        )

    def _up_to(self, is_fine: Callable[[Array], NDArray[np.bool_]]) -> Self:
        top_kwh = self.top_kwh
        fine_at_top = is_fine(top_kwh)
        if fine_at_top.all():
            return self
        most_kwh = minimise(
            lambda kwh: np.where(is_fine(kwh), -kwh, np.inf), self.least_kwh, top_kwh, FINE_ROUNDS
        )
        most_kwh = np.where(is_fine(self.least_kwh), most_kwh, -np.inf)
        return self.using(most_kwh=np.where(fine_at_top, np.inf, most_kwh))

    def __getitem__(self, index: Any) -> Self:
        arrays = self.laps, self.tyre_laps, self.least_kwh, self.useful_kwh, self.most_kwh
        return type(self)(self.limits, self.kind, *(each[index] for each in arrays))

    def __len__(self) -> int:
        return len(self.laps)

    @property
    def possible(self) -> NDArray[np.bool_]:
        return self.least_kwh <= self.most_kwh

    @property
    def top_kwh(self) -> Array:
        """The energy that makes it quickest."""
        return np.maximum(np.minimum(self.useful_kwh, self.most_kwh), self.least_kwh)

    def clip(self, kwh: Numbers) -> Array:
        return np.asarray(np.maximum(np.minimum(kwh, self.top_kwh), self.least_kwh))

    def drive_s(self, used_kwh: Numbers) -> Array:
        return self.limits.drive_s(self.kind, self.laps, used_kwh, self.tyre_laps)

    def end_c(self, pack: Pack, start_c: Numbers, used_kwh: Numbers, drive_s: Numbers) -> Array:
        cone_map = self.limits.cone_map
        return heat.after_stint_c(pack, cone_map, self.kind, start_c, self.laps, used_kwh, drive_s)

    def best_kwh(self, cost_s: Callable[[Array], Array], weight: Numbers = 1.0) -> Array:
        """The energy that gives the least `cost_s` of it + `weight` × driving time."""
        least_kwh, top_kwh, _ = np.broadcast_arrays(self.least_kwh, self.top_kwh, weight)
        return minimise(
            lambda kwh: cost_s(kwh) + weight * self.drive_s(kwh), least_kwh, top_kwh, rounds=4
        )


@lru_cache(maxsize=RANGES_KEPT)
def _energies_kwh(cone_map: ConeMap, kind: Kind, lengths: tuple[float, ...]) -> Array:
    """The least, the most that is useful, and the most, for each length."""
    laps = np.array(lengths)
    least_kwh, most_kwh = cone_map.energy_range_kwh(kind, laps)
    # Most maps get faster right up to their most energy, and then there is nothing to seek.
    nearly_kwh = most_kwh - 1e-4 * (most_kwh - least_kwh)
    nearly_s, most_s = cone_map.time_s(kind, laps, np.array([nearly_kwh, most_kwh]))
    useful_kwh = cone_map.useful_kwh(kind, laps) if np.any(nearly_s < most_s) else most_kwh
    energies_kwh = np.array([least_kwh, useful_kwh, most_kwh])
    energies_kwh.flags.writeable = False
    return energies_kwh
