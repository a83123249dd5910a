"""How coarse and how noisy the energy reading is, learnt from the readings themselves."""

from dataclasses import dataclass
from math import sqrt

MEMORY = 100  # readings
LEAST_READINGS = 10
LEAST_NOISE = 0.0005


@dataclass(slots=True)
class Gauge:
    """Noise shows as successive changes that undo each other: their mean product is −σ².

    Driving, charging and regeneration all keep their direction from one reading to the next, so
    a clean signal gives a positive mean and no noise at all.
    """

    last: float
    last_change: float = 0.0
    covariance: float = 0.0
    readings: int = 0
    noise: float = 0.0  # σ, as a share of capacity
    resolution: float = 0.0
    unchanged_laps: float = 0.0  # distance driven since the reading last moved

    @property
    def error(self) -> float:
        return max(self.resolution / 2, 2 * self.noise)

    def read(self, soe: float, moved_laps: float, frequent: bool, max_jump: float) -> None:
        change, self.last = soe - self.last, soe
        if change == 0:
            self.unchanged_laps += moved_laps
        else:
            if self.unchanged_laps > 0.02 and abs(change) <= max_jump:
                self.resolution = min(self.resolution or 1, abs(change))
            self.unchanged_laps = 0.0
        if frequent:
            self._learn_noise(change * self.last_change)
        self.last_change = change if frequent else 0.0

    def restart(self, soe: float) -> None:
        self.last, self.last_change, self.unchanged_laps = soe, 0.0, 0.0

    def _learn_noise(self, product: float) -> None:
        self.readings = min(self.readings + 1, MEMORY)
        self.covariance += (product - self.covariance) / self.readings
        noisy = self.readings >= LEAST_READINGS and self.covariance < -(LEAST_NOISE**2)
        self.noise = sqrt(-self.covariance) if noisy else 0.0
