"""Where the car is on its lap: as measured, or carried forward at the expected pace."""

from dataclasses import dataclass

from advisor.race.step import Step

CARRIED_LIMIT = 0.99  # only the lap count can take the car over the line
OVERDUE_LAPS = 1.6
FREQUENT_TICKS = 5  # a lap with this many readings on track is not from a once-a-lap feed


@dataclass(slots=True)
class Position:
    progress: float = 0.0  # laps since the last counted crossing; over 1 when that is overdue
    measured: float | None = None  # the last `lap_fraction` on this lap
    uncounted: int = 0  # times that `lap_fraction` has wrapped with no lap counted
    wrap_due: bool = False  # the lap was counted, and `lap_fraction` has yet to wrap
    ticks: int = 0

    @property
    def fraction(self) -> float:
        if self.uncounted and self.progress > 1.25:
            return self.progress % 1
        if self.progress == self.measured:
            return self.progress
        return min(self.progress, max(CARRIED_LIMIT, self.measured or 0.0))

    @property
    def frequent(self) -> bool:
        return self.ticks >= FREQUENT_TICKS

    @property
    def overdue(self) -> bool:
        return self.frequent and self.progress > OVERDUE_LAPS

    def far_from_line(self, fraction: float | None, step: Step) -> bool:
        """Whether a recent measurement rules out a crossing now."""
        if self.measured is None or (fraction is not None and fraction < self.measured):
            return False
        reach = self.progress + step.stride_s / step.expect.lap_s
        return reach - self.measured < 0.1 and 0.15 < self.progress < 0.8

    def advance(self, fraction: float | None, driving_s: float, step: Step) -> float:
        """Returns the laps moved."""
        before = self.progress
        self.progress += driving_s / step.expect.lap_s
        if step.crossed:
            self._cross(fraction, step)
        else:
            self.ticks += driving_s > 0
        if fraction is not None:
            self._measure(fraction)
        return max(0.0, self.progress + step.crossed - before)

    def park(self, line_ahead: bool, entry_fraction: float) -> None:
        """The car is in the pit, whatever was carried forward while that was unknown."""
        self.ticks = 0
        if self.measured is None:
            self.progress = min(max(self.progress, entry_fraction), 1.0) if line_ahead else 0.0
        else:
            self.progress = self.measured + self.uncounted

    def _cross(self, fraction: float | None, step: Step) -> None:
        beyond = self.progress - step.crossed
        self.wrap_due = (self.measured or 0.0) > 0.8 and beyond < 0.2
        if fraction is None and self.uncounted:
            self.progress %= 1
        elif fraction is None and self.frequent and step.elapsed_s > step.expect.lap_s / 4:
            # The line went by in a drop-out, so this reading was not sent from it.
            self.progress = min(max(beyond, 0.0), step.elapsed_s / step.expect.lap_s, 0.9)
        else:
            self.progress = step.late_s / step.expect.lap_s
        self.measured, self.uncounted, self.ticks = None, 0, 0

    def _measure(self, fraction: float) -> None:
        if self.wrap_due and fraction > 0.8 and self.progress < 0.2:
            return
        if self.measured is not None and abs(fraction - self.measured) > 0.7:
            self.uncounted = max(0, self.uncounted + (1 if fraction < self.measured else -1))
        self.measured, self.wrap_due = fraction, False
        self.progress = fraction + self.uncounted
