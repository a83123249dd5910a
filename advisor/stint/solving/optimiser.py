"""Solve a stint, audit the answer, and say why when there is none."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import cvxpy as cp
from scipy.optimize import brentq

from advisor.conemap.cones import KINDS, Kind
from advisor.errors import InputError
from advisor.stint.solvers import Solver, Status, run
from advisor.stint.solving.audit import Audit, audit
from advisor.stint.solving.course import Course, Stint
from advisor.stint.solving.program import Program
from advisor.stint.solving.trace import Coast, Trace, coasts
from advisor.stint.units import KPH, KWH

_CLARABEL = {"tol_gap_abs": 1e-7, "tol_gap_rel": 1e-7, "tol_feas": 1e-7}
_ECOS = {"abstol": 1e-7, "reltol": 1e-7, "feastol": 1e-7, "max_iters": 300}
# Tried in turn, to the same accuracy. Less refinement of each linear solve is quicker, and as a
# rule enough.
ATTEMPTS: dict[Solver, tuple[dict[str, float], ...]] = {
    "clarabel": (
        _CLARABEL | {"iterative_refinement_reltol": 1e-9, "iterative_refinement_abstol": 1e-9},
        _CLARABEL | {"max_step_fraction": 0.9},
    ),
    "ecos": (_ECOS,),
}
# What the car takes over the line at the flag is lost to the stint. What it brings to a flying
# start is a gift that grows with the stint's energy: counted in full or not at all, it bends the
# times of short stints by over a second from any that cones can give. A share in between does not.
KINETIC_SHARES: dict[Kind, float] = dict.fromkeys(KINDS, 0.0) | {
    ("box", "flag"): -1.0,
    ("flying", "box"): 0.6,
}
FIRST_GUESS = 0.5  # of the speed at the line, as a share of top speed
EDGE_MARGIN = 1.002  # at the very least energy, the program has no interior and solvers stall


@dataclass(frozen=True, eq=False)
class Result:
    """`status` is "optimal" only if the solver converged and the audit bears it out."""

    course: Course
    solver: Solver
    status: Status
    audit: Audit
    trace: Trace

    @property
    def stint_s(self) -> float:
        return self.audit.stint_s

    @property
    def line_mps(self) -> float:
        return float(self.trace.speed_kph[0] * KPH)


@dataclass(frozen=True)
class FlyingLap:
    lap_s: float
    used_kwh: float
    coasts: list[Coast]


def optimise(course: Course, solver: Solver = "clarabel", line_mps: float | None = None) -> Result:
    """`line_mps` saves finding the speed at the line, where it is already known."""
    usable_kwh = course.car.electrics.usable_kwh
    if course.stint.energy_kwh > usable_kwh and not course.stint.periodic:
        raise InputError(
            f"the battery holds {usable_kwh:g} kWh, not {course.stint.energy_kwh:g}; "
            "ask for less, or raise electrics.usable_kwh in the car's file"
        )
    if course.stint.needs_line_speed and line_mps is None:
        line_mps = line_speed_mps(course, partial(_periodic_line_mps, course, solver))
    result = _fastest(course, solver, line_mps)
    if result and result.status == "optimal":
        return result
    if (least := least_kwh(course, solver)) > course.stint.energy_kwh:
        raise _too_little(course, least)
    if result is None:
        raise _no_answer(solver)
    return result


def line_speed_mps(course: Course, periodic_mps: Callable[[float], float]) -> float:
    """The speed of a flying start, and the least at the flag: that of the periodic lap on the
    stint's energy per lap, allowing for the kinetic energy that crosses the line with the car."""
    stint = course.stint
    share = KINETIC_SHARES[stint.kind]
    speed_mps = FIRST_GUESS * course.car.chassis.top_speed_kph * KPH
    for _ in range(2 if share else 1):
        kinetic_kwh = _kinetic_kwh(course, speed_mps)
        speed_mps = periodic_mps((stint.energy_kwh + share * kinetic_kwh) / stint.laps)
    return speed_mps


def least_kwh(course: Course, solver: Solver = "clarabel", within_s: float | None = None) -> float:
    """The least energy that drives the course, and does so within a time if one is given."""

    def needed_kwh(line_mps: float | None) -> float:
        program = _thriftiest(course, solver, line_mps, within_s)
        return max(float(program.battery_j.value[0]) / KWH, 0.0)

    def shortfall_kwh(energy_kwh: float) -> float:
        trial = replace(course, stint=replace(course.stint, energy_kwh=energy_kwh))
        periodic_mps = partial(_periodic_line_mps, course, solver)
        return needed_kwh(line_speed_mps(trial, periodic_mps)) - energy_kwh

    if not course.stint.needs_line_speed:
        return EDGE_MARGIN * needed_kwh(None)
    # The speed at the line itself depends on the energy.
    ample_kwh = 2 * needed_kwh(_crawling_line_mps(course, solver)) + 2 * _kinetic_kwh(
        course, course.limit_mps.max()
    )
    return EDGE_MARGIN**3 * brentq(shortfall_kwh, 0.0, ample_kwh, rtol=EDGE_MARGIN - 1)


def flying_lap(result: Result) -> FlyingLap | None:
    """The stint's middle lap, or else the periodic lap on the same energy, if that solves."""
    course, trace, lap = result.course, result.trace, result.course.stint.laps // 2
    if course.stint.laps < 3 and not course.stint.periodic:
        periodic = _fastest(
            _periodic(course, course.stint.energy_kwh / course.stint.laps), result.solver, None
        )
        return flying_lap(periodic) if periodic and periodic.status == "optimal" else None
    first, last = lap * course.steps_per_lap, (lap + 1) * course.steps_per_lap
    return FlyingLap(
        lap_s=float(trace.time_s[last] - trace.time_s[first]),
        used_kwh=float(trace.energy_kwh[first] - trace.energy_kwh[last]),
        coasts=coasts(course, trace, lap),
    )


def _fastest(course: Course, solver: Solver, line_mps: float | None) -> Result | None:
    program = Program(course, line_mps)
    status = _solve(program.fastest(), solver)
    if status not in ("optimal", "inaccurate"):
        return None
    solution = program.solution()
    checked = audit(course, solution)
    status = status if checked.sound else "inaccurate"
    return Result(course, solver, status, checked, Trace.of(course, solution))


def _thriftiest(
    course: Course, solver: Solver, line_mps: float | None, within_s: float | None
) -> Program:
    program = Program(course, line_mps)
    status = _solve(program.thriftiest(within_s), solver)
    if status == "infeasible":
        raise InputError(
            "the car cannot get round this track on any energy; "
            "check its torque, gear ratio and grip against the slopes and corners"
        )
    if status == "failed":
        raise _no_answer(solver)
    return program


def _kinetic_kwh(course: Course, speed_mps: float) -> float:
    return 0.5 * course.car.chassis.mass_kg * speed_mps**2 / KWH


def _periodic(course: Course, energy_kwh: float) -> Course:
    return replace(course, stint=Stint(1, energy_kwh, periodic=True))


def _periodic_line_mps(course: Course, solver: Solver, energy_kwh: float) -> float:
    lap = _fastest(_periodic(course, energy_kwh), solver, None)
    return lap.line_mps if lap else _crawling_line_mps(course, solver)


def _crawling_line_mps(course: Course, solver: Solver) -> float:
    return float(_thriftiest(_periodic(course, 0.0), solver, None, None).speed_mps.value[0])


def _solve(problem: cp.Problem, solver: Solver) -> Status:
    for options in ATTEMPTS[solver]:
        if (status := run(problem, solver, **options)) in ("optimal", "infeasible"):
            break
    return status


def _too_little(course: Course, needed_kwh: float) -> InputError:
    stint, usable_kwh = course.stint, course.car.electrics.usable_kwh
    remedy = "give that much or" if needed_kwh <= usable_kwh else "the battery holds less, so"
    return InputError(
        f"{stint.energy_kwh:g} kWh is too little for {stint.laps} lap{'s' * (stint.laps > 1)}: "
        f"the least that would do is {math.ceil(needed_kwh * 1e3) / 1e3:g} kWh; {remedy} "
        "drive fewer laps"
    )


def _no_answer(solver: Solver) -> InputError:
    return InputError(
        f"{solver} found no answer; check the car's figures, or try another --solver or --step-m"
    )
