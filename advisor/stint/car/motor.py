"""The motor's loss matrix, fitted to an efficiency map."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from advisor.conemap import Array
from advisor.errors import InputError
from advisor.files.tables import Row, read_table
from advisor.stint.fitting.free_cones import fit_square

MAX_BYTES = 8 * 2**20
COLUMNS = ("rpm", "torque_nm", "efficiency")
LEAST_LEVELS = 3  # of speed and of torque: a parabola needs as many
BLANKS = ("", "nan", "n/a", "#n/a", "na", "-")  # how maps mark points outside the envelope


@dataclass(frozen=True, eq=False)
class MotorFit:
    q: Array
    rpm: Array
    torque_nm: Array
    loss_w: Array
    fitted_w: Array

    @property
    def rmse_w(self) -> float:
        return float(np.sqrt(np.mean((self.fitted_w - self.loss_w) ** 2)))

    @property
    def normalised_rmse(self) -> float:
        return self.rmse_w / float(self.loss_w.mean())

    @property
    def worst_w(self) -> float:
        return float(np.abs(self.fitted_w - self.loss_w).max())


def fit_motor(path: Path, metres_per_radian: float) -> MotorFit:
    rpm, torque_nm, efficiency = _read_points(path)
    radians_per_s = rpm * np.pi / 30
    shaft_w = radians_per_s * torque_nm
    loss_w = np.where(shaft_w > 0, shaft_w * (1 / efficiency - 1), -shaft_w * (1 - efficiency))
    speed_mps, force_n = radians_per_s * metres_per_radian, torque_nm / metres_per_radian
    y = np.column_stack([np.ones_like(rpm), speed_mps, force_n])
    # A map of driving alone says nothing of regeneration, which is then taken to lose as much.
    sides = [y, y * [1, 1, -1]] if np.ptp(np.sign(torque_nm)) == 0 else [y]
    all_loss_w = np.tile(loss_w, len(sides))
    q = fit_square(np.vstack(sides), np.ones_like(all_loss_w), all_loss_w)
    return MotorFit(q, rpm, torque_nm, loss_w, ((y @ q) * y).sum(axis=1))


def _read_points(path: Path) -> tuple[Array, Array, Array]:
    """The points that say something of loss: at no power, efficiency does not."""
    table = read_table(path, COLUMNS, MAX_BYTES)
    if missing := [name for name in COLUMNS if name not in table.columns]:
        raise InputError(f"{path}: no column is named {missing[0]}; it needs {','.join(COLUMNS)}")
    rows = (row for row in table.rows if row.cells["efficiency"].lower() not in BLANKS)
    table = replace(table, rows=tuple(_without_percent_sign(row) for row in rows))
    rpm = np.array(table.numbers("rpm", 0, 1e6))
    torque_nm = np.array(table.numbers("torque_nm", -1e6, 1e6))
    stated = [value for value in table.numbers("efficiency") if value > 0]
    whole = 100 if stated and np.median(stated) > 1 else 1
    efficiency = np.array(table.numbers("efficiency", 0, whole)) / whole
    useful = rpm * torque_nm * efficiency != 0
    levels = min(len(np.unique(each[useful])) for each in (rpm, np.abs(torque_nm)))
    if levels < LEAST_LEVELS or efficiency[useful].min() == 1:
        raise InputError(
            f"{path}: it needs efficiencies below 1 at {LEAST_LEVELS} or more speeds and "
            f"{LEAST_LEVELS} or more torques; add rows"
        )
    return rpm[useful], torque_nm[useful], efficiency[useful]


def _without_percent_sign(row: Row) -> Row:
    return replace(row, cells={**row.cells, "efficiency": row.cells["efficiency"].rstrip("% \xa0")})
