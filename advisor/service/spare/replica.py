"""Keeps a spare's race the same as the speaker's.

The speaker publishes its whole race as a retained checkpoint: before it acknowledges a command,
and soon after each advice. So whatever a command changes is carried, and no command needs code
here. A spare goes on applying the readings and commands that it hears. When a checkpoint comes, it
takes that in place of its own race, and applies again whatever the speaker had not yet taken in.
"""

import time
from dataclasses import replace

from advisor.service.journal.race import JournalledRace
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import (
    Commanded,
    Linked,
    Observed,
    Record,
    Settled,
    SnapshotRecord,
)
from advisor.service.journal.recovery import why_over
from advisor.service.spare.checkpoints import Checkpoint, CheckpointMessage
from advisor.service.spare.election import SILENCE_S, Election, Role
from advisor.service.spare.names import same_home
from advisor.telemetry.reading import Reading
from advisor.telemetry.wire import Rejected, unpack

BYTES_PER_S = 100_000  # at most, of checkpoints that no command is waiting for
IN_FLIGHT_S = 30.0  # a command that the speaker has not answered by then never reached it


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
        if retained and not (speaker and speaker.name == message.instance):
            is_behind = same_home(message.instance, self._election.name) or message.seq < core.seq
            if is_behind or not self._running(checkpoint, now_s):
                return False
            if core.state is None:
                self._left = checkpoint
                return False
        if is_taken := self._take(checkpoint, retained, now_s):
            self._taken = message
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
        is_running = theirs.restore(snapshot) and not why_over(theirs, settings, now_s)
        return theirs if is_running else None

    def _align(
        self, checkpoint: Checkpoint, retained: bool, now_s: float
    ) -> tuple[SnapshotRecord, list[Record]]:
        """The snapshot on this daemon's clock, and the inputs that it may lack.

        A reading that both daemons heard ties their clocks and their inputs together. Without one,
        a live checkpoint is new, and a retained one is as old as its date says.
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
            age_s = self._speakers_wall_s() - (snapshot.wall_s or 0.0) if retained else 0.0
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

    def _speakers_wall_s(self) -> float:
        """The speaker's wall clock now. This machine's stands in for it if the two agree."""
        wall_s, speaker = time.time(), self._election.speaker
        if speaker and speaker.wall_s and not 0 <= wall_s - speaker.wall_s <= SILENCE_S / 2:
            return speaker.wall_s
        return wall_s


def _continues(reading: Reading, race: JournalledRace) -> bool:
    """Whether the reading's clock has gone on from the race's."""
    state, record = race.core.state, race.core.record
    if state is None or record is None:
        return False
    if reading.race_time_s is None:
        return (reading.remaining_s or 0.0) <= state.remaining_s
    return reading.race_time_s >= state.race_time_s - record.logger_behind_s
