"""Made-up RMonitor records, and a loopback server for them."""

import socket

from tests.harness import LOOPBACK, PATIENCE_S

RACE_S = 3600


def clock(time_s):
    return f"{time_s // 3600:02.0f}:{time_s % 3600 // 60:02.0f}:{time_s % 60:06.3f}"


def beat(time_s, flag="Green"):
    return f'$F,9999,"{clock(RACE_S - time_s)[:8]}","13:00:00","{clock(time_s)[:8]}","{flag:<6}"'


def entry(number, registration=None):
    return f'$A,"{registration or number}","{number}",1001,"Team, no. {number}","","",1'


def crossing(registration, laps, line_s, place=2):
    return f'$G,{place},"{registration}",{laps},"{clock(line_s)}"'


def packet(lines):
    return "".join(line + "\r\n" for line in lines).encode()


def timing_server():
    """A listening socket on a free port."""
    server = socket.create_server((LOOPBACK, 0))
    server.settimeout(PATIENCE_S)
    return server
