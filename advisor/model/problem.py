"""The rest of the race, as the search, SCIP and the check all read it.

Positions are in laps from the line that the car last crossed, times are from now, and the box
is at the line.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from advisor.conemap import Array, End, Start
from advisor.conemap.cones import Kind
from advisor.model.crew import Crew
from advisor.model.finish import Finish
from advisor.model.limits import PitLaps, StintLimits, StopLimits, reach_laps
from advisor.model.pack import Pack
from advisor.model.slow_field import SlowField

ROUNDING_KWH = 1e-9


@dataclass(frozen=True)
class Setup:
    """What holds for any stint and stop to come. It seldom changes, so tables are kept for it."""

    stint: StintLimits
    stop: StopLimits
    pack: Pack | None = None


class Turn(NamedTuple):
    """A driver's stint, and the stop before it."""

    driver: int
    stop: StopLimits
    stint: StintLimits


@dataclass(frozen=True, kw_only=True)
class Problem:
    setup: Setup
    finish: Finish

    # The car.
    held_kwh: float
    battery_c: float = 0.0
    start: Start = "box"
    lap_fraction: float = 0.0
    tyre_laps: float = 0.0
    in_box: bool = False  # the next stop has begun: its pit lap is 0

    # The stint and the stop at hand, where they differ from the setup's.
    current: StintLimits
    next_stop: StopLimits
    pits: PitLaps = field(default_factory=PitLaps)
    slow_field: SlowField = field(default_factory=SlowField)
    least_flag_kwh: float = 0.0  # for a car that makes no stop; below zero, the reserve is lent

    # All stops to come. The counts include one that has begun, and the window does not.
    least_stops: int = 0
    most_stops: float = math.inf
    opens_s: float = -math.inf
    closes_s: float = math.inf
    last_pit: float = math.inf  # the position of the last stop, at the latest

    # The drivers. Once they are chosen, each stint to come has limits of its own.
    crew: Crew | None = None
    turns: tuple[Turn, ...] = ()

    def stop(self, number: int) -> StopLimits:
        """The limits of the stop before stint `number`, where the current stint is 0."""
        if self.turns:
            return self.turns[number - 1].stop
        return self.next_stop if number == 1 else self.setup.stop

    def stint(self, number: int) -> StintLimits:
        if number == 0:
            return self.current
        return self.turns[number - 1].stint if self.turns else self.setup.stint

    def stopping_at(self, pit: int | None) -> "Problem":
        """The problem whose next stop can only be on this lap."""
        return replace(self, pits=replace(self.pits, earliest=pit, latest=pit)) if pit else self

    @property
    def may_run_to_flag(self) -> bool:
        return not self.in_box and self.least_stops <= 0

    def open_pits(self) -> list[int]:
        """The pit laps that are open and within reach."""
        if self.in_box:
            return [0]
        if self.most_stops < 1:
            return []
        last = min(self.reach("box"), self.finish.most_laps - 1, self.last_pit)
        return [pit for pit in range(1, math.floor(last) + 1) if self.pits.is_open(pit)]

    def kind(self, end: End) -> Kind:
        """Of the current stint, if it ends this way."""
        return (self.start, end)

    def least_end_kwh(self, end: End) -> float:
        """What the current stint must leave over."""
        return self.next_stop.least_arrival_kwh if end == "box" else self.least_flag_kwh

    def reach(self, end: End) -> float:
        """The furthest position on this charge. It counts no saving from a caution, which may
        end at any moment."""
        spare_kwh = self.held_kwh - self.least_end_kwh(end) + ROUNDING_KWH
        return self.lap_fraction + reach_laps(self.current.cone_map, self.kind(end), spare_kwh)

    def split(self, position: ArrayLike) -> tuple[Array, Array]:
        """The current stint's laps under caution and under green, if it ends here."""
        laps = np.subtract(position, self.lap_fraction, dtype=float)
        slow = np.minimum(laps, self.slow_field.laps)
        return slow, laps - slow

    def crossing(
        self, number: int, slow: ArrayLike, green: ArrayLike, before_flag: int
    ) -> tuple[Array, Array]:
        """(a, b) such that, if stint `number` is the last, the crossing so many laps before the
        flag comes a + b·T into it, where T is the time of its green laps.

        A crossing at or before the last stop counts as made on leaving it, since the line may
        lie past the box.
        """
        limits = self.stint(number)
        start: Start = "box" if number else self.start
        tyre_laps = 0.0 if number else np.add(self.tyre_laps, slow)
        laps = np.maximum(np.add(slow, green) - before_flag, 0.0)
        green_laps = np.maximum(laps - slow, 0.0)
        share = green_laps / np.maximum(green, 1e-9) if before_flag else np.ones_like(laps)
        # Time is shared evenly among the laps, but for the way out of the box and the tyres.
        loss_s = np.where(laps > 0, (1 - share) * limits.cone_map.loss_s[start, "flag"], 0.0)
        wear_s = limits.wear_s(green_laps, tyre_laps) - share * limits.wear_s(green, tyre_laps)
        return self.slow_field.time_s(np.minimum(laps, slow)) + loss_s + wear_s, share
