"""What a car can do from a stop: drive a stint to another stop, or one to the flag."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from advisor.conemap import Array
from advisor.conemap.cones import Numbers
from advisor.model.limits import StopLimits
from advisor.model.plan import Run
from advisor.model.slow_field import SlowField
from advisor.planner.current import Arrivals
from advisor.planner.cycles import Cycles, Stints, cycles
from advisor.planner.legs import Legs

# Paces to try, from the one that is best for a cool pack (0) to the most frugal (1).
HOT_PACES = np.linspace(0.0, 1.0, 14)
# A last stint may also charge less to hurry to the deciding crossing, but mostly by little.
LAST_PACES = np.linspace(0.0, 1.0, 14) ** 1.6
FEWEST_LENGTHS = 10
ONE_PACE = np.zeros(1)
# Many ways to share laps among stints take the same time. This much favours the even one.
UNEVEN_S = 0.01


class Times(NamedTuple):
    """Until the flag, the deciding crossing and the last stop's start, which is known only where
    a window makes it matter. inf if there is no way."""

    flag_s: Array
    deciding_s: Array
    last_stop_s: Array

    def after(self, time_s: Numbers) -> "Times":
        return Times(self.flag_s + time_s, self.deciding_s + time_s, self.last_stop_s + time_s)


@dataclass(frozen=True)
class Moves:
    """Many cycles, each from its own arrival. `leave_s` is when the car is back at speed."""

    legs: Legs
    cycles: Cycles
    arrival_s: Numbers
    leave_s: Array
    longest_laps: int

    @cached_property
    def end_s(self) -> Array:
        return self.leave_s + self.cycles.drive_s

    @cached_property
    def price_s(self) -> Array:
        """`end_s`, with ties broken."""
        return self.end_s + UNEVEN_S * np.square(self.legs.laps / self.longest_laps)

    @property
    def end_kwh(self) -> Array:
        return self.cycles.leave_kwh - self.cycles.used_kwh

    def to_the_flag(self, after: int) -> Times:
        """Their times as last stints, with the deciding crossing `after` laps before the flag."""
        end_s = self.end_s
        tail_s = (
            self.legs.limits.tail_s(self.legs.laps, self.cycles.drive_s, after) if after else 0.0
        )
        return Times(end_s, end_s - tail_s, np.asarray(self.arrival_s))

    def run(self, index: tuple[int, ...] | int) -> Run:
        values = self.legs.laps, self.cycles.used_kwh, self.cycles.leave_kwh
        return Run(*(entry(each, index) for each in values))

    def arrival(self, index: tuple[int, ...] | int) -> Arrivals:
        """How the car of one cycle comes to the stop after it."""
        values = self.end_kwh, self.cycles.end_c, self.end_s
        return Arrivals(*(entry(each, index) for each in values))


def every_few(lengths: int, step: int) -> slice:
    """Of so many lengths of stint, those at even steps back from the longest."""
    step = max(min(step, lengths // FEWEST_LENGTHS), 1)
    return slice((lengths - 1) % step, lengths, step)


def entry(values: Numbers, index: tuple[int, ...] | int) -> float:
    """What the values would hold at this index if they were broadcast."""
    values, index = np.asarray(values), (index,) if isinstance(index, int) else index
    axes = zip(index[len(index) - values.ndim :], values.shape, strict=True)
    return float(values[tuple(at if size > 1 else 0 for at, size in axes)])


@dataclass(frozen=True)
class Stopped:
    """Cars at a stop. Their arrays end in an axis of length one, which the moves fill."""

    stints: Stints
    stop: StopLimits
    arrivals: Arrivals
    slow_field: SlowField = field(default_factory=SlowField)

    def onward(self, lengths: slice, keeps_kwh: Array) -> Moves:
        """To another stop: each length, with each energy to keep or, for a hot pack, each pace."""
        paces = HOT_PACES if self.stints.setup.pack else ONE_PACE
        known = np.arange(len(self.stints.between))[lengths]
        each, keep, pace = np.indices((len(known), len(keeps_kwh), len(paces))).reshape(3, -1)
        length, keep_kwh = known[each], keeps_kwh[keep]
        legs = self.stints.between[length]
        wanted_kwh = self._paced_kwh(legs, self.stints.between_kwh[length], paces[pace])
        return self.moves(legs, self._generous_kwh(legs, wanted_kwh, keep_kwh), keep_kwh)

    def last(self, laps: Array, may_hurry: bool) -> Moves:
        """To the flag, at each pace that may be the best. `laps` ends in an axis of one too."""
        legs = self.stints.last(laps)
        paces = LAST_PACES if may_hurry or self.stints.setup.pack else ONE_PACE
        best_kwh = self._generous_kwh(legs, self.stints.last_kwh(laps), 0.0)
        return self.moves(legs, self._paced_kwh(legs, best_kwh, paces))

    def moves(self, legs: Legs, wanted_kwh: Array, keep_kwh: Numbers = 0.0) -> Moves:
        made = cycles(self.stints.setup, self.stop, self.arrivals, legs, wanted_kwh, keep_kwh)
        leave_s = self.arrivals.time_s + made.stop_s
        if self.slow_field:
            leave_s = leave_s + self.slow_field.delay_s(leave_s)
        return Moves(legs, made, self.arrivals.time_s, leave_s, len(self.stints.between))

    def _paced_kwh(self, legs: Legs, best_kwh: Array, paces: Array) -> Array:
        """With a pack, energy that comes cheap is not used unasked, so the paces start higher."""
        stop = self.stop
        is_cheap = (
            self.slow_field
            or stop.gives_free_charge
            or stop.least_added_kwh
            or stop.to_kwh is not None
        )
        most_kwh = legs.top_kwh if self.stints.setup.pack and is_cheap else legs.clip(best_kwh)
        return most_kwh + paces * (legs.least_kwh - most_kwh)

    def _generous_kwh(self, legs: Legs, wanted_kwh: Array, keep_kwh: Numbers) -> Array:
        """While a caution lasts, time in the box is cheap and a longer charge pays."""
        if not self.slow_field or self.stints.setup.pack:
            return wanted_kwh
        cheap_s = self.slow_field.left_s - self.arrivals.time_s - self.stop.service_s
        by_green_kwh = self.stop.charger.reach_kwh(self.arrivals.kwh, cheap_s) - keep_kwh
        generous_kwh = self.stints.best_kwh(legs, 1 / (1 - self.slow_field.loss_share))
        return np.asarray(np.maximum(wanted_kwh, np.minimum(by_green_kwh, generous_kwh)))
