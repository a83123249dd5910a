"""RMonitor's records: lines of CSV, of which only a few kinds matter here."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from advisor.files.records import split
from advisor.notices.inputs import TIMING_RECORD
from advisor.settings.race import MAX_RACE_LAPS, MAX_RACE_S
from advisor.telemetry.values import MAX_NAME_CHARS, shown
from advisor.telemetry.wire import Rejected

MAX_LINE_BYTES = 2048
NO_LAP_LIMIT = 9999  # or more

# A time before the start has its sign on any part: 00:00:-47.
_TIME = re.compile(r"(-?\d{1,3}):(-?\d{1,2}):(-?\d{1,2}(?:\.\d{1,6})?)")


@dataclass(frozen=True, slots=True)
class Heartbeat:
    """`$F`, each second. `flag` is in lower case, and empty while no session runs."""

    laps_to_go: int | None
    to_go_s: float
    race_time_s: float
    flag: str


@dataclass(frozen=True, slots=True)
class CarEntry:
    """`$A` or `$COMP`: the number of the car that other records know by `registration`."""

    registration: str
    number: str
    class_number: str


@dataclass(frozen=True, slots=True)
class ClassName:
    """`$C`: the name of the class that an entry knows by `number`."""

    number: str
    name: str


@dataclass(frozen=True, slots=True)
class TimedSession:
    """`$B`: the session."""

    number: str
    name: str


@dataclass(frozen=True, slots=True)
class Placing:
    """`$G`: a car's place and laps, as of its crossing at `line_s`."""

    position: int
    registration: str
    laps: int | None
    line_s: float


@dataclass(frozen=True, slots=True)
class Passing:
    """`$J`: a lap's time. An old lap is sent again when timing edits it."""

    registration: str
    lap_s: float
    line_s: float


@dataclass(frozen=True, slots=True)
class Loop:
    """`$L`: a car passed one of the circuit's loops."""

    number: str
    name: str


Record: TypeAlias = Heartbeat | CarEntry | ClassName | TimedSession | Placing | Passing | Loop


def _seconds(text: str) -> float:
    parts = _TIME.fullmatch(text)
    if parts is None:
        raise ValueError(text)
    hours, minutes, seconds = (abs(float(part)) for part in parts.groups())
    time_s = round(3600 * hours + 60 * minutes + seconds, 6)
    if time_s > MAX_RACE_S:
        raise ValueError(text)
    return -time_s if "-" in text else time_s


def _laps(text: str) -> int | None:
    """Penalties can take a count below zero."""
    if not text:
        return None
    if int(text) > MAX_RACE_LAPS:
        raise ValueError(text)
    return max(0, int(text))


def _heartbeat(cells: list[str]) -> Heartbeat:
    laps_to_go = None if int(cells[1] or 0) >= NO_LAP_LIMIT else _laps(cells[1])
    return Heartbeat(laps_to_go, _seconds(cells[2]), _seconds(cells[4]), cells[5].casefold())


_READERS: dict[str, Callable[[list[str]], Record]] = {
    "$F": _heartbeat,
    "$A": lambda cells: CarEntry(cells[1], cells[2], "".join(cells[7:8])),
    "$COMP": lambda cells: CarEntry(cells[1], cells[2], "".join(cells[3:4])),
    "$C": lambda cells: ClassName(cells[1], cells[2]),
    "$B": lambda cells: TimedSession(cells[1], cells[2]),
    "$G": lambda cells: Placing(int(cells[1]), cells[2], _laps(cells[3]), _seconds(cells[4])),
    "$J": lambda cells: Passing(cells[1], _seconds(cells[2]), _seconds(cells[3])),
    "$L": lambda cells: Loop(cells[1], cells[3].upper()),
}


def parse(line: str) -> Record | None:
    """A line's record, or None for a kind that is not needed. Raises `Rejected` if it is broken."""
    if len(line) > MAX_LINE_BYTES:
        raise Rejected(TIMING_RECORD(f"a timing record is over {MAX_LINE_BYTES} bytes long"))
    reader = _READERS.get(line.partition(",")[0].strip(' "'))
    if reader is None:
        return None
    try:
        return reader([cell.strip()[:MAX_NAME_CHARS] for cell in split(line, ",")])
    except (ValueError, IndexError):
        raise Rejected(TIMING_RECORD(f"a timing record is broken: {shown(line)}")) from None


class LineBuffer:
    """Joins records that were split across packets. An endless line takes no more memory."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> Iterator[str]:
        """The lines that these bytes complete."""
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: MAX_LINE_BYTES + 1]
        return (_text(line[: MAX_LINE_BYTES + 1]) for line in lines if line)


def _text(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
