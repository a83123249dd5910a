"""A race as its records make it. The daemon, recovery and replay all move the core this way."""

from collections.abc import Iterable
from typing import Any

import structlog

from advisor import __version__
from advisor.advice.commands import Ack
from advisor.advice.core import Advisor
from advisor.advice.question import Question
from advisor.conemap import ConeMap
from advisor.conemap.store import from_document, to_document
from advisor.errors import InputError
from advisor.files.documents import validate
from advisor.service.journal.records import (
    Advised,
    Asked,
    Commanded,
    Observed,
    Record,
    Snapshot,
    Started,
    Ticked,
    Withdrawn,
)
from advisor.service.web.history import History
from advisor.settings import Settings

# These play no part in the advice, and they name hosts, users and files of secrets.
_NOT_RECORDED = {"mqtt", "web", "state", "map"}

log = structlog.get_logger()


class Race:
    """With `pinned`, it keeps its settings and map whatever the records say that they were."""

    def __init__(self, settings: Settings, cone_map: ConeMap, pinned: bool = False) -> None:
        self.settings = settings
        self.cone_map = cone_map
        self.core = Advisor(settings, cone_map)
        self.history = History()
        self.started: Started | None = None
        self.question: Question | None = None
        self.last_input_s: float | None = None
        self._pinned = pinned

    def apply(self, record: Record) -> Ack | None:
        """Do what the record says. Only a command has a result."""
        match record:
            case Observed() | Commanded():
                return self._take(record)
            case Ticked(now_s):
                self.core.tick(now_s)
            case Asked(now_s):
                self.question = None
                self.question = self.core.question(now_s)
            case Advised(_, advice):
                self.core.adopt(advice)
                self.history.add(advice)
            case Withdrawn(_, advice):
                self.raise_seq(advice.seq)
            case Started():
                self._start(record)
            case Snapshot():
                self.restore(record)
        return None

    def reapply(self, records: Iterable[Record]) -> None:
        """A record that made the core fail when it was live is passed over now, as it was then."""
        for record in records:
            try:
                self.apply(record)
            except Exception:
                log.exception("the core failed on a record", kind=type(record).__name__)

    def raise_seq(self, seq: int) -> None:
        self.core.seq = max(self.core.seq, seq)

    def snapshot(self, now_s: float) -> Snapshot:
        return Snapshot(
            now_s, __version__, self.core.snapshot(), self.history.dump(), self.last_input_s
        )

    def restore(self, snapshot: Snapshot) -> bool:
        """False, with nothing changed, if this release cannot read it."""
        if snapshot.release != __version__:
            return False
        core, history = Advisor(self.settings, self.cone_map), History()
        try:
            core.restore(snapshot.core)
            history.load(snapshot.history)
        except ValueError:
            return False
        self.core, self.history, self.last_input_s = core, history, snapshot.last_input_s
        return True

    def _take(self, record: Observed | Commanded) -> Ack | None:
        race_number, ack = self.core.race_number, None
        if isinstance(record, Observed):
            self.core.observe(record.reading, record.now_s, record.retained)
        else:
            ack = self.core.command(record.message, record.now_s, record.retained)
        if not record.retained:  # the broker repeats those at each start, however old they are
            self.last_input_s = record.now_s
        if self.core.race_number != race_number:
            self.history.clear()
        return ack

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
        before = self.core.snapshot()
        self.settings, self.cone_map = settings, cone_map
        self.core = Advisor(settings, cone_map)
        self.core.restore(before)


def start_record(settings: Settings, cone_map: ConeMap, seq: int, now_s: float) -> Started:
    return Started(now_s, __version__, settings.mqtt.prefix, seq, *_documents(settings, cone_map))


def recorded_setup(record: Started) -> tuple[Settings, ConeMap]:
    return (
        validate(Settings, record.settings, "the journal's settings"),
        from_document(record.cone_map, "the journal's map"),
    )


def _documents(settings: Settings, cone_map: ConeMap) -> tuple[dict[str, Any], dict[str, Any]]:
    return settings.model_dump(mode="json", exclude=_NOT_RECORDED), to_document(cone_map)
