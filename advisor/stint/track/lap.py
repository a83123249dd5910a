"""A lap as curvature and slope over distance, and its pit lane."""

from dataclasses import dataclass, field

import numpy as np
from pydantic import Field

from advisor.conemap import Array
from advisor.stint.schema import Section

LAP_M = (100.0, 30_000.0)
RESOLUTION_M = 0.5


class PitLane(Section):
    """The box is on the line. The limit holds for `entry_m` before it and `exit_m` after it."""

    speed_limit_kph: float = Field(60, ge=5, le=600)
    entry_m: float = Field(100, ge=0, le=5000)
    exit_m: float = Field(100, ge=0, le=5000)


@dataclass(frozen=True, eq=False)
class Track:
    """The arrays are evenly spaced from the line, and stop one sample short of it."""

    name: str
    length_m: float
    curvature_per_m: Array
    sin_slope: Array
    pit: PitLane = field(default_factory=PitLane)

    def at(self, values: Array, distance_m: Array) -> Array:
        samples_m = np.linspace(0.0, self.length_m, len(values), endpoint=False)
        return np.interp(distance_m, samples_m, values, period=self.length_m)


def stations_m(length_m: float) -> Array:
    """Where a lap of this length is sampled."""
    return np.linspace(0.0, length_m, round(length_m / RESOLUTION_M), endpoint=False)
