"""The live race: whatever moves the core is written down, in the order that it happened."""

from advisor.advice.commands import Ack
from advisor.conemap import ConeMap
from advisor.notices import Notice
from advisor.notices.daemon import JOURNAL
from advisor.service.journal.folder import StateFolder
from advisor.service.journal.race import start_record
from advisor.service.journal.records import Record, Started, Ticked
from advisor.service.journal.recovery import recover
from advisor.service.journal.writer import Writer
from advisor.settings import Settings

CHECKPOINT_RECORDS = 1000  # this many are read back in a small part of a second
MEND_EVERY_S = 2.0


class Recorder:
    def __init__(
        self, folder: StateFolder, settings: Settings, cone_map: ConeMap, now_s: float
    ) -> None:
        resumed = recover(folder, settings, cone_map, now_s)
        self.race = resumed.race
        self._writer = Writer(folder, resumed.journal, resumed.size)
        self._writer.append(self._started(now_s))
        # A daemon that crashes again and again must not have more to read each time.
        self._unsaved = CHECKPOINT_RECORDS if resumed.journal else 0
        self._mended_s = now_s

    def apply(self, record: Record) -> Ack | None:
        """Written after the core has taken it: a record that kills the process cannot recur."""
        race_number, begun = self.race.core.race_number, self.race.last_input_s is not None
        try:
            return self.race.apply(record)
        finally:
            if begun and self.race.core.race_number != race_number:
                self._open_next_journal(record)
            else:
                self._append(record)

    def tick(self, now_s: float) -> None:
        was_due = self.race.core.due
        if self.race.core.tick(now_s) or self.race.core.due != was_due:
            self._append(Ticked(now_s))

    def tidy(self, now_s: float) -> None:
        """Upkeep, for when no advice is waiting."""
        if self._writer.fault:
            if abs(now_s - self._mended_s) >= MEND_EVERY_S:
                self._mended_s = now_s
                self._writer.mend(self._started(now_s), self.race.snapshot(now_s))
        elif self._unsaved >= CHECKPOINT_RECORDS:
            self._checkpoint(now_s)

    async def sync(self) -> None:
        await self._writer.sync(self.race.core.seq)

    def close(self) -> None:
        self._writer.close()

    @property
    def notice(self) -> Notice | None:
        if not (self._writer.fault or self._writer.lagging):
            return None
        return JOURNAL(why=self._writer.fault or "the disk is slow")

    def _append(self, record: Record) -> None:
        self._writer.append(record)
        self._unsaved += 1

    def _checkpoint(self, now_s: float) -> None:
        self._unsaved = 0
        self._writer.checkpoint(self._started(now_s), self.race.snapshot(now_s))

    def _open_next_journal(self, cause: Record) -> None:
        """The snapshot has what the core keeps from race to race, such as the commands seen."""
        self._writer.next_file()
        for record in (self._started(cause.now_s), cause, self.race.snapshot(cause.now_s)):
            self._append(record)

    def _started(self, now_s: float) -> Started:
        return start_record(self.race.settings, self.race.cone_map, self.race.core.seq, now_s)
