"""Running a convex solver, and never taking less than its best for an answer."""

import warnings
from functools import cache
from typing import Literal, TypeAlias

import cvxpy as cp
import numpy as np

from advisor.conemap import Array
from advisor.errors import InputError

Solver: TypeAlias = Literal["clarabel", "ecos"]
Status: TypeAlias = Literal["optimal", "inaccurate", "infeasible", "almost infeasible", "failed"]

_STATUSES: dict[str, Status] = {
    cp.OPTIMAL: "optimal",
    cp.OPTIMAL_INACCURATE: "inaccurate",
    cp.INFEASIBLE: "infeasible",
    cp.INFEASIBLE_INACCURATE: "almost infeasible",
}

ACCURACY = 1e-7
_CLARABEL = {"tol_gap_abs": ACCURACY, "tol_gap_rel": ACCURACY, "tol_feas": ACCURACY}
# A stint's program is scaled already, and as a rule its linear solves need no refinement.
_QUICK = {"equilibrate_enable": False, "iterative_refinement_enable": False}
_REFINED = {"equilibrate_enable": True, "iterative_refinement_enable": True}
# Tried in turn, quickest first and all to one accuracy.
ATTEMPTS: dict[Solver, tuple[dict[str, float], ...]] = {
    "clarabel": (
        _CLARABEL | _QUICK | {"max_step_fraction": 0.95},
        _CLARABEL | _REFINED | {"max_step_fraction": 0.95},
        _CLARABEL | _REFINED | {"max_step_fraction": 0.85},
    ),
    "ecos": ({"abstol": ACCURACY, "reltol": ACCURACY, "feastol": ACCURACY, "max_iters": 300},),
}
LEAST_EIGENVALUE = 1e-13  # of a matrix with a unit diagonal


def run_in_turn(problem: cp.Problem, solver: Solver) -> Status:
    """Solve a stint's program, with more care each time that the solver falls short.
    Only the most careful attempt is believed when it finds the program almost infeasible."""
    for options in ATTEMPTS[solver]:
        if (status := run(problem, solver, **options)) in ("optimal", "infeasible"):
            break
    return "infeasible" if status == "almost infeasible" else status


def run(problem: cp.Problem, solver: Solver = "clarabel", **options: float) -> Status:
    """Solve the problem, and say how far the answer can be trusted."""
    if solver.upper() not in _installed():
        raise InputError(f"{solver} is not installed; run `pip install {solver}`")
    with warnings.catch_warnings():
        # The status says as much, and the caller acts on it.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(solver=solver.upper(), **options)
        except cp.SolverError:
            return "failed"
    return _STATUSES.get(problem.status, "failed")


@cache
def _installed() -> list[str]:
    """The solvers on hand. Each time it is asked, cvxpy tries to import all that it knows."""
    return list(cp.installed_solvers())


def nearest_semidefinite(matrix: Array) -> Array:
    """The matrix without the eigenvalues that solvers, or rounding, put a hair below zero."""
    # With a unit diagonal, small entries keep their precision beside large ones.
    unit = np.sqrt(np.abs(np.diag(matrix))) + 1e-150
    values, vectors = np.linalg.eigh(matrix / np.outer(unit, unit))
    kept = values > LEAST_EIGENVALUE
    root: Array = (vectors[:, kept] * np.sqrt(values[kept])).T * unit
    return root.T @ root
