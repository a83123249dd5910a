"""The map's cones in the program: (T − p·y)(d·y) ≥ yᵀQy, with y = [1, E, N]."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pyscipopt import quicksum

from advisor.conemap import Array, Cone, ConeSet
from advisor.planner.scip.program import Program, Term, dot

CONE_SCALE = 1e-3  # SCIP's tolerance of 1e-6 on a cone then means 1 ms


def add_cone(program: Program, cone: Cone, y: Sequence[Term], time_s: Term, typical: Array) -> None:
    """As a rotated second-order cone, scaled to suit a `typical` y."""
    if not len(factor := _factor(cone)):
        program.require(time_s >= dot(cone.p, y))
        return
    size = abs(float(cone.d @ typical)) or 1.0
    slack = program.equal_to(CONE_SCALE * (time_s - dot(cone.p, y)), least=0)
    divisor = program.equal_to(dot(cone.d / size, y), least=0)
    rows = [program.equal_to(dot(row, y)) for row in factor * math.sqrt(CONE_SCALE / size)]
    program.require(quicksum(row * row for row in rows) <= slack * divisor)


def add_tangents(
    program: Program, cones: ConeSet, y: Sequence[Term], time_s: Term, points: Array
) -> list[Cone]:
    """Planes that touch the map at some values of y. They cut off no solution, and spare SCIP
    the rounds that it would take to find them. Returns the cones touched."""
    touched = [cones.cones[index] for index in cones.bounds_s(*points.T).argmax(axis=0)]
    for cone, at in zip(touched, points, strict=True):
        if (divisor := cone.d @ at) > 0:
            pull = cone.q @ at / divisor
            program.require(time_s >= dot(cone.p + 2 * pull - cone.d * (at @ pull) / divisor, y))
    return list(dict.fromkeys(touched))


@lru_cache(maxsize=256)
def _factor(cone: Cone) -> Array:
    """L with Q = LᵀL. By eigenvalues, because Q is often singular."""
    values, vectors = np.linalg.eigh(cone.q)
    kept = values > 1e-13 * max(values[-1], 1e-300)
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T)
