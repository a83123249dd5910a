"""The life of the process: work that goes on until SIGTERM or Ctrl-C."""

import asyncio
import signal
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import TypeVar

GRACE_S = 3.0

_ENDING = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Windows' Ctrl-Break

Result = TypeVar("Result")


def run_loop(work: Coroutine[None, None, Result]) -> Result:
    """Like `asyncio.run`, whose own loop on Windows cannot watch the MQTT client's socket."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(work)


def run_until_signal(work: Callable[[], Coroutine[None, None, None]]) -> None:
    """Any such signal cancels the work, which then ends as cleanly as if it had finished."""
    run_loop(_until_signal(work))


async def _until_signal(work: Callable[[], Coroutine[None, None, None]]) -> None:
    ending = asyncio.Event()
    with _signals_setting(ending):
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


@contextmanager
def _signals_setting(ending: asyncio.Event) -> Iterator[None]:
    """Python's own handlers, since the event loop's do not exist on Windows."""
    loop = asyncio.get_running_loop()
    numbers = [getattr(signal, name) for name in _ENDING if hasattr(signal, name)]
    before = {
        number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(ending.set))
        for number in numbers
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
