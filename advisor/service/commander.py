"""Commands, obeyed in the order that they came and priced away from the event loop."""

import asyncio

from advisor.advice.commands import Ack, Job, id_of
from advisor.service.announcer import Announcer
from advisor.service.aside import Aside
from advisor.service.clock import SteadyClock
from advisor.service.faults import Faults
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import Commanded, Settled
from advisor.service.threads import in_thread

PRICING_PATIENCE_S = 30.0
MAX_WHAT_IFS = 8

_FAILED = "The advisor failed on this command. Its log says more."
_BUSY = f"{MAX_WHAT_IFS} what-ifs are already waiting: ask again when they are answered."
_NOT_ASKED = "A standby answers no what-if."


class Commander:
    """Takes each command through the core's phases, and journals them."""

    def __init__(
        self, recorder: Recorder, announcer: Announcer, failures: Faults, clock: SteadyClock
    ) -> None:
        self._recorder = recorder
        self._announcer = announcer
        self._failures = failures
        self._clock = clock
        self._turn = asyncio.Lock()
        self._aside = Aside()

    async def obey(self, payload: bytes, retained: bool = False, standby: bool = False) -> Ack:
        """The answer. What the command changed is on the disk by the time that it is returned."""
        outcome: Ack | Job | None = None
        async with self._turn:
            command = Commanded.of(self._clock.now_s(), payload, retained)
            with self._announcer.updating():
                outcome = self._recorder.apply(command)
            if outcome and not isinstance(outcome, Ack) and not outcome.aside:
                outcome = await self._price(outcome)
        if outcome is None:
            return refusal(command.message, _FAILED)
        if isinstance(outcome, Ack):
            await self._recorder.sync()
            return outcome
        if standby:
            return refusal(command.message, _NOT_ASKED)
        if self._aside.waiting >= MAX_WHAT_IFS:
            return refusal(command.message, _BUSY)
        with self._failures.surviving():
            return (await self._aside.run(outcome)).ack
        return refusal(command.message, _FAILED)

    def close(self) -> None:
        """End the process that answers what-ifs."""
        self._aside.close()

    async def _price(self, job: Job) -> Ack | Job | None:
        with self._failures.surviving():
            verdict = await in_thread(job.run, PRICING_PATIENCE_S)
            with self._announcer.updating():
                return self._recorder.apply(Settled(self._clock.now_s(), verdict))
        return None


def refusal(message: object, reason: str) -> Ack:
    """The answer to a command that the core has not judged."""
    return Ack(id=id_of(message), accepted=False, reason=reason)
