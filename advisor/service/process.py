"""The life of the process: work that goes on until SIGTERM or Ctrl-C."""

import asyncio
import signal
from collections.abc import Callable, Coroutine

GRACE_S = 3.0


def run_until_signal(work: Callable[[], Coroutine[None, None, None]]) -> None:
    """Either signal cancels the work, which then ends as cleanly as if it had finished."""
    asyncio.run(_until_signal(work))


async def _until_signal(work: Callable[[], Coroutine[None, None, None]]) -> None:
    ending = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, ending.set)
    task = asyncio.create_task(work())
    task.add_done_callback(lambda _: ending.set())
    await ending.wait()
    task.cancel()
    # Python 3.11's `wait_for` can swallow a cancellation, and a task group sends only one.
    while not (await asyncio.wait([task], timeout=GRACE_S))[0]:
        for straggler in asyncio.all_tasks() - {asyncio.current_task()}:
            straggler.cancel()
    if not task.cancelled():
        task.result()
