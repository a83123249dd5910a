"""What other daemons put on the advice and status topics: read, voted on and followed.

The election is timed on `time.monotonic`, like the link. A spare that wakes from sleep has not been
listening, so that time is no silence of the speaker's. `now_s` is the race's steady clock.
"""

import time
from datetime import datetime

from advisor.advice.output.message import Advice
from advisor.service.journal.basis import reading_of
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import Followed, Linked, Observed
from advisor.service.spare.election import Election
from advisor.service.spare.names import UNNAMED, same_home
from advisor.telemetry.wire import Rejected, unpack

MAX_SEQ = 2**53  # the last whole number that every JSON reader holds exactly


class Peers:
    """Keeps the election informed, and a standby's race in step with the speaker's."""

    def __init__(self, election: Election, recorder: Recorder) -> None:
        self._election = election
        self._recorder = recorder
        self._race = recorder.race
        self._recovered_seq = recorder.race.core.seq
        self.followed: tuple[Advice, float] | None = None  # and when it was issued
        self._scene: tuple[object, ...] | None = None

    def hear_status(self, payload: bytes, retained: bool) -> bool:
        """Whether it has taken the place of this daemon's own status at the broker."""
        try:
            status = unpack(payload)
        except Rejected:
            return False
        if not isinstance(status, dict) or "state" not in status:
            return False
        name = str(status.get("instance") or UNNAMED)
        if status["state"] == "offline":
            self._election.hear_offline(name)
            return True
        if self._is_ours(name, retained):
            self._election.reads_status = True
            return False
        self._election.hear_online(name, time.monotonic())
        return True

    def hear_advice(self, payload: bytes, retained: bool, now_s: float) -> Advice | None:
        """The advice, unless this very process sent it."""
        try:
            advice = Advice.model_validate(unpack(payload))
            age_s = time.time() - datetime.fromisoformat(advice.issued_at).timestamp()
        except (Rejected, ValueError):
            return None
        name = advice.instance or UNNAMED
        if name == self._election.name or advice.seq >= MAX_SEQ:
            return None
        self._race.raise_seq(advice.seq)
        before_upgrade = retained and name == UNNAMED and advice.seq <= self._recovered_seq
        if before_upgrade or self._is_ours(name, retained):
            return advice
        # The other machine's clock may be wrong, so it is asked only where there is no choice.
        age_s = max(age_s, 0.0) if retained else 0.0
        renewed = advice.call not in ("none", "finished")
        valid_s = advice.valid_for_s - age_s if renewed else None
        self._election.hear_advice(name, time.monotonic(), valid_s, retained)
        self.followed = advice, now_s - age_s
        return advice

    def follow(self, advice: Advice, now_s: float) -> None:
        """As a standby, take the speaker's plan and overrides."""
        self._recorder.apply(Followed(now_s, advice))

    def watch_race(self) -> None:
        """As a standby, notice a lap, flag or stop that the speaker has yet to answer."""
        state = self._race.core.state
        if state is None or self.followed is None:
            return
        advice, _ = self.followed
        scene = state.laps, state.flag, state.pit is not None
        answered = advice.basis.laps, advice.basis.flag, advice.basis.in_pit
        # A spare that has just joined may misjudge a flag or a stop, but not a later lap.
        moved = scene != self._scene if self._scene else state.laps != advice.basis.laps
        self._scene = scene
        if moved and scene != answered:
            self._election.expect_advice(time.monotonic())

    def inherit(self, now_s: float) -> None:
        """A spare that takes over before it has heard the car starts from the last call's basis.
        All since then is a gap, so that call is not dated anew."""
        core, followed, self.followed = self._race.core, self.followed, None
        if followed is None or core.state is not None or core.standing != followed[0]:
            return
        advice, issued_s = followed
        if advice.call != "none" and now_s - issued_s < advice.valid_for_s:
            self._recorder.apply(Observed(issued_s, reading_of(advice, self._race.settings)))
            self._recorder.apply(Linked(issued_s, up=False))
            self._recorder.apply(Linked(now_s, up=True))

    def _is_ours(self, name: str, retained: bool) -> bool:
        """Our own word, or what was left by the daemon that had this state folder before."""
        return name == self._election.name or (retained and same_home(name, self._election.name))
