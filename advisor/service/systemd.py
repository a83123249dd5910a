"""Readiness and watchdog messages for systemd. Without it, these do nothing."""

import asyncio
import os
import socket
import sys
from contextlib import suppress


async def keep_informed() -> None:
    """Runs on the event loop, so the watchdog bites if the loop hangs."""
    _notify("READY=1")
    try:
        while period_s := _watchdog_period_s():
            _notify("WATCHDOG=1")
            await asyncio.sleep(period_s)
        await asyncio.Future()
    finally:
        _notify("STOPPING=1")


def show_state(state: str) -> None:
    """For `systemctl status`."""
    _notify(f"STATUS={state}")


def _notify(message: str) -> None:
    if sys.platform == "win32":
        return
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)
        sender.sendto(message.encode(), address)


def _watchdog_period_s() -> float | None:
    """How often to send WATCHDOG=1, or None if no watchdog is set on this process."""
    limit_us = os.environ.get("WATCHDOG_USEC", "")
    if os.environ.get("WATCHDOG_PID", str(os.getpid())) != str(os.getpid()):
        return None
    return int(limit_us) / 1e6 / 3 if limit_us.isdecimal() and int(limit_us) else None
