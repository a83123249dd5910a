"""Picking a race up where the last daemon left it.

It begins at the checkpoint, else at the journal's last milestone, else at the journal's start, and
applies the records from there on. The first two are only short cuts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import structlog

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.service.journal.folder import StateFolder
from advisor.service.journal.frames import HEADER, Frames
from advisor.service.journal.race import JournalledRace
from advisor.service.journal.records import (
    Advised,
    Bookmark,
    Followed,
    Milestone,
    Record,
    SnapshotRecord,
    Started,
    Withdrawn,
    decode,
    signature,
)
from advisor.settings import Settings
from advisor.settings.race import MAX_RACE_S

TAIL_BYTES = 2**16
DELAY_S = 7200.0  # by which red flags and a late start may have put off the end of a race

log = structlog.get_logger()


@dataclass(frozen=True)
class Resumed:
    """A race, and where its journal goes on."""

    race: JournalledRace
    now_s: float  # on the steady clock, which carries on from the journal's
    journal: Path | None = None  # None for a new race
    size: int = 0  # up to the end of the last sound record


def recover(folder: StateFolder, settings: Settings, cone_map: ConeMap, wall_s: float) -> Resumed:
    """The race that is under way, else a new one. Either way `seq` goes on from where it was."""
    resumed, seq = None, folder.read_seq()
    if journal := folder.last_journal():
        try:
            seq = max(seq, _last_seq(journal))
            resumed = _resume(folder, journal, settings, cone_map, wall_s)
        except (InputError, OSError) as error:
            log.warning("the last journal is kept, but cannot be resumed", error=str(error))
    resumed = resumed or Resumed(JournalledRace(settings, cone_map), wall_s)
    resumed.race.raise_seq(seq)
    return resumed


def records_in(frames: Frames) -> Iterator[Record]:
    """The records that this release can make out."""
    return filter(None, map(decode, frames))


def _resume(
    folder: StateFolder, journal: Path, settings: Settings, cone_map: ConeMap, wall_s: float
) -> Resumed | None:
    if journal.stat().st_mtime < wall_s - (settings.state.resume_within_s or MAX_RACE_S + DELAY_S):
        return _left_behind(journal, "it is too old")
    race, frames = _take_short_cut(journal, folder.checkpoint, settings, cone_map)
    race.reapply(records_in(frames))
    if not race.started or race.started.prefix != settings.mqtt.prefix:
        return _left_behind(journal, "it is not of this mqtt.prefix")
    down_s = wall_s - race.wall_ahead_s - race.latest_s
    if why := why_over(race, settings, race.latest_s + down_s):
        return _left_behind(journal, why)
    if frames.damaged_at:
        log.warning("passed over damaged records", offsets=frames.damaged_at[:10])
    log.info("resuming the race", journal=str(journal), seq=race.core.seq)
    race.reconfigure(settings, cone_map)
    # A clock that was set back meanwhile cannot say how long it has been, so guess long.
    down_s = down_s if down_s >= 0 else min(-down_s, DELAY_S)
    return Resumed(race, race.latest_s + down_s, journal, frames.end)


def why_over(race: JournalledRace, settings: Settings, now_s: float) -> str | None:
    """Why a stored race is not to be resumed at this time, or None if it is."""
    standing, state = race.core.standing, race.core.state
    if standing and standing.call == "finished":
        return "its race has finished"
    silent_s = now_s - (race.last_input_s or (race.started.now_s if race.started else now_s))
    if (within_s := settings.state.resume_within_s) is not None:
        return "it is older than state.resume_within_s" if silent_s > within_s else None
    # A race over a number of laps may go on after its time is up: the plan knows for how long.
    stints = standing.stints if standing else ()
    planned_s = sum(stint.stop_s + stint.drive_s + stint.delay_s for stint in stints)
    left_s = max(state.remaining_s, planned_s) if state else 0.0
    return "its race must be over by now" if silent_s > left_s + DELAY_S else None


def _left_behind(journal: Path, why: str) -> Resumed | None:
    log.info("the last journal is kept, but not resumed", journal=str(journal), why=why)
    return None


def _take_short_cut(
    journal: Path, checkpoint: Path, settings: Settings, cone_map: ConeMap
) -> tuple[JournalledRace, Frames]:
    """The race at the latest place that can be jumped to, and the frames from there on."""
    for milestone, offset in chain(_checkpoints(checkpoint, journal), _milestones(journal)):
        race = JournalledRace(settings, cone_map)
        race.apply(milestone.started)
        if race.restore(milestone.snapshot):
            return race, Frames(journal, end=offset)
    return JournalledRace(settings, cone_map), Frames(journal)


def _checkpoints(checkpoint: Path, journal: Path) -> Iterator[tuple[Milestone, int]]:
    try:
        records = list(records_in(Frames(checkpoint)))
    except InputError:
        return
    match records:
        case [
            Bookmark(now_s, name, offset),
            Started() as started,
            SnapshotRecord() as snapshot,
        ] if name == journal.name and offset <= journal.stat().st_size:
            yield Milestone(now_s, started, snapshot), offset


def _milestones(journal: Path) -> Iterator[tuple[Milestone, int]]:
    for body, end in Frames(journal).latest(signature(Milestone)):
        if isinstance(record := decode(body), Milestone):
            yield record, end


def _last_seq(journal: Path) -> int:
    """The seq file is not synced, so after a power cut the journal's end may be ahead of it."""
    tail = Frames(journal, end=max(len(HEADER), journal.stat().st_size - TAIL_BYTES))
    return max(map(_seq, records_in(tail)), default=0)


def _seq(record: Record) -> int:
    if isinstance(record, Advised | Withdrawn | Followed):
        return record.advice.seq
    return record.seq if isinstance(record, Started) else 0
