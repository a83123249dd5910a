"""The lap count, and when the car crossed the line.

- A rise is a crossing if there has been time to drive it.
- Any other change is held back. If it persists it is a correction, which moves the count and
  not the car.
- Laps before the start, and an engineer's correction, become an offset to the feed's count.
  The offset ends when the feed comes round to our count.
"""

from dataclasses import dataclass

from advisor.race.step import CURRENT_S, Doubt, Step

SHORTEST_LAP = 0.6  # of the quickest lap expected
GRID_LAP = 0.15  # a crossing this soon after the start is the start itself
UNCONTESTED_S = 10  # a count that is sent only when it changes persists by standing this long


@dataclass(slots=True)
class Laps:
    count: int
    line_s: float  # or the start
    line_wall_s: float
    quickest_s: float
    located: bool  # otherwise the car was first seen somewhere on this lap
    previous_line_s: float | None = None
    offset: int = 0  # our count less the feed's
    doubt: Doubt | None = None

    @property
    def shortest_s(self) -> float:
        return SHORTEST_LAP * self.quickest_s

    def read(self, sent: int | None, step: Step, barred: bool) -> int:
        """Set `step.crossed`, and return any correction to the count.

        `barred` is whether the car is known to be elsewhere than at the line.
        """
        step.quickest_s = self.quickest_s = min(self.quickest_s, step.expect.lap_s)
        if sent is None:
            return self._review(self.doubt, step, barred) if self.doubt else 0
        if self.count == 0 and self._is_on_grid(step):
            self.offset = -sent
        elif self.offset and self._feed_agrees(sent, step, barred):
            self.offset = 0
        count = max(0, sent + self.offset)
        if count == self.count:
            self.doubt = None
        elif not barred and self._drivable(count, step):
            self._reach(count, step)
        else:
            return self._suspect(count, step)
        return 0

    def mark_line(self, line_s: float, step: Step) -> None:
        """Record the crossing that `read` found, now that its time is known."""
        lap_s = min(step.expect.lap_s, (line_s - self.line_s) / step.crossed)
        self.previous_line_s = self.line_s if step.crossed == 1 else line_s - lap_s
        self.line_s, self.line_wall_s, self.located = line_s, step.now_s, True

    def overrule(self, count: int) -> int:
        """Take an engineer's count. Returns the correction."""
        self.offset += count - self.count
        return self._correct(count)

    def _is_on_grid(self, step: Step) -> bool:
        dated = step.stamped or step.stride_s < GRID_LAP * self.quickest_s
        return step.time_s < (GRID_LAP * self.quickest_s if dated else 0)

    def _feed_agrees(self, sent: int, step: Step, barred: bool) -> bool:
        a_lap_on = step.elapsed_s >= self.shortest_s and not barred
        if sent == self.count + 1:
            kept = sent + self.offset
            return a_lap_on and not (kept > self.count and self._drivable(kept, step))
        if sent == self.count:
            return not self._drivable(sent + self.offset, step)
        return False

    def _drivable(self, count: int, step: Step) -> bool:
        if not step.stamped and not step.frozen and step.unclocked_s > CURRENT_S:
            return False  # the clock has yet to say when
        since_s = step.now_s - self.line_wall_s if step.frozen else step.time_s - self.line_s
        return 0 < count - self.count <= since_s / self.shortest_s + (not self.located)

    def _reach(self, count: int, step: Step) -> None:
        step.crossed, self.count, self.doubt = count - self.count, count, None

    def _review(self, doubt: Doubt, step: Step, barred: bool) -> int:
        """Judge a held count again, as it may only have come before its clock."""
        count = int(doubt.value)
        just_before = step.time_s - step.elapsed_s == doubt.since_s
        if just_before and not barred and self._drivable(count, step):
            self._reach(count, step)
        elif doubt.age_s(step) >= UNCONTESTED_S:
            return self._correct(count)
        return 0

    def _suspect(self, count: int, step: Step) -> int:
        doubt = self.doubt
        if doubt and count == doubt.value:
            doubt.repeat(count)
            return self._correct(count) if doubt.persists(step) else 0
        if doubt and count == doubt.value + 1 and doubt.age_s(step) > CURRENT_S:
            return self._count_on(count, step, doubt)
        self.doubt = Doubt(count, step.time_s, step.now_s)
        return 0

    def _count_on(self, count: int, step: Step, doubt: Doubt) -> int:
        """The feed has counted a lap on from the held count, so that one was meant."""
        lap_s = step.time_s - doubt.since_s
        if count == self.count + 2 and lap_s > CURRENT_S:
            self.quickest_s = min(self.quickest_s, lap_s)  # the laps are shorter than the map's
        correction = self._correct(count - 1)
        self._reach(count, step)
        return correction

    def _correct(self, count: int) -> int:
        correction, self.count, self.doubt = count - self.count, count, None
        return correction

    def forget_crossing(self) -> float:
        """Undo the last crossing if it came too soon to be real. Returns the laps to add back."""
        if self.previous_line_s is None:
            return 0.0
        share = (self.line_s - self.previous_line_s) / self.quickest_s
        if share >= 0.9:
            return 0.0
        self.line_s, self.previous_line_s = self.previous_line_s, None
        return share
