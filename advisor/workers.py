"""Process pools, for work that is spread over the machine's cores."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

MAX_WINDOWS_WORKERS = 61  # Windows cannot wait on more processes at once


def worker_count(wanted: int | None = None) -> int:
    """The number of workers asked for, or else one for each core that this process may use,
    within the system's limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = wanted or cores or 1
    return min(count, MAX_WINDOWS_WORKERS) if sys.platform == "win32" else count


@contextmanager
def process_pool(workers: int | None = None) -> Iterator[ProcessPoolExecutor]:
    """A pool whose workers start as jobs come. Leaving it drops the jobs that have not begun."""
    pool = ProcessPoolExecutor(
        worker_count(workers),
        # Forking would copy a progress bar's thread in the middle of whatever it was doing.
        multiprocessing.get_context("spawn"),
        # Ctrl-C ends a worker silently, even inside a solver, and the parent reports it.
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
