"""Reading a file as text, whole or as a stream, within a limit on its size."""

import io
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import chardet

from advisor.errors import InputError

BLOCK_CHARS = 2**18
SAMPLE_BYTES = 2**22  # from which the encoding is told
MAX_LINE_CHARS = 2**20

# Tables are mostly figures. With so few letters to go by, a detector that may choose among all
# code pages often takes a Western name for another script, so the others must be named.
DETECTED = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")

_PADDING = "\0\x1a"  # after the end of a file: from a power cut, or from DOS
_SAVE = "save the sheet as CSV"
_WAYS_TO_EXPORT = {
    ".xls": ("an Excel workbook", _SAVE),
    ".xlsx": ("an Excel workbook", _SAVE),
    ".xlsm": ("an Excel workbook", _SAVE),
    ".ods": ("an OpenDocument spreadsheet", _SAVE),
    ".numbers": ("a Numbers spreadsheet", _SAVE),
    ".kmz": ("a zipped KML file", "unzip it, or save it as KML"),
    ".ld": ("a MoTeC log", "export it from i2 as CSV"),
    ".xrk": ("an AiM log", "export it from Race Studio as CSV"),
    ".xrz": ("an AiM log", "export it from Race Studio as CSV"),
    ".drk": ("an AiM log", "export it from Race Studio as CSV"),
    ".rcz": ("a RaceChrono session", "export it from the app as CSV"),
    ".fit": ("a Garmin FIT file", "export it as GPX or CSV"),
    ".blf": ("a Vector CAN log", "decode its signals to CSV"),
    ".mf4": ("an ASAM MDF log", "export it as CSV"),
    ".mat": ("a MATLAB file", "export it as CSV"),
}


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The whole file, which must be within the limit."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise _unreadable(path, error) from error
    _check_size(path, len(data), max_bytes)
    return data


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with plain newlines and no byte-order mark."""
    return "".join(stream_text(path, max_bytes))


def stream_text(path: Path, max_bytes: int, encoding: str | None = None) -> Iterator[str]:
    """The file's text in blocks. Its encoding is detected, unless the user has named it."""
    try:
        with path.open("rb", buffering=SAMPLE_BYTES) as file:
            _check_size(path, path.stat().st_size, max_bytes)
            assert isinstance(file, io.BufferedReader)
            text = io.TextIOWrapper(file, encoding or _detect(path, file.peek()), errors="replace")
            taken = 0
            for block in iter(partial(text.read, BLOCK_CHARS), ""):
                taken += len(block)
                _check_size(path, taken, max_bytes)  # a pipe has no size to check beforehand
                yield block.replace("\ufeff", "").rstrip(_PADDING)
    except OSError as error:
        raise _unreadable(path, error) from error
    except UnicodeError as error:
        raise InputError(f"{path}: not in the encoding {encoding} ({error})") from error


def split_lines(path: Path, blocks: Iterable[str]) -> Iterator[str]:
    """The lines of a streamed text, without their ends."""
    rest = ""
    for block in blocks:
        *lines, rest = (rest + block).split("\n")
        yield from lines
        if len(rest) > MAX_LINE_CHARS:
            raise InputError(f"{path}: a line is over the limit of {MAX_LINE_CHARS:,} characters")
    if rest:
        yield rest


def _detect(path: Path, sample: bytes) -> str:
    found = chardet.detect(sample, max_bytes=SAMPLE_BYTES, include_encodings=DETECTED)
    if found["encoding"] is None and b"\0" in sample.rstrip(b"\0"):
        unknown = (found["mime_type"], "unpack it, or export it as CSV or plain text")
        name, remedy = _WAYS_TO_EXPORT.get(path.suffix.lower(), unknown)
        raise InputError(f"{path}: this is {name}, not a text file; {remedy}")
    return (found["encoding"] or "ascii").replace("ascii", "utf-8")  # accents may come later


def _check_size(path: Path, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        unit, per_unit = ("GiB", 2**30) if max_bytes >= 2**30 else ("MiB", 2**20)
        raise InputError(f"{path}: larger than the limit of {max_bytes / per_unit:g} {unit}")


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot read it ({error.strerror}); check the path")
