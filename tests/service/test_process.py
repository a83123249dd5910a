"""How the process ends."""

import asyncio
import signal
from contextlib import suppress

import pytest

from advisor.service import process


def test_a_signal_ends_even_a_task_that_swallows_its_cancellation(monkeypatch):
    monkeypatch.setattr(process, "GRACE_S", 0.01)
    cleaned = []

    async def stubborn():
        signal.raise_signal(signal.SIGTERM)
        with suppress(asyncio.CancelledError):
            await asyncio.Future()
        await asyncio.Future()

    async def work():
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(stubborn())
        finally:
            cleaned.append(True)

    process.run_until_signal(work)
    assert cleaned == [True]


def test_a_failure_is_not_taken_for_a_clean_exit():
    async def work():
        raise RuntimeError("broken")

    with pytest.raises(RuntimeError, match="broken"):
        process.run_until_signal(work)
