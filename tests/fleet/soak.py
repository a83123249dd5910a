"""Many seeds at once, in a run that can be stopped at any time."""

import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator

from tests.fleet.trial import RaceVerdict


def verdicts(
    attempt: Callable[[int], RaceVerdict], first: int, races: int, jobs: int, most_s: float | None
) -> Iterator[RaceVerdict]:
    """Each seed's verdict as it comes, from `first` on, until `races` worlds have been raced,
    `most_s` has passed, or Ctrl-C is pressed. An excluded world is no race."""
    began_s = time.monotonic()
    with multiprocessing.Pool(jobs, initializer=_leave_ctrl_c_to_the_parent) as pool:
        while races:
            seeds = range(first, first + races)
            first = seeds.stop
            results = pool.imap_unordered(attempt, seeds)
            for _ in seeds:
                left_s = None if most_s is None else began_s + most_s - time.monotonic()
                try:
                    verdict = results.next(left_s)
                except (multiprocessing.TimeoutError, KeyboardInterrupt):
                    return
                if verdict.excluded_by is None:
                    races -= 1
                yield verdict


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
