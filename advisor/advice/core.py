"""The advisor: readings and commands in, questions out, with time as an argument.

The daemon, `replay`, `simulate` and crash recovery are all loops around this one class.
"""

from typing import TYPE_CHECKING, Any

from advisor.advice import saving, standby
from advisor.advice.answer import answer
from advisor.advice.command_handler import CommandHandler
from advisor.advice.commands import Ack, Job, Verdict
from advisor.advice.follower import Follower
from advisor.advice.output.message import Advice
from advisor.conemap import ConeMap
from advisor.settings import Settings

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip


class Advisor(Follower):
    """A follower that also takes commands, and can be saved and carried on."""

    def __init__(self, settings: Settings, cone_map: ConeMap, seq: int = 0) -> None:
        super().__init__(settings, cone_map, seq)
        self._handler = CommandHandler(self)

    def advise(self, now_s: float, scip: "Scip | None" = None) -> Advice | None:
        """Ask, answer and adopt in one go, if advice is due."""
        if not self.due:
            return None
        advice = answer(self.question(now_s), scip)
        self.adopt(advice)
        return advice

    @property
    def last_ack(self) -> Ack | None:
        """The answer to the latest command that is remembered."""
        return next(reversed(self._handler.answered.acks), None)

    def follow(self, advice: Advice, is_in_step: bool = False) -> None:
        """As a spare, take the advice of the daemon that speaks. See `standby.follow`."""
        standby.follow(self, advice, is_in_step)

    def consider(self, message: object, now_s: float, retained: bool = False) -> Ack | Job:
        """Answer a command at once, or give the job that must be run first and then settled.
        Settle it before considering the next, unless it is a what-if."""
        return self._handler.consider(message, now_s, retained)

    def settle(self, verdict: Verdict) -> Ack:
        """Put a job's verdict in force, unless the race has overtaken it."""
        return self._handler.settle(verdict)

    def command(self, message: object, now_s: float, retained: bool = False) -> Ack:
        """Consider, run and settle in one go."""
        outcome = self.consider(message, now_s, retained)
        if isinstance(outcome, Ack):
            return outcome
        verdict = outcome.run()
        return verdict.ack if outcome.is_what_if else self.settle(verdict)

    def snapshot(self) -> dict[str, Any]:
        """Plain values from which `restore`, in this release, carries on exactly."""
        return saving.snapshot(self, self._handler.answered)

    def restore(self, plain: dict[str, Any]) -> None:
        """Raises ValueError if this is no snapshot that it can read."""
        self._handler.answered = saving.restore(self, plain)

    def portable_checkpoint(self) -> dict[str, Any]:
        """Plain values from which `resume`, in any later release, carries on."""
        return saving.portable_checkpoint(self, self._handler.answered)

    def resume(self, plain: dict[str, Any], now_s: float) -> None:
        """Carry on from a portable checkpoint that was made at `now_s`. Raises ValueError, with
        nothing changed, if it cannot be read."""
        self._handler.answered = saving.resume(self, plain, now_s)
