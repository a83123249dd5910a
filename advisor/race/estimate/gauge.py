"""How coarse, noisy and prompt the energy reading is, learnt from the readings themselves."""

from dataclasses import dataclass
from math import sqrt

MEMORY = 100  # readings
LEAST_READINGS = 10
LEAST_NOISE = 0.0005
STAIR_LAPS = 0.02  # a reading that stays for this far, and then moves, has made a stair
STAIR_FADE = 0.9
LEAST_STAIRS = 2.5
GRIDS = (0.01, 0.005, 0.001, 0.0001)  # to which readings are commonly rounded
COARSE_GRID = 0.005
HIDDEN_STEPS = 1.5  # a true reading may stay put while this many of its steps are used
HIDDEN_LAPS = 0.3  # or this much of a lap's energy, as on a long descent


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
    grid: float = GRIDS[0]  # the coarsest rounding that fits every reading so far
    unchanged_laps: float = 0.0  # distance driven since the reading last moved
    lags: bool = False  # it has stood while the car used more than a step, and may again

    @property
    def error(self) -> float:
        """How far the truth may be from a reading."""
        return max(self.resolution / 2, 2 * self.noise)

    @property
    def step(self) -> float:
        """The most that the energy may change with no sure sign in the reading."""
        return max(self.grid, self.resolution, 4 * self.noise)

    @property
    def is_rounded(self) -> bool:
        """Whether it comes in coarse steps, though readings far apart may show no stairs."""
        return self.grid >= COARSE_GRID

    def hides(self, lap_soe: float) -> float:
        """The energy that may be used on track while a sound reading stays the same."""
        return max(HIDDEN_STEPS * self.step, HIDDEN_LAPS * lap_soe)

    def read(self, soe: float, moved_laps: float, frequent: bool, lagged: bool) -> None:
        """Take a believed reading. `lagged` is whether the one before stood for too long."""
        change, self.last = soe - self.last, soe
        if change == 0:
            self.unchanged_laps += moved_laps
        else:
            if moved_laps + self.unchanged_laps and not lagged:
                self._learn_resolution(abs(change))
            self.unchanged_laps, self.lags = 0.0, lagged
            self._learn_grid(soe)
        if frequent:
            self._learn_noise(change * self.last_change)
        self.last_change = change if frequent else 0.0

    def restart(self, soe: float) -> None:
        """The reading has jumped, which says nothing of its steps."""
        self.last, self.last_change, self.unchanged_laps = soe, 0.0, 0.0

    def _learn_grid(self, soe: float) -> None:
        if self.grid:
            fitting = (g for g in GRIDS if g <= self.grid and abs(soe / g - round(soe / g)) < 1e-6)
            self.grid = next(fitting, 0.0)

    def _learn_resolution(self, change: float) -> None:
        """A coarse reading moves in stairs. One stair alone may be a car that stood still."""
        is_stair = self.unchanged_laps > STAIR_LAPS
        self.stairs = STAIR_FADE * self.stairs + is_stair
        if is_stair and self.stairs > LEAST_STAIRS:
            self.resolution = min(self.resolution or 1, change)

    def _learn_noise(self, product: float) -> None:
        self.readings = min(self.readings + 1, MEMORY)
        self.covariance += (product - self.covariance) / self.readings
        noisy = self.readings >= LEAST_READINGS and self.covariance < -(LEAST_NOISE**2)
        self.noise = sqrt(-self.covariance) if noisy else 0.0
