"""Answering a question in a thread, so that the event loop goes on taking telemetry."""

import asyncio
import time

import structlog

from advisor.advice.answer import answer
from advisor.advice.output.message import Advice
from advisor.advice.question import Question
from advisor.planner.scip.solver import Scip
from advisor.service.threads import in_thread

# Once advice is this overdue, the solve in hand is let finish: else a steady stream of new states
# would mean no advice at all.
SUPERSEDE_FOR_S = 0.25
OVERRUN_S = 10.0  # past its own deadline by this much, a solve is taken to have hung

log = structlog.get_logger()


class Solving:
    """One solve at a time. If SCIP fails, the table search answers alone."""

    def __init__(self, deadline_s: float) -> None:
        self.busy = False
        self._deadline_s = deadline_s
        self._scip = Scip(deadline_s)
        self._superseded = False
        self._overdue_since_s = 0.0

    async def answer(self, question: Question) -> Advice | None:
        """None if the question was superseded."""
        if not self._superseded:
            self._overdue_since_s = time.monotonic()
        self.busy, self._superseded = True, False
        self._scip.rearm()
        try:
            advice = await self._in_thread(question, self._scip)
        except Exception:
            log.exception("the solve failed; trying the table search alone")
            self._scip.interrupt()
            self._scip = Scip(self._deadline_s)
            advice = await self._in_thread(question, None)
        except asyncio.CancelledError:
            self._scip.interrupt()
            raise
        finally:
            self.busy = False
        return None if self._superseded else advice

    def supersede(self) -> None:
        """A newer state is waiting."""
        if self.busy and time.monotonic() - self._overdue_since_s < SUPERSEDE_FOR_S:
            self._superseded = True
            self._scip.interrupt()

    async def _in_thread(self, question: Question, scip: Scip | None) -> Advice:
        return await in_thread(lambda: answer(question, scip), self._deadline_s + OVERRUN_S)
