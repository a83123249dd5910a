"""How coarse and how noisy the energy reading is, learnt from the readings themselves."""

from dataclasses import dataclass
from math import sqrt

MEMORY = 100  # readings
LEAST_READINGS = 10
LEAST_STAIRS = 2.5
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
    stairs: float = 0.0  # a fading count of changes that came after a flat stretch
    unchanged_laps: float = 0.0  # distance driven since the reading last moved

    @property
    def error(self) -> float:
        return max(self.resolution / 2, 2 * self.noise)

    def read(self, soe: float, moved_laps: float, frequent: bool, max_jump: float) -> None:
        change, self.last = soe - self.last, soe
        if change == 0:
            self.unchanged_laps += moved_laps
        else:
            if moved_laps + self.unchanged_laps and abs(change) <= max_jump:
                self._learn_resolution(abs(change))
            self.unchanged_laps = 0.0
        if frequent:
            self._learn_noise(change * self.last_change)
        self.last_change = change if frequent else 0.0

    def restart(self, soe: float) -> None:
        self.last, self.last_change, self.unchanged_laps = soe, 0.0, 0.0

    def _learn_resolution(self, change: float) -> None:
        """A coarse reading moves in stairs. One stair alone may be a car that stood still."""
        is_stair = self.unchanged_laps > 0.02
        self.stairs = 0.9 * self.stairs + is_stair
        if is_stair and self.stairs > LEAST_STAIRS:
            self.resolution = min(self.resolution or 1, change)

    def _learn_noise(self, product: float) -> None:
        self.readings = min(self.readings + 1, MEMORY)
        self.covariance += (product - self.covariance) / self.readings
        noisy = self.readings >= LEAST_READINGS and self.covariance < -(LEAST_NOISE**2)
        self.noise = sqrt(-self.covariance) if noisy else 0.0
