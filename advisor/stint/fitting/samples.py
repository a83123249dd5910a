"""A team's own figures: a lap curve, or a table of box-to-box stints."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array, LapHeat
from advisor.conemap.cones import UNLIMITED_LAPS
from advisor.errors import InputError
from advisor.files.columns import Column
from advisor.files.tables import Table, read_table
from advisor.files.units import UNITS
from advisor.stint.fitting.heat import fit_heat
from advisor.stint.fitting.stints import LAP_KWH, LAP_S, LEAST_ENERGIES, StintTimes

MAX_BYTES = 4 * 2**20
MAX_ROWS = 10_000
TOTAL_WITHIN = 0.002  # of a sum, for the rounding of its terms

_ENERGY_NAMES = ("energy", "energy used", "energy per lap", "energy consumed", "consumption")
_ENERGY_KINDS = ("", "lap", "stint", "net", "used", "battery", "raw")
ENERGY = Column(
    "energy_kwh", tuple(f"{kind} {name}" for kind in _ENERGY_KINDS for name in _ENERGY_NAMES), "kwh"
)
HEAT = Column("heat_kwh", ("heat", "battery heat", "lap heat"), "kwh")
LAP_TIME = Column("lap_s", ("lap time", "lap duration"), "s")
STINT_TIME = Column("stint_s", ("stint time", "stint duration"), "s")
TIME = Column("time_s", ("time", "duration"), "s")  # of a lap or of a stint
LAPS = Column("laps", ("stint laps", "number of laps", "n laps"))

NEEDED = (
    "it needs energy_kwh,lap_s for a lap curve or laps,energy_kwh,stint_s for a stint table, "
    "or --energy-column and --time-column to name its own"
)


@dataclass(frozen=True)
class Headings:
    """The columns that the user named, and the unit of energies whose heading states none."""

    energy: str = ""
    time: str = ""
    laps: str = ""
    heat: str = ""
    energy_unit: str = "kwh"

    def columns(self) -> list[Column]:
        """The columns to look for."""
        energies = (ENERGY.told(self.energy), HEAT.told(self.heat))
        return [
            *(replace(column, unit=self.energy_unit) for column in energies),
            *([TIME.told(self.time)] if self.time else [LAP_TIME, STINT_TIME, TIME]),
            LAPS.told(self.laps),
        ]


@dataclass(frozen=True, eq=False)
class Samples:
    """The rows of a team's table, where those of a lap curve are flying stints of one lap.

    `lines` are their lines in the file, `heat_kwh` is NaN where it is not known, and `headings`
    are the columns that were read.
    """

    path: Path
    stints: StintTimes
    heat_kwh: Array
    lines: NDArray[np.intp]
    flying: bool
    headings: tuple[str, ...]
    warnings: tuple[str, ...]


def read_samples(path: Path, headings: Headings | None = None) -> Samples:
    """The rows of a table of laps or of stints. One that lacks a figure is left out."""
    headings = headings or Headings()
    table = _read(path, headings.columns())
    time, flying = _time_column(table, laps_named=bool(headings.laps))
    needed = [ENERGY.name, time] if flying else [LAPS.name, ENERGY.name, time]
    table = _without_totals(table.complete(*needed), time)
    laps = np.ones(len(table.rows)) if flying else _laps(table)
    stints = StintTimes(laps, _kwh(table, ENERGY), np.array(table.numbers(time)))
    _check_range(table, ENERGY.name, stints.kwh_per_lap, LAP_KWH, "kWh")
    _check_range(table, time, stints.stint_s / laps, LAP_S, "s")
    if stints.energies < LEAST_ENERGIES:
        raise InputError(
            f"{path}: a map needs rows at {LEAST_ENERGIES} or more different energies a lap, with "
            f"a number under each of {', '.join(map(table.heading, needed))}; "
            "add some, from hard saving to flat out"
        )
    read = [*needed, HEAT.name] if HEAT.name in table.columns else needed
    return Samples(
        path=path,
        stints=stints,
        heat_kwh=_heat_kwh(table, stints.energy_kwh),
        lines=np.array([row.line for row in table.rows]),
        flying=flying,
        headings=tuple(map(table.heading, read)),
        warnings=table.warnings,
    )


def read_heat(path: Path) -> tuple[LapHeat, tuple[str, ...]]:
    """The heat curve in a table of `energy_kwh,heat_kwh`, and warnings of rows left out."""
    table = _read(path, [ENERGY, HEAT])
    for column in (ENERGY, HEAT):
        if column.name not in table.columns:
            raise table.missing(column, "it needs energy_kwh,heat_kwh")
    table = table.complete(ENERGY.name, HEAT.name)
    energy_kwh = _kwh(table, ENERGY)
    _check_range(table, ENERGY.name, energy_kwh, LAP_KWH, "kWh")
    if lap_heat := fit_heat(energy_kwh, _heat_kwh(table, energy_kwh)):
        return lap_heat, table.warnings
    raise InputError(f"{path}: it has no rows with both figures; add some")


def _read(path: Path, columns: list[Column]) -> Table:
    table = read_table(path, columns, MAX_BYTES)
    for column in columns:
        if column.only and column.name not in table.columns:
            raise table.missing(column, "check the name and the unit")
    if len(table.rows) > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows; thin it out")
    return table


def _time_column(table: Table, laps_named: bool) -> tuple[str, bool]:
    """The column of times, and whether they are those of flying laps and not of stints."""
    found = table.columns
    if ENERGY.name not in found:
        raise table.missing(ENERGY, NEEDED)
    if LAPS.name in found and STINT_TIME.name in found:
        return STINT_TIME.name, False
    if LAP_TIME.name in found and not laps_named:
        return LAP_TIME.name, True
    if TIME.name in found:
        return TIME.name, not (laps_named or _counts_stints(table))
    if STINT_TIME.name in found:
        raise table.missing(LAPS, NEEDED)
    raise table.missing(STINT_TIME if laps_named else LAP_TIME, NEEDED)


def _counts_stints(table: Table) -> bool:
    """Whether the times grow with a column of laps. If they do not, it only numbers the rows."""
    if LAPS.name not in table.columns:
        return False
    table = table.complete(LAPS.name, TIME.name)
    laps, time_s = np.array(table.numbers(LAPS.name)), np.array(table.numbers(TIME.name))
    if len(laps) == 0 or laps.min() < 1 or time_s.min() <= 0:
        return False
    is_one_length = laps.min() == laps.max() > 1
    return bool(is_one_length or np.log(time_s / laps).std() < np.log(time_s).std())


def _without_totals(table: Table, time: str) -> Table:
    """A spreadsheet's last row may add up those above it, and would pass for a very slow lap."""
    figures = np.column_stack([table.numbers(ENERGY.name), table.numbers(time)])
    if len(figures) <= LEAST_ENERGIES:
        return table
    if not np.allclose(figures[-1], figures[:-1].sum(axis=0), rtol=TOTAL_WITHIN, atol=0):
        return table
    warning = f"{table.path}: left out line {table.rows[-1].line}, the total of those above it"
    return replace(table, rows=table.rows[:-1], warnings=(*table.warnings, warning))


def _laps(table: Table) -> Array:
    return np.array(table.numbers(LAPS.name, 1, UNLIMITED_LAPS))


def _kwh(table: Table, column: Column) -> Array:
    unit = UNITS[table.header.wanted[column.name].unit]
    return np.array([unit.convert(value, UNITS["kwh"]) for value in table.numbers(column.name)])


def _heat_kwh(table: Table, energy_kwh: Array) -> Array:
    """Each row's heat. A blank one costs only the heat."""
    heat_kwh = np.full(len(table.rows), np.nan)
    if HEAT.name in table.columns:
        stated = table.complete(HEAT.name)
        known = np.isin([row.line for row in table.rows], [row.line for row in stated.rows])
        heat_kwh[known] = _kwh(stated, HEAT)
    for row, heat, used in zip(table.rows, heat_kwh, energy_kwh, strict=True):
        if heat < 0 or heat >= used:
            raise table.fault(row, f"the heat is {heat:g} kWh of {used:g} kWh used; check its unit")
    return heat_kwh


def _check_range(
    table: Table, column: str, per_lap: Array, limits: tuple[float, float], unit: str
) -> None:
    low, high = limits
    for row, value in zip(table.rows, per_lap, strict=True):
        if not low <= value <= high:
            raise table.fault(
                row,
                f"{table.heading(column)} is {value:g} {unit} a lap, outside {low:g} to {high:g}; "
                "check it, and that its heading names its unit",
            )
