"""What a journal holds. `now_s` is the steady clock that the core was given.

Each record is the MessagePack array [kind, now_s, *fields]. A reader passes over kinds and trailing
fields that it does not know, so a release can add either without a new format version.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeAlias

import msgpack

from advisor.advice.commands import Verdict
from advisor.advice.output.message import Advice, Message
from advisor.service.journal.frames import frame
from advisor.telemetry.reading import FIELDS, Reading
from advisor.telemetry.wire import Rejected, unpack

MAX_COMMAND_BYTES = 2**14


@dataclass(frozen=True, slots=True)
class Started:
    """The daemon started, or opened this file. What follows ran with these settings and map."""

    now_s: float
    release: str
    prefix: str
    seq: int
    settings: dict[str, Any]
    cone_map: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Observed:
    """Telemetry was accepted."""

    now_s: float
    reading: Reading
    retained: bool = False


@dataclass(frozen=True, slots=True)
class Ticked:
    """Time passed, and that changed something. Or the wall clock was set."""

    now_s: float
    wall_s: float | None = None  # release 0.1 had only the wall clock, and gave it as `now_s`


@dataclass(frozen=True, slots=True)
class Linked:
    """The link to the broker came up, or went down."""

    now_s: float
    up: bool


@dataclass(frozen=True, slots=True)
class Commanded:
    """A command arrived, as these bytes."""

    now_s: float
    payload: bytes
    retained: bool = False
    phased: bool = False  # if it needs pricing, it takes effect at a later `Settled`

    @classmethod
    def of(cls, now_s: float, payload: bytes, retained: bool = False) -> Self:
        """A payload too long to be a command is refused like an empty one, and fills no disk."""
        return cls(now_s, payload if len(payload) <= MAX_COMMAND_BYTES else b"", retained, True)

    @property
    def message(self) -> object:
        """None for bytes that are no message: the core refuses that like any other bad command."""
        try:
            return unpack(self.payload)
        except Rejected:
            return None


@dataclass(frozen=True, slots=True)
class Settled:
    """A command has been priced."""

    now_s: float
    verdict: Verdict


@dataclass(frozen=True, slots=True)
class Asked:
    """A solve began, for the state that the records so far make."""

    now_s: float
    wall_s: float | None = None


@dataclass(frozen=True, slots=True)
class Advised:
    """The answer to the last question was published."""

    now_s: float
    advice: Advice


@dataclass(frozen=True, slots=True)
class Withdrawn:
    """The daemon published `call: none` itself, as the core had no answer to give."""

    now_s: float
    advice: Advice


@dataclass(frozen=True, slots=True)
class Followed:
    """As a standby, the daemon heard this from the one that was speaking."""

    now_s: float
    advice: Advice
    is_in_step: bool = False  # it held that one's checkpoint, so the advice is news only as a plan


@dataclass(frozen=True, slots=True)
class SnapshotRecord:
    """All that the records so far have built up. `core` is exact, and only the release that wrote
    it reads it. Every later release reads `portable`."""

    now_s: float
    release: str
    core: dict[str, Any]
    history: dict[str, Any]
    last_input_s: float | None
    portable: dict[str, Any] | None = None
    wall_s: float | None = None
    core_ahead_s: float = 0.0  # of the times in `core` and `portable`, on the journal's clock

    def moved_to(self, now_s: float, wall_s: float) -> Self:
        """The same snapshot for another daemon, whose clocks read these when it was made."""
        later_s = now_s - self.now_s
        return replace(
            self,
            now_s=now_s,
            wall_s=wall_s,
            last_input_s=None if self.last_input_s is None else self.last_input_s + later_s,
            core_ahead_s=self.core_ahead_s - later_s,
        )


@dataclass(frozen=True, slots=True)
class Milestone:
    """A checkpoint kept in the journal. Recovery may begin here, and a replay passes over it."""

    now_s: float
    started: Started
    snapshot: SnapshotRecord


@dataclass(frozen=True, slots=True)
class Bookmark:
    """Begins a checkpoint: the place in a journal that its snapshot stands for."""

    now_s: float
    journal: str
    offset: int


Record: TypeAlias = (
    Started
    | Observed
    | Ticked
    | Linked
    | Commanded
    | Settled
    | Asked
    | Advised
    | Withdrawn
    | Followed
    | SnapshotRecord
    | Milestone
    | Bookmark
)

_CLASSES: dict[str, type[Record]] = {
    "start": Started,
    "reading": Observed,
    "tick": Ticked,
    "link": Linked,
    "command": Commanded,
    "verdict": Settled,
    "question": Asked,
    "advice": Advised,
    "withdrawal": Withdrawn,
    "followed": Followed,
    "snapshot": SnapshotRecord,
    "milestone": Milestone,
    "bookmark": Bookmark,
}
_KINDS = {cls: kind for kind, cls in _CLASSES.items()}
_FIELDS = {cls: [field.name for field in fields(cls)] for cls in _KINDS}


def encode(record: Record) -> bytes:
    """The record as one frame."""
    return frame(body_of(record))


def body_of(record: Record) -> bytes:
    """The record as `decode` takes it."""
    return msgpack.packb(_as_array(record), default=_plain)


def decode(body: bytes) -> Record | None:
    """None for a record that this release cannot make out."""
    try:
        return _from_array(msgpack.unpackb(body, strict_map_key=False))
    except (ValueError, TypeError, LookupError, AttributeError):
        return None


def signature(cls: type[Record]) -> bytes:
    """What the body of such a record holds after its first byte."""
    return msgpack.packb(_KINDS[cls])


def _as_array(record: Record) -> list[object]:
    return [_KINDS[type(record)], *(getattr(record, name) for name in _FIELDS[type(record)])]


def _from_array(array: list[Any]) -> Record:
    kind, *values = array
    cls = _CLASSES[kind]
    if cls is Observed:
        values[1] = Reading(**{k: v for k, v in values[1].items() if k in FIELDS})
    elif cls in (Advised, Withdrawn, Followed):
        values[1] = Advice.model_validate(values[1])
    elif cls is Settled:
        values[1] = Verdict.model_validate(values[1])
    elif cls is Milestone:
        values[1:3] = map(_from_array, values[1:3])
    return cls(*values[: len(_FIELDS[cls])])


def _plain(value: object) -> object:
    if isinstance(value, Reading):
        return value.carried()
    if isinstance(value, Message):
        return value.to_wire()
    if isinstance(value, Started | SnapshotRecord):
        return _as_array(value)
    raise TypeError(f"a journal cannot hold a {type(value).__name__}")
