"""Telemetry logs, as CSV or JSON Lines."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from advisor.errors import InputError
from advisor.files.columns import Column
from advisor.files.tables import Row, TableStream, open_table
from advisor.files.text import read_text
from advisor.settings import Settings
from advisor.telemetry import wire
from advisor.telemetry.decoder import CAR, Decoded, Decoder, Fault
from advisor.telemetry.reading import Reading
from advisor.telemetry.values import shown

MAX_BYTES = 256 * 2**20
FAULTS_SHOWN = 20

_JSON_LINE = re.compile(r'^[ \t\x1e]*(\[\s*)?\{\s*"', re.MULTILINE)
_JSON_ITEM = re.compile(r"[^\s\x1e,\[\]]")
_PARSER = json.JSONDecoder()
_TITLE_CHARS = 20_000
_TEXT_FIELDS = (CAR, "session")

_Numbered = Iterator[tuple[int, Decoded]]


def log_readings(path: Path, settings: Settings, say: Callable[[str], None]) -> Iterator[Reading]:
    """The log's readings. `say` is told of whatever is left out."""
    faults: list[str] = []
    for decoded in read_log(path, settings):
        faults += (fault.text for fault in decoded.faults)
        if decoded.reading:
            yield decoded.reading
    for text in faults[:FAULTS_SHOWN]:
        say(f"Left out: {text}")
    if len(faults) > FAULTS_SHOWN:
        say(f"Left out: {len(faults) - FAULTS_SHOWN} more.")


def read_log(path: Path, settings: Settings) -> Iterator[Decoded]:
    """Each row that concerns our car, in the file's order. A fault's text names its line."""
    decoder = Decoder(settings, settings.mqtt.prefix)
    first_fault, has_read = None, False
    for line, decoded in _rows(path, decoder):
        faults = tuple(Fault(f.code, f"{path}, line {line}: {f.text}") for f in decoded.faults)
        first_fault = first_fault or next(iter(faults), None)
        has_read = has_read or decoded.reading is not None
        if decoded.reading or faults:
            yield Decoded(decoded.reading, faults)
    if not has_read:
        raise InputError(first_fault.text if first_fault else _nothing_in(path, settings))


def _nothing_in(path: Path, settings: Settings) -> str:
    given = settings.telemetry
    if given.car is None:
        return f"{path}: holds no telemetry"
    return f"{path}: no row has {shown(given.car)} under {given.car_key}; check telemetry.car"


def _rows(path: Path, decoder: Decoder) -> _Numbered:
    text = read_text(path, MAX_BYTES)
    if not text.strip():
        raise InputError(f"{path}: the file is empty; check that the log was saved")
    if start := _JSON_LINE.search(text, 0, _TITLE_CHARS):
        return _json_rows(text, start.start(), decoder)
    return _csv_rows(
        open_table(path, [Column(key) for key in decoder.layout.paths.values()], MAX_BYTES), decoder
    )


def _json_rows(text: str, start: int, decoder: Decoder) -> _Numbered:
    """The objects may also be indented over many lines, or in one array."""
    line, counted, end = 1, 0, start
    while found := _JSON_ITEM.search(text, end):
        start = found.start()
        line, counted = line + text.count("\n", counted, start), start
        if parsed := _parse_object(text, start):
            document, end = parsed
            yield line, decoder.decode_object(document)
        else:
            end = text.find("\n", start) + 1 or len(text)
            if found[0] not in "#/`":
                yield line, Decoded(None, (Fault("malformed", "not a whole JSON object"),))


def _parse_object(text: str, start: int) -> tuple[object, int] | None:
    """The object at `start`, and where it ends."""
    # The parser gets a slice, since its errors take time in step with all the text before them.
    for chars in (4096, wire.MAX_BYTES) if text[start] == "{" else ():
        with suppress(ValueError, RecursionError):
            document, length = _PARSER.raw_decode(text[start : start + chars])
            return document, start + length
    return None


def _csv_rows(table: TableStream, decoder: Decoder) -> _Numbered:
    paths = decoder.layout.paths
    _require(table, paths, "laps")
    _require(table, paths, "race_time_s", "remaining_s")
    if CAR in paths:
        _require(table, paths, CAR)
    as_text = {paths.get(name) for name in _TEXT_FIELDS}
    for row in table.rows:
        if row.flaw:
            fault = Fault("malformed", "more fields than the header; quote any that hold a comma")
            yield row.line, Decoded(None, (fault,))
        else:
            yield row.line, decoder.decode_object(_cells(table, row, as_text))


def _require(table: TableStream, paths: Mapping[str, str], *names: str) -> None:
    if not any(paths[name] in table.header.places for name in names):
        setting = "car_key" if names[0] == CAR else f"{names[0]}.key"
        raise InputError(
            f"{table.header.path}: no column is named {paths[names[0]]}; give its name in "
            f"telemetry.{setting}"
        )


def _cells(table: TableStream, row: Row, as_text: set[str | None]) -> dict[str, object]:
    """Numbers are read here, since only the whole file shows what its decimal mark is."""
    cells: dict[str, object] = dict(row.cells)
    for column, text in row.cells.items():
        if column not in as_text and (number := table.number(text)) is not None:
            cells[column] = number
    return cells
