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
from advisor.telemetry.fields import signals_of
from advisor.telemetry.logs.capture import capture_rows, is_capture_text
from advisor.telemetry.logs.json_lines import json_rows, json_start
from advisor.telemetry.logs.losses import Losses
from advisor.telemetry.logs.review import reviewed
from advisor.telemetry.logs.source import Source
from advisor.telemetry.logs.table import table_rows
from advisor.telemetry.reading import Reading
from advisor.telemetry.thinning import thin_log
from advisor.telemetry.values import shown


def log_readings(path: Path, settings: Settings, say: Callable[[str], None]) -> Iterator[Reading]:
    """The log's readings. `say` is told of whatever is assumed or left out."""
    losses = Losses()
    yield from thin_log(losses.passing(read_log(path, settings, say)), say)
    for line in losses.account():
        say(line)


def read_log(
    path: Path,
    settings: Settings,
    say: Callable[[str], None] = lambda _: None,
) -> Iterator[Decoded]:
    """Each row that concerns our car, in the file's order. A fault's text names its line."""
    source = Source(path, settings, say)
    first_fault, has_read = None, False
    for line, decoded in _rows(source):
        if decoded.faults:
            faults = tuple(
                replace(f, text=f"{path}, line {line}: {f.text}") for f in decoded.faults
            )
            first_fault, decoded = first_fault or faults[0], Decoded(decoded.reading, faults)
        if decoded.reading:
            has_read = True
        if decoded.reading or decoded.faults:
            yield decoded
    if not has_read:
        raise InputError(first_fault.text if first_fault else _nothing_in(source))


def is_capture(path: Path) -> bool:
    """Whether a file holds a timing feed, which has no energy in it."""
    return path.is_file() and is_capture_text(next(stream_text(path, MAX_LOG_BYTES)))


def _rows(source: Source) -> Iterator[tuple[int, Decoded]]:
    path = source.path
    rest = stream_text(path, MAX_LOG_BYTES, _expected_text(source.settings))
    head = next(rest) + next(rest, "")
    pieces = chain([head], rest)
    if not head.strip():
        raise InputError(f"{path}: the file is empty; check that the log was saved")
    if is_capture_text(head):
        return capture_rows(source, split_lines(path, pieces))
    if (start := json_start(head)) is not None:
        return reviewed(source, json_rows(source, pieces, start))
    return reviewed(source, table_rows(source, split_lines(path, pieces)))


def _expected_text(settings: Settings) -> list[str]:
    """The config's own words, which help to tell the file's code page."""
    signals = signals_of(settings, is_log=True).values()
    keys = [signal.key or "" for signal in signals]
    words = [text for signal in signals for text in getattr(signal, "words", ())]
    names = [driver.name for driver in settings.drivers]
    return [*keys, *words, *names, settings.telemetry.car_key or "", settings.telemetry.car or ""]


def _nothing_in(source: Source) -> str:
    given = source.settings.telemetry
    if given.car is None:
        return f"{source.path}: holds no telemetry"
    return (
        f"{source.path}: no row has {shown(given.car)} under {given.car_key}; check telemetry.car"
    )
