"""Measures the charger, over stretches of steady charging."""

from dataclasses import dataclass

from advisor.race.gauge import Gauge
from advisor.race.state import ChargeDone
from advisor.race.step import Step

LEAST_STRETCH = 0.05
ERRORS_IN_STRETCH = 20  # keeps the reading's own error to about 5% of a stretch
PAUSE_S = 10


@dataclass(slots=True)
class ChargeMeter:
    """A stretch runs between two readings that each have charging on both sides of them.

    Each point is (soe, race time).
    """

    last: tuple[float, float] | None = None  # the latest reading that rose
    last_inside: bool = False  # charging was already under way at `last`
    start: tuple[float, float] | None = None

    def read(
        self, soe: float, charging: bool | None, gauge: Gauge, step: Step
    ) -> ChargeDone | None:
        last, point = self.last, (soe, step.time_s)
        if last is not None and soe > last[0]:
            done = self._mark(last, gauge) if self.last_inside else None
            self.last, self.last_inside = point, True
            if charging and soe < step.settings.battery.soe_max:
                done = done or self._mark(point, gauge)
        elif last is None or self._paused(step.time_s - last[1], gauge, step):
            self.last, self.last_inside, self.start, done = point, False, None, None
        else:
            done = None
        if charging is False:
            self.last_inside, self.start = False, None
        return done

    def _paused(self, flat_s: float, gauge: Gauge, step: Step) -> bool:
        # An exact reading that stands still means no charge; a coarse one needs time to move.
        if not gauge.error:
            return flat_s > 1
        return flat_s > PAUSE_S and step.charge_soe(flat_s) > 6 * gauge.error

    def _mark(self, point: tuple[float, float], gauge: Gauge) -> ChargeDone | None:
        start = self.start = self.start or point
        gained, charge_s = point[0] - start[0], point[1] - start[1]
        if charge_s <= 0 or gained < max(LEAST_STRETCH, ERRORS_IN_STRETCH * gauge.error):
            return None
        self.start = point
        return ChargeDone(from_soe=start[0], to_soe=point[0], charge_s=charge_s)
