"""Solve a stint, audit the answer, and say why when there is none."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq

from advisor.conemap.cones import KINDS, Kind
from advisor.errors import InputError
from advisor.stint.car.efficiency import Reach
from advisor.stint.car.spec import CarSpec
from advisor.stint.solvers import Solver, Status, run_in_turn
from advisor.stint.solving.audit import Audit, audit
from advisor.stint.solving.course import STEP_M, StintCourse, StintSpec
from advisor.stint.solving.fold import Fold, folds
from advisor.stint.solving.program import StintProgram
from advisor.stint.solving.solution import Trace
from advisor.stint.track.lap import Track
from advisor.stint.units import KPH, KWH, RPM, energy_text

# What the car takes over the line at the flag is lost to the stint. What it brings to a flying
# start is a gift that grows with the stint's energy: counted in full or not at all, it bends the
# times of short stints by over a second from any that cones can give. A share in between does not.
KINETIC_SHARES: dict[Kind, float] = dict.fromkeys(KINDS, 0.0) | {
    ("box", "flag"): -1.0,
    ("flying", "box"): 0.6,
}
FIRST_GUESS = 0.5  # of the speed at the line, as a share of top speed
EDGE_MARGIN = 1.002  # at the very least energy, the program has no interior and solvers stall
SETTLED_SHARE = 1e-5  # of the time: a fold that gains less by twice the end laps has enough
LAPS_WITH_A_MIDDLE = 3
SHOWN_DIGITS = 4


@dataclass(frozen=True, eq=False)
class StintResult:
    """A solved stint. It is "optimal" only if the solver converged and the audit agrees."""

    course: StintCourse
    solver: Solver
    status: Status
    audit: Audit
    trace: Trace
    solved_laps: int

    @property
    def stint_s(self) -> float:
        """The time from start to end."""
        return self.audit.stint_s

    @property
    def line_mps(self) -> float:
        """The speed at the start."""
        return float(self.trace.speed_kph[0] * KPH)


@dataclass(frozen=True)
class FlyingLap:
    """The time and energy of a lap in mid-stint."""

    lap_s: float
    used_kwh: float


@dataclass(frozen=True, eq=False)
class Optimiser:
    """Solves stints of one car on one track. `whole` has it solve every lap, and fold none."""

    car: CarSpec
    track: Track
    step_m: float = STEP_M
    solver: Solver = "clarabel"
    whole: bool = False
    # Each is compiled once, and serves every energy.
    _programs: dict[tuple[StintSpec, int], StintProgram] = field(default_factory=dict, init=False)

    def solve(self, stint: StintSpec, line_mps: float | None = None) -> StintResult:
        """The fastest way to drive the stint. `line_mps` saves finding the speed at the line."""
        usable_kwh = self.car.electrics.usable_kwh
        if stint.energy_kwh > usable_kwh and not stint.periodic:
            raise InputError(
                f"the battery holds {energy_text(usable_kwh)}, not {energy_text(stint.energy_kwh)}"
                "; ask for less, or raise electrics.usable_kwh in the car's file"
            )
        if line_mps is None:
            line_mps = self.line_speed_mps(stint, self._periodic_line_mps)
        narrower = None
        for tried, fold in enumerate(self._folds(stint)):
            result = self._fastest(fold, line_mps)
            if result and result.status == "optimal":
                if fold.is_exact(result.trace.speed_kph * KPH) or _has_settled(narrower, result):
                    return result
            elif tried == 0 and (least_kwh := self.least_kwh(stint)) > stint.energy_kwh:
                raise _too_little(stint, least_kwh, usable_kwh)
            narrower = result or narrower
        if narrower is None:
            raise self._no_answer()
        return replace(narrower, status="inaccurate")

    def line_speed_mps(self, stint: StintSpec, periodic_mps: Callable[[float], float]) -> float:
        """The speed of a flying start, and the least at the flag; 0 for a stint with neither.

        It is that of the periodic lap on the stint's energy a lap, allowing for the kinetic energy
        that crosses the line with the car.
        """
        if not stint.needs_line_speed:
            return 0.0
        share = KINETIC_SHARES[stint.kind]

        def improved_mps(speed_mps: float) -> float:
            energy_kwh = stint.energy_kwh + share * self._kinetic_kwh(speed_mps)
            return periodic_mps(energy_kwh / stint.laps)

        speed_mps = improved_mps(FIRST_GUESS * self._top_mps)
        return improved_mps(speed_mps) if share else speed_mps

    def least_kwh(self, stint: StintSpec, within_s: float | None = None) -> float:
        """The least energy that drives the stint, and does so within a time if one is given."""

        def needed_kwh(line_mps: float) -> float:
            program = self._thriftiest(stint, line_mps, within_s)
            return max(float(program.battery_j.value[0]) / KWH, 0.0)

        def shortfall_kwh(energy_kwh: float) -> float:
            trial = replace(stint, energy_kwh=energy_kwh)
            return needed_kwh(self.line_speed_mps(trial, self._periodic_line_mps)) - energy_kwh

        if not stint.needs_line_speed:
            return EDGE_MARGIN * needed_kwh(0.0)
        # The speed at the line itself depends on the energy.
        ample_kwh = 2 * (needed_kwh(self._crawling_line_mps()) + self._kinetic_kwh(self._top_mps))
        return EDGE_MARGIN**3 * brentq(shortfall_kwh, 0.0, ample_kwh, rtol=EDGE_MARGIN - 1)

    def flying_lap(self, result: StintResult) -> FlyingLap | None:
        """The stint's middle lap, or else the periodic lap on the same energy, if that solves."""
        course, trace, stint = result.course, result.trace, result.course.stint
        if stint.laps < LAPS_WITH_A_MIDDLE and not stint.periodic:
            periodic = self._periodic(stint.energy_kwh / stint.laps)
            return self.flying_lap(periodic) if periodic and periodic.status == "optimal" else None
        lap = stint.laps // 2
        first, last = lap * course.steps_per_lap, (lap + 1) * course.steps_per_lap
        return FlyingLap(
            lap_s=float(trace.time_s[last] - trace.time_s[first]),
            used_kwh=float(trace.energy_kwh[first] - trace.energy_kwh[last]),
        )

    def _folds(self, stint: StintSpec) -> Iterator[Fold]:
        course = StintCourse(self.car, self.track, stint, self.step_m)
        return iter([Fold(course)]) if self.whole else folds(course)

    def _program(self, fold: Fold) -> StintProgram:
        shape = (fold.whole.stint.shape, fold.repeats)
        if shape not in self._programs:
            self._programs[shape] = StintProgram(fold)
        return self._programs[shape]

    def _fastest(self, fold: Fold, line_mps: float) -> StintResult | None:
        course, program = fold.whole, self._program(fold)
        status = run_in_turn(program.fastest(course.stint.energy_kwh, line_mps), self.solver)
        if status not in ("optimal", "inaccurate"):
            return None
        solution = fold.unfolded(program.solution())
        checked, trace = audit(course, solution), Trace.of(course, solution)
        if not (checked.sound and fold.keeps_to_battery(trace.energy_kwh)):
            status = "inaccurate"
        return StintResult(course, self.solver, status, checked, trace, fold.course.stint.laps)

    def _thriftiest(
        self, stint: StintSpec, line_mps: float, within_s: float | None
    ) -> StintProgram:
        program = self._program(next(self._folds(stint)))
        status = run_in_turn(program.thriftiest(line_mps, within_s), self.solver)
        if status == "infeasible":
            raise InputError(
                "the car cannot get round this track on any energy; "
                "check its torque, gear ratio and grip against the slopes and corners"
            )
        if status == "failed":
            raise self._no_answer()
        return program

    def _periodic(self, energy_kwh: float) -> StintResult | None:
        return self._fastest(next(self._folds(StintSpec(1, energy_kwh, periodic=True))), 0.0)

    def _periodic_line_mps(self, energy_kwh: float) -> float:
        lap = self._periodic(energy_kwh)
        return lap.line_mps if lap else self._crawling_line_mps()

    def _crawling_line_mps(self) -> float:
        return float(
            self._thriftiest(StintSpec(1, 0.0, periodic=True), 0.0, None).speed_mps.value[0]
        )

    @property
    def _top_mps(self) -> float:
        return self.car.chassis.top_speed_kph * KPH

    def _kinetic_kwh(self, speed_mps: float) -> float:
        return 0.5 * self.car.chassis.mass_kg * speed_mps**2 / KWH

    def _no_answer(self) -> InputError:
        return InputError(
            f"{self.solver} found no answer; "
            "check the car's figures, or try another --solver or --step-m"
        )


def motor_warnings(results: Sequence[StintResult]) -> list[str]:
    """Doubts about the car's efficiency map, given how far these solves take its motor."""
    car = results[0].course.car
    if car.motor_fit is None:
        return []
    speed_mps = np.concatenate([result.trace.speed_kph for result in results]) * KPH
    motor_w = np.concatenate([result.trace.motor_kw for result in results]) * 1e3
    radians_per_s = speed_mps / car.metres_per_radian
    run = Reach(radians_per_s.max() / RPM, np.abs(motor_w / radians_per_s).max())
    return list(car.motor_fit.warnings(run))


def _has_settled(narrower: StintResult | None, wider: StintResult) -> bool:
    if narrower is None or narrower.status != "optimal":
        return False
    return narrower.stint_s - wider.stint_s < SETTLED_SHARE * wider.stint_s


def _too_little(stint: StintSpec, needed_kwh: float, usable_kwh: float) -> InputError:
    last_digit_kwh = 10.0 ** (math.floor(math.log10(needed_kwh)) + 1 - SHOWN_DIGITS)
    enough_kwh = math.ceil(needed_kwh / last_digit_kwh) * last_digit_kwh
    remedy = "give that much or" if needed_kwh <= usable_kwh else "the battery holds less, so"
    return InputError(
        f"{energy_text(stint.energy_kwh)} is too little for {stint.laps_text}: "
        f"the least that would do is {energy_text(enough_kwh)}; {remedy} drive fewer laps"
    )
