"""The stops made so far, and when this stint began."""

from dataclasses import dataclass, field

from advisor.notices import Notice
from advisor.race.pit.visit import Visit
from advisor.race.tick import Tick
from advisor.telemetry.reading import Reading

FEED_LAG_LAPS = 1.5
ARRIVAL_LAPS = 0.6  # a message from the pit after a silence this long is of the car's arrival


@dataclass(frozen=True, slots=True)
class StintStart:
    """Where a stint began. None is unknown."""

    start_s: float | None = None
    after_lap: int | None = None


@dataclass(slots=True)
class Stops:
    """The feed's own figures are taken when they change, so a fixed one cannot undo a stop."""

    done: int | None = None
    stint: StintStart = field(default_factory=StintStart)
    stint_before: StintStart | None = (
        None  # while the latest visit is counted, and can be taken back
    )
    earlier_lap: int | None = None  # `after_lap` of the stint before this
    added: bool = False  # the latest visit is in `done` by our own count
    doubt: Notice | None = None
    doubted_s: float | None = None  # the earliest that the latest doubtful stop can have been
    told_stops: int | None = None
    feed_counts: bool = False  # its count has moved, so it is live, and outranks ours
    counts_late: bool = False  # it has been seen not to count a stop as the car arrives
    told_start_s: float | None = None
    raised_s: float | None = None  # when the feed, or an engineer, last counted a stop for us

    def stint_laps(self, laps: int) -> int | None:
        """The laps completed since the last stop."""
        return None if self.stint.after_lap is None else max(laps - self.stint.after_lap, 0)

    def has_one_after(self, lap: int) -> bool:
        """Whether one of the last two stops that were counted ended this lap."""
        return lap in (self.stint.after_lap, self.earlier_lap)

    def tyre_laps(self, laps: int) -> int | None:
        """The same as of a count that may be from just before the last stop."""
        for stint in filter(None, (self.stint, self.stint_before)):
            if stint.after_lap is not None and stint.after_lap <= laps:
                return laps - stint.after_lap
        return None

    def read(self, reading: Reading, in_pit: bool, shift_s: float, tick: Tick) -> bool:
        """Take the feed's history. Returns whether it changed anything."""
        before = self.done, self.stint
        if reading.stops_done is not None:
            self._read_count(reading.stops_done, in_pit, tick)
        told_s = reading.stint_start_s
        if told_s is not None and told_s != self.told_start_s and told_s - shift_s <= tick.time_s:
            self.told_start_s = told_s
            self.stint = StintStart(told_s - shift_s, self.stint.after_lap)
        return before != (self.done, self.stint)

    def correct(self, done: int, time_s: float) -> None:
        """Take an engineer's count, until the feed's next changes."""
        self._overrule(done, time_s)
        self.feed_counts = False

    def _read_count(self, told: int, in_pit: bool, tick: Tick) -> None:
        is_news = told != self.told_stops
        self.feed_counts |= is_news and self.told_stops is not None
        self.told_stops = told
        is_arrival = in_pit and tick.stride_s > ARRIVAL_LAPS * tick.expect.lap_s
        self.counts_late |= is_arrival and told == self.done
        if in_pit and self.done is not None and not (is_arrival and self.counts_late):
            return  # some feeds count a stop as it begins; ours is counted as it ends
        has_had_time = tick.time_s - (self.stint.start_s or 0.0) > FEED_LAG_LAPS * tick.expect.lap_s
        if is_news or (self.feed_counts and has_had_time and told != self.done):
            self._overrule(told, tick.time_s)

    def _overrule(self, done: int, time_s: float) -> None:
        if self.done is not None and done > self.done:
            self.raised_s = time_s
        self.done, self.doubt = done, None

    def count(self, visit: Visit, unseen_since_s: float | None) -> None:
        """A stop is over. One that was unseen may have been counted from outside meanwhile."""
        self.earlier_lap = self.stint.after_lap
        self.stint_before, self.stint = self.stint, StintStart(visit.left_s, visit.in_lap)
        self.added = unseen_since_s is None or (self.raised_s or 0.0) <= unseen_since_s
        if self.added and self.done is not None:
            self.done += 1

    def take_back(self) -> bool:
        """The latest visit is not over, or was no stop. Returns whether it had been counted."""
        if self.stint_before is None:
            return False
        if self.added and self.done:
            self.done -= 1
        self.stint, self.stint_before = self.stint_before, None
        return True

    def file(self) -> None:
        """Another visit has begun, so the one before stands."""
        self.stint_before = None

    def question(self, notice: Notice, since_s: float, lost: bool = False) -> None:
        """Put the count in doubt, unless the feed keeps it or has settled it since. If it is
        `lost`, there were stops and nothing says how many."""
        self.doubted_s = since_s
        if (self.raised_s or 0.0) <= since_s and not self.feed_counts:
            self.doubt = self.doubt or notice
            self.done = None if lost else self.done

    def renumber(self, correction: int) -> None:
        """The lap count has moved, and the car has not."""
        self.earlier_lap = None
        if self.stint.after_lap:
            self.stint = StintStart(self.stint.start_s, self.stint.after_lap + correction)
