"""Each driver's pace, from how their laps compare with those of the others.

Lap times cannot tell a slow car from a slow driver. So the first driver keeps the config's pace,
and the car's pace takes the rest. Each later one is measured against the laps before the change.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from advisor.learning.knowledge import stepped
from advisor.learning.lap_fit import LEAST_LAPS, TimedLap
from advisor.settings import Settings

PACE_STEP = 0.001
AMPLE_LAPS = 12  # this many on each side of a change may replace any earlier comparison


@dataclass
class DriverEstimator:
    """The pace of each driver who has been measured."""

    paces: dict[str, float] = field(default_factory=dict)
    support: dict[str, int] = field(default_factory=dict)  # laps on the thinner side

    def predict(self, settings: Settings, driver: str | None) -> float:
        """The driver's lap time over the car's."""
        configured = {each.name: each.pace for each in settings.drivers} | self.paces
        return configured.get(driver or "", 1.0)

    def levelled(self, settings: Settings, laps: Sequence[TimedLap]) -> list[TimedLap]:
        """The laps as a driver of pace 1 would have driven them."""
        if not settings.drivers:
            return list(laps)
        paces = {name: self.predict(settings, name) for name in {lap.driver for lap in laps}}
        return [replace(lap, drive_s=lap.drive_s / paces[lap.driver]) for lap in laps]

    def knows(self, driver: str | None) -> bool:
        """Whether this driver's laps can say anything of the car."""
        return driver is None or driver in self.paces

    def update(
        self,
        settings: Settings,
        driver: str,
        surprises: Sequence[tuple[str | None, float]],
        noise: float,
    ) -> None:
        """`surprises` has, for each recent lap, its driver and the log of its time over what was
        predicted. `noise` is their usual scatter."""
        own = [surprise for name, surprise in surprises if name == driver]
        others = [surprise for name, surprise in surprises if name != driver and self.knows(name)]
        if len(own) < LEAST_LAPS:
            return
        pace = self.paces.setdefault(driver, self.predict(settings, driver))
        support = min(len(own), len(others), AMPLE_LAPS)
        # As the others' laps age out, the comparison would only get worse.
        if support < max(self.support.get(driver, 0), 1):
            return
        self.support[driver] = support
        slower = median(own) - median(others)
        if abs(slower) > max(PACE_STEP, noise * math.sqrt(1 / len(own) + 1 / len(others))):
            self.paces[driver] = stepped(pace * math.exp(slower), PACE_STEP)
