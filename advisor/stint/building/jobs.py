"""The solves that a map needs, as jobs that are spread over the machine's cores."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Self, TypeAlias, TypeVar

from advisor.errors import InputError
from advisor.stint.car.spec import CarSpec
from advisor.stint.solvers import Solver
from advisor.stint.solving.course import STEP_M, StintSpec
from advisor.stint.solving.optimiser import Optimiser, StintResult
from advisor.stint.track.lap import Track
from advisor.stint.units import energy_text
from advisor.workers import process_pool

SERIES = 5  # stints of one shape share a job and its compiled program; more would idle the cores
ROUGH_STEP_M, LEAST_ROUGH_STEPS = 16.0, 200

Answer = TypeVar("Answer")
# Told a stage's name, the solves that it has done, and how many it has in all.
Progress: TypeAlias = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Pool:
    """Workers, and whom to tell of their progress."""

    executor: Executor
    progress: Progress

    def start(self, job: Callable[[], Answer]) -> Future[Answer]:
        """Begin a job whose answer is needed later."""
        return self.executor.submit(job)

    def run(self, stage: str, jobs: Sequence[Callable[[], Answer]]) -> list[Answer]:
        """Run a stage's jobs. They start in the order given, so put the longest first."""
        futures = [self.start(job) for job in jobs]
        self.progress(stage, 0, len(jobs))
        for done, future in enumerate(as_completed(futures), start=1):
            future.result()  # a failure ends the stage at once
            self.progress(stage, done, len(jobs))
        return [future.result() for future in futures]


@contextmanager
def open_pool(progress: Progress, workers: int | None = None) -> Iterator[Pool]:
    """A pool with a process for each core, unless `workers` says how many."""
    with process_pool(workers) as executor:
        yield Pool(executor, progress)


@dataclass(frozen=True, eq=False)
class CarOnTrack:
    """A car on a track. With `whole`, every lap of a stint is solved."""

    car: CarSpec
    track: Track
    step_m: float = STEP_M
    solver: Solver = "clarabel"
    whole: bool = False

    def optimiser(self) -> Optimiser:
        """An optimiser whose battery has no top: a map is in energy, and outlives any one pack."""
        electrics = self.car.electrics.model_copy(update={"usable_kwh": math.inf})
        car = replace(self.car, electrics=electrics)
        return Optimiser(car, self.track, self.step_m, self.solver, self.whole)

    def rough(self) -> Self:
        """The same car and track with longer steps, for figures that need only be near."""
        step_m = min(ROUGH_STEP_M, self.track.length_m / LEAST_ROUGH_STEPS)
        return replace(self, step_m=max(self.step_m, step_m))

    def solve(
        self,
        pool: Pool,
        stage: str,
        stints: Sequence[StintSpec],
        line_mps: Mapping[StintSpec, float] | None = None,
    ) -> list[StintResult]:
        """Solve each stint accurately. `line_mps` has the speeds at the line that are known."""
        jobs = [partial(self.solve_series, series, line_mps or {}) for series in _series(stints)]
        return [result for results in pool.run(stage, jobs) for result in results]

    def least_kwh(self, stint: StintSpec, within_s: float | None = None) -> float:
        """The least energy that drives the stint, within a time if one is given."""
        return self.optimiser().least_kwh(stint, within_s)

    def solve_series(
        self, stints: list[StintSpec], line_mps: Mapping[StintSpec, float]
    ) -> list[StintResult]:
        """Solve each stint in turn, in this process."""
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
