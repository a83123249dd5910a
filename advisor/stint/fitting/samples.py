"""A team's own figures: a lap curve, or a table of box-to-box stints."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array, LapHeat
from advisor.conemap.cones import UNLIMITED_LAPS
from advisor.errors import InputError
from advisor.files.tables import Table, read_table
from advisor.stint.fitting.heat import fit_heat

MAX_BYTES = 4 * 2**20
MAX_ROWS = 10_000
LAP_KWH = (0.001, 200.0)
LAP_S = (5.0, 3600.0)
LEAST_ENERGIES = 3


@dataclass(frozen=True, eq=False)
class Stints:
    laps: Array
    energy_kwh: Array
    stint_s: Array

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(self.laps[rows], self.energy_kwh[rows], self.stint_s[rows])

    def __len__(self) -> int:
        return len(self.laps)

    @property
    def kwh_per_lap(self) -> Array:
        return self.energy_kwh / self.laps

    @property
    def energies(self) -> int:
        """How many different energies a lap there are, to about 0.1%."""
        return len(np.unique(np.log(self.kwh_per_lap).round(3)))

    @property
    def y(self) -> Array:
        return np.column_stack([np.ones_like(self.laps), self.energy_kwh, self.laps])


@dataclass(frozen=True, eq=False)
class Samples:
    """A lap curve's rows are flying stints of one lap. `lines` are the rows' lines in the file."""

    path: Path
    stints: Stints
    lines: NDArray[np.intp]
    flying: bool


def read_samples(path: Path) -> Samples:
    table = read_table(path, ("energy_kwh", "lap_s", "laps", "stint_s"), MAX_BYTES)
    flying = not {"laps", "stint_s"} <= set(table.columns)
    if "energy_kwh" not in table.columns or (flying and "lap_s" not in table.columns):
        raise InputError(
            f"{path}: its header has only {', '.join(table.columns)}; it needs "
            "energy_kwh,lap_s for a lap curve or laps,energy_kwh,stint_s for a stint table"
        )
    if len(table.rows) > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows; thin it out")
    laps = (
        np.ones(len(table.rows)) if flying else np.array(table.numbers("laps", 1, UNLIMITED_LAPS))
    )
    stints = Stints(
        laps,
        _per_lap_within(table, "energy_kwh", laps, LAP_KWH),
        _per_lap_within(table, "lap_s" if flying else "stint_s", laps, LAP_S),
    )
    if stints.energies < LEAST_ENERGIES:
        raise InputError(
            f"{path}: a map needs rows at {LEAST_ENERGIES} or more different energies a lap; "
            "add some, from hard saving to flat out"
        )
    return Samples(path, stints, np.array([row.line for row in table.rows]), flying)


def read_heat(path: Path) -> LapHeat | None:
    """The heat curve in a table of `energy_kwh,heat_kwh`."""
    table = read_table(path, ("energy_kwh", "heat_kwh"), MAX_BYTES)
    return fit_heat(np.array(table.numbers("energy_kwh")), np.array(table.numbers("heat_kwh")))


def _per_lap_within(table: Table, column: str, laps: Array, limits: tuple[float, float]) -> Array:
    values = np.array(table.numbers(column))
    low, high = limits
    for row, value in zip(table.rows, values / laps, strict=True):
        if not low <= value <= high:
            raise table.fault(
                row, f"{column} is {value:g} a lap, outside {low:g} to {high:g}; check its unit"
            )
    return values
