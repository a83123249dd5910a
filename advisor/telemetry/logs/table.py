"""Logs in CSV, from a hand-made table of laps to a logger's export."""

from collections.abc import Iterable, Iterator
from typing import Any

from advisor.files.header import NoHeaderError
from advisor.files.laps import LapMarks
from advisor.files.numerals import is_blank
from advisor.files.tables import Row, TableStream
from advisor.notices import Notice
from advisor.notices.inputs import BAD_VALUE, MALFORMED
from advisor.settings.race import MAX_RACE_LAPS
from advisor.telemetry.decoder import Decoded
from advisor.telemetry.fields import CAR, Fields
from advisor.telemetry.logs.mapping import LogMapping, wanted_columns
from advisor.telemetry.logs.source import Source
from advisor.telemetry.reading import Reading
from advisor.telemetry.values import word

_TEXT_FIELDS = ("session", "driver")


def table_rows(source: Source, lines: Iterable[str]) -> Iterator[tuple[int, Decoded]]:
    """Each row's reading, with its line. A crossing whose time is known gets one of its own."""
    try:
        table = TableStream(source.path, lines, wanted_columns(source))
    except NoHeaderError as error:
        remedy = "name its columns in settings such as telemetry.race_time_s.key"
        raise source.refusal(f"{error.finding}; {remedy}") from None
    return _TableLog(LogMapping(source, table)).rows()


class _TableLog:
    def __init__(self, mapping: LogMapping) -> None:
        self._mapping, self._table = mapping, mapping.table
        header, given = mapping.table.header, mapping.settings.telemetry
        self._fields = Fields(mapping.settings, True, mapping.units, mapping.beacons_s)
        self._columns = [(name, at) for name, at in mapping.columns.items() if name != CAR]
        self._car = None if given.car is None else word(given.car)
        self._has_count = "laps" in mapping.columns
        self._is_timer = given.race_time_s.counts == "lap"
        has_clock = "race_time_s" in mapping.columns
        self._adds_lap_times = has_clock and self._is_timer and mapping.has_row_a_lap
        self._marks = LapMarks(header, by_beacons=not self._has_count)
        self._is_marked = bool(self._marks.beacons_s) or header.written_by("TrackAddict|RaceChrono")
        self._rows = 0
        self._unseen = set(mapping.columns.values())
        self._last: dict[str, Any] = {}

    def rows(self) -> Iterator[tuple[int, Decoded]]:
        for row in self._table.rows:
            if row.flaw:
                yield row.line, Decoded(None, (MALFORMED(row.flaw),))
            elif self._car is not None and word(row.cells[CAR]) != self._car:
                continue
            elif self._is_summary(row):
                yield row.line, Decoded(None, (BAD_VALUE("this row has a time, but is no lap"),))
            else:
                values, faults = self._read(row)
                if line := self._line_before(values, row):
                    yield row.line, Decoded(line)
                self._last = values or self._last
                if self._unseen:
                    self._unseen -= {name for name in self._unseen if not is_blank(row.cells[name])}
                yield row.line, Decoded(Reading(**values) if values else None, tuple(faults))
        for column in sorted(self._unseen) if self._rows else ():
            heading = self._table.header.heading(column).text
            self._mapping.source.remark(f"its column {heading!r} is empty")

    def _is_summary(self, row: Row) -> bool:
        """A total or an average among lap times, which must not be added to them."""
        if not (self._adds_lap_times and self._has_count):
            return False
        has_time = not is_blank(row.cells[self._mapping.columns["race_time_s"]])
        return has_time and self._table.number(row.cells["laps"]) is None

    def _read(self, row: Row) -> tuple[dict[str, Any], list[Notice]]:
        """Numbers are read here, since only the file shows what its decimal mark is."""
        self._rows += 1
        found: dict[str, object] = {}
        for name, column in self._columns:
            text = row.cells[column]
            number = None if name in _TEXT_FIELDS else self._table.number(text)
            found[name] = text if number is None else number
        is_counted = self._has_count or bool(self._marks.beacons_s)
        if self._mapping.has_row_a_lap and not is_counted:
            found["laps"], is_counted = self._rows, True
        values, faults = self._fields.read(found)
        if self._adds_lap_times:
            faults += self._lost_time(values)
        if is_counted:
            return values, faults
        return values | {"laps": min(self._fields.totals.timer.restarts, MAX_RACE_LAPS)}, faults

    def _lost_time(self, values: dict[str, Any]) -> Iterator[Notice]:
        """Lap times add up to the race clock only if none is missing."""
        if "race_time_s" not in values:
            yield BAD_VALUE("this lap has no time, so the clock is a lap short from here")
        laps, before = values.get("laps"), self._last.get("laps")
        if laps is not None and before is not None and laps > before + 1:
            yield BAD_VALUE(f"lap {laps} follows lap {before}, so the clock is short from here")

    def _line_before(self, values: dict[str, Any], row: Row) -> Reading | None:
        """The start or a crossing, if the file shows that one came before this row."""
        if self._is_marked:
            return self._marked_crossing(values, row)
        totals = self._fields.totals
        if self._rows == 1 and self._adds_lap_times:
            soe = totals.start_soe if totals.counts_energy else None
            return Reading(race_time_s=0.0, laps=0, soe=soe) if values.get("laps") == 1 else None
        return None

    def _marked_crossing(self, values: dict[str, Any], row: Row) -> Reading | None:
        """Count the lap in `values` as the logger marks it."""
        marks, clock_s = self._marks, values.get("race_time_s")
        if clock_s is None and "race_time_s" in self._mapping.columns:
            values.pop("laps", None)  # a row of totals, or a broken one, marks no lap
            return None
        has_crossed = marks.follow(clock_s, values.get("laps"), row.remarks)
        laps = marks.crossings if marks.beacons_s else marks.lap
        if laps is not None:
            values["laps"] = min(laps, MAX_RACE_LAPS)
        line_s, last_s = marks.line_s, self._last.get("race_time_s")
        if not has_crossed or line_s is None or clock_s is None or last_s is None:
            return None
        if not last_s < line_s < clock_s:
            values["race_time_s"] = max(line_s, clock_s)
            return None
        soe, last_soe = values.get("soe"), self._last.get("soe")
        if soe is not None and last_soe is not None:
            soe = last_soe + (soe - last_soe) * (line_s - last_s) / (clock_s - last_s)
        return Reading(race_time_s=line_s, laps=values["laps"], soe=soe)
