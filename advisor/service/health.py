"""Gathering the status message from the daemon's parts, and choosing when to send it."""

import time
from dataclasses import dataclass

from advisor.advice.output.message import timestamp
from advisor.notices import Notice
from advisor.notices.daemon import BROKER
from advisor.service.faults import Faults
from advisor.service.intake import Intake
from advisor.service.journal.recorder import Recorder
from advisor.service.mqtt.link import Link
from advisor.service.status import Status

HEARTBEAT_S = 2.0


@dataclass
class Health:
    recorder: Recorder
    intake: Intake
    link: Link
    failures: Faults
    _gist: object = None
    _sent_s: float = 0.0

    def status(self) -> Status:
        core, now_s = self.recorder.race.core, time.time()
        state = core.state
        return Status(
            state="waiting" if state is None else "stale" if core.tracker.stale else "online",
            issued_at=timestamp(now_s),
            broker_connected=self.link.connected,
            race_time_s=state and state.race_time_s,
            soe=state and state.soe,
            ages_s={name: round(age_s, 1) for name, age_s in core.tracker.ages_s(now_s).items()},
            received=self.intake.received,
            thinned=self.intake.thinner.thinned,
            rejected=self.intake.faults.counts,
            warnings=self._warnings(),
        )

    def news(self) -> Status | None:
        """The status, if its gist has changed or a heartbeat is due."""
        status, now_s = self.status(), time.monotonic()
        gist = status.state, status.broker_connected, [each.code for each in status.warnings]
        if gist == self._gist and now_s - self._sent_s < HEARTBEAT_S:
            return None
        self._gist, self._sent_s = gist, now_s
        return status

    def _warnings(self) -> tuple[Notice, ...]:
        broker = BROKER(fault=self.link.fault) if self.link.fault else None
        ours = filter(None, (broker, self.recorder.notice))
        return *ours, *self.failures.recent(), *self.intake.faults.recent()
