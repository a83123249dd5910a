"""The message in which the speaker sends its race to a spare."""

import base64
import zlib
from dataclasses import dataclass, replace
from typing import Literal, Self

import msgpack
from pydantic import Field

from advisor.advice.output.message import Message
from advisor.service.journal.records import (
    Observed,
    SnapshotRecord,
    body_of,
    decode,
)
from advisor.telemetry.wire import MAX_BYTES

MAX_DATA_BYTES = 2**24  # unpacked
ENVELOPE_BYTES = 1024


class CheckpointMessage(Message):
    """The speaker's race, for its spares."""

    schema_version: Literal[1] = Field(1, alias="schema")
    instance: str
    seq: int
    data: str  # journal records, compressed, in Base64


@dataclass(frozen=True)
class Checkpoint:
    """What a message holds. Its times are on the steady clock of the daemon that sent it."""

    snapshot: SnapshotRecord
    last_reading: Observed | None

    def packed(self) -> str:
        """The `data` of a message."""
        bodies = [body_of(record) for record in (self.snapshot, self.last_reading) if record]
        return base64.b64encode(zlib.compress(msgpack.packb(bodies))).decode()

    def fitted(self) -> str:
        """The `data` of a message that a broker will take. A race of thousands of laps gives up
        its exact form for the portable one, and then its oldest laps."""
        snapshot, data = self.snapshot, self.packed()
        portable = snapshot.portable or {}
        laps = (portable.get("record") or {}).get("laps")
        if len(data) <= MAX_BYTES - ENVELOPE_BYTES or not (snapshot.core or laps):
            return data
        if not snapshot.core and laps:
            fewer = portable["record"] | {"laps": laps[(len(laps) + 1) // 2 :]}
            portable = portable | {"record": fewer}
        return replace(self, snapshot=replace(snapshot, core={}, portable=portable)).fitted()

    @classmethod
    def unpacked(cls, data: str) -> Self | None:
        """The checkpoint in a message's `data`, or None if there is none."""
        try:
            packed = zlib.decompressobj().decompress(base64.b64decode(data), MAX_DATA_BYTES)
            records = [decode(body) for body in msgpack.unpackb(packed)]
        except (ValueError, TypeError, zlib.error):
            return None
        match records:
            case [SnapshotRecord() as snapshot, Observed() as reading, *_]:
                return cls(snapshot, reading)
            case [SnapshotRecord() as snapshot, *_]:
                return cls(snapshot, None)
        return None
