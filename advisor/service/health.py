"""Gathering the status message from the daemon's parts, and choosing when to send it."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from advisor.advice.output.message import timestamp
from advisor.notices import Notice
from advisor.notices.daemon import SPARE_BEHIND
from advisor.service.clock import SteadyClock
from advisor.service.faults import Faults
from advisor.service.intake import Intake
from advisor.service.journal.recorder import Recorder
from advisor.service.mqtt.link import Link
from advisor.service.page import Page
from advisor.service.spare.election import Election, Wire
from advisor.service.spare.replica import Replica
from advisor.service.status import Status

HEARTBEAT_S = 2.0


@dataclass
class Health:
    """The daemon's parts, seen as one status."""

    recorder: Recorder
    intake: Intake
    link: Link
    election: Election
    replica: Replica
    page: Page
    failures: Faults
    clock: SteadyClock
    _gist: object = None
    _sent_s: float = 0.0

    def status(self) -> Status:
        """The status now."""
        race, speaker = self.recorder.race, self.election.speaker
        core = race.core
        state, ages_s = core.state, core.tracker.ages_s(race.core_s(self.clock.now_s()))
        return Status(
            state="waiting" if state is None else "stale" if core.tracker.stale else "online",
            instance=self.election.name,
            standby=speaker is not None,
            speaker=speaker.name if speaker else None,
            issued_at=timestamp(time.time()),
            broker_connected=self.link.wire is not Wire.DOWN,
            race_time_s=state and state.race_time_s,
            soe=state and state.soe,
            ages_s={name: round(age_s, 1) for name, age_s in ages_s.items()},
            received=self.intake.received,
            thinned=self.intake.thinner.thinned,
            rejected=self.intake.faults.counts,
            warnings=tuple(self._warnings()),
        )

    def news(self) -> Status | None:
        """The status, if its gist has changed or a heartbeat is due."""
        status, now_s = self.status(), time.monotonic()
        codes = [each.code for each in status.warnings]
        gist = status.state, status.standby, status.broker_connected, codes
        if gist == self._gist and now_s - self._sent_s < HEARTBEAT_S:
            return None
        self._gist, self._sent_s = gist, now_s
        return status

    def repeat(self) -> None:
        """Make the status news, as the broker no longer holds it."""
        self._gist = None

    def _warnings(self) -> Iterator[Notice]:
        yield from self.link.notices()
        if self.election.speaker and not self.replica.is_in_step:
            yield SPARE_BEHIND(topic=self.recorder.race.settings.mqtt.topic("checkpoint"))
        yield from filter(None, (self.recorder.notice, self.page.notice))
        yield from self.failures.recent()
        yield from self.intake.notices()
