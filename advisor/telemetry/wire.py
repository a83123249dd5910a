"""From a payload to plain values: JSON or MessagePack, told apart by content."""

import json

import msgpack

MAX_BYTES = 256 * 1024
MAX_DEPTH = 32

# The first bytes of MessagePack's maps and arrays. No text starts with one, bar rare scripts.
_PACKED_CONTAINERS = frozenset([*range(0x80, 0xA0), *range(0xDC, 0xE0)])


class Rejected(Exception):  # noqa: N818 - it reads as what happened to the message
    """A message or value that cannot be used. `code` is stable, for counting."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(text)
        self.code = code


def unpack(payload: bytes) -> object:
    """A JSON or MessagePack document."""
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
    """A signal's own topic may also carry unquoted text, or one MessagePack value.

    A lone byte such as `5` is valid as both. Text wins, since that is what people publish.
    """
    _check_size(payload)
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
        raise Rejected("too_large", f"{len(payload)} bytes is over the limit of {MAX_BYTES}")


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
    return Rejected("too_deep", f"nested deeper than the limit of {MAX_DEPTH} levels")


def _malformed() -> Rejected:
    return Rejected("malformed", "neither JSON nor MessagePack")
