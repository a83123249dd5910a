"""Tables with numbers for headings, such as a motor's efficiency by speed and torque."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from advisor.errors import InputError
from advisor.files.header import HEADER_WITHIN_LINES
from advisor.files.numerals import Mark, decimal_mark, is_blank, read_number
from advisor.files.records import SEPARATORS, trimmed
from advisor.files.tables import on_lines
from advisor.files.text import read_text

LEAST_COLUMNS = 2


@dataclass(frozen=True)
class Grid:
    """A two-way table. `cells[i][j]` is at `down[i]` and `across[j]`, or None if blank."""

    corner: str
    across: list[float]
    down: list[float]
    cells: list[list[float | None]]
    titles: tuple[str, ...]  # the lines above it
    warnings: tuple[str, ...]


def read_grid(path: Path, max_bytes: int) -> Grid | None:
    """The file's grid: a label or a blank, then numbers in order, over rows of numbers.

    None if the file's first row of numbers is not such a row. A percent sign is passed over.
    """
    lines = read_text(path, max_bytes).split("\n")
    for at, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        # A comma comes last, since it may be the decimal mark.
        for separator in sorted(SEPARATORS, key=";\t|, ".index):
            corner, *rest = trimmed(line, separator) or [""]
            if len(rest) >= LEAST_COLUMNS and all(_number(c, ".") is not None for c in rest):
                is_data = _number(corner, ".") is not None
                return None if is_data else _grid(path, lines, at, separator)
    return None


def _number(cell: str, mark: Mark) -> float | None:
    return read_number(cell.removesuffix("%").rstrip(), mark)


def _grid(path: Path, lines: list[str], at: int, separator: str) -> Grid | None:
    corner, *top = trimmed(lines[at], separator)
    below = {n: trimmed(text, separator) for n, text in enumerate(lines[at + 1 :], start=at + 2)}
    rows = {
        line: row for line, row in below.items() if row and not row[0].startswith(("# ", "```"))
    }
    texts = (cell.rstrip("% ") for row in (top, *rows.values()) for cell in row)
    mark = decimal_mark(texts) or ("," if separator == ";" else ".")
    across = [value for cell in top if (value := _number(cell, mark)) is not None]
    steps = [after - before for before, after in pairwise(across)]
    if len(across) < len(top) or not (min(steps) > 0 or max(steps) < 0):
        return None

    def required(line: int, cell: str) -> float:
        if (value := _number(cell, mark)) is None:
            raise InputError(f"{path}, line {line}: {cell[:40]!r} is not a number; mend it")
        return value

    unlabelled = [line for line, row in rows.items() if is_blank(row[0])]
    down, cells = [], []
    for line, (label, *row) in rows.items():
        if len(row) > len(top):
            raise InputError(f"{path}, line {line}: more fields than the first row has")
        if not is_blank(label):
            down.append(required(line, label))
            row += [""] * (len(top) - len(row))
            cells.append([None if is_blank(cell) else required(line, cell) for cell in row])
    warnings = []
    if unlabelled:
        warnings.append(f"{path}: left out {on_lines(unlabelled)}, with no number in front")
    if spoilt := [line for line, row in rows.items() if any(c.startswith("#") for c in row[1:])]:
        warnings.append(f"{path}: left out the spreadsheet's errors in {on_lines(spoilt)}")
    return Grid(corner, across, down, cells, tuple(lines[:at]), tuple(warnings)) if down else None
