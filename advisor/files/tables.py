"""The one CSV reader. It finds the separator and the header from the columns that are wanted.

Titles, empty rows, `#` comments, rows of units and repeats of the header are passed over.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from math import inf, isfinite
from pathlib import Path

from advisor.errors import InputError
from advisor.files.columns import Column
from advisor.files.header import HEADER_WITHIN_LINES, Header, find_header
from advisor.files.numerals import Mark, decimal_mark, is_blank, read_clock_s, read_number
from advisor.files.records import records
from advisor.files.text import split_lines, stream_text
from advisor.files.units import UNITS, Unit, unit_named

ROWS_AHEAD = 2000
LINES_SHOWN = 5

_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]{0,9})")


@dataclass(slots=True)
class Row:
    """One row of data. `cells` holds the trimmed text of each wanted column that was found."""

    line: int
    cells: Mapping[str, str]
    flaw: str = ""  # why its cells may be out of place
    remarks: tuple[str, ...] = ()  # the comments just above it


class TableStream:
    """A table that is read a row at a time, once. `first_rows` may be looked at beforehand."""

    def __init__(self, path: Path, lines: Iterable[str], wanted: Collection[Column]) -> None:
        rest = iter(lines)
        head = list(islice(rest, 2 * HEADER_WITHIN_LINES))
        self.header = header = find_header(path, head, wanted)
        body = enumerate(chain(head[header.last_line :], rest), start=header.last_line + 1)
        rows = _rows(header, records(body, header.separator))
        self.first_rows = list(islice(rows, ROWS_AHEAD))
        self.rows: Iterator[Row] = chain(self.first_rows, rows)
        self._mark = _mark_of(self.first_rows)

    def number(self, text: str) -> float | None:
        """A cell's finite number, read with this file's decimal mark; None if it holds none."""
        if self._mark != "," and "_" not in text:
            try:
                return value if isfinite(value := float(text)) else None
            except ValueError:
                pass
        self._mark = self._mark or decimal_mark([text])
        return read_number(text, self._mark or _likely_mark(self.header, text))


@dataclass(frozen=True)
class Table:
    """A table in memory. `warnings` tell of any rows that were left out."""

    header: Header
    rows: tuple[Row, ...]
    warnings: tuple[str, ...] = ()

    @property
    def path(self) -> Path:
        return self.header.path

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the wanted columns that were found."""
        return tuple(self.header.places)

    def heading(self, column: str) -> str:
        """A column's name as the file spells it."""
        return self.header.heading(column).text

    def unit(self, column: str) -> str:
        """The name of the unit that the file states for a column, or nothing."""
        unit = self.header.heading(column).unit
        return unit.name if unit else ""

    def missing(self, column: Column | str, remedy: str = "add it") -> InputError:
        """The error for a column that is needed, with the nearest headings."""
        wanted = self.header.wanted[column] if isinstance(column, str) else column
        return self.header.missing(wanted, remedy)

    def complete(self, *columns: str) -> "Table":
        """The table without the rows that have a blank, or an error, in one of the columns."""
        gaps = {
            row.line: column
            for row in self.rows
            for column in reversed(columns)
            if is_blank(row.cells[column]) and not row.flaw
        }
        if not gaps:
            return self
        names = " or ".join(dict.fromkeys(map(self.heading, gaps.values())))
        warning = f"{self.path}: left out {on_lines(list(gaps))}, with no number under {names}"
        rows = tuple(row for row in self.rows if row.line not in gaps)
        return Table(self.header, rows, (*self.warnings, warning))

    def numbers(self, column: str, low: float = -inf, high: float = inf) -> list[float]:
        """A whole column in its wanted unit, or an error that names its first bad line.

        A column of times may hold clock times, such as 1:33.062.
        """
        cells = [self._parted(row, column) for row in self.rows]
        mark = decimal_mark(text for text, _ in cells) or self._mark
        values = []
        for row, (text, unit) in zip(self.rows, cells, strict=True):
            value = self._required(row, column, text, unit, mark)
            if not low <= value <= high:
                raise self.fault(row, f"{column} is {value:g}; it must be from {low:g} to {high:g}")
            values.append(value)
        return values

    def fault(self, row: Row, text: str) -> InputError:
        """An error that names the row's line."""
        return InputError(f"{self.path}, line {row.line}: {text}")

    @cached_property
    def _mark(self) -> Mark | None:
        return _mark_of(self.rows)

    def _parted(self, row: Row, column: str) -> tuple[str, Unit | None]:
        """A cell's figure and its unit, which may be its own, as in "2.5 kWh"."""
        text, wanted = row.cells[column], UNITS.get(self.header.wanted[column].unit)
        parts = _WITH_UNIT.fullmatch(text) if len(text) < 50 else None
        if wanted and parts and (own := unit_named(parts[2])) and own.kind == wanted.kind:
            return parts[1], own
        return text, self.header.heading(column).unit

    def _required(
        self, row: Row, column: str, text: str, unit: Unit | None, mark: Mark | None
    ) -> float:
        if row.flaw:
            raise self.fault(row, row.flaw)
        wanted = UNITS.get(self.header.wanted[column].unit)
        if wanted and wanted.kind == "time" and (clock_s := read_clock_s(text)) is not None:
            return UNITS["s"].convert(clock_s, wanted)
        if mark is None and self.header.separator != ";" and text.count(",") == 1:
            raise self.fault(row, f"{column} is {text[:40]!r}; write it with a decimal point")
        value = read_number(text, mark or ("," if "," in text else "."))
        if value is not None and unit and wanted:
            value = unit.convert(value, wanted)
        if value is None or not isfinite(value):
            found = repr(text[:40]) if text else "empty"
            raise self.fault(row, f"{column} is {found}; put a number there, or delete the row")
        return value


def open_table(path: Path, wanted: Collection[Column | str], max_bytes: int) -> TableStream:
    """Begin to read the wanted columns that the file has. It must have at least one."""
    columns = [Column.named(each) if isinstance(each, str) else each for each in wanted]
    return TableStream(path, split_lines(path, stream_text(path, max_bytes)), columns)


def read_table(path: Path, wanted: Collection[Column | str], max_bytes: int) -> Table:
    """Read a whole table. A plain name such as `energy_kwh` also finds "Energy (Wh)"."""
    stream = open_table(path, wanted, max_bytes)
    return Table(stream.header, tuple(stream.rows))


def on_lines(lines: list[int]) -> str:
    """The lines for a message, of which only the first few are listed."""
    if len(lines) == 1:
        return f"line {lines[0]}"
    shown = ", ".join(map(str, lines[:LINES_SHOWN])) + (", ..." if lines[LINES_SHOWN:] else "")
    return f"{len(lines):,} rows (lines {shown})"


def _mark_of(rows: Iterable[Row]) -> Mark | None:
    return decimal_mark(chain.from_iterable(row.cells.values() for row in rows))


def _likely_mark(header: Header, text: str) -> Mark:
    return "," if header.separator != "," and "," in text else "."


def _rows(header: Header, numbered: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    width, places = len(header.headings), header.places.items()
    starts = {row[0] for row in header.rows} | set(header.rows[0])
    remarks: tuple[str, ...] = ()
    for line, cells in numbered:
        if not cells:
            yield Row(line, dict.fromkeys(header.places, ""), "a quote is never closed")
            continue
        first = cells[0].strip()
        if first.startswith(("#", "```")) and _is_remark(first, len(cells) < width):
            remarks = (*remarks[-LINES_SHOWN:], header.separator.join(cells))
            continue
        if (not first or first in starts) and _is_not_data(cells, header, line):
            continue
        cells += [""] * (width - len(cells))
        row = Row(line, {name: cells[i].strip() for name, i in places}, remarks=remarks)
        # A spreadsheet pads the header out to the notes beside the table, so those are within it.
        if len(cells) > header.fields and any(map(str.strip, cells[width:])):
            row.flaw = "more fields than the header has; quote any that hold a comma"
        yield row
        remarks = ()


def _is_remark(first: str, is_short: bool) -> bool:
    """Whether a row is a comment. A full row that starts with #N/A or #7 is data."""
    return first == "#" or first.startswith(("# ", "```")) or (is_short and not is_blank(first))


def _is_not_data(cells: list[str], header: Header, line: int) -> bool:
    """Whether a row is empty, or repeats the header. Files that were joined must be alike."""
    cells = [cell.strip() for cell in cells]
    text = "\t".join(cells).rstrip()
    if not text or any(text == "\t".join(row) for row in header.rows):
        return True
    names = {place: header.rows[0][place] for place in header.places.values()}
    if len(set(names.values()).intersection(cells)) < min(2, len(names)):
        return False
    if any(cells[place : place + 1] != [name] for place, name in names.items()):
        fault = "a second header has its columns in other places; split the file there"
        raise InputError(f"{header.path}, line {line}: {fault}")
    return True
