"""A race as its records make it. The daemon, recovery and replay all move the core this way."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import structlog

from advisor import __version__
from advisor.advice.commands import Ack, Job
from advisor.advice.core import Advisor
from advisor.advice.question import Question
from advisor.conemap import ConeMap
from advisor.conemap.store import from_document, to_document
from advisor.errors import InputError
from advisor.files.documents import validate
from advisor.service.journal import earlier
from advisor.service.journal.records import (
    Advised,
    Asked,
    Commanded,
    Followed,
    Linked,
    Observed,
    Record,
    Settled,
    SnapshotRecord,
    Started,
    Ticked,
    Withdrawn,
)
from advisor.service.web.history import History
from advisor.service.web.timeline import timeline
from advisor.settings import Settings

# These play no part in the advice, and they name hosts, users and files of secrets.
_NOT_RECORDED = {"mqtt", "web", "state", "map"}

log = structlog.get_logger()


class JournalledRace:
    """With `pinned`, it keeps its settings and map whatever the records say that they were."""

    def __init__(self, settings: Settings, cone_map: ConeMap, pinned: bool = False) -> None:
        self.settings = settings
        self.cone_map = cone_map
        self.core = Advisor(settings, cone_map)
        self.history = History()
        self.started: Started | None = None
        self.question: Question | None = None
        self.last_input_s: float | None = None
        self.latest_s = 0.0  # of any record
        self.wall_ahead_s = 0.0  # the wall clock less the steady one
        self._core_ahead_s = 0.0
        self._pinned = pinned

    def apply(self, record: Record) -> Ack | Job | None:
        """Do what the record says. Only a command and its verdict have a result."""
        self.latest_s = max(self.latest_s, record.now_s)
        match record:
            case Observed() | Commanded():
                return self._take(record)
            case Settled(_, verdict):
                return self.core.settle(verdict)
            case Started():
                self._start(record)
            case SnapshotRecord():
                if not self.restore(record):
                    self.reapply(earlier.records_for(record, self.settings, self.last_input_s))
            case _:
                self._note(record)
        return None

    def reapply(self, records: Iterable[Record]) -> None:
        """A record that made the core fail when it was live is passed over now, as it was then."""
        for record in records:
            try:
                self.apply(record)
            except Exception:
                log.exception("the core failed on a record", kind=type(record).__name__)

    def core_s(self, now_s: float) -> float:
        """This time as the core counts it. A race keeps the clock of the daemon that began it."""
        return now_s + self._core_ahead_s

    def raise_seq(self, seq: int) -> None:
        """Make sure that the next advice comes after this one."""
        self.core.seq = max(self.core.seq, seq)

    def timeline(self) -> dict[str, Any] | None:
        """The race so far, for the page and the report. None until there is one."""
        record = self.core.record
        return timeline(record, self.core.state, self.history) if record else None

    def snapshot(self, now_s: float) -> SnapshotRecord:
        """The race so far, as one record."""
        return SnapshotRecord(
            now_s,
            __version__,
            core=self.core.snapshot(),
            history=self.history.dump(),
            last_input_s=self.last_input_s,
            portable=self.core.portable_checkpoint(),
            wall_s=now_s + self.wall_ahead_s,
            core_ahead_s=self._core_ahead_s,
        )

    def restore(self, snapshot: SnapshotRecord) -> bool:
        """False, with nothing changed, if this release cannot read it."""
        core = self._core_from(snapshot)
        if core is None:
            return False
        core.seq = max(core.seq, self.core.seq)
        self.core, self.last_input_s = core, snapshot.last_input_s
        self._core_ahead_s = snapshot.core_ahead_s
        self.history = History()
        with suppress(ValueError):  # the page's past is not worth the race's state
            self.history = History.model_validate(snapshot.history)
        self.latest_s = max(self.latest_s, snapshot.now_s)
        self._note_wall_clock(snapshot.now_s, snapshot.wall_s)
        return True

    def _core_from(self, snapshot: SnapshotRecord) -> Advisor | None:
        if snapshot.release == __version__:
            with suppress(ValueError):
                core = Advisor(self.settings, self.cone_map)
                core.restore(snapshot.core)
                return core
        with suppress(ValueError):
            core = Advisor(self.settings, self.cone_map)
            made_s = snapshot.now_s + snapshot.core_ahead_s
            core.resume(earlier.portable_checkpoint(snapshot), made_s)
            return core
        return None

    def _note(self, record: Record) -> None:
        match record:
            case Ticked(now_s, wall_s):
                self._note_wall_clock(now_s, wall_s)
                self.core.tick(self.core_s(now_s), wall_s)
            case Linked(now_s, up):
                self.core.link(up, self.core_s(now_s))
            case Asked(now_s, wall_s):
                self._note_wall_clock(now_s, wall_s)
                self.question = None
                self.question = self.core.question(self.core_s(now_s), wall_s)
            case Followed(_, advice, is_in_step):
                self.core.follow(advice, is_in_step)
                self.history.add(advice)
            case Advised(_, advice):
                self.core.adopt(advice)
                self.history.add(advice)
            case Withdrawn(_, advice):
                self.raise_seq(advice.seq)

    def _note_wall_clock(self, now_s: float, wall_s: float | None) -> None:
        self.wall_ahead_s = 0.0 if wall_s is None else wall_s - now_s

    def _take(self, record: Observed | Commanded) -> Ack | Job | None:
        race_number, outcome = self.core.race_number, None
        now_s = self.core_s(record.now_s)
        if isinstance(record, Observed):
            self.core.observe(record.reading, now_s, record.retained)
        else:
            take = self.core.consider if record.phased else self.core.command
            outcome = take(record.message, now_s, record.retained)
        if not record.retained:  # the broker repeats those at each start, however old they are
            self.last_input_s = record.now_s
        if self.core.race_number != race_number:
            self.history = self._history_after(race_number)
        return outcome

    def _history_after(self, race_number: int) -> History:
        """The history to go on with, now that the core has left this race."""
        left, previous = self.history, self.history.previous
        if self.core.race_number < race_number:
            return previous or History()
        if self.core.previous and self.core.previous.race_number == race_number:
            previous = left.model_copy(update={"previous": None})
        return History(previous=previous)

    def _start(self, record: Started) -> None:
        self.started = record
        self.raise_seq(record.seq)
        if self._pinned or (record.settings, record.cone_map) == _documents(
            self.settings, self.cone_map
        ):
            return
        try:
            self.reconfigure(*recorded_setup(record))
        except InputError as error:
            log.warning("keeping the settings in force", error=str(error))

    def reconfigure(self, settings: Settings, cone_map: ConeMap) -> None:
        """Go on with the same race under other settings."""
        before = self.core.snapshot()
        self.settings, self.cone_map = settings, cone_map
        self.core = Advisor(settings, cone_map)
        self.core.restore(before)


def start_record(settings: Settings, cone_map: ConeMap, seq: int, now_s: float) -> Started:
    """The record that says what the next ones ran with."""
    return Started(now_s, __version__, settings.mqtt.prefix, seq, *_documents(settings, cone_map))


def recorded_setup(record: Started) -> tuple[Settings, ConeMap]:
    """Raises InputError if this release cannot read them."""
    return (
        validate(Settings, record.settings, "the journal's settings"),
        from_document(record.cone_map, "the journal's map"),
    )


def _documents(settings: Settings, cone_map: ConeMap) -> tuple[dict[str, Any], dict[str, Any]]:
    return settings.model_dump(mode="json", exclude=_NOT_RECORDED), to_document(cone_map)
