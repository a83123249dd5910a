"""The overall leader's last crossing, and its pace."""

from dataclasses import dataclass, field
from statistics import median_low

from advisor.race.tick import Tick
from advisor.telemetry.reading import Flag, Reading

LAPS_KEPT = 5
SLOWEST = 1.5  # times our own lap: a leader's lap that took longer had a stop in it


@dataclass(slots=True)
class Leader:
    """Its green pace is the median of its last laps, so that one odd lap is not the rule."""

    line_s: float | None = None
    heard_s: float | None = None  # when the feed last gave that crossing as its latest
    sent_s: float | None = None  # its last lap
    stop_s: float = 0.0  # what it is still due to lose in stops
    green_laps_s: list[float] = field(default_factory=list)
    slow_lap_s: float | None = None  # its last lap, if that ended under this caution

    @property
    def lap_s(self) -> float | None:
        """The lap that it is expected to keep to."""
        return self.slow_lap_s or (median_low(self.green_laps_s) if self.green_laps_s else None)

    def update(self, reading: Reading, flag: Flag, tick: Tick) -> bool:
        """Take the leader's fields from a reading. Returns whether it has crossed the line."""
        if flag == "green":
            self.slow_lap_s = None
        has_crossed = reading.leader_line_s not in (None, self.line_s)
        if reading.leader_line_s is not None:
            self.heard_s = tick.time_s
        if has_crossed:
            self.line_s, self.stop_s = reading.leader_line_s, 0.0
        if reading.leader_stop_s is not None:
            self.stop_s = reading.leader_stop_s
        lap_s = reading.leader_lap_s
        if lap_s is not None and (has_crossed or lap_s != self.sent_s):
            self._see_lap(lap_s, flag, tick)
        return has_crossed

    def _see_lap(self, lap_s: float, flag: Flag, tick: Tick) -> None:
        self.sent_s = lap_s
        if lap_s > SLOWEST * tick.expect.lap_s:
            return
        if flag == "green":
            self.green_laps_s = [*self.green_laps_s, lap_s][-LAPS_KEPT:]
        else:
            self.slow_lap_s = lap_s
