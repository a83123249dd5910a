"""The latest advice, and whether it can still be trusted."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypeAlias

from advisor.advice.output.message import Advice
from advisor.notices import Notice

Status: TypeAlias = Mapping[str, Any]  # the status message, in its wire form
Condition: TypeAlias = Literal[
    "live", "waiting", "stale", "withdrawn", "expired", "no_broker", "offline"
]


@dataclass(frozen=True)
class View:
    """One consistent look at the daemon."""

    status: Status
    advice: Advice | None
    age_s: float | None
    plan: Advice | None = None  # the latest advice with a plan, which outlasts a withdrawn call

    @property
    def standby(self) -> bool:
        """Whether another daemon makes the calls."""
        return bool(self.status["standby"])

    @property
    def warnings(self) -> list[Notice]:
        """Those of the advice, then the daemon's own, each once."""
        of_advice = self.advice.warnings if self.advice else ()
        of_daemon = (Notice(**warning) for warning in self.status["warnings"])
        return list(dict.fromkeys([*of_advice, *of_daemon]))

    @property
    def condition(self) -> Condition:
        """`live` if the advice may be acted on, and otherwise why not."""
        condition = self._own_condition()
        # A standby's advice is sound, but it is not the call that the team was given.
        return "waiting" if self.standby and condition == "live" else condition

    def _own_condition(self) -> Condition:
        if self.status["state"] == "offline":
            return "offline"
        if self.advice is not None and self.advice.call == "finished":
            return "live"  # a result does not age, and the feed falls silent after the flag
        if not self.status["broker_connected"]:
            return "no_broker"
        if self.status["state"] == "stale":
            return "stale"
        if self.advice is None or self.age_s is None:
            return "waiting"
        if self.advice.call == "none":
            return "withdrawn"
        return "expired" if self.age_s > self.advice.valid_for_s else "live"


class Board:
    """Holds the latest advice, and ages it."""

    def __init__(self, status: Callable[[], Status]) -> None:
        self._status = status
        self._advice: Advice | None = None
        self._plan: Advice | None = None
        self._issued_s = 0.0  # on the monotonic clock, which no time server moves

    def post(self, advice: Advice) -> None:
        """Replace the advice."""
        # Advice recovered from a journal is already old when it is posted.
        age_s = time.time() - datetime.fromisoformat(advice.issued_at).timestamp()
        self._advice, self._issued_s = advice, time.monotonic() - max(age_s, 0)
        if advice.call != "none" or (self._plan and advice.session != self._plan.session):
            self._plan = advice if advice.stints else None

    def view(self) -> View:
        """The advice and the status, as they are now."""
        status = self._status()
        if status["state"] == "waiting":
            self._advice = self._plan = None  # they belong to the race before
        age_s = None if self._advice is None else time.monotonic() - self._issued_s
        return View(status, self._advice, age_s, self._plan)
