"""The race clock and the race's end.

- A time behind the clock is a late message, unless a run of them keeps going.
- A leap ahead is believed if the wall clock or the rest of the message bears it out, and
  otherwise once the clock is seen to run on from there.
- A steady feed that skips laps faster than they can be driven is not believed until it goes on.
- A run that starts again from zero is another race.
- While it stands and the car goes on, the wall clock times the car, and not the race.
- Time left of zero is believed only at the end of a countdown.
"""

from dataclasses import dataclass
from enum import Enum, auto

from advisor.race.tick import CURRENT_S, QUICK_S, Doubt
from advisor.telemetry.reading import FIELDS, Reading

LEAP_S = 300  # a clock may always advance by this much, and by the laps that it reports
OVERTIME_S = 3600  # no explanation covers a leap further than this past the end
BEHIND_WALL_S = 5  # a backlog arrives in a burst; a corrected clock goes on for longer
BETWEEN_RACES_S = 60
STOPPED_REPEATS = 3
NEXT_LAP = 0.8  # of a lap: a time that comes again after so long is no repeated message
END_JITTER_S = 2
END_LEAP_S = 1800
FREQUENT_END_S = 10  # time left that comes this often can wait for a second reading
NOTABLE_END_MOVE_S = 30
LAST_COUNT_S = 30  # a countdown may skip this much on its way to zero
SLOWEST_LAP = 3  # times the expected lap
RUN_READINGS = 3
LEAST_STRIDE_S = 1e-3


class Timing(Enum):
    """How a reading stands to the clock."""

    UNDATED = auto()
    CURRENT = auto()
    LATE = auto()
    LEAP = auto()  # its time is not believed, though the rest of it may be
    GUESSED = auto()  # time left could not say how much time has passed
    STRAY = auto()  # laps ahead of the race, as a leak from practice can be
    CORRECTED = auto()
    RESTARTED = auto()


DATED = (Timing.CURRENT, Timing.GUESSED, Timing.CORRECTED)


@dataclass(slots=True)
class ClockEvidence:
    """What the rest of the race says about a reading's time."""

    lap_s: float
    laps: int
    laps_ahead: int | None  # the reading's count less ours; None if it has none
    since_line_s: float
    frequent: bool  # many readings a lap
    is_over: bool
    may_have_stood: bool  # in the pit, under red, or with another state of energy
    goes_on: bool  # the car is seen to drive or to be worked on, and the flag is not red
    stop_s: float  # of a stop that is called or under way


@dataclass(slots=True)
class Clock:
    """`shown_s` is the race clock as the feed has it, and `end_s` the end on that clock."""

    shown_s: float
    end_s: float
    counts_down: bool  # the feed has only `remaining_s`
    moved_wall_s: float
    stride_s: float
    shift_s: float = 0.0  # the sum of its corrections: `shown_s` less `steady_s`
    coasted_s: float = 0.0  # by the wall clock, since it stopped; it is part of `shift_s`
    stopped: bool = False  # it is sent, and does not move
    silent: bool = False  # it is not sent, while other signals are
    undated: int = 0  # readings since the last one with a time
    in_real_time: bool = False  # its last stride took as long by the wall clock
    repeats: int = 0  # of the time now shown; a new lap at that time counts for several
    doubt: Doubt | None = None
    announced_end_s: float = 0.0
    announced_s: float = 0.0
    added_s: float = 0.0  # all that the end has moved since the start
    end_heard_s: float | None = None
    end_doubted: bool = False
    zero_s: float | None = None  # since when time left has read zero, with no countdown to it

    @classmethod
    def start(cls, first: Reading, duration_s: float, lap_s: float, now_s: float) -> "Clock":
        """The clock as the first reading shows it."""
        shown_s, remaining_s = first.race_time_s, first.remaining_s
        if shown_s is None:
            shown_s = _first_time_s(remaining_s or 0.0, duration_s, (first.laps or 0) * lap_s)
        # A countdown rests at zero, which says nothing of when time ran out.
        end_s = shown_s + remaining_s if remaining_s else duration_s
        clock = cls(shown_s, end_s, first.race_time_s is None, now_s, lap_s, announced_end_s=end_s)
        clock.end_heard_s = shown_s if remaining_s else None
        clock._note_zero(remaining_s == 0 and end_s - shown_s > LAST_COUNT_S)
        return clock

    @property
    def steady_s(self) -> float:
        """The race clock without its corrections, on which the other parts keep their times."""
        return self.shown_s - self.shift_s

    def is_frozen(self, now_s: float) -> bool:
        """Whether nothing says how much time has passed."""
        return self.silent or (self.stopped and now_s - self.moved_wall_s > CURRENT_S)

    @property
    def false_zero(self) -> bool:
        """Whether time left reads zero, and is not believed."""
        return self.zero_s is not None

    @property
    def stuck_at_zero(self) -> bool:
        """Whether that has gone on for longer than a glitch, and still matters."""
        if self.zero_s is None or self.end_s - self.shown_s <= LAST_COUNT_S:
            return False
        return self.silent or self.steady_s - self.zero_s + self.stride_s >= QUICK_S

    def time_of(self, reading: Reading) -> float | None:
        """The race time that a reading gives, by either clock."""
        if reading.race_time_s is None and self.counts_down and reading.remaining_s is not None:
            return self.end_s - reading.remaining_s
        return reading.race_time_s

    def read(self, reading: Reading, time_s: float, facts: ClockEvidence, now_s: float) -> Timing:
        """Move on to a reading's time, if that is believed."""
        if self.counts_down and reading.race_time_s is not None:
            self._take_up(time_s)
        elif self.counts_down:
            self._note_zero(reading.remaining_s == 0 and not self._may_end(facts, now_s))
            if self._date_by_laps(time_s, facts, now_s):
                return Timing.GUESSED
            if self.false_zero:
                return Timing.LEAP
            if reading.remaining_s == 0:
                time_s = max(time_s, self.shown_s)
        if time_s < self.shown_s:
            return self._behind(time_s, facts, now_s)
        if (facts.laps_ahead or 0) >= 2 and self._is_stray(time_s, facts, now_s):
            return Timing.STRAY
        if time_s - self.shown_s > LEAP_S and not self._explained(time_s, facts, now_s):
            return self._ahead(time_s, now_s)
        is_next_lap = facts.laps_ahead or now_s - self.moved_wall_s > NEXT_LAP * facts.lap_s
        self.repeats += STOPPED_REPEATS if is_next_lap else 1
        if time_s == self.shown_s and facts.goes_on:
            self._coast(now_s)
        self._move(time_s, now_s)
        return Timing.CURRENT

    def pass_unclocked(self, time_s: float) -> None:
        """The car has driven for this long while race control held the clock."""
        if time_s > 0:
            self.shift_s, self.stride_s = self.shift_s - time_s, time_s

    def watch(self, dated: bool, now_s: float, patience_s: float) -> None:
        """Notice a clock that has stopped, or is no longer sent."""
        self.stopped = self._still_s(now_s) > patience_s and self.repeats >= STOPPED_REPEATS
        self.undated = 0 if dated else self.undated + 1
        overdue = now_s - self.moved_wall_s > max(patience_s, RUN_READINGS * self.stride_s)
        self.silent = overdue and self.undated > len(FIELDS) and not self.stopped

    def read_end(self, remaining_s: float, paired: bool) -> None:
        """`paired` is whether the race clock came in the same message."""
        end_s = self.shown_s + remaining_s
        moved_s = abs(end_s - self.end_s)
        if not self.counts_down:
            skipped_s = self.end_s - end_s - (0.0 if paired else self.stride_s)
            # A zero that is known to be false does not come true as the end draws near.
            most_skipped_s = 0 if self.false_zero else LAST_COUNT_S
            self._note_zero(remaining_s == 0 and skipped_s > most_skipped_s)
        if self.false_zero:
            return
        heard_s, self.end_heard_s = self.end_heard_s, self.steady_s
        if self.counts_down or (remaining_s == 0 and end_s >= self.end_s):
            return
        if not paired and heard_s is not None and moved_s <= max(END_JITTER_S, 1.5 * self.stride_s):
            self.end_doubted = False
            return
        frequent = heard_s is not None and self.steady_s - heard_s < FREQUENT_END_S
        wild = moved_s > END_LEAP_S and (frequent or remaining_s < 0)
        self.end_doubted = wild and not self.end_doubted
        if not self.end_doubted:
            self.end_s = end_s

    def announce_end(self, is_news: bool) -> float:
        """How far the end has moved, once that is worth new advice; else 0.

        It creeps while only one of the two clocks runs, so small moves are told together.
        `is_news` is whether the feed had told of another end before.
        """
        moved_s = self.end_s - self.announced_end_s
        recently = abs(self.steady_s - self.announced_s) < NOTABLE_END_MOVE_S
        if abs(moved_s) < (NOTABLE_END_MOVE_S if recently else END_JITTER_S):
            return 0.0
        self.announced_end_s, self.announced_s = self.end_s, self.steady_s
        if is_news:
            self.added_s += moved_s
        return moved_s

    def _note_zero(self, is_false: bool) -> None:
        if not is_false:
            self.zero_s = None
        elif self.zero_s is None:
            self.zero_s = self.steady_s

    def _move(self, time_s: float, now_s: float) -> None:
        self.doubt = None
        if time_s <= self.shown_s:
            return
        jump_s, wall_s = time_s - self.shown_s, now_s - self.moved_wall_s
        caught_up_s = min(self.coasted_s, max(jump_s - max(wall_s, LEAST_STRIDE_S), 0.0))
        self.shift_s, self.coasted_s = self.shift_s + caught_up_s, 0.0
        self.stride_s = jump_s - caught_up_s
        self.in_real_time = wall_s > self.stride_s / 2
        self.shown_s, self.moved_wall_s, self.repeats = time_s, now_s, 0

    def _coast(self, now_s: float) -> None:
        """Take the wall's time since the last reading, unless this clock is only a coarse one."""
        wall_s, is_racing = now_s - self.moved_wall_s, 0 < self.shown_s < self.end_s
        if self.in_real_time and is_racing and wall_s > 0 and self._still_s(now_s) > CURRENT_S:
            self.coasted_s, self.shift_s = self.coasted_s + wall_s, self.shift_s - wall_s
            self.stride_s, self.moved_wall_s = wall_s, now_s

    def _still_s(self, now_s: float) -> float:
        """The wall time for which it has shown the same."""
        return now_s - self.moved_wall_s + self.coasted_s

    def _take_up(self, race_time_s: float) -> None:
        """The feed has a race clock after all, so the one worked out from time left gives way."""
        jump_s = race_time_s - self.shown_s
        self.counts_down, self.shown_s = False, race_time_s
        self.shift_s += jump_s
        self.end_s += jump_s
        self.announced_end_s += jump_s

    def _may_end(self, facts: ClockEvidence, now_s: float) -> bool:
        """Whether a feed with no other clock can have counted down to zero since it last moved."""
        lapped_s = SLOWEST_LAP * facts.lap_s * max(facts.laps_ahead or 0, 0)
        waited_s = max(lapped_s, self._still_s(now_s), 0 if self.false_zero else self.stride_s)
        return self.end_s - self.shown_s <= LAST_COUNT_S + waited_s + facts.stop_s

    def _date_by_laps(self, time_s: float, facts: ClockEvidence, now_s: float) -> bool:
        """Time left cannot date a lap once it rests at zero, or when time has been added."""
        if not facts.laps_ahead or facts.laps_ahead < 0:
            return False
        line_s = self.shown_s + max(0.0, facts.laps_ahead * facts.lap_s - facts.since_line_s)
        if self.false_zero or (time_s == self.end_s and line_s > self.end_s):
            self._move(line_s, now_s)
        elif time_s < min(self.shown_s - facts.lap_s / 2, self.end_s):
            self._move(line_s, now_s)
            self.end_s += line_s - time_s
        else:
            return False
        return True

    def _is_stray(self, time_s: float, facts: ClockEvidence, now_s: float) -> bool:
        """Only a feed with a known rhythm can show that laps were skipped too quickly."""
        in_time = time_s - self.shown_s <= facts.lap_s + 3 * self._still_s(now_s)
        if in_time or not (facts.frequent or self.in_real_time):
            return False
        run = self._extend_run(time_s, now_s)
        lasting = now_s - run.since_wall_s >= BEHIND_WALL_S
        hurried = not self.in_real_time and time_s - run.since_s >= facts.lap_s / 10
        return run.readings < RUN_READINGS or not (lasting or hurried)

    def _explained(self, time_s: float, facts: ClockEvidence, now_s: float) -> bool:
        laps = max(0, facts.laps_ahead or 0)
        allowed_s = LEAP_S + SLOWEST_LAP * facts.lap_s * laps + 2 * self._still_s(now_s)
        if time_s - self.shown_s <= allowed_s:
            return True
        return (laps > 0 or facts.may_have_stood) and time_s <= self.end_s + OVERTIME_S

    def _extend_run(self, time_s: float, now_s: float) -> Doubt:
        """The run of advancing times that this one belongs to. `since_s` is the run's first."""
        run = self.doubt
        same_side = run is not None and (run.value < self.shown_s) == (time_s < self.shown_s)
        if run is None or not same_side or time_s < run.value:
            run = self.doubt = Doubt(time_s, time_s, now_s)
        elif time_s > run.value:
            run.repeat(time_s)
        return run

    def _ahead(self, time_s: float, now_s: float) -> Timing:
        run = self._extend_run(time_s, now_s)
        return self._correct(run, now_s) if run.readings >= 2 else Timing.LEAP

    def _behind(self, time_s: float, facts: ClockEvidence, now_s: float) -> Timing:
        run = self._extend_run(time_s, now_s)
        lasting = now_s - run.since_wall_s >= BEHIND_WALL_S
        if self._from_zero(run, facts):
            awaited = facts.is_over and now_s - self.moved_wall_s >= BETWEEN_RACES_S
            runs_on = run.readings + lasting >= RUN_READINGS
            return Timing.RESTARTED if awaited or runs_on else Timing.LATE
        laps_behind = -(facts.laps_ahead or 0)
        keeps_laps = laps_behind <= 0 and time_s - run.since_s >= facts.lap_s
        if run.readings < RUN_READINGS or not (lasting or keeps_laps):
            return Timing.LATE
        return Timing.RESTARTED if laps_behind > facts.laps / 2 else self._correct(run, now_s)

    def _from_zero(self, run: Doubt, facts: ClockEvidence) -> bool:
        if run.since_s > 1.5 * facts.lap_s or self.shown_s - run.value <= facts.lap_s:
            return False
        if facts.laps_ahead is not None and facts.laps_ahead < 0:
            return True
        # More time left, with no fewer laps, is only time added.
        return not self.counts_down and (run.since_s <= 0 or facts.laps_ahead is None)

    def _correct(self, run: Doubt, now_s: float) -> Timing:
        """Believe the run. The car has driven for as long as it lasted, whatever the jump."""
        jump_s = run.since_s - self.shown_s
        if self.counts_down:
            self.end_s -= jump_s
            self._move(run.value - jump_s, now_s)
            return Timing.GUESSED
        self.shift_s += jump_s
        self.shown_s = run.since_s
        self._move(run.value, now_s)
        return Timing.CORRECTED


def _first_time_s(left_s: float, duration_s: float, lapped_s: float) -> float:
    """The race time by time left alone, unless that cannot be, and the laps must date it."""
    too_few_laps = left_s == 0 and lapped_s < duration_s / 2
    return lapped_s if left_s > duration_s or too_few_laps else duration_s - left_s
