"""Independent solves, spread over the machine's cores."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from advisor.workers import process_pool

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
        """Jobs start in the order given, so put the longest first."""
        futures = [self.start(job) for job in jobs]
        self.progress(stage, 0, len(jobs))
        for done, future in enumerate(as_completed(futures), start=1):
            future.result()  # a failure ends the stage at once
            self.progress(stage, done, len(jobs))
        return [future.result() for future in futures]


@contextmanager
def open_pool(progress: Progress, workers: int | None = None) -> Iterator[Pool]:
    """A process for each core, unless `workers` says how many."""
    with process_pool(workers) as executor:
        yield Pool(executor, progress)
