"""Where the car is on its lap: as measured, or carried forward at the expected pace."""

from dataclasses import dataclass

import numpy as np

from advisor.race.tick import CURRENT_S, WAY_IN, Tick

CARRIED_LIMIT = 0.99  # only the lap count can take the car over the line
OVERDUE_LAPS = 1.6
UNCOUNTED_LAPS = 1.25  # this far on, a measured car is on a lap that was not counted
FREQUENT_TICKS = 5  # a lap with this many readings on track is from a fast feed
STEADY_TICKS = 3  # and with this many at even times, from one that does not wait for events
NEAR_LINE = 0.2  # of a lap, either side: `lap_fraction` and the count may disagree here
WRAP = 0.7  # a measured place that moves by more has gone over the line
FRESH_LAPS = 0.1  # a measured place is trusted while it is carried no further than this
DROP_OUT_LAPS = 0.25  # a fast feed that is silent for longer has missed the line
SHORT_STRIDE_LAPS = 0.5
GUESS_LIMIT = 0.9
MOST_MISPLACED = 0.3  # of a lap
SAME_STRIDE, EXACT_STRIDE = 0.05, 0.005  # two events are seldom so even by chance
DRIFT_LAPS = 0.02  # by which a lap may differ from the one expected
RECKONED_SPREAD = 0.04  # and a place that the energy gives, from the true one
PIT_AFTER_LINE, PIT_BEFORE_ENTRY = 0.05, 0.1  # of a lap: where a car may be in the lane


@dataclass(slots=True)
class Position:
    """The car's place, in laps from the line."""

    progress: float = 0.0  # laps since the last counted crossing; over 1 when that is overdue
    measured: float | None = None  # the last `lap_fraction` on this lap
    uncounted: int = 0  # times that `lap_fraction` has wrapped with no lap counted
    wrap_due: bool = False  # the lap has begun, and `lap_fraction` has yet to wrap
    ticks: int = 0  # readings on track, since the line or the pit
    ticks_before: int = 0  # and on the lap before
    since_pit: int = 0  # crossings, since the pit or the grid
    lane_laps: float = 0.0  # the pit lane's loss, if this lap may have it
    stride_s: float = 0.0  # between the last two readings
    jitter: float = 1.0  # the share by which that differs from the stride before
    beat_s: float = 0.0  # the stride, once it has been so along a lap
    was_on_beat: bool = False  # until the last stride, which may be a drop-out
    has_spoken_between: bool = False  # a reading has come between two lines
    spread: float = 0.0  # laps either way, of a place that only the clock gives
    stood_laps: float = 0.0  # the time since the line that may have been spent in the box
    crossed_at: float = 1.0  # `progress` as the last lap was counted

    @property
    def fraction(self) -> float:
        """The share of this lap that is done."""
        is_carried_on = self.steady and self.measured is None
        if (self.uncounted or is_carried_on) and self.progress > UNCOUNTED_LAPS + self.lane_laps:
            return self.progress % 1
        if self.progress == self.measured:
            return self.progress
        # A place that is guessed too far on would leave the car short of energy.
        return min(max(self.progress - self.spread / 2, 0), max(CARRIED_LIMIT, self.measured or 0))

    @property
    def is_regular(self) -> bool:
        """Whether the last two strides were the same."""
        return self.jitter < SAME_STRIDE

    @property
    def frequent(self) -> bool:
        """Whether this lap has had many readings."""
        return self.ticks >= FREQUENT_TICKS

    @property
    def steady(self) -> bool:
        """Whether the feed sends along the lap, so that another reading will soon come."""
        ticks = max(self.ticks, self.ticks_before)
        has_beat = self._is_on_beat or self.was_on_beat
        return ticks >= FREQUENT_TICKS or has_beat or (ticks >= STEADY_TICKS and self.beat_s > 0)

    @property
    def _is_on_beat(self) -> bool:
        return abs(self.stride_s - self.beat_s) < SAME_STRIDE * self.beat_s

    @property
    def is_quiet(self) -> bool:
        """Whether the feed has lately sent nothing between the lines, but for a stop."""
        is_after_stop = self.since_pit <= 1 and not self.steady
        return not self.ticks and (is_after_stop or not self.ticks_before)

    @property
    def speaks_at_line_only(self) -> bool:
        """Whether every reading of the race so far has come with a crossing."""
        return self.stride_s > 0 and not self.has_spoken_between

    @property
    def overdue(self) -> bool:
        """Whether the line should have come long ago."""
        return self.frequent and self.progress > OVERDUE_LAPS + self.lane_laps

    @property
    def is_on_uncounted_lap(self) -> bool:
        """Whether its measured place has gone well past the line, with no lap counted."""
        return self.uncounted > 0 and (self.measured or 0.0) + self.uncounted > UNCOUNTED_LAPS

    def far_from_line(self, fraction: float | None, tick: Tick) -> bool:
        """Whether a recent measurement rules out a crossing now."""
        if self.measured is None or (fraction is not None and fraction < self.measured):
            return False
        if self.is_short_of(1 - NEAR_LINE, fraction, tick):
            return True
        reach = self.progress + tick.stride_s / tick.expect.lap_s
        return reach - self.measured < FRESH_LAPS and NEAR_LINE < self.progress < 1 - NEAR_LINE

    def is_short_of(self, place: float, fraction: float | None, tick: Tick) -> bool:
        """Whether a reading shows the car further along the same lap, and not yet at this place."""
        if fraction is None or self.measured is None or self.uncounted or not self.steady:
            return False
        had_no_time_to_lap = tick.elapsed_s < SHORT_STRIDE_LAPS * tick.expect.lap_s
        return had_no_time_to_lap and max(self.measured, NEAR_LINE) < fraction < place

    def near_pit(self, tick: Tick, ago_s: float = 0.0) -> bool:
        """Whether the car could have been in the pit lane so long ago."""
        place, lap_s = self.progress - self.uncounted, tick.expect.lap_s
        entry = tick.settings.pit.entry_fraction - PIT_BEFORE_ENTRY
        if self.measured is None:
            place -= ago_s / lap_s + min(self.spread, self.progress)
            # Its lap may have begun an interval sooner, and a car that was called is expected.
            if tick.expect.box_called or not self.since_pit:
                entry -= min(self.stride_s / lap_s, MOST_MISPLACED)
        return not PIT_AFTER_LINE < place < entry

    def advance(self, fraction: float | None, driving_s: float, crossed: int, tick: Tick) -> float:
        """Carry the car on, then take any measurement. Returns the laps moved."""
        before, expect = self.progress, tick.expect
        has_lane = self.measured is None and (self.since_pit <= 1 or expect.box_called)
        self.lane_laps = expect.pit_loss_s / expect.lap_s if has_lane else 0.0
        self.since_pit += crossed
        self.progress = self._carried(driving_s, tick)
        if crossed:
            self._cross(fraction, crossed, tick)
        else:
            self.ticks += driving_s > 0
            self.has_spoken_between |= tick.elapsed_s > 0 and tick.time_s > tick.elapsed_s
            least_ticks = STEADY_TICKS - (self.jitter < EXACT_STRIDE)
            if driving_s and self.is_regular and self.ticks >= least_ticks:
                self.beat_s = self.stride_s
            # Until the clock moves on, a repeated message may yet show the lap before.
            self.wrap_due &= self.measured is None or not tick.elapsed_s
        if fraction is not None:
            self._measure(fraction, 0.0 if crossed else before)
        return max(0.0, self.progress + crossed - before)

    def park(self, line_ahead: bool, tick: Tick) -> None:
        """The car is in the pit, whatever was carried forward while that was unknown."""
        self.since_pit = 0
        is_guessed = self.measured is None and self.is_periodic(tick)
        self.spread = self.stride_s / tick.expect.lap_s if is_guessed else 0.0
        self.ticks, self.ticks_before = 0, max(self.ticks, self.ticks_before)
        if self.measured is not None:
            self.progress = self.measured + self.uncounted
        elif line_ahead:
            self.progress = min(max(self.progress, tick.settings.pit.entry_fraction), 1.0)
        else:
            self.progress = 0.0

    def take_back(self, laps: float) -> None:
        """A crossing was false, and the car had done at most this much of a lap before it."""
        self.progress += min(laps, self.crossed_at)

    def reckon(self, laps: float) -> None:
        """The energy places the car, better than a clock that ran through its stop."""
        self.spread = min(self.spread, RECKONED_SPREAD)
        self.progress = laps + self.spread / 2  # the reckoning is already on the safe side

    def most_past(self, tick: Tick) -> float:
        """How far past the line the car can be, as its crossing is heard of."""
        if self.measured is not None or not self.steady:
            return self.progress
        return min(max(tick.stride_s / tick.expect.lap_s, self.progress), 1.0)

    def catch_up(self, laps: float) -> None:
        """The car turns out to be further on than it was carried."""
        if self.measured is None:
            self.progress += laps

    def is_past_line(self, tick: Tick) -> bool:
        """Whether a car whose place is only carried should by now have crossed."""
        return self.measured is None and self.progress + tick.stride_s / tick.expect.lap_s > 1

    def is_periodic(self, tick: Tick) -> bool:
        """Whether the reading came by the clock, and so at any time after the line."""
        return self.is_regular and self.steady and self.stride_s > CURRENT_S and not tick.late_s

    def note_stride(self, tick: Tick) -> None:
        """Take the time since the last reading."""
        if tick.elapsed_s:
            self.was_on_beat = self._is_on_beat
            self.jitter = abs(tick.elapsed_s / self.stride_s - 1) if self.stride_s else 1.0
            self.stride_s = tick.elapsed_s

    def _carried(self, driving_s: float, tick: Tick) -> float:
        """An in-lap is at racing pace as far as the pit entry, and loses its time after that."""
        expect, entry = tick.expect, tick.settings.pit.entry_fraction
        if not (expect.box_called and driving_s) or self.progress >= 1 or entry >= 1:
            return self.progress + driving_s / expect.lap_s
        flying_s = expect.lap_s - min(WAY_IN * expect.pit_loss_s, expect.lap_s / 2)
        places, times_s = (0.0, entry, 1.0), (0.0, entry * flying_s, expect.lap_s)
        time_s = float(np.interp(self.progress, places, times_s)) + driving_s
        return max(float(np.interp(time_s, times_s, places)), time_s / expect.lap_s)

    def _cross(self, fraction: float | None, crossed: int, tick: Tick) -> None:
        beyond, silent_laps = self.progress - crossed, tick.elapsed_s / tick.expect.lap_s
        self.crossed_at = self.progress
        last_place = max(self.measured or 0.0, fraction or 0.0)
        self.wrap_due = last_place > 1 - NEAR_LINE and beyond < NEAR_LINE
        spread, self.spread, self.stood_laps = self.spread, 0.0, 0.0
        # The clock places the car after a drop-out, unless it may have spent that time in its box.
        dropped_out = self.frequent and silent_laps > DROP_OUT_LAPS
        if fraction is None and self.uncounted:
            self.progress %= 1
        elif fraction is None and self.is_periodic(tick):
            self._place_past_line(beyond, spread, tick)
        elif fraction is None and dropped_out and not tick.expect.box_called:
            self.progress = min(max(beyond, 0.0), silent_laps, GUESS_LIMIT)
        else:
            self.progress = tick.late_s / tick.expect.lap_s
        # The few readings from the box to the line say nothing of how often the feed sends.
        ticks = max(self.ticks, self.ticks_before) if self.since_pit == 1 else self.ticks
        self.measured, self.uncounted, self.ticks, self.ticks_before = None, 0, 0, ticks

    def _place_past_line(self, beyond: float, spread: float, tick: Tick) -> None:
        """The line lies between the last two readings. Each lap narrows down where."""
        lap_s = tick.expect.lap_s
        if self.since_pit == 1 and not tick.expect.box_called:  # the way out is long behind it
            lap_s = min(lap_s, max(tick.expect.flying_s or lap_s, lap_s - tick.expect.pit_loss_s))
        stride, beyond = self.stride_s / lap_s, beyond * tick.expect.lap_s / lap_s
        low, high = (
            max(beyond - spread - DRIFT_LAPS, 0.0),
            min(beyond + spread + DRIFT_LAPS, stride),
        )
        if low >= high:  # the lap was not as expected
            low, high = 0.0, stride
        self.progress, self.spread = (low + high) / 2, (high - low) / 2
        if tick.expect.box_called:  # it may be in its box
            self.progress, self.spread, self.stood_laps = 0.0, stride, self.progress

    def _measure(self, fraction: float, before: float) -> None:
        # A grid slot, or a signal that wraps after the count, is short of where the lap begins.
        if self.wrap_due and fraction > max(1 - NEAR_LINE, self.progress + NEAR_LINE):
            self.progress = min(self.progress, before)
            return
        if self.measured is not None and abs(fraction - self.measured) > WRAP:
            self.uncounted = max(0, self.uncounted + (1 if fraction < self.measured else -1))
        self.measured, self.spread = fraction, 0.0
        self.progress = fraction + self.uncounted
