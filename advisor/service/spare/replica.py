"""Keeps a spare's race the same as the speaker's.

The speaker publishes its whole race as a retained checkpoint: before it acknowledges a command,
and soon after each advice. So whatever a command changes is carried, and no command needs code
here. A spare goes on applying the readings and commands that it hears. When a checkpoint comes, it
takes that in place of its own race, and applies again whatever the speaker had not yet taken in.
"""

import base64
import time
import zlib
from dataclasses import dataclass, replace
from typing import Literal, Self

import msgpack
from pydantic import Field

from advisor.advice.output.message import Message
from advisor.service.journal.race import JournalledRace
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import (
    Commanded,
    Linked,
    Observed,
    Record,
    Settled,
    SnapshotRecord,
    body_of,
    decode,
)
from advisor.service.journal.recovery import why_over
from advisor.service.spare.election import Election, Role
from advisor.service.spare.names import same_home
from advisor.telemetry.reading import Reading
from advisor.telemetry.wire import MAX_BYTES, Rejected, unpack

BYTES_PER_S = 100_000  # at most, of checkpoints that no command is waiting for
IN_FLIGHT_S = 30.0  # a command that the speaker has not answered by then never reached it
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


class Replica:
    """Makes checkpoints while this daemon speaks, and takes them while it does not."""

    def __init__(self, election: Election, recorder: Recorder) -> None:
        self._election = election
        self._recorder = recorder
        self._race = recorder.race
        self._taken: CheckpointMessage | None = None
        self._left: Checkpoint | None = None  # by a daemon that died before this one started
        self._has_unsaved = False  # it has taken checkpoints that its journal does not hold
        self._sent: object = None  # what the race had come to, at the last checkpoint made
        self._next_s = 0.0  # on `time.monotonic`

    @property
    def is_in_step(self) -> bool:
        """Whether this daemon holds the race of the one that is speaking."""
        speaker = self._election.speaker
        return bool(speaker and self._taken and self._taken.instance == speaker.name)

    def news(self, now_s: float, urgent: bool) -> CheckpointMessage | None:
        """A checkpoint to publish, if there has been an advice or a command since the last."""
        core = self._race.core
        gist = core.race_number, core.standing, core.last_ack
        if gist == self._sent or (not urgent and time.monotonic() < self._next_s):
            return None
        self._sent = gist
        readings = [each for each in self._recorder.inputs if isinstance(each, Observed)]
        last = readings[-1] if readings and not readings[-1].retained else None
        data = Checkpoint(self._race.snapshot(now_s), last).fitted()
        self._next_s = time.monotonic() + len(data) / BYTES_PER_S
        return CheckpointMessage(instance=self._election.name, seq=core.seq, data=data)

    def take_over(self, now_s: float) -> None:
        """Begin to speak. From here on the journal must replay exactly, and the broker may hold
        another's checkpoint or none."""
        if self._has_unsaved:
            self._recorder.save(now_s)
        self._sent, self._has_unsaved = None, False

    def hear(self, payload: bytes, retained: bool, now_s: float) -> bool:
        """Take another daemon's checkpoint in place of this race. Returns whether it did.

        One that a dead daemon left is taken if that daemon got further than this one. With no race
        here to judge by, it waits for `confirm`.
        """
        try:
            message = CheckpointMessage.model_validate(unpack(payload))
        except (Rejected, ValueError):
            return False
        if message.instance == self._election.name or message == self._taken:
            return False
        if self._election.role is Role.SPEAKING:
            self._sent = None  # the broker no longer holds ours
            return False
        if not (checkpoint := Checkpoint.unpacked(message.data)):
            return False
        speaker, core = self._election.speaker, self._race.core
        if not retained or (speaker and speaker.name == message.instance):
            is_taken = self._take(checkpoint, retained, now_s)
        elif same_home(message.instance, self._election.name) or message.seq < core.seq:
            return False
        elif core.state is None:
            self._left = checkpoint
            return False
        else:
            is_taken = bool(self._running(checkpoint, now_s)) and self._take(
                checkpoint, True, now_s
            )
        self._taken = message if is_taken else self._taken
        return is_taken

    def confirm(self, reading: Reading, now_s: float) -> bool:
        """Take the race that a dead daemon left with the broker, if this live reading shows that
        the car is still in it. Returns whether it did."""
        if self._left is None or (reading.race_time_s is None and reading.remaining_s is None):
            return False
        left, self._left = self._left, None
        theirs = self._running(left, now_s)
        return bool(theirs and _continues(reading, theirs)) and self._take(left, True, now_s)

    def _take(self, checkpoint: Checkpoint, retained: bool, now_s: float) -> bool:
        if not self._recorder.replace_race(*self._align(checkpoint, retained, now_s), now_s):
            return False
        self._left, self._has_unsaved = None, True
        return True

    def _running(self, checkpoint: Checkpoint, now_s: float) -> JournalledRace | None:
        """The race in a retained checkpoint, unless it must be over."""
        settings = self._race.settings
        theirs = JournalledRace(settings, self._race.cone_map)
        snapshot, _ = self._align(checkpoint, True, now_s)
        return (
            theirs if theirs.restore(snapshot) and not why_over(theirs, settings, now_s) else None
        )

    def _align(
        self, checkpoint: Checkpoint, retained: bool, now_s: float
    ) -> tuple[SnapshotRecord, list[Record]]:
        """The snapshot on this daemon's clock, and the inputs that it may lack.

        A reading that both daemons heard ties their clocks and their inputs together. The two
        machines' wall clocks may differ, so they are asked only where there is no other way.
        """
        snapshot, last = checkpoint.snapshot, checkpoint.last_reading
        inputs = list(self._recorder.inputs)
        shared = [
            index
            for index, each in enumerate(inputs)
            if last and isinstance(each, Observed) and replace(each, now_s=last.now_s) == last
        ]
        gap = []
        if last and shared:
            made_s = min(inputs[shared[-1]].now_s + snapshot.now_s - last.now_s, now_s)
            covered = shared[-1] + 1
        else:
            age_s = time.time() - (snapshot.wall_s or 0.0) if retained else 0.0
            made_s = now_s - max(age_s, 0.0)
            covered = sum(each.now_s <= made_s for each in inputs)
            gap = [Linked(made_s, up=False)] if retained else []
        # An id acts once, so a command that the speaker has answered changes nothing again.
        commands = [
            each
            for each in inputs[:covered]
            if isinstance(each, Commanded | Settled) and each.now_s > now_s - IN_FLIGHT_S
        ]
        wall_s = made_s + time.time() - now_s
        return snapshot.moved_to(made_s, wall_s), [*gap, *commands, *inputs[covered:]]


def _continues(reading: Reading, race: JournalledRace) -> bool:
    """Whether the reading's clock has gone on from the race's."""
    state, record = race.core.state, race.core.record
    if state is None or record is None:
        return False
    if reading.race_time_s is None:
        return (reading.remaining_s or 0.0) <= state.remaining_s
    return reading.race_time_s >= state.race_time_s - record.logger_behind_s
