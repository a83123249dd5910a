"""The vocabulary in which every rule speaks: limits on a stint, on a stop and on the pit laps.

Energy is *held* energy: what the battery has above the floor of `soe_min` plus the reserve.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from advisor.conemap import Array, ConeMap
from advisor.conemap.cones import LEAST_LAPS, Kind, Numbers
from advisor.model.charger import Charger

SHORTEST_STOP_S = 5.0  # no crew makes a stop in less, and no feed would show it


@dataclass(frozen=True)
class StintLimits:
    """How long a stint takes, and may take. The map bounds its laps and its energy."""

    cone_map: ConeMap
    longest_s: float = math.inf
    wear_s_per_lap: float = 0.0

    def drive_s(
        self, kind: Kind, laps: ArrayLike, used_kwh: ArrayLike, tyre_laps: ArrayLike = 0.0
    ) -> Array:
        """The time for green laps, begun on tyres that have done `tyre_laps`."""
        return self.cone_map.time_s(kind, laps, used_kwh) + self.wear_s(laps, tyre_laps)

    def wear_s(self, laps: ArrayLike, tyre_laps: ArrayLike = 0.0) -> Numbers:
        """What worn tyres add to those laps: j × `wear_s_per_lap` on their lap j."""
        if not self.wear_s_per_lap:
            return 0.0
        return self.wear_s_per_lap * (_summed(np.add(tyre_laps, laps)) - _summed(tyre_laps))

    def tail_s(self, laps: Array, drive_s: Array, after: int) -> Array:
        """The time for the last `after` laps of a stint from the box to the flag, as
        `Problem.crossing` shares it out."""
        before = np.maximum(laps - after, 0.0)
        share = before / np.maximum(laps, 1e-9) if after else np.ones_like(before)
        loss_s = np.where(before > 0, (1 - share) * self.cone_map.loss_s["box", "flag"], 0.0)
        wear_s = self.wear_s(before) - share * self.wear_s(laps)
        finite_s = np.where(np.isfinite(drive_s), drive_s, 0.0)
        return np.asarray(finite_s * (1 - share) - loss_s - wear_s)

    def at_pace(self, pace: float) -> "StintLimits":
        """The same limits, for a driver whose laps take so many times as long."""
        return replace(self, cone_map=_at_pace(self.cone_map, round(pace, 12)))


@lru_cache(maxsize=128)
def _at_pace(cone_map: ConeMap, pace: float) -> ConeMap:
    """Tables are kept for a map, so the same pace must give the same one."""
    return cone_map if pace == 1 else cone_map.corrected(pace, 1.0)


def flying_kwh(cone_map: ConeMap, kind: Kind, laps: ArrayLike, used_kwh: ArrayLike) -> Array:
    """The energy of each flying lap in a stint that uses so much in all."""
    laps = np.maximum(laps, LEAST_LAPS)
    extra_kwh = cone_map.sets[kind].extra_kwh * np.minimum(laps, 1.0)
    return np.asarray(np.subtract(used_kwh, extra_kwh) / laps)


def reach_laps(cone_map: ConeMap, kind: Kind, kwh: float) -> float:
    """The longest stint that this energy allows, at the map's slowest pace."""
    extra_kwh = cone_map.sets[kind].extra_kwh
    laps = (kwh - extra_kwh) / cone_map.min_kwh_per_lap
    if laps < 1:
        laps = kwh / (cone_map.min_kwh_per_lap + extra_kwh)
    return min(laps, cone_map.max_laps)


def _summed(laps: ArrayLike) -> Array:
    """0 + 1 + 2 + ... over so many laps, with its share of a last part lap."""
    whole = np.floor(laps)
    return np.asarray(whole * (whole - 1) / 2 + whole * np.subtract(laps, whole))


@dataclass(frozen=True, kw_only=True)
class StopLimits:
    """A stop lasts max(`least_s`, `service_s` + its charge).

    A charge has no more limits than the battery's. A boost fixes the energy added, a swap the
    energy that the car leaves with, and an engineer either that or the charge's length.
    """

    charger: Charger  # of held energy
    full_kwh: float
    service_s: float = 0.0
    least_s: float = 0.0
    least_arrival_kwh: float = 0.0  # below zero, the reserve is lent
    most_arrival_kwh: float = math.inf
    least_added_kwh: float = 0.0
    most_added_kwh: float = math.inf
    to_kwh: float | None = None
    for_s: float | None = None
    swaps: bool = False  # the energy comes at once, in another pack

    @property
    def free_s(self) -> float:
        """Charge time that makes the stop no longer."""
        return max(self.for_s or 0.0, self.least_s - self.service_s)

    @property
    def gives_free_charge(self) -> bool:
        """Whether that time is worth planning around, and not just the shortest stop's."""
        return self.free_s > SHORTEST_STOP_S

    def time_s(self, charge_s: ArrayLike) -> Array:
        return self.service_s + np.maximum(charge_s, self.free_s)

    def charge_s(self, arrival_kwh: ArrayLike, leave_kwh: ArrayLike) -> Array:
        """At the charger's full power."""
        if self.swaps:
            return np.zeros(np.broadcast(arrival_kwh, leave_kwh).shape)
        return self.charger.time_s(arrival_kwh, leave_kwh)

    def leave_range_kwh(
        self, arrival_kwh: Numbers, cap_kwh: Numbers = math.inf
    ) -> tuple[Array, Array]:
        """The least and the most that the car may leave with, if it may add `cap_kwh` at most.
        Where the first is the greater, it cannot stop."""
        least_kwh = np.add(arrival_kwh, self.least_added_kwh)
        most_kwh = np.add(arrival_kwh, np.minimum(self.most_added_kwh, cap_kwh))
        most_kwh = np.minimum(most_kwh, np.maximum(self.full_kwh, arrival_kwh))
        if self.to_kwh is not None:
            return np.maximum(least_kwh, self.to_kwh), np.minimum(most_kwh, self.to_kwh)
        if self.for_s is not None:
            most_kwh = np.minimum(most_kwh, self.charger.reach_kwh(arrival_kwh, self.for_s))
            return np.maximum(least_kwh, most_kwh), most_kwh
        return least_kwh, most_kwh


@dataclass(frozen=True)
class PitLaps:
    """Where the next stop may come, in laps from the line that the car last crossed."""

    earliest: int = 1
    latest: float = math.inf
    opens: float = 1  # the first that the rules allow, where `earliest` is the first in reach
    closed: frozenset[int] = frozenset()
    only: frozenset[int | None] | None = None  # None among them stands for no stop at all
    caps_kwh: tuple[tuple[int, float], ...] = ()  # the most that a stop on that lap may add
    # These are priced even where there are too many for all to be. They change no plan.
    watched: frozenset[int] = field(default=frozenset(), compare=False)

    def is_open(self, pit: int) -> bool:
        return max(self.earliest, self.opens) <= pit <= self.latest and pit not in self.closed

    def is_wanted(self, pit: int | None) -> bool:
        return self.only is None or pit in self.only

    @property
    def first_open(self) -> int:
        pit = max(self.earliest, int(self.opens))
        while pit in self.closed:
            pit += 1
        return pit

    def cap_kwh(self, pit: int) -> float:
        return dict(self.caps_kwh).get(pit, math.inf)
