"""Picking a race up where the last daemon left it.

The checkpoint is only a short cut. Whenever it is missing, damaged, of another journal or of
another release, the journal is read from its start.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import structlog

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.service.journal.folder import StateFolder
from advisor.service.journal.frames import HEADER, Frames
from advisor.service.journal.race import Race
from advisor.service.journal.records import (
    Advised,
    Bookmark,
    Record,
    Snapshot,
    Started,
    Withdrawn,
    decode,
)
from advisor.settings import Settings

TAIL_BYTES = 2**16

log = structlog.get_logger()


@dataclass(frozen=True)
class Resumed:
    race: Race
    journal: Path | None = None  # None for a new race
    size: int = 0  # up to the end of the last sound record


def recover(folder: StateFolder, settings: Settings, cone_map: ConeMap, now_s: float) -> Resumed:
    """The race that is under way, else a new one. Either way `seq` goes on from where it was."""
    resumed, seq = None, folder.read_seq()
    if journal := folder.last_journal():
        try:
            seq = max(seq, _last_seq(journal))
            resumed = _resume(folder, journal, settings, cone_map, now_s)
        except (InputError, OSError) as error:
            log.warning("the last journal is kept, but cannot be resumed", error=str(error))
    resumed = resumed or Resumed(Race(settings, cone_map))
    resumed.race.raise_seq(seq)
    return resumed


def records_in(frames: Frames) -> Iterator[Record]:
    return filter(None, map(decode, frames))


def _resume(
    folder: StateFolder, journal: Path, settings: Settings, cone_map: ConeMap, now_s: float
) -> Resumed | None:
    oldest_s = now_s - settings.state.resume_within_s
    if journal.stat().st_mtime < oldest_s:
        return _left_behind(journal, "it is older than state.resume_within_s")
    race, frames = Race(settings, cone_map), Frames(journal)
    if not _jump_to_checkpoint(race, frames, folder.checkpoint):
        race = Race(settings, cone_map)
    race.reapply(records_in(frames))
    if why := _why_over(race, settings.mqtt.prefix, oldest_s):
        return _left_behind(journal, why)
    if frames.damaged_at:
        log.warning("passed over damaged records", offsets=frames.damaged_at[:10])
    log.info("resuming the race", journal=str(journal), seq=race.core.seq)
    race.reconfigure(settings, cone_map)
    return Resumed(race, journal, frames.end)


def _why_over(race: Race, prefix: str, oldest_s: float) -> str | None:
    if not race.started or race.started.prefix != prefix:
        return "it is not of this mqtt.prefix"
    if race.core.standing and race.core.standing.call == "finished":
        return "its race has finished"
    if (race.last_input_s or race.started.now_s) < oldest_s:
        return "it is older than state.resume_within_s"
    return None


def _left_behind(journal: Path, why: str) -> Resumed | None:
    log.info("the last journal is kept, but not resumed", journal=str(journal), why=why)
    return None


def _jump_to_checkpoint(race: Race, frames: Frames, checkpoint: Path) -> bool:
    try:
        records = list(records_in(Frames(checkpoint)))
    except InputError:
        return False
    match records:
        case [Bookmark(_, name, offset), Started() as started, Snapshot() as snapshot] if (
            name == frames.path.name and offset <= frames.path.stat().st_size
        ):
            race.apply(started)
            if race.restore(snapshot):
                frames.end = offset
                return True
    return False


def _last_seq(journal: Path) -> int:
    """The seq file is not synced, so after a power cut the journal's end may be ahead of it."""
    tail = Frames(journal, end=max(len(HEADER), journal.stat().st_size - TAIL_BYTES))
    return max(map(_seq, records_in(tail)), default=0)


def _seq(record: Record) -> int:
    if isinstance(record, Advised | Withdrawn):
        return record.advice.seq
    return record.seq if isinstance(record, Started) else 0
