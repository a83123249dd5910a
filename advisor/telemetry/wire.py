"""Unpacking a payload into plain values: JSON or MessagePack, told apart by content."""

import json

import msgpack

from advisor.notices import Notice
from advisor.notices.inputs import MALFORMED, TOO_DEEP, TOO_LARGE

MAX_BYTES = 256 * 1024
MAX_DEPTH = 32

# The first bytes of MessagePack's maps and arrays. No text starts with one, bar rare scripts.
_PACKED_CONTAINERS = frozenset([*range(0x80, 0xA0), *range(0xDC, 0xE0)])
# The lengths of its floats and small unsigned integers, by first byte. Some are valid UTF-8 too,
# such as 128 to 191, but as phonetic signs and accents that no text starts with.
_PACKED_NUMBERS = {0xCA: 5, 0xCB: 9, 0xCC: 2, 0xCD: 3}


class Rejected(Exception):  # noqa: N818 - it reads as what happened to the message
    """A message or value that cannot be used."""

    def __init__(self, notice: Notice) -> None:
        super().__init__(notice.text)
        self.notice = notice


def unpack(payload: bytes) -> object:
    """Parse a JSON or MessagePack document. Raises `Rejected`."""
    _check_size(payload)
    if payload and payload[0] in _PACKED_CONTAINERS:
        return _shallow(_from_msgpack(payload))
    try:
        document = json.loads(payload)
    except RecursionError:
        raise _too_deep() from None
    except ValueError:
        raise _malformed() from None
    return (
        document if payload.count(b"{") + payload.count(b"[") <= MAX_DEPTH else _shallow(document)
    )


def unpack_bare(payload: bytes) -> object:
    """Parse a payload on a signal's own topic, which may also be one bare value.

    A lone byte such as `5` is valid as both. Text wins, since that is what people publish.
    """
    _check_size(payload)
    if payload and _PACKED_NUMBERS.get(payload[0]) == len(payload):
        return _from_msgpack(payload)
    try:
        text = payload.decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        return _shallow(_from_msgpack(payload))
    if text.startswith(("{", "[", '"')):
        return unpack(payload)
    if len(payload) == 1 and payload < b" ":
        return payload[0]
    return text.rstrip("\0")


def _check_size(payload: bytes) -> None:
    if len(payload) > MAX_BYTES:
        raise Rejected(TOO_LARGE(f"{len(payload)} bytes is over the limit of {MAX_BYTES}"))


def _from_msgpack(payload: bytes) -> object:
    try:
        return msgpack.unpackb(payload, strict_map_key=False)
    except msgpack.StackError:
        raise _too_deep() from None
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise _malformed() from None


def _shallow(document: object) -> object:
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return document
        level = [
            item for box in containers for item in (box.values() if isinstance(box, dict) else box)
        ]
    raise _too_deep()


def _too_deep() -> Rejected:
    return Rejected(TOO_DEEP(f"nested deeper than the limit of {MAX_DEPTH} levels"))


def _malformed() -> Rejected:
    return Rejected(MALFORMED("neither JSON nor MessagePack"))
