"""The journal's bytes: a header, then checksummed frames. docs/journal.md gives the layout."""

import mmap
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from advisor.errors import InputError

VERSION = 1
MAGIC = b"\x89stint-journal\n"
HEADER = MAGIC + bytes([VERSION])
MAX_BODY_BYTES = 2**24

_MARK = b"\xc1\xc1"  # MessagePack never starts a value with this byte
_HEAD = struct.Struct("<2sII")  # the mark, the body's length, the body's CRC-32


def frame(body: bytes) -> bytes:
    """A body with its mark, length and checksum."""
    return _HEAD.pack(_MARK, len(body), zlib.crc32(body)) + body


def is_journal(path: Path) -> bool:
    """Whether the file begins as a journal does."""
    if not path.is_file():
        return False  # a look into a pipe would take the first bytes out of it
    try:
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


@dataclass
class Frames:
    """The bodies of a file's sound frames, from the offset `end`, which follows the reading.

    A frame that fails its checksum is passed over, so damage costs only the frames that it touches.
    """

    path: Path
    end: int = len(HEADER)
    damaged_at: list[int] = field(default_factory=list)  # a torn last frame is not among them

    def __iter__(self) -> Iterator[bytes]:
        with self._mapped() as data:
            at = self.end
            while (at := data.find(_MARK, at)) >= 0:
                body = _body_at(data, at)
                if body is None:
                    at += 1
                    continue
                if at > self.end:
                    self.damaged_at.append(self.end)
                at = self.end = at + _HEAD.size + len(body)
                yield body

    def latest(self, signature: bytes) -> Iterator[tuple[bytes, int]]:
        """From the file's end backwards, each sound body that has `signature` after its first
        byte, and the offset at which its frame ends."""
        with self._mapped() as data:
            found = len(data)
            while (found := data.rfind(signature, len(HEADER) + _HEAD.size, found)) >= 0:
                at = found - 1 - _HEAD.size
                if data[at : at + len(_MARK)] == _MARK and (body := _body_at(data, at)):
                    yield body, at + _HEAD.size + len(body)

    def _mapped(self) -> mmap.mmap:
        try:
            with self.path.open("rb") as file:
                self._check(file.read(len(HEADER)))
                return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise InputError(f"{self.path}: cannot read it ({error.strerror})") from error

    def _check(self, header: bytes) -> None:
        if header[:-1] != MAGIC:
            raise InputError(f"{self.path}: not a journal, or one that has lost its header")
        if header[-1] != VERSION:
            raise InputError(
                f"{self.path}: its format version is {header[-1]}, and this program reads "
                f"{VERSION}; upgrade the program"
            )


def _body_at(data: mmap.mmap, at: int) -> bytes | None:
    start = at + _HEAD.size
    if start > len(data):
        return None
    _, length, checksum = _HEAD.unpack(data[at:start])
    if not 0 < length <= min(MAX_BODY_BYTES, len(data) - start):
        return None
    body = data[start : start + length]
    return body if zlib.crc32(body) == checksum else None
