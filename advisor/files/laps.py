"""The laps of a logged session, however the logger marks them.

MoTeC and AiM list the times of the crossings above the header, and AiM restarts its clock at each.
RaceChrono, TrackAddict and Tesla number the laps. TrackAddict adds each lap's exact time in a
comment, and Tesla restarts its clock.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path

from advisor.errors import InputError
from advisor.files.columns import LAP, TIME, Column, key_of
from advisor.files.header import Header
from advisor.files.numerals import read_clock_s
from advisor.files.records import trimmed
from advisor.files.tables import Row, Table, TableStream, open_table
from advisor.files.timers import BEACON_WITHIN_S, LapTimer
from advisor.files.units import UNITS

MAX_LOG_BYTES = 64 * 2**30  # 24 h of 60 channels at 100 Hz is 4 GiB
MAX_LAP_ROWS = 500_000
MAX_BEACONS = 20_000
MAX_CLOCK_S = 1e20  # past any clock in any unit, and small enough to add up

_FIGURE = re.compile(r"\d[\d:]*(?:[.,]\d+)?")
_BARE_LIST = re.compile(r"(?<!\d)\d+(?:,\d+){2,}")  # its commas are no decimal marks
_LAP_TIME = re.compile(r"#\s*Lap\s+\d+:\s*([\d:]+(?:[.,]\d+)?)", re.IGNORECASE)
_END = (Row(0, {}), None, None)


def beacons_s(header: Header) -> list[float]:
    """The times of the crossings that the preamble lists, in order."""
    for line in header.preamble:
        name, *cells = trimmed(line, header.separator) or [""]
        if key_of(name).startswith("beaconmarkers"):
            listed = _BARE_LIST.sub(lambda run: run[0].replace(",", " "), " ".join([name, *cells]))
            figures = _FIGURE.findall(listed)[:MAX_BEACONS]
            times_s = (read_clock_s(f) if ":" in f else float(f.replace(",", ".")) for f in figures)
            return sorted({time_s for time_s in times_s if time_s})
    return []


class LapMarks:
    """Follows a session row by row: which lap it is on, and when that lap began.

    With `by_beacons`, the preamble's beacons count the laps, and a lap column only numbers the
    first. `line_s` is None until a crossing has been seen, or if the file has no clock.
    """

    def __init__(self, header: Header, by_beacons: bool = True) -> None:
        self.lap: int | None = None
        self.crossings = 0
        self.line_s: float | None = None
        self.beacons_s = beacons_s(header) if by_beacons else []
        self._ahead_s = self.beacons_s[::-1]
        self._first_lap = 1 if header.logger == "AiM" else 0
        self._blank_is_untimed = header.logger == "RaceChrono"
        self._has_begun = self._is_untimed = False

    def follow(self, clock_s: float | None, lap: int | None, remarks: Collection[str] = ()) -> bool:
        """Whether the line was crossed since the last row."""
        before = self.crossings
        if self.beacons_s:
            self._follow_beacons(clock_s, lap)
        elif lap is not None:
            self._follow_number(clock_s, lap, remarks)
        elif self._blank_is_untimed and not self._is_untimed:
            self._is_untimed = True
            if self.lap is not None:
                self._cross(clock_s, self.lap + 1)
            self.lap = self.lap or 0
        self._has_begun = True
        return self.crossings > before

    def _follow_beacons(self, clock_s: float | None, lap: int | None) -> None:
        if self.lap is None:
            self.lap = self._first_lap if lap is None else lap
        while clock_s is not None and self._ahead_s and self._ahead_s[-1] <= clock_s + 1e-6:
            line_s = self._ahead_s.pop()
            if self._has_begun:
                self._cross(line_s, self.lap + 1)

    def _follow_number(self, clock_s: float | None, lap: int, remarks: Collection[str]) -> None:
        if self.lap is not None and lap != self.lap:
            self._cross(self._stated_s(clock_s, remarks), lap)
        self.lap, self._is_untimed = lap, False

    def _stated_s(self, clock_s: float | None, remarks: Collection[str]) -> float | None:
        """The crossing's time by the lap time in a comment, if that is near the row's own."""
        for stated in filter(None, map(_LAP_TIME.match, remarks)):
            line_s = (self.line_s or 0.0) + (read_clock_s(stated[1]) or 0.0)
            if clock_s is not None and abs(line_s - clock_s) <= BEACON_WITHIN_S:
                return line_s
        return clock_s

    def _cross(self, line_s: float | None, lap: int) -> None:
        self.lap, self.line_s = lap, line_s
        self.crossings += 1


@dataclass(frozen=True)
class LoggedLap:
    """One lap's rows. `number` is the logger's own, and None if the file marks no laps."""

    number: int | None
    whole: bool  # it runs from line to line
    duration_s: float | None
    table: Table


def read_laps(path: Path, wanted: Collection[Column]) -> Iterator[LoggedLap]:
    """Each lap of a session in turn. A file that marks no laps is one lap."""
    stream = open_table(path, [*wanted, TIME, LAP], MAX_LOG_BYTES)
    marks = LapMarks(stream.header, by_beacons=TIME.name in stream.header.places)
    rows: list[Row] = []
    number = began_s = last_s = None
    from_line = False
    for (row, clock_s, lap), following in pairwise(chain(_timed(stream, marks), [_END])):
        if marks.follow(clock_s, lap, row.remarks) and rows:
            # AiM's last beacon is the end of the log, wherever the car stood.
            is_end = following is _END and stream.header.logger == "AiM"
            table = Table(stream.header, tuple(rows))
            duration_s = _between(began_s, marks.line_s)
            yield LoggedLap(number or 0, from_line and not is_end, duration_s, table)
            if is_end:
                return
            rows, began_s, from_line = [], marks.line_s, True
        rows.append(row)
        number, last_s = marks.lap, clock_s
        began_s = clock_s if began_s is None else began_s
        if len(rows) > MAX_LAP_ROWS:
            raise InputError(f"{path}: a lap is over the limit of {MAX_LAP_ROWS:,} rows; thin it")
    if number == 0 and not marks.crossings and LAP.name not in stream.header.places:
        number = None
    yield LoggedLap(number, False, _between(began_s, last_s), Table(stream.header, tuple(rows)))


def _between(start_s: float | None, end_s: float | None) -> float | None:
    return None if start_s is None or end_s is None else end_s - start_s


def _timed(stream: TableStream, marks: LapMarks) -> Iterator[tuple[Row, float | None, int | None]]:
    """Each row, with its running clock and its lap: by number, or else by the clock's restarts."""
    places, timer = stream.header.places, LapTimer(marks.beacons_s)
    unit = stream.header.heading(TIME.name).unit if TIME.name in places else None
    for row in stream.rows:
        text = row.cells.get(TIME.name, "")
        time_s = stream.number(text)
        time_s = read_clock_s(text) if time_s is None else time_s * (unit or UNITS["s"]).scale
        clock_s = None if time_s is None or abs(time_s) > MAX_CLOCK_S else timer.follow(time_s)
        if LAP.name in places:
            lap = stream.number(row.cells[LAP.name])
            yield row, clock_s, None if lap is None else int(lap)
        else:
            yield row, clock_s, None if marks.beacons_s else timer.restarts
