"""The two ways to save a race, and to carry on from each.

A snapshot is exact, but holds the tracker's insides, which only its own release can read. A recap
holds facts alone, for any later release. A reader passes over keys that it does not know and gives
missing ones their defaults, so a release may add a field. To rename one or change its meaning,
raise `VERSION` and convert the older form in `resume`. The tests keep a sample of each version.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from advisor.advice.commands import Ack
from advisor.advice.follower import Follower
from advisor.advice.lap_log import LapLog
from advisor.advice.memory import Answered, Memory
from advisor.advice.output.message import Advice, LastLap
from advisor.advice.question import Overrides
from advisor.advice.schedule import AdviceDates
from advisor.learning.learner import Evidence
from advisor.race.state import RaceState
from advisor.race.tracker import Tracker

VERSION = 1


@dataclass
class Snapshot:
    """All that the core holds."""

    seq: int
    race_number: int
    memory: Memory
    answered: Answered
    evidence: Evidence
    tracker: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Recap:
    """All that the core needs to go on with a race."""

    version: int = VERSION
    seq: int
    race_number: int
    state: RaceState | None  # the drivers' clocks are its `drives`
    standing: Advice | None = None
    last_lap: LastLap | None = None
    dates: AdviceDates = field(default_factory=AdviceDates)
    overrides: Overrides = Overrides()
    acks: list[Ack] = field(default_factory=list)
    evidence: Evidence = field(default_factory=Evidence)


def snapshot(follower: Follower, answered: Answered) -> dict[str, Any]:
    """Plain values, ready for JSON or MessagePack."""
    evidence = follower.learner.evidence
    held = Snapshot(follower.seq, follower.race_number, follower.memory, answered, evidence, {})
    return {**_snapshots().dump_python(held, mode="json"), "tracker": follower.tracker.snapshot()}


def restore(follower: Follower, plain: dict[str, Any]) -> Answered:
    """Raises ValueError if this is no snapshot of this release."""
    held = _snapshots().validate_python(plain)
    follower.tracker.restore(held.tracker)
    follower.seq, follower.race_number = held.seq, held.race_number
    follower.memory, follower.learner.evidence = held.memory, held.evidence
    return held.answered


def recap(follower: Follower, answered: Answered) -> dict[str, Any]:
    """Plain values, ready for JSON or MessagePack."""
    memory = follower.memory
    told = Recap(
        seq=follower.seq,
        race_number=follower.race_number,
        state=follower.state,
        standing=memory.standing,
        last_lap=memory.laps.last_lap,
        dates=memory.dates,
        overrides=memory.overrides,
        acks=answered.acks,
        evidence=follower.learner.evidence,
    )
    plain: dict[str, Any] = _recaps().dump_python(told, mode="json", by_alias=True)
    return plain


def resume(follower: Follower, plain: object, now_s: float) -> Answered:
    """Raises ValueError, with nothing changed, if this is no recap or is of a later version."""
    version = plain.get("version") if isinstance(plain, dict) else None
    if version != VERSION:
        raise ValueError(f"this release reads recaps of version {VERSION}, and not {version!r}")
    told = _recaps().validate_python(plain)
    follower.seq, follower.race_number = max(follower.seq, told.seq), told.race_number
    follower.learner.evidence = told.evidence
    follower.memory = Memory(
        dates=told.dates,
        overrides=told.overrides,
        laps=LapLog(last_lap=told.last_lap),
        moment=follower.moment_of(told.state),
    )
    follower.tracker = Tracker(follower.settings)
    if state := told.state:
        follower.tracker.resume(state, min(now_s, told.dates.heard_s), follower.expect)
    if told.standing:
        follower.adopt(told.standing)
    return Answered(told.acks)


@cache
def _snapshots() -> TypeAdapter[Snapshot]:
    return TypeAdapter(Snapshot)


@cache
def _recaps() -> TypeAdapter[Recap]:
    return TypeAdapter(Recap)
