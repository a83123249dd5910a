"""The live race: whatever moves the core is written down, in the order that it happened."""

from collections import deque
from collections.abc import Sequence

from advisor.advice.commands import Ack, Job
from advisor.conemap import ConeMap
from advisor.notices import Notice
from advisor.notices.daemon import JOURNAL
from advisor.service.journal.folder import StateFolder
from advisor.service.journal.race import start_record
from advisor.service.journal.records import (
    Advised,
    Commanded,
    Followed,
    Linked,
    Milestone,
    Observed,
    Record,
    Settled,
    SnapshotRecord,
    Started,
    Ticked,
)
from advisor.service.journal.recovery import recover
from advisor.service.journal.writer import Writer
from advisor.settings import Settings

CHECKPOINT_RECORDS = 1000  # this many are read back in a small part of a second
ADVICE_RECORDS = 10  # an advice takes about as long to read back as this many
CHECKPOINTS_A_MILESTONE = 5
MEND_EVERY_S = 2.0
CLOCK_STEP_S = 1.0
INPUTS_KEPT = 1000  # more than come while a checkpoint is on its way to a spare
SAME_RACE_S = 60.0  # a checkpoint that is further behind on the race clock is of another race


class Recorder:
    """Resumes the folder's race or begins one. `started_s` is then the steady clock's time."""

    def __init__(
        self, folder: StateFolder, settings: Settings, cone_map: ConeMap, wall_s: float
    ) -> None:
        resumed = recover(folder, settings, cone_map, wall_s)
        self.race, self.started_s = resumed.race, resumed.now_s
        self.inputs: deque[Record] = deque(maxlen=INPUTS_KEPT)  # the latest
        self._writer = Writer(folder, resumed.journal, resumed.size)
        self._writer.append(self._started(self.started_s))
        # A daemon that crashes again and again must not have more to read each time.
        self._unsaved = CHECKPOINT_RECORDS if resumed.journal else 0
        self._checkpoints = 0
        self._mended_s = self.started_s
        if resumed.journal:
            self.apply(Linked(self.race.latest_s, up=False))

    def apply(self, record: Record) -> Ack | Job | None:
        """Written after the core has taken it: a record that kills the process cannot recur."""
        race_number, begun = self.race.core.race_number, self.race.last_input_s is not None
        if isinstance(record, Observed | Linked | Commanded | Settled):
            self.inputs.append(record)
        try:
            return self.race.apply(record)
        finally:
            if begun and self.race.core.race_number != race_number:
                self._open_next_journal(record.now_s, record)
            else:
                self._append(record)

    def replace_race(self, snapshot: SnapshotRecord, since: Sequence[Record], now_s: float) -> bool:
        """Go on from another daemon's race, and from the inputs that it lacks. Returns False, with
        nothing changed, if this release cannot read it.

        The journal has the same readings already, so it is told only of what else is new.
        """
        race, ours = self.race, self.race.core
        if not race.restore(snapshot):
            return False
        race.reapply(since)
        before, after = ours.state, race.core.state
        if before and not (
            after
            and race.core.race_number == ours.race_number
            and after.race_time_s > before.race_time_s - SAME_RACE_S
        ):
            self._open_next_journal(now_s)
        elif not before or race.core.last_ack != ours.last_ack or any(map(_is_gap, since)):
            self.save(now_s)
        return True

    def save(self, now_s: float) -> None:
        """Write the whole race into the journal, where its records alone would not make it."""
        self._append(self.race.snapshot(now_s))

    def tick(self, now_s: float, wall_s: float) -> None:
        """Let time pass. It is recorded only if it changes something."""
        race, was_due = self.race, self.race.core.due
        if abs(wall_s - now_s - race.wall_ahead_s) > CLOCK_STEP_S:
            self.apply(Ticked(now_s, wall_s))
        elif race.core.tick(race.core_s(now_s), wall_s) or race.core.due != was_due:
            self._append(Ticked(now_s, wall_s))

    def tidy(self, now_s: float) -> None:
        """Upkeep, for when no advice is waiting."""
        if self._writer.fault:
            if now_s - self._mended_s >= MEND_EVERY_S:
                self._mended_s = now_s
                self._writer.mend(self._started(now_s), self.race.snapshot(now_s))
        elif self._unsaved >= CHECKPOINT_RECORDS:
            self._checkpoint(now_s)

    async def sync(self) -> None:
        """Wait until all that has happened is on the disk."""
        await self._writer.sync(self.race.core.seq)

    def close(self) -> None:
        """Write out what is left."""
        self._writer.close()

    @property
    def notice(self) -> Notice | None:
        """The warning, while the journal is not being saved."""
        if not (self._writer.fault or self._writer.lagging):
            return None
        return JOURNAL(why=self._writer.fault or "the disk is slow")

    def _append(self, record: Record) -> None:
        self._writer.append(record)
        self._unsaved += ADVICE_RECORDS if isinstance(record, Advised | Followed) else 1

    def _checkpoint(self, now_s: float) -> None:
        started, snapshot = self._started(now_s), self.race.snapshot(now_s)
        if self._checkpoints % CHECKPOINTS_A_MILESTONE == 0:
            self._writer.append(Milestone(now_s, started, snapshot))
        self._writer.checkpoint(started, snapshot)
        self._unsaved, self._checkpoints = 0, self._checkpoints + 1

    def _open_next_journal(self, now_s: float, *cause: Record) -> None:
        """The snapshot has what the core keeps from race to race, such as the commands seen."""
        self._writer.next_file()
        for record in (self._started(now_s), *cause, self.race.snapshot(now_s)):
            self._append(record)

    def _started(self, now_s: float) -> Started:
        return start_record(self.race.settings, self.race.cone_map, self.race.core.seq, now_s)


def _is_gap(record: Record) -> bool:
    return isinstance(record, Linked) and not record.up
