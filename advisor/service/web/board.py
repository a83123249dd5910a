"""The latest advice, and whether it can still be trusted."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypeAlias

from advisor.advice.output.message import Advice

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

    @property
    def condition(self) -> Condition:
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
    def __init__(self, status: Callable[[], Status]) -> None:
        self._status = status
        self._advice: Advice | None = None
        self._issued_s = 0.0  # on the monotonic clock, which no time server moves

    def post(self, advice: Advice) -> None:
        # Advice recovered from a journal is already old when it is posted.
        age_s = time.time() - datetime.fromisoformat(advice.issued_at).timestamp()
        self._advice, self._issued_s = advice, time.monotonic() - max(age_s, 0)

    def view(self) -> View:
        status = self._status()
        if status["state"] == "waiting":
            self._advice = None  # it belongs to the race before
        age_s = None if self._advice is None else time.monotonic() - self._issued_s
        return View(status, self._advice, age_s)
