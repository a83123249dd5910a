"""What is laid over the feed before the tracker sees it: the engineer's word on the flag and the
race's end, and the time that a logger lost by rebooting."""

from dataclasses import dataclass, replace
from typing import Any

from advisor.race.record import OfficialTime
from advisor.telemetry.reading import Flag, Reading

END_MOVED_S = 5  # the feed's end jitters by less than this
SAME_CLOCK_S = 60


@dataclass(slots=True)
class Amendments:
    """Each lasts until the feed has news on its subject."""

    flag: Flag | None = None
    feed_flag: Flag | None = None
    end_s: float | None = None
    end_laps: int | None = None
    feed_end_s: float = 0.0  # as the end was set by hand
    stops: int = 0
    feed_stops: int | None = None
    driver: tuple[str, float] | None = None  # who was named, and when
    official: tuple[OfficialTime, ...] = ()
    behind_s: float = 0.0  # the logger's clock, since it rebooted
    stops_behind: int = 0  # and its count of stops

    def apply(self, reading: Reading, shown_s: float, end_s: float, passed_s: float) -> Reading:
        """The reading as the tracker is to take it. The race clock stood at `shown_s`, some
        `passed_s` ago, and ends at `end_s`."""
        if self.behind_s:
            reading = self._on_race_clock(reading, shown_s, end_s, passed_s)
        if reading.stops_done not in (None, self.feed_stops):
            self.stops *= self.feed_stops is None
            self.feed_stops = reading.stops_done
        if reading.flag is None or (reading.race_time_s or shown_s) < shown_s:
            return reading if self.flag is None else replace(reading, flag=None)
        if reading.flag != (self.feed_flag or "green"):
            self.flag = None
        self.feed_flag = reading.flag
        return reading if self.flag is None else replace(reading, flag=self.flag)

    def hear_end(self, feed_end_s: float) -> None:
        """Drop an end that was set by hand, if the feed has moved its own since."""
        if abs(feed_end_s - self.feed_end_s) > END_MOVED_S:
            self.end_s = self.end_laps = None

    def _on_race_clock(
        self, reading: Reading, shown_s: float, end_s: float, passed_s: float
    ) -> Reading:
        time_s, left_s = reading.race_time_s, reading.remaining_s
        due_s = shown_s + passed_s
        if time_s is not None and time_s > shown_s and abs(time_s - due_s) < self.behind_s / 2:
            self.behind_s, self.stops_behind = 0.0, 0  # the logger has found the race clock again
            return reading
        moved: dict[str, Any] = {}
        if time_s is not None:
            moved["race_time_s"] = due_s = time_s + self.behind_s
        if left_s is not None and abs(due_s + left_s - end_s - self.behind_s) < min(
            SAME_CLOCK_S, self.behind_s / 2
        ):
            moved["remaining_s"] = left_s - self.behind_s
        if reading.stint_start_s is not None and reading.stint_start_s <= due_s - self.behind_s:
            moved["stint_start_s"] = reading.stint_start_s + self.behind_s
        if reading.stops_done is not None:
            moved["stops_done"] = reading.stops_done + self.stops_behind
        return replace(reading, **moved)
