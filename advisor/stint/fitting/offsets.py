"""What a stint's start and end add to a run of flying laps.

With f the lap curve, a stint takes T = t0 + (N − n0)·f((E − e0)/(N − n0)).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from advisor.conemap import Array, Cone
from advisor.conemap.cones import Kind
from advisor.stint.fitting.smoothing import FlyingLaps
from advisor.stint.fitting.stints import StintTimes

OUT_LAP_SHARE = 0.6
SHARES: dict[Kind, float] = {
    ("box", "box"): 1.0,
    ("box", "flag"): OUT_LAP_SHARE,
    ("flying", "box"): 1.0 - OUT_LAP_SHARE,
    ("flying", "flag"): 0.0,
}


@dataclass(frozen=True)
class Offset:
    """The time t0, energy e0 and distance n0 that a start and an end add."""

    time_s: float = 0.0
    energy_kwh: float = 0.0
    laps: float = 0.0

    def share(self, part: float) -> Self:
        """A part of the offset, as for a stint with only one end in the box."""
        return type(self)(part * self.time_s, part * self.energy_kwh, part * self.laps)

    def extra_kwh(self, kwh_per_lap: float) -> float:
        """The energy that the offset adds to flying laps of `kwh_per_lap`."""
        return self.energy_kwh - self.laps * kwh_per_lap

    def as_laps(self, stints: StintTimes) -> FlyingLaps:
        """The points of the lap curve that these stints stand for."""
        laps = stints.laps - self.laps
        return FlyingLaps(
            (stints.energy_kwh - self.energy_kwh) / laps, (stints.stint_s - self.time_s) / laps
        )

    def applied(self, cones: tuple[Cone, ...]) -> tuple[Cone, ...]:
        """The cones of flying laps, made into those of stints with this offset."""
        change = np.array([[1.0, 0, 0], [-self.energy_kwh, 1, 0], [-self.laps, 0, 1]])
        return tuple(substituted(cone, change, self.time_s) for cone in cones)


def substituted(cone: Cone, change: Array, added_s: float = 0.0) -> Cone:
    """The cone with `change @ y` in place of y."""
    p = cone.p @ change + np.array([added_s, 0.0, 0.0])
    return Cone(p, cone.d @ change, change.T @ cone.q @ change)
