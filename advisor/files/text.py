"""From a file to text, whatever its encoding and line ends: whole, or as a stream."""

import codecs
import logging
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from itertools import chain
from pathlib import Path

from advisor.errors import InputError
from advisor.files.encodings import CODE_PAGES, foreign_words, likely_encoding, marked_encoding
from advisor.files.formats import refuse_other_formats

BLOCK_BYTES = 2**18
MAX_LINE_CHARS = 2**20
ENOUGH_WORDS = 500  # to tell an encoding by
ENOUGH_BLOCKS = 8  # with foreign words in them, however few

_PADDING = "\0\x1a"  # after the end of a file: from a power cut, or from DOS


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The whole file, which must be within the limit."""
    return b"".join(_blocks(path, max_bytes))


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with plain newlines and no byte-order mark."""
    blocks = list(_blocks(path, max_bytes))
    return "".join(_decode(path, blocks, _encoding(path, blocks, ())))


def stream_text(path: Path, max_bytes: int, expected: Collection[str] = ()) -> Iterator[str]:
    """The same text in pieces. Names that are `expected` in it help to tell its code page."""
    if path.is_file():
        encoding = _encoding(path, _blocks(path, max_bytes), expected)
        return _decode(path, _blocks(path, max_bytes), encoding)
    blocks = _blocks(path, max_bytes)  # a pipe can be read only once
    first = next(blocks, b"")
    return _decode(path, chain([first], blocks), _encoding(path, [first], expected))


def split_lines(path: Path, pieces: Iterable[str]) -> Iterator[str]:
    """The lines of a streamed text, without their ends."""
    rest = ""
    for piece in pieces:
        *lines, rest = (rest + piece).split("\n")
        yield from lines
        if len(rest) > MAX_LINE_CHARS:
            raise InputError(f"{path}: a line is over the limit of {MAX_LINE_CHARS:,} characters")
    if rest:
        yield rest


def _blocks(path: Path, max_bytes: int) -> Iterator[bytes]:
    limit = f"{max_bytes / 2**30:g} GiB" if max_bytes >= 2**30 else f"{max_bytes / 2**20:g} MiB"
    try:
        with path.open("rb") as file:
            size, taken = path.stat().st_size, 0
            while block := file.read(BLOCK_BYTES):
                taken += len(block)
                if max(size, taken) > max_bytes:
                    raise InputError(f"{path}: larger than the limit of {limit}")
                yield block
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the path") from error


def _encoding(path: Path, blocks: Iterable[bytes], expected: Collection[str]) -> str:
    rest = iter(blocks)
    first = next(rest, b"")
    refuse_other_formats(path, first)
    if marked := marked_encoding(first):
        return marked
    encoding = likely_encoding(_sample(chain([first], rest)), expected)
    if encoding in CODE_PAGES:
        _say_once(
            f"{path}: not UTF-8, so read as {CODE_PAGES[encoding]}. If its names come out wrong, "
            "save it as UTF-8."
        )
    return encoding


def _sample(blocks: Iterator[bytes]) -> list[bytes]:
    words: dict[bytes, None] = {}
    cut, seen = b"", 0
    for block in chain(blocks, [b"\n"]):
        # A character must not be cut in two, and none holds one of these bytes.
        data = cut + block
        end = max(data.rfind(byte) for byte in b"\n\r ,") + 1
        cut = data[end:][:MAX_LINE_CHARS]
        if found := foreign_words(data[:end]):
            words |= dict.fromkeys(found)
            seen += 1
        if len(words) >= ENOUGH_WORDS or seen >= ENOUGH_BLOCKS:
            break
    return list(words)[:ENOUGH_WORDS]


@cache
def _say_once(text: str) -> None:
    logging.getLogger(__name__).warning("%s", text)


def _decode(path: Path, blocks: Iterable[bytes], encoding: str) -> Iterator[str]:
    # A file keeps its encoding, whatever stray bytes it holds.
    held, is_first = "", True
    for piece in codecs.iterdecode(blocks, encoding, errors="replace"):
        text = held + piece.replace("\ufeff", "")
        body = text.rstrip("\r" + _PADDING)  # what these mean depends on what follows
        held = text[len(body) :][:MAX_LINE_CHARS]
        if is_first and "\0" in body:
            raise InputError(f"{path}: not a text file; save it as UTF-8 text")
        is_first = False
        yield _plain_newlines(body)
    yield _plain_newlines(held.rstrip(_PADDING))


def _plain_newlines(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
