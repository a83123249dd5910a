"""Fields that must be added up: a count that resets, energy used, and volts with amps."""

import math
from dataclasses import dataclass

from advisor.notices import Notice
from advisor.notices.inputs import ENERGY_GAP
from advisor.settings.telemetry import Soe

KWH_PER_JOULE = 1 / 3.6e6
LEAST_GAP_S = 5.0
GAP_STEPS = 5  # a silence this many times the usual step is a gap
LONGEST_BRIDGE_S = 120.0  # after that, with no lap to show for it, the car was switched off
MEAN_OVER_S = 120.0
LATE_WITHIN_S = 60.0
IDLE_LAPS = 2
RESET_SOE = 0.005  # a smaller fall is regeneration


class LapCounter:
    """Adds on a lap count that starts again. One that comes straight back was a glitch."""

    def __init__(self, laps: int = 0) -> None:
        """Begin from `laps`, the count so far of a race that is being resumed."""
        self._known, self._added = laps, 0
        self._last: int | None = None
        self._before_reset = 0

    def follow(self, count: int) -> int:
        """The laps completed in all."""
        last, self._last = self._last, count
        if last is None:
            self._added = max(0, self._known - count)
        elif count < last and (count <= 1 or count < last / 2):
            self._added += last
            self._before_reset = last
        elif self._before_reset and count >= max(self._before_reset, last + 2):
            self._added -= self._before_reset
            self._before_reset = 0
        elif count > last:
            self._before_reset = 0
        return self._added + count


class UsedCounter:
    """Energy used in all, from a count that may start again: each lap, or at a power cycle."""

    def __init__(self, signal: Soe) -> None:
        self._each_lap, self._resets = signal.counts == "lap", signal.resets
        self._added = 0.0
        self._last: float | None = None
        self._is_running = False  # it rises within a lap, and is not one figure a lap

    def follow(self, used: float, has_crossed: bool) -> float:
        """The total, as a share of capacity like `used`."""
        last, self._last = self._last, used
        if last is not None:
            has_restarted = used < last / 2 and (self._each_lap or last - used > RESET_SOE)
            if self._each_lap and not self._is_running:
                has_restarted = has_restarted or has_crossed
            if has_restarted and (self._each_lap or self._resets):
                self._added += last
            elif used > last:
                self._is_running = True
        return self._added + used


class DrainCheck:
    """Checks that laps use energy, as they do not if a count has the wrong sign or meaning."""

    def __init__(self) -> None:
        self._has_drained = False
        self._idle_laps = 0
        self._at_line: float | None = None
        self._most = 0.0  # on this lap

    def passes(self, used: float, has_crossed: bool) -> bool:
        """Whether the count is credible: not once the first laps have used about nothing."""
        if self._has_drained:
            return True
        if self._at_line is None:
            self._at_line = self._most = used
        elif has_crossed:
            self._has_drained = used - self._at_line > max(0.0, self._most - self._at_line) / 2
            self._idle_laps += 1
            self._at_line = self._most = used
        self._most = max(self._most, used)
        return self._has_drained or self._idle_laps < IDLE_LAPS


@dataclass
class Integrator:
    """Energy used, from volts and amps, by the trapezium rule.

    Two samples say little of a long gap between them, so that is filled at the recent mean power.
    """

    capacity_kwh: float
    used: float = 0.0  # as a share of capacity
    _last: tuple[float, float] | None = None  # time, and watts
    _step_s: float | None = None
    _mean_w: float = 0.0

    def take_up(self, time_s: float, watts: float) -> None:
        """Go on from an earlier daemon's last sample, so that the time since then is a gap."""
        self._last, self._step_s, self._mean_w = (time_s, watts), 0.0, watts

    def follow(self, time_s: float, watts: float, has_crossed: bool) -> Notice | None:
        """Add a sample. Returns a warning if it ends a gap."""
        last_s, last_w = self._last or (time_s, watts)
        step_s = time_s - last_s
        if -LATE_WITHIN_S < step_s < 0:
            return None
        self._last = time_s, watts
        if step_s <= 0:
            return None
        usual_s, self._step_s = self._step_s, step_s
        if usual_s is not None and step_s > max(LEAST_GAP_S, GAP_STEPS * usual_s):
            was_off = step_s > LONGEST_BRIDGE_S and not has_crossed
            self._add(max(0.0, self._mean_w), LONGEST_BRIDGE_S if was_off else step_s)
            return ENERGY_GAP(gap_s=step_s)
        mean_w = (last_w + watts) / 2
        self._add(mean_w, step_s)
        weight = 1.0 if usual_s is None else -math.expm1(-step_s / MEAN_OVER_S)
        self._mean_w += weight * (mean_w - self._mean_w)
        return None

    def _add(self, watts: float, time_s: float) -> None:
        self.used += watts * time_s * KWH_PER_JOULE / self.capacity_kwh
