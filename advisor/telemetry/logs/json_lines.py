"""Logs of JSON objects: one a line, indented over many, or in one array."""

import json
import re
from collections.abc import Iterator

from advisor.files.columns import nearest
from advisor.notices.inputs import MALFORMED
from advisor.telemetry import wire
from advisor.telemetry.decoder import NATIVE, Decoder
from advisor.telemetry.fields import setting_of, signals_of
from advisor.telemetry.logs.source import LogRow, Source

TITLE_CHARS = 20_000
KEYS_KEPT = 500

_FIRST = re.compile(r'^[ \t\x1e]*(\[\s*)?\{\s*"', re.MULTILINE)
_ITEM = re.compile(r"[^\s\x1e,\[\]]")
_PARSER = json.JSONDecoder()


def json_start(head: str) -> int | None:
    """Where the first object begins, after any title; None if the text is not JSON."""
    found = _FIRST.search(head, 0, TITLE_CHARS)
    return found.start() if found else None


def json_rows(source: Source, blocks: Iterator[str], start: int) -> Iterator[LogRow]:
    """Each object's values, with its line."""
    decoder = Decoder(source.settings, "", is_log=True)
    unseen = {name: each.key for name, each in signals_of(source.settings).items() if each.key}
    keys: dict[str, None] = {}
    for line, document in _documents(blocks, start):
        if document is None:
            yield line, {}, [MALFORMED("not a whole JSON object")]
            continue
        if NATIVE in document:
            unseen.clear()
        if unseen:
            for name in decoder.layout.find(document):
                unseen.pop(name, None)
            if len(keys) < KEYS_KEPT:
                keys |= dict.fromkeys(list(document)[:KEYS_KEPT])
        yield line, *decoder.values_in(document)
    for name, key in unseen.items():
        near = nearest([key], keys)
        source.remark(f"no message has the key {key} (nearest: {near}); check {setting_of(name)}")


def _documents(blocks: Iterator[str], at: int) -> Iterator[tuple[int, dict[str, object] | None]]:
    """Each object with its line, and None for each line that holds something else."""
    text, line, counted = "", 1, 0
    has_more, is_skipping = True, False
    while True:
        if has_more and len(text) - at < wire.MAX_BYTES:
            block = next(blocks, None)
            has_more, done = block is not None, min(at, len(text))
            line += text.count("\n", counted, done)
            text, at, counted = text[done:] + (block or ""), at - done, 0
        elif is_skipping:
            end = text.find("\n", at)
            at, is_skipping = (len(text), has_more) if end < 0 else (end + 1, False)
        elif (found := _ITEM.search(text, at)) is None:
            if not has_more:
                return
            at = len(text)
        elif has_more and len(text) - found.start() < wire.MAX_BYTES:
            at = found.start()
        else:
            at = found.start()
            line, counted = line + text.count("\n", counted, at), at
            document, at = _parse_object(text, at)
            is_skipping = document is None
            if found[0] not in "#/`":
                yield line, document


def _parse_object(text: str, start: int) -> tuple[dict[str, object] | None, int]:
    """The object at `start` and where it ends, or None and `start`."""
    # The parser gets a slice, since its errors take time in step with all the text before them.
    for chars in (4096, wire.MAX_BYTES) if text[start] == "{" else ():
        try:
            document, length = _PARSER.raw_decode(text[start : start + chars])
        except (ValueError, RecursionError):
            continue
        return document, start + length
    return None, start
