"""Logs in CSV, from a hand-made table of laps to a logger's export."""

from collections.abc import Iterable, Iterator

from advisor.files.header import NoHeaderError
from advisor.files.laps import LapMarks
from advisor.files.numerals import is_blank
from advisor.files.tables import Row, TableStream
from advisor.notices import Notice
from advisor.notices.inputs import BAD_VALUE, MALFORMED
from advisor.settings.race import MAX_RACE_LAPS
from advisor.telemetry.fields import CAR, Fields, Parsed
from advisor.telemetry.logs.mapping import LogMapping, wanted_columns
from advisor.telemetry.logs.source import LogRow, Source
from advisor.telemetry.reading import Values
from advisor.telemetry.values import word

_TEXT_FIELDS = ("session", "driver")
_MARKING = ("TrackAddict", "RaceChrono")  # these loggers say more of a crossing than its row


def table_rows(source: Source, lines: Iterable[str]) -> Iterator[LogRow]:
    """Each row's values, with its line. A crossing whose time is known gets a row of its own."""
    wanted = wanted_columns(source)
    try:
        table = TableStream(source.path, lines, wanted)
    except NoHeaderError as error:
        remedy = "name its columns in settings such as telemetry.race_time_s.key"
        if not all(column.only.isascii() for column in wanted):
            remedy += ", or its encoding in telemetry.encoding"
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
        self._is_marked = bool(self._marks.beacons_s) or header.logger in _MARKING
        self._rows = 0
        self._unseen = set(mapping.columns.values())
        self._last: Values = {}

    def rows(self) -> Iterator[LogRow]:
        for row in self._table.rows:
            if row.flaw:
                yield row.line, {}, [MALFORMED(row.flaw)]
            elif self._car is not None and word(row.cells[CAR]) != self._car:
                continue
            elif self._is_summary(row):
                yield row.line, {}, [BAD_VALUE("this row is a total or a note, and no reading")]
            else:
                values, faults = self._read(row)
                if crossing := self._line_before(values, row):
                    yield row.line, crossing, []
                self._last = values or self._last
                if self._unseen:
                    self._unseen -= {name for name in self._unseen if not is_blank(row.cells[name])}
                yield row.line, values, faults
        for column in sorted(self._unseen) if self._rows else ():
            heading = self._table.header.heading(column).text
            self._mapping.source.remark(f"its column {heading!r} is empty")

    def _is_summary(self, row: Row) -> bool:
        """Whether a row is a total or an average: its clock is a word, or it is no lap's time."""
        clock = row.cells.get(self._mapping.columns.get("race_time_s", ""), "")
        if clock[:1].isalpha() and not is_blank(clock) and not any(map(str.isdigit, clock)):
            return True
        if not (self._adds_lap_times and self._has_count):
            return False
        return not is_blank(clock) and self._table.number(row.cells["laps"]) is None

    def _read(self, row: Row) -> Parsed:
        """Read a row. Its numbers are parsed here, as only the file shows its decimal mark."""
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
        if is_counted or not self._mapping.has_laps:
            return values, faults
        return values | {"laps": min(self._fields.totals.timer.restarts, MAX_RACE_LAPS)}, faults

    def _lost_time(self, values: Values) -> Iterator[Notice]:
        """The faults of a lap that is missing, which leaves the sum of the lap times short."""
        laps, before = values.get("laps"), self._last.get("laps")
        if values and "race_time_s" not in values:
            yield BAD_VALUE("this lap has no time, so the clock is a lap short from here")
        if laps is not None and before is not None and laps > before + 1:
            yield BAD_VALUE(f"lap {laps} follows lap {before}, so the clock is short from here")

    def _line_before(self, values: Values, row: Row) -> Values | None:
        """The start or a crossing, if the file shows that one came before this row."""
        if self._is_marked:
            return self._marked_crossing(values, row)
        totals = self._fields.totals
        if self._rows == 1 and self._adds_lap_times and values.get("laps") == 1:
            energy = {"soe": totals.start_soe} if totals.counts_energy else {}
            return {"race_time_s": 0.0, "laps": 0, **energy}
        return None

    def _marked_crossing(self, values: Values, row: Row) -> Values | None:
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
        crossing = {"race_time_s": line_s, "laps": values["laps"]}
        if "soe" in values:
            used = self._last.get("soe", values["soe"]) - values["soe"]
            crossing["soe"] = values["soe"] + used * (clock_s - line_s) / (clock_s - last_s)
        return crossing
