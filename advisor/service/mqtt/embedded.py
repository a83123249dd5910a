"""A broker of our own on a free loopback port, for the demo."""

import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import iotcore

LOOPBACK = "127.0.0.1"
MAX_PAYLOAD_BYTES = 2**22  # the default of 20 KB is less than the advice for a long race


def free_port() -> int:
    """A loopback port that nothing holds just now."""
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@contextmanager
def embedded_broker(port: int | None = None) -> Iterator[int]:
    """Run the broker, and give its port."""
    port = port or free_port()
    broker = iotcore.Broker(port=port, listen=LOOPBACK, max_payload_size=MAX_PAYLOAD_BYTES)
    try:
        with _ctrl_c_held():
            broker.start(timeout=60)
        yield port
    finally:
        broker.stop()


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A child started in here never sees Ctrl-C, so it outlasts the clients that are leaving it."""
    if sys.platform != "win32" and hasattr(signal, "pthread_sigmask"):
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
    else:
        yield
