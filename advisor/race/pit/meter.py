"""Measures the charger, for learning, over stretches of steady charging."""

from dataclasses import dataclass
from typing import TypeAlias

from advisor.race.estimate.gauge import Gauge
from advisor.race.state import ChargeDone
from advisor.race.tick import Tick

LEAST_STRETCH = 0.05
ERRORS_IN_STRETCH = 20  # keeps the reading's own error to about 5% of a stretch
EXACT_PAUSE_S, COARSE_PAUSE_S = 1, 10
ERRORS_IN_PAUSE = 6
SETTLE_S = 15  # a smoothed reading lags at first, and then seems to rise too fast

Point: TypeAlias = tuple[float, float]  # soe, race time


@dataclass(slots=True)
class ChargeMeter:
    """A stretch runs between two readings that each have charging on both sides of them.

    A feed that sends nothing between `charging` true and false has marked the two ends itself.
    """

    last: Point  # the latest reading that rose, or the one before the charge
    rising: bool = False  # the charge was under way at `last`
    plugged: bool = False  # `charging` was true at `last`
    start: Point | None = None
    rising_since_s: float | None = None

    def read(
        self, soe: float, charging: bool | None, gauge: Gauge, tick: Tick
    ) -> ChargeDone | None:
        """Take a believed reading. Returns a stretch that it completes."""
        point = (soe, tick.time_s)
        if soe <= self.last[0]:
            if self._paused(charging, gauge, tick):
                self._wait(point, charging)
            return None
        if charging is False:
            whole = self.plugged and not self.rising
            done = _stretch(self.last, point, gauge) if whole else None
            self._wait(point, charging)
            return done
        done = self._mark(gauge) if self.rising else None
        self.last, self.rising = point, True
        return done

    def _paused(self, charging: bool | None, gauge: Gauge, tick: Tick) -> bool:
        flat_s = tick.time_s - self.last[1]
        if not self.rising or charging is False:
            return True
        # An exact reading that stands still means no charge; a coarse one needs time to move.
        if not gauge.error:
            return flat_s > EXACT_PAUSE_S
        return flat_s > COARSE_PAUSE_S and tick.charge_soe(flat_s) > ERRORS_IN_PAUSE * gauge.error

    def _wait(self, point: Point, charging: bool | None) -> None:
        self.last, self.rising, self.plugged, self.start = point, False, bool(charging), None
        self.rising_since_s = None

    def _mark(self, gauge: Gauge) -> ChargeDone | None:
        self.rising_since_s = self.rising_since_s or self.last[1]
        if gauge.noise and self.last[1] - self.rising_since_s < SETTLE_S:
            return None
        self.start = self.start or self.last
        if done := _stretch(self.start, self.last, gauge):
            self.start = self.last
        return done


def _stretch(start: Point, end: Point, gauge: Gauge) -> ChargeDone | None:
    charge_s = end[1] - start[1]
    if charge_s <= 0 or end[0] - start[0] < max(LEAST_STRETCH, ERRORS_IN_STRETCH * gauge.error):
        return None
    return ChargeDone(from_soe=start[0], to_soe=end[0], charge_s=charge_s)
