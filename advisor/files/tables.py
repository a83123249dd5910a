"""The one CSV reader. It finds the separator and the header row from the names that are wanted."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from math import inf
from pathlib import Path

from advisor.errors import InputError
from advisor.files.numerals import Mark, decimal_mark, read_clock_s, read_number
from advisor.files.text import read_text

SEPARATORS = ",;\t| "
HEADER_WITHIN_LINES = 200
# A row of other units is left in, to be refused: its numbers would be misread.
UNITS = {"s", "m", "kwh", "rpm", "nm", "%", "1/m", "rad/m", "deg", "laps"}


@dataclass(frozen=True, slots=True)
class Row:
    """`cells` holds the trimmed text under each wanted name that the header has.

    A row `overflows` if it has more fields than the header, so its cells may be out of place.
    """

    line: int
    cells: Mapping[str, str]
    overflows: bool = False


@dataclass(frozen=True)
class Table:
    """`columns` are the wanted names that were found, spelt as they were asked for."""

    path: Path
    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    separator: str

    def number(self, text: str) -> float | None:
        """A cell's finite number, read with this file's decimal mark; None if it holds none."""
        likely: Mark = "," if self.separator == ";" and "," in text else "."
        return read_number(text, self._mark or likely)

    def numbers(self, column: str, low: float = -inf, high: float = inf) -> list[float]:
        """A whole column, or an error that names its first bad line.

        A column in seconds may hold clock times, such as 1:33.062.
        """
        mark = decimal_mark(_bare(row, column) for row in self.rows) or self._mark
        values = [self._required(row, column, mark) for row in self.rows]
        for row, value in zip(self.rows, values, strict=True):
            if not low <= value <= high:
                raise self.fault(row, f"{column} is {value:g}; it must be from {low:g} to {high:g}")
        return values

    def fault(self, row: Row, text: str) -> InputError:
        return InputError(f"{self.path}, line {row.line}: {text}")

    @cached_property
    def _mark(self) -> Mark | None:
        return decimal_mark(chain.from_iterable(row.cells.values() for row in self.rows))

    def _required(self, row: Row, column: str, mark: Mark | None) -> float:
        text = _bare(row, column)
        if row.overflows:
            raise self.fault(row, "more fields than the header has; quote any that hold a comma")
        if mark is None and "," in text and self.separator != ";" and text.count(",") == 1:
            raise self.fault(row, f"{column} is {text[:40]!r}; write it with a decimal point")
        value = read_number(text, mark or ("," if "," in text else "."))
        if value is None and column.endswith("_s"):
            value = read_clock_s(text)
        if value is None:
            found = repr(text[:40]) if text else "empty"
            raise self.fault(row, f"{column} is {found}; put a number there, or delete the row")
        return value


def read_table(path: Path, wanted: Collection[str], max_bytes: int) -> Table:
    """Read the wanted columns that the file has. It must have at least one.

    Names match whatever their case, padding and punctuation: "Energy (kWh)" is `energy_kwh`.
    Titles, empty rows, `#` comments, a row of units and repeats of the header are passed over.
    """
    text = read_text(path, max_bytes)
    names = {_key(name): name for name in wanted}
    found = _find_header(text, names)
    if found is None:
        raise InputError(f"{path}: no header row names any of {', '.join(wanted)}; add one")
    header_line, separator, header = found
    places = _places(header, names, f"{path}, line {header_line}")
    rows = tuple(
        Row(
            line,
            {name: cells[i] if i < len(cells) else "" for name, i in places.items()},
            any(cells[len(header) :]),
        )
        for line, cells in _records(path, text, header_line, separator)
        if any(cells) and not _is_remark(cells, header) and cells != header
    )
    if rows and _is_units(rows[0]):
        rows = rows[1:]
    return Table(path, tuple(places), rows, separator)


def _bare(row: Row, column: str) -> str:
    """The cell without the column's own unit, as in "2.5 kWh"."""
    text, unit = row.cells[column], column.rpartition("_")[2]
    number = text[: -len(unit)].rstrip()
    return number if text.lower().endswith(unit) and number[-1:].isdigit() else text


def _is_remark(cells: list[str], header: list[str]) -> bool:
    """A full row that starts with #N/A or #7 is data."""
    short = len(cells) < len(header)
    return cells[0].startswith(("# ", "```")) or (cells[0].startswith("#") and short)


def _is_units(row: Row) -> bool:
    units = {cell.strip("[]()").casefold() for cell in row.cells.values()} - {"", "-"}
    return bool(units) and units <= UNITS


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_") or name


def _find_header(text: str, names: Collection[str]) -> tuple[int, str, list[str]] | None:
    """The earliest line, and its separator, that holds the most of the names."""
    best, most = None, 0
    for number, line in enumerate(islice(io.StringIO(text), HEADER_WITHIN_LINES), start=1):
        for separator in SEPARATORS:
            cells = _split(line, separator)
            count = len({_key(cell) for cell in cells}.intersection(names))
            # One name among words is a title, not a header.
            if count > most and (separator != " " or count > 1):
                best, most = (number, separator, cells), count
    return best


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.lstrip("# ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _places(header: list[str], names: Mapping[str, str], where: str) -> dict[str, int]:
    places: dict[str, int] = {}
    for i, cell in enumerate(header):
        if (name := names.get(_key(cell))) in places:
            raise InputError(f"{where}: two columns are named {name}; rename one")
        if name is not None:
            places[name] = i
    return places


def _records(path: Path, text: str, after: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = islice(io.StringIO(text), after, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = after + 1
    try:
        for cells in reader:
            yield start, [cell.strip() for cell in cells]
            start = after + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: {error}; look for an unclosed quote") from error
