"""The stops made so far, and when this stint began."""

from dataclasses import dataclass

from advisor.race.visit import Visit
from advisor.telemetry.reading import Reading


@dataclass(slots=True)
class History:
    """The feed's own figures are taken when they change, so a fixed one cannot undo a stop."""

    stops_done: int | None = None
    stint_start_s: float | None = None
    told_stops: int | None = None
    told_start_s: float | None = None
    counted: bool = False  # `stops_done` includes the latest visit
    earlier_stationary_s: float = 0.0  # totals over the visits before the latest
    earlier_gained_soe: float = 0.0
    earlier_in_lap: int | None = None

    def read(self, reading: Reading, in_pit: bool, time_s: float, shift_s: float) -> bool:
        """Returns whether the reading changed anything."""
        before = self.stops_done, self.stint_start_s
        if reading.stops_done not in (None, self.told_stops):
            self.told_stops = reading.stops_done
            # Some feeds count a stop as it begins; ours is counted as it ends.
            if not in_pit or self.stops_done is None:
                self.stops_done = reading.stops_done
        told_s = reading.stint_start_s
        if told_s is not None and told_s != self.told_start_s and told_s - shift_s <= time_s:
            self.told_start_s, self.stint_start_s = told_s, told_s - shift_s
        return before != (self.stops_done, self.stint_start_s)

    def count(self, visit: Visit) -> None:
        if visit.is_stop and visit.in_lap > 0:
            self.stint_start_s = visit.left_s
            self._add(1)

    def take_back(self) -> None:
        """The latest visit turns out not to be over."""
        if self.counted:
            self._add(-1)

    def file(self, visit: Visit, time_s: float) -> None:
        """Another visit has begun."""
        self.earlier_stationary_s += visit.stationary_s(time_s)
        self.earlier_gained_soe += visit.gained_soe
        self.earlier_in_lap, self.counted = visit.in_lap, False

    def forget(self) -> None:
        self.stops_done = self.stint_start_s = None

    def _add(self, stops: int) -> None:
        self.counted = stops > 0
        if self.stops_done is not None:
            self.stops_done = max(0, self.stops_done + stops)
