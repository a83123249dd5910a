"""Independent solves, spread over the machine's cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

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
    executor = ProcessPoolExecutor(
        workers or _cores(),
        # Forking would copy the progress bar's thread in the middle of whatever it was doing.
        multiprocessing.get_context("spawn"),
        # Ctrl-C ends a worker silently, even inside a solver; the parent reports it.
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        yield Pool(executor, progress)
    finally:
        executor.shutdown(cancel_futures=True)


def _cores() -> int | None:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
