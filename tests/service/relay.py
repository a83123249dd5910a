"""A network link that can be made to fail, between a client and a loopback port."""

import socket
import threading
import time
from contextlib import suppress

from tests.harness import LOOPBACK


class Relay:
    """Clients connect to `port`. `arrivals_s` has the time of each attempt, and `sent` the
    bytes of each connection."""

    def __init__(self, target_port):
        self.arrivals_s = []
        self.sent = []
        self.is_cut = False
        self._target_port = target_port
        self._server = socket.create_server((LOOPBACK, 0))
        self.port = self._server.getsockname()[1]
        self._sockets = []
        self._lock = threading.Lock()
        self._flowing = threading.Event()
        self._flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """End every connection, and from now on accept each new one and close it."""
        with self._lock:
            self.is_cut = True
            _hang_up(self._sockets)
            self._sockets = []

    def freeze(self):
        """Pass nothing on and close nothing, as when a radio is out of range."""
        self._flowing.clear()

    def mend(self):
        self.is_cut = False
        self._flowing.set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cut()
        self._flowing.set()
        _hang_up([self._server])

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._server.accept()
                self.arrivals_s.append(time.monotonic())
                with self._lock:
                    self._join(near)

    def _join(self, near):
        far = socket.socket()
        if self.is_cut or far.connect_ex((LOOPBACK, self._target_port)):
            _hang_up([near, far])
            return
        self._sockets += [near, far]
        self.sent.append(bytearray())
        for source, sink, kept in ((near, far, self.sent[-1]), (far, near, None)):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._pump, args=(source, sink, kept), daemon=True).start()

    def _pump(self, source, sink, kept):
        with suppress(OSError):
            while (data := source.recv(2**16)) and self._flowing.wait():
                if kept is not None:
                    kept += data
                sink.sendall(data)
        self._flowing.wait()
        _hang_up([sink])


def _hang_up(sockets):
    for each in sockets:
        with suppress(OSError), each:
            each.shutdown(socket.SHUT_RDWR)
