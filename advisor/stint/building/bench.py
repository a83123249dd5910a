"""The solves that a map needs, as jobs for the pool's workers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Self

from advisor.errors import InputError
from advisor.stint.building.pool import Pool
from advisor.stint.car.spec import CarSpec
from advisor.stint.solvers import Solver
from advisor.stint.solving.course import STEP_M, StintSpec
from advisor.stint.solving.optimiser import Optimiser, StintResult
from advisor.stint.track.lap import Track
from advisor.stint.units import energy_text

SERIES = 5  # stints of one shape share a job and its compiled program; more would idle the cores
ROUGH_STEP_M, LEAST_ROUGH_STEPS = 16.0, 200


@dataclass(frozen=True, eq=False)
class Bench:
    """A car on a track. `whole` has it solve every lap of a stint."""

    car: CarSpec
    track: Track
    step_m: float = STEP_M
    solver: Solver = "clarabel"
    whole: bool = False

    def optimiser(self) -> Optimiser:
        """Its battery has no top: a map is in energy, and outlives any one pack."""
        electrics = self.car.electrics.model_copy(update={"usable_kwh": math.inf})
        car = replace(self.car, electrics=electrics)
        return Optimiser(car, self.track, self.step_m, self.solver, self.whole)

    def rough(self) -> Self:
        """With longer steps, for figures that need only be near."""
        step_m = min(ROUGH_STEP_M, self.track.length_m / LEAST_ROUGH_STEPS)
        return replace(self, step_m=max(self.step_m, step_m))

    def solve(
        self,
        pool: Pool,
        stage: str,
        stints: Sequence[StintSpec],
        line_mps: Mapping[StintSpec, float] | None = None,
    ) -> list[StintResult]:
        """Each stint, to full accuracy. `line_mps` has the speeds at the line that are known."""
        jobs = [partial(self.solve_series, series, line_mps or {}) for series in _series(stints)]
        return [result for results in pool.run(stage, jobs) for result in results]

    def least_kwh(self, stint: StintSpec, within_s: float | None = None) -> float:
        """The least energy that drives the stint, within a time if one is given."""
        return self.optimiser().least_kwh(stint, within_s)

    def solve_series(
        self, stints: list[StintSpec], line_mps: Mapping[StintSpec, float]
    ) -> list[StintResult]:
        """Each stint in turn, in this process."""
        optimiser = self.optimiser()
        return [_accurate(optimiser.solve(stint, line_mps.get(stint))) for stint in stints]


def _series(stints: Sequence[StintSpec]) -> Iterator[list[StintSpec]]:
    for _, group in groupby(stints, key=lambda stint: stint.shape):
        alike = list(group)
        for first in range(0, len(alike), SERIES):
            yield alike[first : first + SERIES]


def _accurate(result: StintResult) -> StintResult:
    stint = result.course.stint
    if result.status != "optimal":
        raise InputError(
            f"{result.solver} could not solve {stint.laps_text} on "
            f"{energy_text(stint.energy_kwh, '.3g')} accurately, so no map was made; "
            "try another --solver or --step-m"
        )
    return result
