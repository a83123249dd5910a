"""By how much the latest laps were slower than they were planned to be.

The fit of the pace needs several clean laps. A limit on time cannot wait for those.
"""

from dataclasses import dataclass, field

from advisor.learning.metering import LapTarget
from advisor.race.state import LapDone

LAPS_KEPT = 2
SCATTER = 0.01  # of a lap: one that is so much early could as well have been late
INCIDENT = 0.2  # of a lap: one that is later than this says nothing of the next


@dataclass
class LatenessEstimator:
    """It goes by the worse of the last two green laps."""

    misses_s: list[float] = field(default_factory=list)

    @property
    def late_s(self) -> float:
        """Zero if they were in time."""
        return round(max([0.0, *self.misses_s]), 1)

    def update(self, lap: LapDone, target: LapTarget) -> None:
        """Take a green lap. One with a stop in it is timed too roughly."""
        if lap.stationary_s or target.lap_s is None:
            return
        miss_s = lap.lap_s * (1 - lap.error_laps) - target.lap_s
        early_s = min(target.lap_s - lap.lap_s * (1 + lap.error_laps), SCATTER * target.lap_s)
        if miss_s < INCIDENT * target.lap_s:
            self.misses_s = [*self.misses_s, max(miss_s, early_s)][-LAPS_KEPT:]
