"""Splitting the lines of a CSV file into records, so that a stray quote costs only its row."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain, islice

SEPARATORS = ",;\t| "
MAX_LINES_IN_A_CELL = 50


def split(line: str, separator: str) -> list[str]:
    """One record's cells, not yet trimmed."""
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    if line[0] == line[-1] == '"':  # as loggers quote every cell, which is worth a short cut
        cells = line[1:-1].split(f'"{separator}"')
        if line.count('"') == 2 * len(cells):
            return cells
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell of absurd length
        return [line]


def trimmed(line: str, separator: str) -> list[str]:
    """One record's cells, without their padding or the empty ones at the end."""
    cells = [cell.strip() for cell in split(line, separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def records(lines: Iterable[tuple[int, str]], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, with its first line's number. One whose quote never closes has no cells.

    A quoted cell may run over several lines, but a stray quote must not swallow the file.
    """
    rest = iter(lines)
    ahead: list[tuple[int, str]] = []  # read in search of a closing quote, and handed back
    while numbered := (ahead.pop(0) if ahead else next(rest, None)):
        number, line = numbered
        if '"' not in line or not _is_open(line, separator):
            yield number, split(line, separator) or [""]
            continue
        ahead += islice(rest, MAX_LINES_IN_A_CELL - len(ahead))
        count = _lines_to_close(line, [text for _, text in ahead], separator)
        whole = "\n".join(chain([line], (text for _, text in ahead[:count])))
        del ahead[:count]
        yield number, split(whole, separator) if count else []


def _is_open(text: str, separator: str) -> bool:
    """Whether a text ends inside a quoted cell. A quote in a plain cell, as in 13", opens none."""
    return text.count('"') % 2 == 1 and split(text + "\n", separator)[-1].endswith("\n")


def _lines_to_close(line: str, following: list[str], separator: str) -> int:
    for count, text in enumerate(following, start=1):
        line += "\n" + text
        if line.count('"') % 2 == 0:
            try:
                next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error:
                return 0  # that quote opened a cell of its own
            return count
    return 0
