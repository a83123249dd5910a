"""A running clock, from a timer that starts again each lap."""

from collections.abc import Sequence

LEAST_LAP_S = 5.0  # a timer that falls by less was only sent out of order
BEACON_WITHIN_S = 2.0


class LapTimer:
    """Adds up a timer that restarts at the line, or each row's own lap time.

    A lap's last reading comes up to one step before the line, so the step is added. A timer that
    reads 96, 98, 0 has timed a lap of 100 s. One that reads 98.0, 98.1, 98.14, 0 has closed its
    lap with a row on the line. Beacons, where the file has them, give the line's time exactly.
    """

    def __init__(self, beacons_s: Sequence[float] = ()) -> None:
        self.restarts = 0
        self.line_s = 0.0  # the clock when the timer last read zero
        self._beacons_s = beacons_s
        self._last_s: float | None = None
        self._laps: float | None = None
        self._steps_s = (0.0, 0.0)  # the timer's last two rises

    def follow(self, timer_s: float, laps: float | None = None, waited_s: float = 0.0) -> float:
        """The running clock. `waited_s` is the time since the last reading, where that is known."""
        last_s = self._last_s
        has_crossed = laps is not None and self._laps is not None and laps > self._laps
        if last_s is not None:
            if self._has_restarted(last_s, timer_s, has_crossed, waited_s):
                self._begin_lap(last_s, timer_s, waited_s)
            elif timer_s > last_s:
                self._steps_s = (self._steps_s[1], timer_s - last_s)
        self._last_s = timer_s
        if laps is not None:
            self._laps = laps
        return self.line_s + timer_s

    @property
    def has_begun(self) -> bool:
        """Whether the timer has had a reading."""
        return self._last_s is not None

    def _has_restarted(
        self, last_s: float, timer_s: float, has_crossed: bool, waited_s: float
    ) -> bool:
        is_running = self._steps_s[1] > 0
        if has_crossed and not is_running:
            return True
        if has_crossed:  # a count may rise a reading before or after the timer restarts
            return timer_s < max(last_s / 2, last_s + waited_s - LEAST_LAP_S)
        return timer_s < min(last_s / 2, last_s - LEAST_LAP_S)

    def _begin_lap(self, last_s: float, timer_s: float, waited_s: float) -> None:
        usual_s, step_s = self._steps_s
        if timer_s == 0 and step_s < 0.99 * usual_s:
            step_s = 0.0
        if step_s > 0:
            step_s = max(step_s, waited_s)
        line_s = self.line_s + last_s + max(0.0, step_s - timer_s)
        near = (s for s in self._beacons_s if abs(s - line_s) <= BEACON_WITHIN_S)
        self.line_s = next(near, line_s)
        self.restarts += 1
