"""The top of a table: its preamble, its headings, and the rows of units and sources below them."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

from advisor.errors import InputError
from advisor.files.columns import TIME, Column, Heading, heading_of, key_of, nearest
from advisor.files.numerals import is_blank
from advisor.files.records import SEPARATORS, split, trimmed
from advisor.files.units import UNITS, unit_named

HEADER_WITHIN_LINES = 200
HEADER_WITHIN_CHARS = 100_000
MAX_HEADER_ROWS = 5
MAX_COLUMNS = 5000
LOGGERS = ("AiM", "MoTeC", "RaceChrono", "TrackAddict")

_TESLA_CHANNELS = {"lap", "elapsedtime", "powerlevel"}
_FIGURE = re.compile(r"[-+\u2212'=\"]*[.,]?\d")
_SOURCE = re.compile(r"\d+: \D.*|calc")  # RaceChrono's third row


@dataclass(frozen=True)
class Header:
    """A table's header. `places` holds the position of each wanted column that it has."""

    path: Path
    separator: str
    preamble: tuple[str, ...]  # the lines above the headings
    rows: tuple[list[str], ...]  # the headings, and the rows under them that are not data
    last_line: int
    headings: tuple[Heading, ...]
    fields: int  # in the row of headings, with any blank ones at its end
    logger: str  # which wrote the file, if it is a known one
    wanted: Mapping[str, Column]
    places: Mapping[str, int]

    def heading(self, name: str) -> Heading:
        """The heading under which a column was found."""
        return self.headings[self.places[name]]

    def nearest(self, column: Column) -> str:
        """The few headings that are most like a column's names, quoted for a message."""
        names = [column.only] if column.only else [column.name, *column.spellings[:3]]
        return nearest(names, (heading.text for heading in self.headings))

    def missing(self, column: Column, remedy: str) -> InputError:
        """The error for a column that is needed, and was not found."""
        name = column.only or column.name
        return InputError(
            f"{self.path}: no column is named {name} (nearest: {self.nearest(column)}); {remedy}"
        )


class NoHeaderError(InputError):
    """No line names any of the wanted columns. `finding` says so, without the remedy."""

    def __init__(self, path: Path, wanted: Collection[Column], headings: Sequence[str]) -> None:
        names = [column.only or column.name for column in wanted]
        listed = ", ".join(names[:4]) + (" and the like" if names[4:] else "")
        near = f" (nearest: {nearest(names, headings)})" if headings else ""
        self.finding = f"no header row names any of {listed}{near}"
        super().__init__(f"{path}: {self.finding}; {'rename them' if headings else 'add one'}")


def find_header(path: Path, head: Sequence[str], wanted: Collection[Column]) -> Header:
    """The header among a file's first lines. It must name at least one wanted column."""
    within = bisect(list(accumulate(map(len, head))), HEADER_WITHIN_CHARS) + 1
    at, separator, cells = _best_line(path, head[: min(within, HEADER_WITHIN_LINES)], wanted)
    below, last_line = _rows_below(head, at, separator, cells)
    units = next((row for row in below if _is_units(row) and row != cells), [])
    headings = tuple(
        heading_of(cell).over(units[i] if i < len(units) else "") for i, cell in enumerate(cells)
    )
    header = Header(
        path=path,
        separator=separator,
        preamble=tuple(head[:at]),
        rows=(cells, *below),
        last_line=last_line,
        headings=headings,
        fields=len(cells if separator == " " else split(head[at], separator)),
        logger=_logger(head[:at], headings),
        wanted={column.name: column for column in wanted},
        places={},
    )
    if header.logger == "AiM":
        header = replace(header, headings=tuple(map(_as_aim_means_it, headings)))
    places = {c.name: place for c in wanted if (place := _place(header, c)) is not None}
    if not places:
        raise NoHeaderError(path, wanted, cells)
    return replace(header, places=places)


def _logger(preamble: Sequence[str], headings: Sequence[Heading]) -> str:
    """The logger that wrote a file. Most name themselves, and Tesla's is known by its channels."""
    for name in LOGGERS:
        if any(re.search(rf"\b{name}\b", line, re.IGNORECASE) for line in preamble[:3]):
            return name
    return "Tesla" if {heading.stem for heading in headings} >= _TESLA_CHANNELS else ""


def _best_line(
    path: Path, head: Sequence[str], wanted: Collection[Column]
) -> tuple[int, str, list[str]]:
    """The line, and its separator, that names the most columns. Of those, one without figures
    beats a preamble's `Time,17:27:21`, and one over figures beats its `Driver,Ann`. Then the widest
    wins, and then the first."""
    best: tuple[int, str, list[str]] = (0, ",", [])
    most = (0, False, False, 0)
    told = {column.only for column in wanted}
    for at, line in enumerate(head):
        for separator in SEPARATORS:
            if separator != "," and separator not in line:
                continue
            cells = trimmed(line.lstrip("# ") if separator == " " else line, separator)
            named = {heading_of(cell) for cell in cells[:MAX_COLUMNS] if _may_name(cell, told)}
            count = sum(any(map(column.may_be, named)) for column in wanted)
            # One name among words is a title, not a header.
            if separator == " " and (count < 2 or any(mark in line for mark in ",;\t")):
                continue
            is_words = not any(map(_FIGURE.match, cells))
            is_over_figures = count > 0 and _is_over_figures(head, at, separator, cells)
            score = (count, is_words, is_over_figures, len(cells))
            if score > most:
                best, most = (at, separator, cells), score
    if most[0] == 0:
        raise NoHeaderError(path, wanted, best[2][:MAX_COLUMNS] if most[1] else [])
    if len(best[2]) > MAX_COLUMNS:
        raise InputError(f"{path}: more than the limit of {MAX_COLUMNS:,} columns; export fewer")
    return best


def _may_name(cell: str, told: Collection[str]) -> bool:
    """Whether a cell could be a heading. Most near the top are numbers, and need no search."""
    return not _FIGURE.match(cell) or cell[-1].isalpha() or cell in told


def _is_over_figures(head: Sequence[str], at: int, separator: str, cells: list[str]) -> bool:
    _, last_line = _rows_below(head, at, separator, cells)
    return _FIGURE.match(next(filter(None, map(str.strip, head[last_line:])), "")) is not None


def _rows_below(
    head: Sequence[str], at: int, separator: str, cells: list[str]
) -> tuple[list[list[str]], int]:
    """The rows between the headings and the data, and the line on which the header ends."""
    rows: list[list[str]] = []
    last_line = at + 1
    has_units = False
    for line, text in enumerate(head[at + 1 :], start=at + 2):
        row = trimmed(text, separator)
        if not row:
            continue
        is_repeat = _mostly(key_of(a) == key_of(b) for a, b in zip(row, cells, strict=False))
        is_sources = _mostly(_SOURCE.fullmatch(cell) for cell in row if cell)
        is_dashes = set(row) <= {"", "-"}
        if is_repeat or is_sources or is_dashes or (has_units and _is_annotation(row)):
            rows.append(row)
        elif _is_units(row):
            rows.append(row)
            has_units = True
        else:
            break
        last_line = line
        if len(rows) == MAX_HEADER_ROWS:
            break
    return rows, last_line


def _mostly(findings: Iterable[object]) -> bool:
    """Whether most cells pass a test. A column that was added by hand may hold anything."""
    counts = Counter(map(bool, findings))
    return counts[True] > 2 * counts[False]


def _is_units(row: list[str]) -> bool:
    others = [cell for cell in row if unit_named(cell) is None]
    has_unit = len(others) < len(row) or any("\ufffd" in cell for cell in row)
    return has_unit and not any(_FIGURE.match(cell) and cell[-1].isdigit() for cell in others)


def _is_annotation(row: list[str]) -> bool:
    """Whether a row describes the channels: in words, or by AiM's channel numbers."""
    filled = [cell for cell in row if cell]
    if not row[0] and all(map(str.isdigit, filled)):
        return len(set(filled)) == len(filled)
    return not any(_FIGURE.match(cell) or is_blank(cell) for cell in filled)


def _as_aim_means_it(heading: Heading) -> Heading:
    """Mend a heading of Race Studio 2, which writes "cm" over an elevation in metres."""
    is_mislabelled = heading.key == "gpselevation" and heading.unit is UNITS["cm"]
    return replace(heading, unit=UNITS["m"]) if is_mislabelled else heading


def _place(header: Header, column: Column) -> int | None:
    ranks = {i: column.rank(heading) for i, heading in enumerate(header.headings)}
    found = sorted((rank, i) for i, rank in ranks.items() if rank is not None)
    if not found:
        return None
    # Beacons are timed by the logger's own clock, and not by a channel such as "Session Time".
    is_own_clock = column == TIME and found[0][0] > 0 and header.logger in ("MoTeC", "AiM")
    preferred = "Time" if is_own_clock else column.only
    found = [each for each in found if header.headings[each[1]].text == preferred] or found
    place = found[0][1]
    heading = header.headings[place]
    where = f"{header.path}, line {len(header.preamble) + 1}"
    # Loggers give one name to the same channel from two sources. Their first is their best.
    is_logged = len(header.rows) > 1
    is_named = found[0][0] <= 1
    if (
        is_named
        and not is_logged
        and any(header.headings[i].key == heading.key for _, i in found[1:])
    ):
        raise InputError(f"{where}: two columns are named {heading.text}; rename one")
    if not column.can_convert(heading):
        stated = heading.strange_unit or (heading.unit.name if heading.unit else "")
        raise InputError(f"{where}: {heading.text} is in {stated[:40]!r}; give it in {column.unit}")
    return place
