"""The race clock and the race's end.

- A time behind the clock is a late message, unless a run of them keeps going.
- A leap ahead is believed if the wall clock or the rest of the message bears it out, and
  otherwise once the clock is seen to run on from there.
- A run that starts again from zero is another race.
"""

from dataclasses import dataclass
from enum import Enum, auto

from advisor.race.step import Doubt
from advisor.telemetry.reading import Reading

LEAP_S = 300  # a clock may always advance by this much, and by the laps that it reports
OVERTIME_S = 3600  # no explanation covers a leap further than this past the end
BEHIND_WALL_S = 5  # a backlog arrives in a burst; a corrected clock goes on for longer
END_JITTER_S = 2
END_LEAP_S = 1800


class Timing(Enum):
    """How a reading stands to the clock."""

    CURRENT = auto()
    LATE = auto()
    LEAP = auto()  # its time is not believed, though the rest of it may be
    CORRECTED = auto()
    RESTARTED = auto()


@dataclass(frozen=True, slots=True)
class Evidence:
    """What the rest of the race says about a reading's time."""

    lap_s: float
    laps: int
    laps_ahead: int | None  # the reading's count less ours; None if it has none
    may_have_stood: bool  # in the pit, under red, or with another state of energy


@dataclass(slots=True)
class Clock:
    shown_s: float
    end_s: float
    counts_down: bool  # the feed has only `remaining_s`
    moved_wall_s: float
    stride_s: float
    shift_s: float = 0.0  # the sum of its corrections: `shown_s` less `steady_s`
    stopped: bool = False  # it is sent, and does not move
    silent: bool = False  # it is not sent, while other signals are
    doubt: Doubt | None = None
    announced_end_s: float = 0.0
    announced_s: float = 0.0
    end_heard_s: float | None = None
    end_doubted: bool = False

    @classmethod
    def start(cls, first: Reading, duration_s: float, lap_s: float, now_s: float) -> "Clock":
        shown_s, remaining_s = first.race_time_s, first.remaining_s
        if shown_s is None:
            left_s = remaining_s or 0.0
            # With more time left than the config's whole race, the laps must date it.
            shown_s = duration_s - left_s if left_s <= duration_s else (first.laps or 0) * lap_s
        # A countdown rests at zero, which says nothing of when time ran out.
        resting = remaining_s == 0 and shown_s >= duration_s
        end_s = duration_s if remaining_s is None or resting else shown_s + remaining_s
        return cls(shown_s, end_s, first.race_time_s is None, now_s, lap_s, announced_end_s=end_s)

    @property
    def steady_s(self) -> float:
        return self.shown_s - self.shift_s

    def time_of(self, reading: Reading) -> float | None:
        if reading.race_time_s is None and self.counts_down and reading.remaining_s is not None:
            return self.end_s - reading.remaining_s
        return reading.race_time_s

    def read(self, reading: Reading, time_s: float, facts: Evidence, now_s: float) -> Timing:
        if self.counts_down and self._follow_countdown(reading, time_s, facts, now_s):
            return Timing.CURRENT
        if time_s < self.shown_s:
            return self._behind(time_s, facts, now_s)
        if time_s - self.shown_s > LEAP_S and not self._explained(time_s, facts, now_s):
            return self._ahead(time_s, now_s)
        self._move(time_s, now_s)
        return Timing.CURRENT

    def read_end(self, remaining_s: float, paired: bool) -> None:
        """`paired` is whether the race clock came in the same message."""
        end_s = self.shown_s + remaining_s
        moved_s = abs(end_s - self.end_s)
        heard_s, self.end_heard_s = self.end_heard_s, self.steady_s
        if remaining_s == 0 and end_s >= self.end_s:
            return
        if not paired and heard_s is not None and moved_s <= max(END_JITTER_S, 1.5 * self.stride_s):
            self.end_doubted = False
            return
        frequent = heard_s is not None and self.steady_s - heard_s < 10
        wild = moved_s > END_LEAP_S and (frequent or remaining_s <= 0)
        self.end_doubted = wild and not self.end_doubted
        if not self.end_doubted:
            self.end_s = end_s

    def announce_end(self) -> float:
        """How far the end has moved, once that is worth new advice; else 0.

        It creeps while only one of the two clocks runs, so small moves are told together.
        """
        moved_s = self.end_s - self.announced_end_s
        recently = abs(self.steady_s - self.announced_s) < 30
        if abs(moved_s) < (30 if recently else END_JITTER_S):
            return 0.0
        self.announced_end_s, self.announced_s = self.end_s, self.steady_s
        return moved_s

    def _move(self, time_s: float, now_s: float) -> None:
        self.doubt = None
        if time_s > self.shown_s:
            self.stride_s = time_s - self.shown_s
            self.shown_s, self.moved_wall_s, self.stopped = time_s, now_s, False

    def _follow_countdown(
        self, reading: Reading, time_s: float, facts: Evidence, now_s: float
    ) -> bool:
        """Take the readings that time left cannot date. Returns whether this was one."""
        driven_s = max(0, facts.laps_ahead or 0) * facts.lap_s
        if reading.race_time_s is not None:
            self.counts_down = False
            self.shift_s += time_s - self.shown_s
            self.end_s += time_s - self.shown_s
            self.announced_end_s, self.shown_s = self.end_s, time_s
        elif reading.remaining_s == 0 and self.shown_s + driven_s >= self.end_s:
            # The countdown rests at zero, so from there only the laps tell the time.
            sparse = self.stride_s > facts.lap_s / 2
            self._move(max(self.end_s, self.shown_s + driven_s * sparse), now_s)
        elif driven_s and time_s < self.shown_s - facts.lap_s / 2:
            self._move(self.shown_s + driven_s, now_s)
            self.end_s += self.shown_s - time_s  # a new lap with more time left: time was added
        else:
            return False
        return True

    def _explained(self, time_s: float, facts: Evidence, now_s: float) -> bool:
        laps = max(0, facts.laps_ahead or 0)
        allowed_s = LEAP_S + 3 * facts.lap_s * laps + 2 * (now_s - self.moved_wall_s)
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
        if self._extend_run(time_s, now_s).readings < 2:
            return Timing.LEAP
        self._move(time_s, now_s)
        return Timing.CORRECTED

    def _behind(self, time_s: float, facts: Evidence, now_s: float) -> Timing:
        run = self._extend_run(time_s, now_s)
        lasting = now_s - run.since_wall_s >= BEHIND_WALL_S
        laps_ahead = facts.laps_ahead or 0
        recounted = facts.laps_ahead is None or laps_ahead < 0
        from_zero = run.since_s <= 0 or (run.since_s <= 1.5 * facts.lap_s and recounted)
        if from_zero and self.shown_s - time_s > facts.lap_s:
            return Timing.RESTARTED if run.readings + lasting >= 3 else Timing.LATE
        keeps_laps = laps_ahead >= 0 and time_s - run.since_s >= facts.lap_s
        if run.readings < 3 or not (lasting or keeps_laps):
            return Timing.LATE
        if -laps_ahead > facts.laps / 2:
            return Timing.RESTARTED
        self._set_back(time_s, time_s - run.since_s, now_s)
        return Timing.CORRECTED

    def _set_back(self, time_s: float, waited_s: float, now_s: float) -> None:
        jump_s = time_s - self.shown_s - waited_s
        if self.counts_down:
            self.end_s -= jump_s
        else:
            self.shift_s += jump_s
            self.shown_s += jump_s
        self._move(self.shown_s + waited_s if self.counts_down else time_s, now_s)
