"""Telemetry logs, read as a stream: CSV, JSON Lines, or a capture of a timing feed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from advisor.errors import InputError
from advisor.files.laps import MAX_LOG_BYTES
from advisor.files.text import split_lines, stream_text
from advisor.settings import Settings
from advisor.telemetry.decoder import Decoded
from advisor.telemetry.logs.capture import capture_rows, is_capture_text
from advisor.telemetry.logs.checks import checked, report_faults
from advisor.telemetry.logs.json_lines import json_rows, json_start
from advisor.telemetry.logs.source import LogRow, Source
from advisor.telemetry.logs.table import table_rows
from advisor.telemetry.reading import Reading
from advisor.telemetry.thinning import LOG_HZ, thin_log
from advisor.telemetry.values import shown


def log_readings(
    path: Path, settings: Settings, say: Callable[[str], None], rate_hz: int = LOG_HZ
) -> Iterator[Reading]:
    """The log's readings, thinned. `say` is told of whatever is assumed or left out."""
    rows = report_faults(_our_rows(Source(path, settings, say)), say)
    return (Reading(**values) for values in thin_log(rows, rate_hz, say))


def read_log(
    path: Path, settings: Settings, say: Callable[[str], None] = lambda _: None
) -> Iterator[Decoded]:
    """Every row of the log that concerns our car, with its faults."""
    rows = _our_rows(Source(path, settings, say))
    return (Decoded.of(values, faults) for _, values, faults in rows)


def is_capture(path: Path) -> bool:
    """Whether a file holds a timing feed, which has no energy in it."""
    return path.is_file() and is_capture_text(next(stream_text(path, MAX_LOG_BYTES), ""))


def _our_rows(source: Source) -> Iterator[LogRow]:
    """The rows that hold a value or a fault. A fault's text names its line."""
    first_fault, has_read = None, False
    for line, values, faults in _rows(source):
        if faults:
            faults = [replace(f, text=f"{source.path}, line {line}: {f.text}") for f in faults]
            first_fault = first_fault or faults[0]
        if values:
            has_read = True
        if values or faults:
            yield line, values, faults
    if not has_read:
        raise InputError(first_fault.text) if first_fault else _nothing_in(source)


def _rows(source: Source) -> Iterator[LogRow]:
    rest = stream_text(source.path, MAX_LOG_BYTES, source.settings.telemetry.encoding)
    head = next(rest, "")
    blocks = chain([head], rest)
    if not head.strip():
        raise source.refusal("the file is empty; check that the log was saved")
    if is_capture_text(head):
        return capture_rows(source, split_lines(source.path, blocks))
    if (start := json_start(head)) is not None:
        return checked(source, json_rows(source, blocks, start))
    return checked(source, table_rows(source, split_lines(source.path, blocks)))


def _nothing_in(source: Source) -> InputError:
    given = source.settings.telemetry
    if given.car is None:
        return source.refusal("holds no telemetry")
    return source.refusal(
        f"no row has {shown(given.car)} under {given.car_key}; check telemetry.car"
    )
