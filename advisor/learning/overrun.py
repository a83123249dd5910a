"""How far a stint ran into the reserve, where too few of its laps could be metered to say why.

Messages that are far apart blur the laps on both sides of a stop, so a short stint may teach
nothing. Its arrival is still a fact, and the next stint carries that much more.
"""

from dataclasses import dataclass

ENOUGH_LAPS = 3  # metered in one stint: the driver's habit then accounts for any overrun
MOST_LAPS = 0.6  # of a lap's energy: more is a missed stop, and no habit


@dataclass
class OverrunEstimator:
    """It goes by the last stint alone."""

    kwh: float = 0.0
    metered_laps: int = 0  # since the last stop
    in_lap: int | None = None  # of that stop
    reserve_kwh: float | None = None  # that it was to keep; None if its laps were metered

    def update(self, in_lap: int, reserve_kwh: float, spare_kwh: float, lap_kwh: float) -> None:
        """Take the energy over `soe_min` on arrival, which may be revised in the same stop."""
        if in_lap != self.in_lap:
            self.reserve_kwh = reserve_kwh if self.metered_laps < ENOUGH_LAPS else None
            self.in_lap, self.metered_laps = in_lap, 0
        short_kwh = 0.0 if self.reserve_kwh is None else self.reserve_kwh - spare_kwh
        self.kwh = short_kwh if 0 < short_kwh < MOST_LAPS * lap_kwh else 0.0
