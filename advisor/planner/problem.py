"""The rest of the race, as both solvers and the plan check read it.

Positions are in laps from the line that the car last crossed, times are from now, and the box
is at the line. Energy is *held* energy: what the battery has above the floor.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from advisor.conemap import Array, ConeMap, End, Start
from advisor.conemap.cones import Kind
from advisor.model.charger import Charger


@dataclass(frozen=True)
class Stop:
    """A stop lasts max(least_s, service_s + charge time)."""

    service_s: float = 0.0
    least_s: float = 0.0
    # A charge that is not the planner's choice is fixed by one of these.
    to_kwh: float | None = None
    for_s: float | None = None

    @property
    def free_s(self) -> float:
        """Charge time that makes the stop no longer."""
        return max(self.for_s or 0.0, self.least_s - self.service_s)

    def time_s(self, charge_s: ArrayLike) -> Array:
        return self.service_s + np.maximum(charge_s, self.free_s)


@dataclass(frozen=True)
class Setup:
    """What stays the same from lap to lap, so that tables can be kept."""

    cone_map: ConeMap
    charger: Charger
    floor_kwh: float
    ceiling_kwh: float
    stop: Stop = Stop()
    max_stint_s: float = math.inf

    @property
    def full_kwh(self) -> float:
        return self.ceiling_kwh - self.floor_kwh

    def charge_s(self, from_kwh: ArrayLike, to_kwh: ArrayLike) -> Array:
        return self.charger.time_s(np.add(self.floor_kwh, from_kwh), np.add(self.floor_kwh, to_kwh))

    def fixed_kwh(self, stop: Stop, arrival_kwh: ArrayLike) -> Array | None:
        """The energy that a fixed charge leaves with; None if the charge is free to choose."""
        if stop.for_s is not None:
            return self.charged_kwh(arrival_kwh, stop.for_s)
        return None if stop.to_kwh is None else np.full(np.shape(arrival_kwh), stop.to_kwh)

    def charged_kwh(self, from_kwh: ArrayLike, charge_s: ArrayLike) -> Array:
        return self.charger.reach_kwh(np.add(self.floor_kwh, from_kwh), charge_s) - self.floor_kwh


@dataclass(frozen=True)
class Finish:
    """What to aim for.

    clock:    the most distance in `time_s`.
    line:     the most whole laps K with crossing K − `after` by `time_s`, then the least time.
    distance: the least time for `laps`.
    """

    kind: Literal["clock", "line", "distance"]
    time_s: float = math.inf
    after: int = 0
    laps: int = 0
    window_s: float = 0.0  # the race may truly end this much later than a `line` finish's time


@dataclass(frozen=True)
class Caution:
    """A slow field, expected to last `left_s` more.

    The current stint runs at its pace and energy until then. If it outlasts the next stop, each
    second of it spent on track costs `loss_share` of a second.
    """

    left_s: float = 0.0
    lap_s: float = 1.0
    lap_kwh: float = 0.0
    loss_share: float = 0.0
    end_risk: float = 0.0  # the chance, on each lap, that it ends sooner

    def delay_s(self, leave_s: ArrayLike) -> Array:
        return self.loss_share * np.maximum(np.subtract(self.left_s, leave_s), 0.0)


@dataclass(frozen=True)
class Problem:
    setup: Setup
    finish: Finish
    held_kwh: float
    start: Start = "box"
    lap_fraction: float = 0.0
    in_box: bool = False  # the next stop has begun: its pit lap is 0
    next_stop: Stop = Stop()
    stint_left_s: float = math.inf
    earliest_pit: int = 1
    pinned_pit: int | None = None
    least_stops: int = 0  # both count a stop that has begun
    most_stops: float = math.inf
    caution: Caution = Caution()

    @property
    def may_run_to_flag(self) -> bool:
        return not self.in_box and self.least_stops <= 0

    @property
    def pits(self) -> range:
        """The pit laps within reach."""
        if self.in_box or not self.most_stops:
            return range(self.in_box)
        return range(self.earliest_pit, int(self.reach("box")) + 1)

    def kind(self, end: End) -> Kind:
        return (self.start, end)

    def reach(self, end: End) -> float:
        """The furthest position on this charge. It counts no saving from a caution, which may
        end at any moment."""
        cone_map = self.setup.cone_map
        extra_kwh = cone_map.sets[self.kind(end)].extra_kwh
        one_lap_kwh = cone_map.min_kwh_per_lap + extra_kwh
        held_kwh = self.held_kwh + 1e-9
        laps = (held_kwh - extra_kwh) / cone_map.min_kwh_per_lap
        return self.lap_fraction + min(
            laps if laps >= 1 else held_kwh / one_lap_kwh, cone_map.max_laps
        )

    def split(self, position: ArrayLike) -> tuple[Array, Array]:
        """The current stint's laps under caution and under green, if it ends here."""
        laps = np.subtract(position, self.lap_fraction, dtype=float)
        slow = np.minimum(laps, self.caution.left_s / self.caution.lap_s)
        return slow, laps - slow

    def deciding_s(self, start: Start, slow: ArrayLike, green: ArrayLike) -> tuple[Array, Array]:
        """(a, b) such that the crossing that decides a `line` finish comes a + b·T into the last
        stint, where T is the time of its green laps.

        A crossing at or before the last stop counts as made on leaving it, since the line may
        lie past the box.
        """
        ahead = np.maximum(np.add(slow, green) - self.finish.after, 0.0)
        slow_s = np.minimum(ahead, slow) * self.caution.lap_s
        share = np.maximum(ahead - slow, 0.0) / np.maximum(green, 1e-9)
        share = share if self.finish.after else np.ones_like(share)
        start_loss_s = self.setup.cone_map.loss_s[start, "flag"]
        return slow_s + (ahead > 0) * (1 - share) * start_loss_s, share
