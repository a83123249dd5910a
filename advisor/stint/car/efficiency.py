"""A motor's efficiency map, from a table with a point on each row or from a grid."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from advisor.conemap import Array
from advisor.errors import InputError
from advisor.files.columns import Column
from advisor.files.grids import Grid, read_grid
from advisor.files.tables import Row, Table, read_table
from advisor.files.units import UNITS, unit_named

MAX_BYTES = 8 * 2**20
MAX_FIGURE = 1e6  # of speed and of torque
LEAST_LEVELS = 3  # of speed and of torque: a parabola needs as many
LEAST_FIGURE = 1e-6  # a speed, torque or efficiency below this is none
CLEARLY_NEARER = 10.0  # one way round, a grid must be this much nearer the motor's size


def _also_motor(*names: str) -> tuple[str, ...]:
    return (*names, *(f"{part} {name}" for part in ("motor", "shaft") for name in names))


SPEED = Column("rpm", _also_motor("speed", "rpm", "n", "omega", "rotational speed"), "rpm")
TORQUE = Column("torque_nm", _also_motor("torque", "trq", "tq", "nm"), "nm")
EFFICIENCY = Column("efficiency", _also_motor("efficiency", "eff", "eta", "η"))
COLUMNS = (SPEED, TORQUE, EFFICIENCY)

_SPEED_WORD = re.compile(r"speed|rpm|rad/s|1/min|omega", re.IGNORECASE)
_TORQUE_WORD = re.compile(r"torque|trq|\bn\W?m\b|lbf?\W?ft|ft\W?lb", re.IGNORECASE)
_UNIT_WORD = re.compile(r"rad/s|lbf?\W?ft|ft\W?lb", re.IGNORECASE)


@dataclass(frozen=True)
class Reach:
    """The greatest speed and torque of a motor, a table or a run."""

    rpm: float
    torque_nm: float

    def __str__(self) -> str:
        return f"{self.rpm:,.0f} rpm and {self.torque_nm:,.4g} Nm"


@dataclass(frozen=True, eq=False)
class EfficiencyMap:
    """Points at forward speeds. Negative torque is regeneration, and efficiency a fraction."""

    path: Path
    rpm: Array
    torque_nm: Array
    efficiency: Array
    warnings: tuple[str, ...] = ()

    @property
    def reach(self) -> Reach:
        """The greatest speed and torque among the points."""
        return Reach(float(self.rpm.max()), float(np.abs(self.torque_nm).max()))

    def of_use(self) -> Self:
        """The points that say something of loss, as those with no power do not.

        A race is driven forwards, so those in reverse count only if there are no others.
        """
        sizes = np.abs([self.rpm, self.torque_nm, self.efficiency])
        powered = sizes.min(axis=0) > LEAST_FIGURE
        way = 1 if (self.rpm[powered] > 0).any() else -1
        kept = powered & (way * self.rpm > 0)
        rpm, torque_nm = way * self.rpm[kept], way * self.torque_nm[kept]
        return replace(self, rpm=rpm, torque_nm=torque_nm, efficiency=self.efficiency[kept])


def read_efficiency_map(path: Path, motor: Reach) -> EfficiencyMap:
    """The file's points. The `motor`'s size helps to tell which side of a grid is which."""
    points = _read(path, motor).of_use()
    levels = min(len(np.unique(each)) for each in (points.rpm, np.abs(points.torque_nm)))
    if levels < LEAST_LEVELS or points.efficiency.min() == 1:
        raise InputError(
            f"{path}: it needs efficiencies below 1 at {LEAST_LEVELS} or more speeds and "
            f"{LEAST_LEVELS} or more torques; add rows"
        )
    return points


def _read(path: Path, motor: Reach) -> EfficiencyMap:
    try:
        table = _headed_table(path)
    except InputError:
        if grid := read_grid(path, MAX_BYTES):
            return _from_grid(path, grid, motor)
        raise
    return _from_rows(table)


def _headed_table(path: Path) -> Table:
    table = read_table(path, COLUMNS, MAX_BYTES)
    for column in COLUMNS:
        if column.name not in table.columns:
            raise table.missing(column, "it needs rpm,torque_nm,efficiency, or to be a grid")
    return table


def _from_rows(table: Table) -> EfficiencyMap:
    table = replace(table, rows=tuple(map(_without_percent_sign, table.rows)))
    table = table.complete(*table.columns)
    whole = _whole(np.array(table.numbers(EFFICIENCY.name)))
    return EfficiencyMap(
        table.path,
        np.array(table.numbers(SPEED.name, -MAX_FIGURE, MAX_FIGURE)),
        np.array(table.numbers(TORQUE.name, -MAX_FIGURE, MAX_FIGURE)),
        np.array(table.numbers(EFFICIENCY.name, 0, whole)) / whole,
        table.warnings,
    )


def _without_percent_sign(row: Row) -> Row:
    bare = row.cells[EFFICIENCY.name].removesuffix("%").rstrip()
    return replace(row, cells={**row.cells, EFFICIENCY.name: bare})


def _whole(efficiency: Array) -> float:
    """What stands for no loss: 100 in a table of percentages, else 1."""
    stated = efficiency[efficiency > 0]
    return 100.0 if len(stated) and np.median(stated) > 1 else 1.0


def _from_grid(path: Path, grid: Grid, motor: Reach) -> EfficiencyMap:
    cells = np.array(grid.cells, dtype=float)
    known = ~np.isnan(cells)
    down, across = (side[known] for side in np.meshgrid(grid.down, grid.across, indexing="ij"))
    if max(map(abs, (*grid.down, *grid.across))) > MAX_FIGURE:
        raise InputError(f"{path}: a speed or a torque is over {MAX_FIGURE:,.0f}; check its units")
    speed, torque = (down, across) if _has_speeds_down(path, grid, motor) else (across, down)
    rpm, torque_nm = speed * _scale(grid, SPEED), torque * _scale(grid, TORQUE)
    stated, whole = cells[known], _whole(cells[known])
    for wrong in np.flatnonzero((stated < 0) | (stated > whole)):
        raise InputError(
            f"{path}: the efficiency at {rpm[wrong]:g} rpm and {torque_nm[wrong]:g} Nm is "
            f"{stated[wrong]:g}; it must be from 0 to {whole:g}"
        )
    return EfficiencyMap(path, rpm, torque_nm, stated / whole, grid.warnings)


def _scale(grid: Grid, column: Column) -> float:
    """To the column's unit, from any other that the grid's corner or titles name."""
    wanted = UNITS[column.unit]
    named = map(unit_named, _UNIT_WORD.findall(" ".join([grid.corner, *grid.titles])))
    return next((u.convert(1, wanted) for u in named if u and u.kind == wanted.kind), 1.0)


def _has_speeds_down(path: Path, grid: Grid, motor: Reach) -> bool:
    """By the sides' sizes where they leave no doubt, since corners are labelled both ways."""

    def misfit(speeds: list[float], torques: list[float]) -> float:
        shares = (
            max(map(abs, speeds)) * _scale(grid, SPEED) / motor.rpm,
            max(map(abs, torques)) * _scale(grid, TORQUE) / motor.torque_nm,
        )
        return sum(abs(math.log(max(share, LEAST_FIGURE))) for share in shares)

    gain = misfit(grid.across, grid.down) - misfit(grid.down, grid.across)
    if abs(gain) > math.log(CLEARLY_NEARER):
        return gain > 0
    speed, torque = _SPEED_WORD.search(grid.corner), _TORQUE_WORD.search(grid.corner)
    if speed and torque:
        return speed.start() < torque.start()
    raise InputError(
        f"{path}: either side of this grid could be its speeds; in its first cell, name the rows "
        "and then the columns, as in 'Speed : Torque'"
    )
