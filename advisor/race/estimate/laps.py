"""The lap count, and when the car crossed the line.

- A rise is a crossing if there has been time to drive it.
- Any other change is held back. If it persists it is a correction, which moves the count and
  not the car.
- Laps before the start, and an engineer's correction, become an offset to the feed's count.
  The offset ends when the feed comes round to our count.
"""

from dataclasses import dataclass
from typing import NamedTuple

from advisor.race.tick import CURRENT_S, Doubt, Tick

SHORTEST_LAP = 0.6  # of the quickest lap expected
GRID_LAP = 0.15  # a crossing this soon after the start is the start itself
UNCONTESTED_S = 10  # a count that is sent only when it changes persists by standing this long
REAL_LAP = 0.9  # of the quickest lap: a shorter one that timing takes back never happened


class CountChange(NamedTuple):
    """What one reading did to the count."""

    crossed: int = 0  # laps driven
    correction: int = 0  # laps added or taken away, with the car where it was


NOTHING = CountChange()


@dataclass(slots=True)
class Laps:
    """Race laps completed."""

    count: int
    line_s: float  # or the start
    line_wall_s: float
    quickest_s: float
    located: bool  # otherwise the car was first seen somewhere on this lap
    previous_line_s: float | None = None
    sooner_s: tuple[float, float] = (0.0, 0.0)  # how much earlier each of the two may have been
    offset: int = 0  # our count less the feed's
    doubt: Doubt | None = None
    missed: int = 0  # crossings that the feed seems not to have counted

    @property
    def shortest_s(self) -> float:
        """No lap can be driven in less."""
        return SHORTEST_LAP * self.quickest_s

    def read(self, sent: int | None, tick: Tick, barred: bool) -> CountChange:
        """`barred` is whether the car is known to be elsewhere than at the line."""
        self.quickest_s = min(self.quickest_s, tick.expect.lap_s)
        if sent is None:
            return self._review(self.doubt, tick, barred) if self.doubt else NOTHING
        if self.count == 0 and self._is_on_grid(tick):
            self.offset = -sent
        elif self.offset and self._feed_agrees(sent, tick, barred):
            self.offset = 0
        count = max(0, sent + self.offset)
        if count == self.count:
            self.doubt = None
            return NOTHING
        if not barred and self._drivable(count, tick):
            return self._reach(count)
        change = self._suspect(count, tick)
        is_sparse = tick.stride_s >= self.shortest_s and tick.stamped and not barred
        if (
            change == NOTHING
            and count > self.count
            and is_sparse
            and self._drivable(self.count + 1, tick)
        ):
            self.count += 1  # one lap of the rise has been driven, whatever the rest is
            return CountChange(crossed=1)
        return change

    def has_just_crossed(self, tick: Tick) -> bool:
        """Whether this reading brought the last crossing."""
        return self.line_wall_s == tick.now_s

    def miss(self) -> None:
        """One counted lap was as long as two."""
        self.missed += 1

    def locate(self, line_s: float) -> None:
        """A first measured position says when this lap began."""
        self.line_s, self.located = line_s, True

    def mark_line(self, line_s: float, sooner_s: float, crossed: int, tick: Tick) -> None:
        """Record the crossing that `read` found, now that its time is known."""
        self.sooner_s = (sooner_s, self.sooner_s[0] if crossed == 1 else sooner_s)
        lap_s = min(tick.expect.lap_s, (line_s - self.line_s) / crossed)
        self.previous_line_s = self.line_s if crossed == 1 else line_s - lap_s
        self.line_s, self.line_wall_s, self.located = line_s, tick.now_s, True

    def overrule(self, count: int) -> int:
        """Take an engineer's count. Returns the correction."""
        self.offset += count - self.count
        return self._take(count)

    def forget_crossing(self, left_box_s: float) -> float:
        """Undo the last crossing if it came too soon, after the one before or after the last stop,
        to be real. Returns the most laps that can have been driven until then."""
        if self.previous_line_s is None:
            return 0.0
        share = (self.line_s - max(self.previous_line_s, left_box_s)) / self.quickest_s
        if share >= REAL_LAP:
            return 0.0
        self.line_s, self.previous_line_s = self.previous_line_s, None
        return share

    def _is_on_grid(self, tick: Tick) -> bool:
        dated = tick.stamped or tick.stride_s < GRID_LAP * self.quickest_s
        return tick.time_s < (GRID_LAP * self.quickest_s if dated else 0)

    def _feed_agrees(self, sent: int, tick: Tick, barred: bool) -> bool:
        a_lap_on = tick.elapsed_s >= self.shortest_s and not barred
        if sent == self.count + 1:
            kept = sent + self.offset
            return a_lap_on and not (kept > self.count and self._drivable(kept, tick))
        if sent == self.count:
            return not self._drivable(sent + self.offset, tick)
        return False

    def _drivable(self, count: int, tick: Tick) -> bool:
        if not tick.stamped and not tick.frozen and tick.unclocked_s > CURRENT_S:
            return False  # the clock has yet to say when
        since_s = tick.now_s - self.line_wall_s if tick.frozen else tick.time_s - self.line_s
        rise = count - self.count
        driven = rise - min(self.missed, max(rise - 1, 0))
        if tick.stride_s < self.shortest_s and driven > 1:
            since_s -= (driven - 1) * (REAL_LAP * self.quickest_s - self.shortest_s)
        return 0 < driven <= since_s / self.shortest_s + (not self.located)

    def _review(self, doubt: Doubt, tick: Tick, barred: bool) -> CountChange:
        """Judge a held count again, as it may only have come before its clock."""
        count = int(doubt.value)
        just_before = tick.time_s - tick.elapsed_s == doubt.since_s
        if just_before and not barred and self._drivable(count, tick):
            return self._reach(count)
        if doubt.age_s(tick) >= UNCONTESTED_S:
            return CountChange(correction=self._take(count))
        return NOTHING

    def _suspect(self, count: int, tick: Tick) -> CountChange:
        doubt = self.doubt
        if doubt and count == doubt.value:
            doubt.repeat(count)
            return CountChange(correction=self._take(count)) if doubt.persists(tick) else NOTHING
        if doubt and count == doubt.value + 1 and doubt.age_s(tick) > CURRENT_S:
            return self._count_on(count, tick, doubt)
        self.doubt = Doubt(count, tick.time_s, tick.now_s)
        return NOTHING

    def _count_on(self, count: int, tick: Tick, doubt: Doubt) -> CountChange:
        """The feed has counted a lap on from the held count, so that one was meant."""
        lap_s = tick.time_s - doubt.since_s
        if count == self.count + 2 and lap_s > CURRENT_S:
            self.quickest_s = min(self.quickest_s, lap_s)  # the laps are shorter than the map's
        return CountChange(crossed=1, correction=self._take(count) - 1)

    def _reach(self, count: int) -> CountChange:
        """A rise of several laps first makes up for any that were missed."""
        rise, self.count, self.doubt = count - self.count, count, None
        made_up = min(self.missed, rise - 1)
        self.missed -= made_up
        return CountChange(crossed=rise - made_up, correction=made_up)

    def _take(self, count: int) -> int:
        self.missed = 0
        change, self.count, self.doubt = count - self.count, count, None
        return change
