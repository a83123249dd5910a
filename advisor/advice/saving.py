"""Saves a race in two forms, and carries on from either.

A snapshot is exact, but holds the tracker's insides, which only its own release can read. A
portable checkpoint holds facts alone, in the schema of `advisor.checkpoint`, for any later release.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from advisor.advice.commands import Ack
from advisor.advice.follower import Follower
from advisor.advice.lap_log import LapLog
from advisor.advice.memory import Answered, EndedRace, Memory, Rivals
from advisor.advice.output.message import Advice, LastLap
from advisor.advice.question import Overrides
from advisor.advice.schedule import AdviceDates
from advisor.checkpoint import (
    PortableCheckpoint,
    Saved,
    SavedDates,
    SavedLearning,
    SavedOverrides,
    SavedRecord,
    SavedRivals,
    SavedState,
)
from advisor.learning.learner import Evidence
from advisor.race.record import Record
from advisor.race.state import RaceState
from advisor.race.tracker import Tracker

_T = TypeVar("_T")
_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


@dataclass
class Snapshot:
    """All that the core holds."""

    seq: int
    race_number: int
    memory: Memory
    answered: Answered
    evidence: Evidence
    previous: EndedRace | None
    tracker: dict[str, Any]


def snapshot(follower: Follower, answered: Answered) -> dict[str, Any]:
    """The race as plain values, ready for JSON or MessagePack."""
    held = Snapshot(
        seq=follower.seq,
        race_number=follower.race_number,
        memory=follower.memory,
        answered=answered,
        evidence=follower.learner.evidence,
        previous=follower.previous,
        tracker={},
    )
    return {
        **_adapter(Snapshot).dump_python(held, mode="json"),
        "tracker": follower.tracker.snapshot(),
    }


def restore(follower: Follower, plain: dict[str, Any]) -> Answered:
    """Raises ValueError if this is no snapshot of this release."""
    held: Snapshot = _adapter(Snapshot).validate_python(plain)
    follower.tracker.restore(held.tracker)
    follower.seq, follower.race_number = held.seq, held.race_number
    follower.memory, follower.learner.evidence = held.memory, held.evidence
    follower.previous = held.previous
    return held.answered


def portable_checkpoint(follower: Follower, answered: Answered) -> dict[str, Any]:
    """The race as plain values, ready for JSON or MessagePack."""
    memory = follower.memory
    standing, last_lap = memory.standing, memory.laps.last_lap
    return PortableCheckpoint(
        version=1,
        seq=follower.seq,
        race_number=follower.race_number,
        state=SavedState.model_validate(state) if (state := follower.state) else None,
        evidence=SavedLearning.model_validate(follower.learner.evidence),
        overrides=SavedOverrides.model_validate(memory.overrides),
        dates=SavedDates.model_validate(memory.dates),
        standing=standing.to_wire() if standing else None,
        last_lap=last_lap.to_wire() if last_lap else None,
        acks=[ack.to_wire() for ack in answered.acks],
        record=SavedRecord.model_validate(record) if (record := follower.record) else None,
        first_driver=memory.first_driver,
        rivals=SavedRivals.model_validate(memory.rivals),
    ).model_dump(mode="json")


def resume(follower: Follower, plain: object, now_s: float) -> Answered:
    """Carry on from a portable checkpoint. Raises ValueError, with nothing changed, if this is
    none or is of a later version."""
    saved = PortableCheckpoint.model_validate(plain)
    standing = Advice.model_validate(saved.standing) if saved.standing else None
    last_lap = LastLap.model_validate(saved.last_lap) if saved.last_lap else None
    acks = [Ack.model_validate(ack) for ack in saved.acks]
    state = _loaded(RaceState, saved.state) if saved.state else None
    record = _loaded(Record, saved.record) if saved.record else None

    follower.seq, follower.race_number = max(follower.seq, saved.seq), saved.race_number
    follower.learner.evidence = _loaded(Evidence, saved.evidence)
    follower.memory = Memory(
        dates=_loaded(AdviceDates, saved.dates),
        overrides=_loaded(Overrides, saved.overrides),
        laps=LapLog(last_lap=last_lap),
        moment=follower.moment_of(state),
        first_driver=saved.first_driver,
        rivals=_loaded(Rivals, saved.rivals) if saved.rivals else Rivals(),
    )
    follower.tracker = Tracker(follower.settings)
    if state:
        follower.tracker.resume(state, min(now_s, saved.dates.heard_s), follower.expect, record)
    if standing:
        follower.adopt(standing)
    return Answered(acks)


def _loaded(cls: type[_T], saved: Saved) -> _T:
    """An internal class from its saved form, for as long as their fields have the same names."""
    loaded: _T = _adapter(cls).validate_python(saved.model_dump())
    return loaded
