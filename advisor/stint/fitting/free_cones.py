"""Fits of a positive semidefinite Q, by semidefinite programming."""

from functools import cache, partial

import cvxpy as cp
import numpy as np

from advisor.conemap import Array, Cone
from advisor.errors import InputError
from advisor.stint.fitting.cover import INSIDE, CoveringCone, cover_within
from advisor.stint.fitting.stints import StintTimes
from advisor.stint.solvers import nearest_semidefinite, run

BY_ENERGY = np.array([0.0, 1.0, 0.0])
ROWS_PER_CONE = 12  # twice a cone's free numbers: with fewer, it would fit anything
PRICE_OF_Q = 1e-4  # p and Q overlap, and this picks one answer of the many


def fit_square(y: Array, divisor: Array, target: Array) -> Array:
    """The positive semidefinite Q for which yᵀQy / divisor is nearest the target."""
    unit, size = np.abs(y).max(axis=0), np.abs(target).max()
    terms = _products(y / unit) * (divisor.max() / divisor)[:, None]
    # The plain least-squares answer is exact, and is the SDP's too if it is semidefinite.
    q = np.linalg.lstsq(terms, target / size)[0].reshape(3, 3)
    if np.linalg.eigvalsh(q)[0] < 0:
        factor = np.linalg.qr(np.column_stack([terms, target / size])).R
        variable = cp.Variable((3, 3), PSD=True)
        misfit = cp.norm(factor[:, :-1] @ cp.vec(variable, order="C") - factor[:, -1])
        if run(cp.Problem(cp.Minimize(misfit))) not in ("optimal", "inaccurate"):
            raise InputError("the solver found no fit to this table; check its units")
        q = variable.value
    return nearest_semidefinite(q * size * divisor.max() / np.outer(unit, unit))


def fit_single_cone(stints: StintTimes) -> Cone:
    """The paper's map: T·E ≥ yᵀQy, by least squares."""
    return Cone(np.zeros(3), BY_ENERGY, fit_square(stints.y, stints.energy_kwh, stints.stint_s))


def fit_free_cones(stints: StintTimes, tolerance_s: float, most: int) -> tuple[Cone, ...] | None:
    """The fewest cones (T − p·y)·E ≥ yᵀQy within the tolerance, if the rows bear them out."""
    ordered = stints[stints.kwh_per_lap.argsort(kind="stable")]
    most = min(most, len(stints) // ROWS_PER_CONE)
    fit = cache(partial(_free_cone, ordered))
    runs = cover_within(fit, len(stints), INSIDE * tolerance_s, most)
    return tuple(each.cone for each in runs) if runs else None


def _free_cone(stints: StintTimes, first: int, last: int) -> CoveringCone:
    unit, size_s = stints.y.max(axis=0), stints.stint_s.max()
    y = stints.y / unit
    p, q, error = cp.Variable(3), cp.Variable((3, 3), PSD=True), cp.Variable()
    time_s = size_s * (y @ p + (_products(y) / y[:, [1]]) @ cp.vec(q, order="C"))
    excess_s = (time_s - stints.stint_s) / stints.laps
    limits = [excess_s <= error, -excess_s[first : last + 1] <= error]
    if run(cp.Problem(cp.Minimize(error + PRICE_OF_Q * cp.trace(q)), limits)) != "optimal":
        return CoveringCone(Cone(np.zeros(3), BY_ENERGY, np.zeros((3, 3))), np.inf)
    square = nearest_semidefinite(q.value) * size_s * unit[1] / np.outer(unit, unit)
    return CoveringCone(Cone(size_s * p.value / unit, BY_ENERGY, square), float(error.value))


def _products(y: Array) -> Array:
    return (y[:, :, None] * y[:, None, :]).reshape(len(y), -1)
