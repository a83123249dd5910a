"""A stint in the program: a binary z, an energy E and a time T, under the map's cones.

Putting z in place of the leading 1 of y = [1, E, N] switches the cones off with no big M.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from pyscipopt import quicksum

from advisor.conemap import Array, Cone, ConeMap
from advisor.conemap.cones import LEAST_LAPS, Kind
from advisor.planner.plan import Run
from advisor.planner.problem import Problem
from advisor.planner.program import Program, Term
from advisor.planner.shortlist import ENDS_RACE, Choice, Slot
from advisor.planner.tables import ALLOWANCE_KWH, tables_for

TANGENTS = np.array([0.97, 0.996, 1.0, 1.004, 1.03])  # around a stint's likely energy
PART_LAP_ROOM = 0.1
CONE_SCALE = 1e-2  # SCIP's tolerance of 1e-6 on a cone then means 0.1 ms
NO_LAPS = 1e-3

Span = tuple[Slot, float, float]  # with the least and the most laps


@dataclass(frozen=True)
class Candidate:
    """One stint that a slot may hold: `slow_laps` under caution, then `green` laps."""

    slot: Slot
    kind: Kind
    slow_laps: float
    shortest: float
    longest: float
    z: Term
    green: Term
    used_kwh: Term
    green_s: Term

    @property
    def laps(self) -> Term:
        return self.slow_laps * self.z + self.green


def spans(problem: Problem, choices: Sequence[Choice]) -> dict[Span, list[Choice]]:
    """The choices that each candidate stands for. Only the clock lets a stint end mid-lap."""
    groups: dict[Span, list[Choice]] = {}
    for choice in choices:
        lengths = [(choice.laps, choice.laps)] * (choice.slot != "middle")
        if problem.finish.kind == "clock" and choice.slot in ENDS_RACE:
            lengths = _part_laps(problem, choice)
        for shortest, longest in lengths:
            groups.setdefault((choice.slot, shortest, longest), []).append(choice)
    return groups


def _part_laps(problem: Problem, choice: Choice) -> list[tuple[float, float]]:
    """The map has one form below a green lap and another above, so a span is cut there."""
    low, high, slow = 0.0, tables_for(problem.setup).longest_last + 1e-3, 0.0
    if choice.slot == "only":
        high = problem.reach("flag") - problem.lap_fraction
        loss_s = problem.setup.cone_map.one_lap_loss_s[problem.kind("flag")]
        slow_s = min(problem.caution.left_s, max(problem.finish.time_s - loss_s, 0.0))
        low = slow = min(slow_s / problem.caution.lap_s, high)
    if choice.used_kwh is not None:
        low, high = max(low, choice.laps - PART_LAP_ROOM), min(high, choice.laps + PART_LAP_ROOM)
    return list(pairwise([low, *[slow + 1] * (low < slow + 1 < high), max(low, high)]))


def add_candidate(
    program: Program,
    problem: Problem,
    span: Span,
    hints: Sequence[Choice],
    seed: Run | None,
    lean: bool,
) -> Candidate:
    """`seed` is this stint in the starting solution, if it is there. A `lean` candidate leaves
    out the cones that do not bind near its hints."""
    slot, shortest, longest = span
    setup, cone_map, caution = problem.setup, problem.setup.cone_map, problem.caution
    now = slot in ("only", "current")
    kind: Kind = (problem.start if now else "box", "flag" if slot in ENDS_RACE else "box")
    z = program.variable(seed is not None, "B", most=1)
    if now and problem.in_box:
        return Candidate(slot, kind, 0.0, 0.0, 0.0, z, 0.0, 0.0 * z, 0.0)

    slow = float(problem.split(problem.lap_fraction + shortest)[0]) if now else 0.0
    shortest, longest = shortest - slow, longest - slow
    seed_laps, seed_kwh = (max(seed.laps - slow, 0.0), seed.used_kwh) if seed else (0.0, 0.0)
    green = max(shortest, LEAST_LAPS) * z
    if shortest < longest:
        green = program.variable(seed_laps, most=longest)
        program.require(green >= shortest * z, green <= longest * z)
    # Part of a lap is its share of a one-lap stint, plus the rest of the pit loss.
    lead = green if longest <= 1 + 1e-9 and shortest < 1 else z
    used_kwh = program.variable(seed_kwh)
    green_s = program.variable(
        float(cone_map.time_s(kind, seed_laps, seed_kwh)) + 1e-6 if seed else 0
    )
    cones_s = green_s - cone_map.one_lap_loss_s[kind] * (z - lead)

    flying_kwh = used_kwh - cone_map.sets[kind].extra_kwh * lead
    held_kwh = problem.held_kwh - slow * caution.lap_kwh if now else setup.full_kwh
    program.require(
        flying_kwh >= cone_map.min_kwh_per_lap * green,
        flying_kwh <= cone_map.max_kwh_per_lap * green,
        used_kwh <= (held_kwh + ALLOWANCE_KWH) * z,
        cones_s >= 0,
    )
    if (
        limit_s := problem.stint_left_s - slow * caution.lap_s if now else setup.max_stint_s
    ) < math.inf:
        program.require(green_s <= (limit_s + 1e-5) * z)
    if longest > NO_LAPS:
        y = (lead, used_kwh, green)
        touched = _add_tangents(
            program, cone_map, kind, y, cones_s, [h._replace(laps=h.laps - slow) for h in hints]
        )
        for cone in touched if lean and touched else cone_map.sets[kind].cones:
            _add_cone(program, cone, y, cones_s, _typical(cone_map, longest))
    return Candidate(slot, kind, slow, shortest, longest, z, green, used_kwh, green_s)


def _add_cone(
    program: Program, cone: Cone, y: Sequence[Term], time_s: Term, typical: Array
) -> None:
    """(T − p·y)(d·y) ≥ |Ly|² with Q = LᵀL, as a rotated second-order cone."""
    if not len(factor := _factor(cone)):
        program.require(time_s >= _dot(cone.p, y))
        return
    size = abs(float(cone.d @ typical)) or 1.0
    slack = program.equal_to(CONE_SCALE * (time_s - _dot(cone.p, y)), least=0)
    divisor = program.equal_to(_dot(cone.d / size, y), least=0)
    rows = [program.equal_to(_dot(row, y)) for row in factor * math.sqrt(CONE_SCALE / size)]
    program.require(quicksum(row * row for row in rows) <= slack * divisor)


def _add_tangents(
    program: Program,
    cone_map: ConeMap,
    kind: Kind,
    y: Sequence[Term],
    time_s: Term,
    hints: Sequence[Choice],
) -> list[Cone]:
    """Planes that touch the cones near the likely optimum. They cut off no solution, and spare
    SCIP the rounds that it would take to find them. Returns the cones touched."""
    cones, touched = cone_map.sets[kind], []
    near = {
        round(hint.used_kwh, 2): hint.laps
        for hint in hints
        if hint.used_kwh and hint.laps > NO_LAPS
    }
    for used_kwh, laps in near.items():
        lead, energies_kwh = min(laps, 1.0), max(used_kwh, laps * 1e-3) * TANGENTS
        binding = cones.bounds_s(lead, energies_kwh, laps).argmax(axis=0)
        for index, energy_kwh in zip(binding, energies_kwh, strict=True):
            cone, at = cones.cones[index], np.array([lead, energy_kwh, laps])
            if (divisor := cone.d @ at) > 0:
                plane = (
                    cone.p + 2 * cone.q @ at / divisor - cone.d * (at @ cone.q @ at) / divisor**2
                )
                program.require(time_s >= _dot(plane, y))
            touched.append(cone)
    return list(dict.fromkeys(touched))


def _typical(cone_map: ConeMap, laps: float) -> Array:
    laps = max(laps, 1.0)
    return np.array([1.0, laps * cone_map.typical_kwh_per_lap, laps])


def _dot(row: Array, y: Sequence[Term]) -> Term:
    return quicksum(weight * term for weight, term in zip(row.tolist(), y, strict=True) if weight)


@lru_cache(maxsize=256)
def _factor(cone: Cone) -> Array:
    """L with Q = LᵀL. By eigenvalues, because Q is often singular."""
    values, vectors = np.linalg.eigh(cone.q)
    kept = values > 1e-13 * max(values[-1], 1e-300)
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T)
