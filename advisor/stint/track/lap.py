"""A lap as curvature and slope over distance, and its pit lane."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from pydantic import Field

from advisor.conemap import Array
from advisor.stint.schema import SpecSection

LAP_M = (100.0, 100_000.0)
RESOLUTION_M = 0.5
MAX_CURVATURE_PER_M = 0.5


class ShapeError(ValueError):
    """The file holds no lap. The message says why, and what to do."""


class PitLane(SpecSection):
    """The pit lane. Its limit holds from `entry_m` before the line to `exit_m` after it."""

    speed_limit_kph: float = Field(60, ge=5, le=600)
    entry_m: float = Field(100, ge=0, le=5000)
    exit_m: float = Field(100, ge=0, le=5000)


@dataclass(frozen=True, eq=False)
class Track:
    """One lap of road. The arrays are evenly spaced from the line, and stop a sample short of it.

    `lap` is its number in a logged session. `notes` tell the user what was chosen or left out.
    """

    name: str
    length_m: float
    curvature_per_m: Array
    sin_slope: Array
    pit: PitLane = field(default_factory=PitLane)
    lap: int | None = None
    notes: tuple[str, ...] = ()

    def named(self, name: str) -> Self:
        """The track, with this before its name."""
        return replace(self, name=", ".join(filter(None, [name, self.name])))

    def noting(self, *notes: str) -> Self:
        """The track, with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def reversed(self) -> Self:
        """The same road, driven the other way from the same line."""
        return replace(
            self,
            name=f"{self.name}, reversed",
            curvature_per_m=-np.roll(self.curvature_per_m[::-1], 1),
            sin_slope=-np.roll(self.sin_slope[::-1], 1),
        )

    def at(self, values: Array, distance_m: Array) -> Array:
        """One of the track's arrays at any distances, over any number of laps."""
        samples_m = np.linspace(0.0, self.length_m, len(values), endpoint=False)
        return np.interp(distance_m, samples_m, values, period=self.length_m)


def check_length(length_m: float) -> None:
    """Refuse a length that is no lap's."""
    if not LAP_M[0] <= length_m <= LAP_M[1]:
        raise ShapeError(
            f"the lap is {length_m:.6g} m long, outside {LAP_M[0]:g} to {LAP_M[1]:g} m; "
            "give one whole lap, in metres"
        )


def stations_m(length_m: float) -> Array:
    """Where a lap of this length is sampled."""
    return np.linspace(0.0, length_m, round(length_m / RESOLUTION_M), endpoint=False)
