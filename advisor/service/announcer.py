"""What goes on the advice topic next: the core's answer, or a withdrawal if it has none.

The broker keeps the last advice for whoever subscribes. So a call that no longer holds is never
just left there: it is replaced by `call: none`.
"""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from advisor.advice.output.message import Advice, Basis, timestamp
from advisor.service.faults import Faults
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import Advised, Asked, Withdrawn
from advisor.service.solving import Solving
from advisor.telemetry.wire import Rejected, unpack

MAX_SEQ = 2**53  # the last whole number that every JSON reader holds exactly

_WAITING = "Waiting for telemetry: the last advice was for an earlier race or run."
_FAILED = "The advisor failed on its latest input, so there is no call. Its log says more."


class Announcer:
    def __init__(self, recorder: Recorder, failures: Faults) -> None:
        self.solving = Solving(recorder.race.settings.planner.deadline_s)
        self._recorder = recorder
        self._failures = failures
        self._race = recorder.race
        self._on_air: Advice | None = None
        self._failed = False
        self._news = asyncio.Event()
        self._news.set()
        # After a restart the settings may be new, or the last question may have gone unanswered.
        self._ask_again = self._race.core.state is not None

    async def next(self) -> Advice:
        """Wait for advice to publish. It is on the disk by the time that it is returned."""
        while True:
            await self._news.wait()
            self._news.clear()
            advice = None
            with self._failures.surviving(self._fail):
                advice = await self._answer()
            with self._failures.surviving(self._fail):
                advice = advice or self._withdrawal()
            if advice:
                self._on_air = advice
                await self._recorder.sync()
                return advice

    @contextmanager
    def updating(self) -> Iterator[None]:
        """Wraps each call that moves the core."""
        race_number = self._race.core.race_number
        with self._failures.surviving(self._fail):
            yield
        if self._race.core.due or self._failed or self._race.core.race_number != race_number:
            self.solving.supersede()
            self._news.set()

    def found_retained(self, payload: bytes) -> None:
        """The broker holds this advice, perhaps from a daemon whose state folder is gone."""
        with suppress(Rejected, ValueError):
            advice = Advice.model_validate(unpack(payload))
            if self._on_air is None and advice.seq < MAX_SEQ:
                self._race.raise_seq(advice.seq)
                self._on_air = advice
                self._news.set()

    def _fail(self) -> None:
        self._failed = True

    async def _answer(self) -> Advice | None:
        core, race_number = self._race.core, self._race.core.race_number
        wanted, self._ask_again = core.due or self._ask_again, False
        if not wanted or core.state is None:
            return None
        self._failed = False
        self._recorder.apply(Asked(time.time()))
        assert self._race.question
        advice = await self.solving.answer(self._race.question)
        if advice is None or core.race_number != race_number:
            return None
        self._recorder.apply(Advised(time.time(), advice))
        return advice

    def _withdrawal(self) -> Advice | None:
        last, state = self._on_air, self._race.core.state
        failed, self._failed = self._failed, False
        if last and last.call == "none":
            return None
        if last and state is None:
            return self._withdraw(last.session, last.basis, _WAITING)
        if failed and state:
            basis = Basis.model_validate(state, from_attributes=True)
            basis = basis.model_copy(update={"in_pit": state.pit is not None})
            return self._withdraw(state.session, basis, _FAILED)
        return None

    def _withdraw(self, session: str | None, basis: Basis, reason: str) -> Advice:
        now_s = time.time()
        advice = Advice(
            seq=self._race.core.seq + 1,
            session=session,
            issued_at=timestamp(now_s),
            valid_for_s=0,
            basis=basis,
            call="none",
            reason=reason,
        )
        self._recorder.apply(Withdrawn(now_s, advice))
        return advice
