"""The timekeepers' events in a file: an RMonitor capture, or Al Kamel's lap-by-lap export."""

from collections.abc import Callable, Iterator
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from advisor.errors import InputError
from advisor.files.columns import Column
from advisor.files.header import NoHeaderError
from advisor.files.laps import MAX_LOG_BYTES
from advisor.files.numerals import read_clock_s
from advisor.files.tables import Row, TableStream, on_lines, open_table
from advisor.files.text import split_lines, stream_text
from advisor.settings import Settings
from advisor.settings.race import MAX_RACE_LAPS, MAX_RACE_S
from advisor.settings.timing import TimingSettings
from advisor.telemetry.logs import is_capture
from advisor.telemetry.reading import Flag
from advisor.telemetry.rmonitor.board import Scoreboard
from advisor.telemetry.timekeeping import Clock, Crossing, Entry, PitLane, TimingEvent
from advisor.telemetry.values import MAX_NAME_CHARS, word

MAX_EXPORT_BYTES = 2**26  # twenty times Le Mans. An export is sorted by car, so it is read whole

_NEEDED = ("NUMBER", "LAP_NUMBER", "ELAPSED")
_OPTIONAL = ("CLASS", "CROSSING_FINISH_LINE_IN_PIT", "FLAG_AT_FL")
_FLAGS: dict[str, Flag] = {"fcy": "fcy", "sf": "sc", "rf": "red", "ff": "chequered"}


class NoExportError(InputError):
    """The file is some other table, or none."""


def timing_events(
    path: Path, settings: Settings, say: Callable[[str], None]
) -> Iterator[TimingEvent]:
    """A capture's or an export's events, in order of time. `say` is told of what is left out."""
    if is_capture(path):
        return _capture_events(path, settings.timing or TimingSettings(), say)
    return export_events(path, say)


def _capture_events(
    path: Path, timing: TimingSettings, say: Callable[[str], None]
) -> Iterator[TimingEvent]:
    events: list[TimingEvent] = []
    board, faults = Scoreboard(timing, events.append), dict[str, list[int]]()
    for line, text in enumerate(split_lines(path, stream_text(path, MAX_LOG_BYTES)), start=1):
        for fault in board.take(text).faults:
            is_flag = fault is board.unknown_flag
            faults.setdefault(fault.text if is_flag else "Broken records.", []).append(line)
        if events and isinstance(events[-1], Clock):
            yield from _by_time(events)
            events.clear()
    yield from _by_time(events)
    for text, lines in list(faults.items())[:5]:
        say(f"{path}, {on_lines(lines)}: {text}")


def _by_time(events: list[TimingEvent]) -> Iterator[TimingEvent]:
    """A refresh gives its crossings in order of place."""
    for is_crossing, run in groupby(events, lambda event: isinstance(event, Crossing)):
        yield from sorted(run, key=attrgetter("time_s") if is_crossing else lambda _: 0)


def export_events(path: Path, say: Callable[[str], None]) -> Iterator[TimingEvent]:
    """Raises NoExportError, before the first event is asked for, if the file is not one."""
    refusal = f"{path}: neither an RMonitor capture nor a timing export"
    try:
        table = open_table(path, [Column(n) for n in _NEEDED + _OPTIONAL], MAX_EXPORT_BYTES)
    except NoHeaderError:
        raise NoExportError(f"{refusal}, which has the columns {', '.join(_NEEDED)}") from None
    if missing := [name for name in _NEEDED if name not in table.header.places]:
        raise NoExportError(f"{refusal}: it has no column {' or '.join(missing)}")
    read = [(_crossing(table, row), row) for row in table.rows]
    if broken := [row.line for crossing, row in read if crossing is None]:
        say(f"{path}: left out {on_lines(broken)}, with no car, lap number or elapsed time")
    rows = [(crossing, row) for crossing, row in read if crossing]
    return _in_order(sorted(rows, key=lambda pair: (pair[0].time_s, pair[0].car)))


def _crossing(table: TableStream, row: Row) -> Crossing | None:
    car, laps, elapsed = (row.cells[name] for name in _NEEDED)
    count, time_s = table.number(laps), read_clock_s(elapsed) or table.number(elapsed)
    if row.flaw or not (car and count and time_s):
        return None
    is_sane = 1 <= count <= MAX_RACE_LAPS and 0 < time_s <= MAX_RACE_S
    return Crossing(car[:MAX_NAME_CHARS], int(count), time_s) if is_sane else None


def _in_order(rows: list[tuple[Crossing, Row]]) -> Iterator[TimingEvent]:
    for crossing, row in rows:
        class_name, in_pit, flag = (row.cells.get(name, "") for name in _OPTIONAL)
        yield Entry(crossing.car, crossing.car, class_name[:MAX_NAME_CHARS])
        yield Clock(crossing.time_s, _FLAGS.get(word(flag), "green"))
        # An export tells of the lane only at the line, so the car is in it until it next crosses.
        yield PitLane(crossing.car, False)
        if in_pit:
            yield PitLane(crossing.car, True)
        yield crossing
