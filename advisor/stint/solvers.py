"""Running a convex solver, and never taking less than its best for an answer."""

import warnings
from typing import Literal, TypeAlias

import cvxpy as cp
import numpy as np

from advisor.conemap import Array
from advisor.errors import InputError

Solver: TypeAlias = Literal["clarabel", "ecos"]
Status: TypeAlias = Literal["optimal", "inaccurate", "infeasible", "failed"]

_STATUSES: dict[str, Status] = {
    cp.OPTIMAL: "optimal",
    cp.OPTIMAL_INACCURATE: "inaccurate",
    cp.INFEASIBLE: "infeasible",
    cp.INFEASIBLE_INACCURATE: "infeasible",
}


def run(problem: cp.Problem, solver: Solver = "clarabel", **options: float) -> Status:
    if solver.upper() not in cp.installed_solvers():
        raise InputError(f"{solver} is not installed; run `pip install {solver}`")
    with warnings.catch_warnings():
        # The status says as much, and the caller acts on it.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(solver=solver.upper(), **options)
        except cp.SolverError:
            return "failed"
    return _STATUSES.get(problem.status, "failed")


def square_root(matrix: Array) -> Array:
    """Rows R with RᵀR = Q, leaving out the eigenvalues that solvers put a hair below zero."""
    # With a unit diagonal, small entries keep their precision beside large ones.
    unit = np.sqrt(np.abs(np.diag(matrix))) + 1e-150
    values, vectors = np.linalg.eigh(matrix / np.outer(unit, unit))
    kept = values > 1e-13
    root: Array = (vectors[:, kept] * np.sqrt(values[kept])).T * unit
    return root


def nearest_semidefinite(matrix: Array) -> Array:
    root = square_root(matrix)
    return root.T @ root
