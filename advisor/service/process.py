"""The life of the process: work that goes on until SIGTERM or Ctrl-C."""

import asyncio
import signal
from collections.abc import Callable, Coroutine
from contextlib import suppress


def run_until_signal(work: Callable[[], Coroutine[None, None, None]]) -> None:
    """Either signal cancels the work, which then ends as cleanly as if it had finished."""

    async def main() -> None:
        task = asyncio.create_task(work())
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, _cancel_once, task)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(main())


def _cancel_once(task: asyncio.Task[None]) -> None:
    if not task.cancelling():  # a second signal must not cut the farewell short
        task.cancel()
