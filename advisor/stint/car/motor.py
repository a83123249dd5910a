"""The motor's loss matrix, fitted to an efficiency map."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from advisor.conemap import Array
from advisor.stint.car.efficiency import EfficiencyMap, Reach
from advisor.stint.fitting.free_cones import fit_square
from advisor.stint.units import RPM

POOR_FIT = 0.2  # the RMSE, as a share of the mean loss
BEYOND_TABLE = 1.1  # a run may go this many times as far as the table without a warning


@dataclass(frozen=True, eq=False)
class MotorFit:
    """The loss matrix, and each point's loss by the table and by the matrix."""

    table: EfficiencyMap
    q: Array
    loss_w: Array
    fitted_w: Array

    @property
    def rmse_w(self) -> float:
        """The root mean square of the errors."""
        return float(np.sqrt(np.mean((self.fitted_w - self.loss_w) ** 2)))

    @property
    def normalised_rmse(self) -> float:
        """The RMSE as a share of the mean loss."""
        return self.rmse_w / float(self.loss_w.mean())

    @property
    def worst_w(self) -> float:
        """The greatest error."""
        return float(np.abs(self.fitted_w - self.loss_w).max())

    def warnings(self, run: Reach) -> Iterator[str]:
        """Why the losses are in doubt, on a run that takes the motor this far."""
        path, table = self.table.path, self.table.reach
        yield from self.table.warnings
        if run.rpm > BEYOND_TABLE * table.rpm or run.torque_nm > BEYOND_TABLE * table.torque_nm:
            yield (
                f"{path}: the motor runs outside this table, which ends at {table}. It reaches "
                f"{run}, where its losses are extrapolated; extend the table"
            )
        if self.normalised_rmse > POOR_FIT:
            yield (
                f"{path}: the fit to this table is poor: its RMSE is {self.normalised_rmse:.0%} of "
                "the mean loss; see --motor-plot, and keep to measured points that the car uses"
            )


def fit_motor(table: EfficiencyMap, metres_per_radian: float) -> MotorFit:
    """The positive semidefinite Q for which yᵀQy is nearest the table's losses."""
    radians_per_s, efficiency = table.rpm * RPM, table.efficiency
    shaft_w = radians_per_s * table.torque_nm
    loss_w = np.where(shaft_w > 0, shaft_w * (1 / efficiency - 1), -shaft_w * (1 - efficiency))
    speed_mps, force_n = radians_per_s * metres_per_radian, table.torque_nm / metres_per_radian
    y = np.column_stack([np.ones_like(speed_mps), speed_mps, force_n])
    # A map of driving alone says nothing of regeneration, which is then taken to lose as much.
    sides = [y, y * [1, 1, -1]] if np.ptp(np.sign(force_n)) == 0 else [y]
    all_loss_w = np.tile(loss_w, len(sides))
    q = fit_square(np.vstack(sides), np.ones_like(all_loss_w), all_loss_w)
    return MotorFit(table, q, loss_w, ((y @ q) * y).sum(axis=1))
