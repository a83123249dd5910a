"""The smooth, convex, never-rising lap curve f(e) behind a set of laps, exact or noisy.

Over each of many narrow cells of energy e, f is a + b·e + c/e, with value and slope continuous.
The unknowns are its value and fall at the most energy, and each cell's c. None may be negative, so
the fit is non-negative least squares, with a penalty on changes in c from cell to cell.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from advisor.conemap import Array
from advisor.stint.units import MAD_TO_SIGMA

CELLS = 64
PENALTIES = np.geomspace(10.0, 1e-4, 11)  # stiffest first
EXACT_S = 0.01  # laps that a curve meets this closely are taken to have no noise
FOLDS = 5
FREE_NUMBERS = 4  # that a lap curve has, roughly
PENALTY_ROUNDS, WEIGHT_ROUNDS = 3, 8
OUTLIER_SIGMAS = 4.0
OUTLIER_LEAST_S = 1.0
OUTLIER_LEAST_LAPS = 10  # among fewer, a stray lap cannot be told from a bend in the curve


@dataclass(frozen=True, eq=False)
class LapCurve:
    """Lap time against energy. Noise in the laps may have moved it by about `uncertainty_s`."""

    low_kwh: float
    high_kwh: float
    coefficients: Array
    uncertainty_s: float = 0.0

    def lap_s(self, energy_kwh: Array) -> Array:
        """The time of a flying lap on each energy."""
        return _basis(energy_kwh, self.low_kwh, self.high_kwh) @ self.coefficients


@dataclass(frozen=True, eq=False)
class FlyingLaps:
    """The energy and time of each of some flying laps."""

    energy_kwh: Array
    lap_s: Array

    def curve(self) -> LapCurve:
        """The stiffest curve that meets the laps, or else the one that best predicts them."""
        weights = np.ones_like(self.lap_s)
        for penalty in PENALTIES:
            if np.abs(self._errors_s(weights, penalty)).max() < EXACT_S:
                return LapCurve(*self._range_kwh, self._solve(weights, penalty))
        penalty = self._best_penalty(weights)
        noise_s = self._errors_s(weights, penalty).std()
        uncertainty_s = float(noise_s * np.sqrt(FREE_NUMBERS / len(weights)))
        return LapCurve(*self._range_kwh, self._solve(weights, penalty), uncertainty_s)

    def outliers(self) -> NDArray[np.bool_]:
        """The laps far from the curve that the rest agree on: traffic, cautions, typing slips."""
        weights = np.ones_like(self.lap_s)
        if len(weights) < OUTLIER_LEAST_LAPS or self.curve().uncertainty_s == 0:
            return np.zeros(len(weights), dtype=bool)
        penalty = PENALTIES[0]
        for _ in range(PENALTY_ROUNDS):
            for _ in range(WEIGHT_ROUNDS):
                errors_s = np.abs(self._errors_s(weights, penalty))
                sigma_s = MAD_TO_SIGMA * np.median(errors_s)
                limit_s = max(OUTLIER_SIGMAS * sigma_s, OUTLIER_LEAST_S)
                weights = 1 / np.hypot(1, 2 * errors_s / limit_s)  # Cauchy's loss
            penalty = self._best_penalty(weights)
        far: NDArray[np.bool_] = errors_s > limit_s
        near = np.flatnonzero(~far)
        *others, thirstiest = near[self.energy_kwh[near].argsort(kind="stable")]
        rest = FlyingLaps(self.energy_kwh[others], self.lap_s[others])
        far[thirstiest] = rest._is_far_slower(self.lap_s[thirstiest])
        return far

    def residuals(self, weights: Array, penalty: float) -> Array:
        """The terms whose squares the fit minimises, its penalty included."""
        matrix, target = self._system(weights, penalty)
        return matrix @ self._solve(weights, penalty) - target

    def _is_far_slower(self, lap_s: float) -> bool:
        """Whether a lap on more energy than any of these is far slower than they allow.

        Such a lap, as from a standing start, would bend the end of a curve to itself and hide.
        """
        if np.ptp(self.energy_kwh) == 0:
            return False
        fitted_s = self.curve().lap_s(self.energy_kwh)
        limit_s = max(OUTLIER_SIGMAS * (fitted_s - self.lap_s).std(), OUTLIER_LEAST_S)
        return bool(lap_s - fitted_s.min() > limit_s)

    @cached_property
    def _range_kwh(self) -> tuple[float, float]:
        return float(self.energy_kwh.min()), float(self.energy_kwh.max())

    @cached_property
    def _design(self) -> Array:
        return _basis(self.energy_kwh, *self._range_kwh)

    def _system(self, weights: Array, penalty: float) -> tuple[Array, Array]:
        changes = np.diff(np.eye(CELLS + 2)[2:], axis=0)
        matrix = np.vstack([self._design * weights[:, None], penalty * changes])
        return matrix, np.concatenate([self.lap_s * weights, np.zeros(CELLS - 1)])

    def _solve(self, weights: Array, penalty: float) -> Array:
        # A QR factor stands in for any number of laps.
        factor = np.asarray(np.linalg.qr(np.column_stack(self._system(weights, penalty)), "r"))
        return np.asarray(nnls(factor[:, :-1], factor[:, -1], maxiter=100 * CELLS)[0])

    def _errors_s(self, weights: Array, penalty: float) -> Array:
        return self._design @ self._solve(weights, penalty) - self.lap_s

    def _best_penalty(self, weights: Array) -> float:
        """Cross-validation, with folds dealt in order of energy."""
        folds = self.energy_kwh.argsort(kind="stable").argsort() % FOLDS
        # The outermost laps stay in every fit: extrapolation would drown out the rest.
        folds[[self.energy_kwh.argmin(), self.energy_kwh.argmax()]] = -1

        def held_out_error_s(penalty: float) -> float:
            held_out = (folds == fold for fold in range(FOLDS))
            return sum(
                float(np.abs(weights * self._errors_s(weights * ~held, penalty))[held].sum())
                for held in held_out
            )

        return float(min(PENALTIES, key=held_out_error_s))


def _basis(energy_kwh: Array, low_kwh: float, high_kwh: float) -> Array:
    """Columns 1, (high − e) and, for each cell, the function with f″ = 2/e³ there and 0 elsewhere.

    Energy is counted in units of the range's middle, so that one penalty suits any car.
    """
    unit_kwh = np.sqrt(low_kwh * high_kwh)
    e = energy_kwh[:, None] / unit_kwh
    edges = np.maximum(e, np.geomspace(low_kwh, high_kwh, CELLS + 1) / unit_kwh)
    bends = np.diff(e / edges**2 - 2 / edges, axis=1)
    return np.hstack([np.ones_like(e), high_kwh / unit_kwh - e, bends])
