"""Commands, obeyed in the order that they came and priced away from the event loop."""

import asyncio
from collections.abc import Awaitable
from dataclasses import replace

from advisor.advice.commands import Ack, Job, Verdict, id_of, is_what_if
from advisor.service.announcer import Announcer
from advisor.service.clock import SteadyClock
from advisor.service.faults import Faults
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import Commanded, Settled
from advisor.service.threads import in_thread
from advisor.service.what_if_worker import WhatIfWorker

PRICING_PATIENCE_S = 30.0
MAX_WAITING = {"commands": 1000, "what-ifs": 8}

_FAILED = "The advisor failed on this command. Its log says more."
_TOO_SLOW = "That took too long to work out, so nothing was changed."


class Commander:
    """Takes each command through the core's phases, and journals it. A what-if changes nothing,
    so it is not journalled, and no command waits for it."""

    def __init__(
        self, recorder: Recorder, announcer: Announcer, failures: Faults, clock: SteadyClock
    ) -> None:
        self._recorder = recorder
        self._announcer = announcer
        self._failures = failures
        self._clock = clock
        self._turn = asyncio.Lock()
        self._worker = WhatIfWorker()
        self._waiting = dict.fromkeys(MAX_WAITING, 0)

    def admit(self, message: object) -> Ack | None:
        """A refusal if too many of its kind are waiting. Otherwise `obey` must follow."""
        kind = _kind(message)
        if self._waiting[kind] >= MAX_WAITING[kind]:
            return refusal(message, f"Too many {kind} are waiting: try again in a moment.")
        self._waiting[kind] += 1
        return None

    async def obey(self, command: Commanded) -> Ack:
        """The answer. What the command changed is on the disk by the time that it is returned."""
        message = command.message
        try:
            with self._failures.surviving():
                ack = await (self._explore if is_what_if(message) else self._apply)(command)
                if ack:
                    return ack
            return refusal(message, _FAILED)
        finally:
            self._waiting[_kind(message)] -= 1

    def close(self) -> None:
        """End the process that answers what-ifs."""
        self._worker.close()

    async def _apply(self, command: Commanded) -> Ack | None:
        async with self._turn:
            outcome = self._record(replace(command, now_s=self._clock.now_s()))
            if outcome and not isinstance(outcome, Ack):
                verdict = await _in_time(in_thread(outcome.run, PRICING_PATIENCE_S), command)
                outcome = self._record(Settled(self._clock.now_s(), verdict))
        await self._recorder.sync()
        return outcome if isinstance(outcome, Ack) else None

    async def _explore(self, command: Commanded) -> Ack:
        async with self._turn:  # so that it counts the commands that came before it
            core = self._recorder.race.core
            outcome = core.consider(command.message, self._clock.now_s(), command.retained)
        if isinstance(outcome, Ack):
            return outcome
        return (await _in_time(self._worker.run(outcome), command)).ack

    def _record(self, record: Commanded | Settled) -> Ack | Job | None:
        """None if the core failed on it."""
        with self._announcer.updating():
            return self._recorder.apply(record)
        return None


def refusal(message: object, reason: str) -> Ack:
    """The answer to a command that the core has not judged."""
    return Ack(id=id_of(message), accepted=False, reason=reason)


def _kind(message: object) -> str:
    return "what-ifs" if is_what_if(message) else "commands"


async def _in_time(job: Awaitable[Verdict], command: Commanded) -> Verdict:
    """The job's verdict, or a refusal if it timed out."""
    try:
        return await job
    except TimeoutError:
        return Verdict(ack=refusal(command.message, _TOO_SLOW))
