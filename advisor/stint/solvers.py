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


def nearest_semidefinite(matrix: Array) -> Array:
    """Solvers leave eigenvalues a hair below zero."""
    values, vectors = np.linalg.eigh(matrix)
    nearest: Array = (vectors * np.maximum(values, 0.0)) @ vectors.T
    return (nearest + nearest.T) / 2
