"""What goes on the advice topic next: the core's answer, or a withdrawal if it has none.

The broker keeps the last advice for whoever subscribes. So a call that no longer holds is never
just left there: it is replaced by `call: none`.
"""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from advisor.advice.output.message import Advice, Basis, timestamp
from advisor.service.clock import SteadyClock
from advisor.service.faults import Faults
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import Advised, Asked, Withdrawn
from advisor.service.solving import Solving

_WAITING = "Waiting for telemetry: the last advice was for an earlier race or run."
_FAILED = "The advisor failed on its latest input, so there is no call. Its log says more."


class Announcer:
    """Makes advice when it is due, unless it is muted."""

    def __init__(
        self, recorder: Recorder, failures: Faults, clock: SteadyClock, instance: str
    ) -> None:
        self.solving = Solving(recorder.race.settings.planner.deadline_s)
        self.opening = False  # from `open` until the advice for the broker is known
        self.amend: Callable[[Advice], Advice] = lambda advice: advice  # adds what the field shows
        self._recorder = recorder
        self._failures = failures
        self._clock = clock
        self._instance = instance
        self._race = recorder.race
        self._on_air: Advice | None = None
        self._muted = True
        self._failed = False
        self._news = asyncio.Event()
        # After a restart the settings may be new, or the last question may have gone unanswered.
        self._ask_again = True

    async def next(self) -> Advice:
        """Wait for advice to publish. It is on the disk by the time that it is returned."""
        while True:
            await self._news.wait()
            self._news.clear()
            advice = None if self._muted else await self._make()
            if advice:
                self._on_air = advice
                await self._recorder.sync()
            if self._muted or (self._news.is_set() and not advice):
                continue
            repeat, self.opening = self.opening, False
            if advice := advice or (self._own_on_air if repeat else None):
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

    def mute(self, muted: bool) -> None:
        """While muted it solves nothing. What fell due is answered afterwards."""
        if self._muted and not muted:
            self._news.set()
        self._muted = muted

    def open(self) -> None:
        """The broker may hold anything: give the advice that stands, be it new or not."""
        self.opening = True
        self._news.set()

    def ask_again(self) -> None:
        """Something that `amend` adds has changed."""
        self._ask_again = True
        self._news.set()

    def overwritten(self, advice: Advice) -> None:
        """The broker holds another daemon's advice, so ours must be made again to follow it."""
        self._on_air, self._ask_again = advice, True
        self._news.set()

    @property
    def _own_on_air(self) -> Advice | None:
        return self._on_air if self._on_air and self._on_air.instance == self._instance else None

    def _fail(self) -> None:
        self._failed = True

    async def _make(self) -> Advice | None:
        advice = None
        with self._failures.surviving(self._fail):
            advice = await self._answer()
        with self._failures.surviving(self._fail):
            if advice is None and not self._muted:
                advice = self._withdrawal()
        return advice

    async def _answer(self) -> Advice | None:
        core, race_number = self._race.core, self._race.core.race_number
        wanted, self._ask_again = core.due or self._ask_again, False
        if not wanted or core.state is None:
            return None
        self._failed = False
        self._recorder.apply(Asked(self._clock.now_s(), time.time()))
        assert self._race.question
        advice = await self.solving.answer(self._race.question)
        if advice is None or core.race_number != race_number:
            return None
        if self._muted or advice.seq < core.seq:  # another daemon has spoken meanwhile
            self._ask_again = True
            return None
        advice = self.amend(advice).model_copy(update={"instance": self._instance})
        self._recorder.apply(Advised(self._clock.now_s(), advice))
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
        advice = Advice(
            seq=self._race.core.seq + 1,
            session=session,
            instance=self._instance,
            issued_at=timestamp(time.time()),
            valid_for_s=0,
            basis=basis,
            call="none",
            reason=reason,
        )
        self._recorder.apply(Withdrawn(self._clock.now_s(), advice))
        return advice
