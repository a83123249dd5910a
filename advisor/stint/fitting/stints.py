"""Stints to fit a map to."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array

LAP_KWH = (0.001, 200.0)
LAP_S = (5.0, 3600.0)
LEAST_ENERGIES = 3


@dataclass(frozen=True, eq=False)
class StintTimes:
    """The laps, energy and time of each of some stints."""

    laps: Array
    energy_kwh: Array
    stint_s: Array

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(self.laps[rows], self.energy_kwh[rows], self.stint_s[rows])

    def __len__(self) -> int:
        return len(self.laps)

    @property
    def kwh_per_lap(self) -> Array:
        """Each stint's mean energy a lap."""
        return self.energy_kwh / self.laps

    @property
    def energies(self) -> int:
        """How many different energies a lap there are, to about 0.1%."""
        return len(np.unique(np.log(self.kwh_per_lap).round(3)))

    @property
    def y(self) -> Array:
        """Rows of [1, E, N], as a cone takes them."""
        return np.column_stack([np.ones_like(self.laps), self.energy_kwh, self.laps])
