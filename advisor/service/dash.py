"""The daemon's dash: which readings get a message, and how late each is."""

import math
from collections import deque

from advisor.advice.dash import Dash, DashMaker
from advisor.advice.output.message import Advice
from advisor.service.journal.race import JournalledRace
from advisor.telemetry.reading import Reading

EVERY_S = 0.2
JITTER_S = 0.05  # a feed at just that rate loses no reading for being this early
QUICKEST_OF_S = 10.0  # a reading's lateness is judged against the quickest in this long


class LiveDash:
    """Makes up to five messages a second. `advice` is the last that the daemon published."""

    def __init__(self, race: JournalledRace) -> None:
        self.advice: Advice | None = None
        self._race = race
        self._maker = DashMaker(race.cone_map, race.settings.battery.capacity_kwh)
        self._due_s = -math.inf
        self._lateness = Lateness()

    def follow(self, reading: Reading, now_s: float) -> Dash | None:
        """The message for a reading that the race has taken, if one is due."""
        if reading.race_time_s is not None:
            self._lateness.hear(reading.race_time_s, now_s)
        if reading.lap_fraction is None or (state := self._race.core.state) is None:
            return None
        age_s = self._race.settings.telemetry.delay_s + self._lateness.late_s
        dash = self._maker.follow(state, reading.lap_fraction, self.advice, age_s)
        if now_s < self._due_s:
            return None
        self._due_s = max(self._due_s, now_s - JITTER_S) + EVERY_S
        return dash


class Lateness:
    """How much longer than usual the feed now takes, as when a radio link sends its backlog.
    The two clocks have no common zero, so the usual delay itself cannot be measured."""

    def __init__(self) -> None:
        self.late_s = 0.0
        self._last: tuple[float, float] | None = None  # a reading's clock, and when it came
        # Time in which both clocks ran. A backlog adds none, and nor does a stopped race clock.
        self._flowed_s = 0.0
        self._quickest: deque[tuple[float, float]] = deque()  # (flowed, offset), both rising

    def hear(self, race_time_s: float, now_s: float) -> None:
        """Take a reading's clock. One that has not ticked says nothing of the delay."""
        if self._last:
            if race_time_s == self._last[0]:
                return
            self._flowed_s += min(abs(race_time_s - self._last[0]), now_s - self._last[1])
        self._last, offset_s, quickest = (race_time_s, now_s), now_s - race_time_s, self._quickest
        while quickest and quickest[-1][1] >= offset_s:
            quickest.pop()
        quickest.append((self._flowed_s, offset_s))
        while self._flowed_s - quickest[0][0] > QUICKEST_OF_S:
            quickest.popleft()
        self.late_s = offset_s - quickest[0][1]
