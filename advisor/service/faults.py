"""Faults that may come thousands of times a second: counted each time, and logged now and then."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import structlog

from advisor.notices import Notice
from advisor.notices.daemon import INTERNAL_ERROR

LOG_EVERY_S = 10.0
SHOWN_FOR_S = 30.0

log = structlog.get_logger()


class Faults:
    """A count of each kind, and the latest words for it."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._latest: dict[str, tuple[float, str]] = {}
        self._logged_s: dict[str, float] = {}

    def note(self, code: str, text: str, error: Exception | None = None) -> None:
        """Count one. With `error`, the log gets its traceback."""
        now_s = time.monotonic()
        self.counts[code] += 1
        self._latest[code] = now_s, text
        if now_s - self._logged_s.get(code, -LOG_EVERY_S) >= LOG_EVERY_S:
            self._logged_s[code] = now_s
            write = log.error if error else log.warning
            write("fault", code=code, text=text, count=self.counts[code], exc_info=error)

    @contextmanager
    def surviving(self, then: Callable[[], None] = lambda: None) -> Iterator[None]:
        """A bug of ours is one more fault: the race goes on."""
        try:
            yield
        except Exception as error:
            self.note(INTERNAL_ERROR.code, INTERNAL_ERROR().text, error)
            then()

    def clear(self) -> None:
        """Count afresh."""
        self.counts, self._latest = Counter(), {}

    def recent(self) -> list[Notice]:
        """The kinds that came lately, for the status."""
        since_s = time.monotonic() - SHOWN_FOR_S
        return [Notice(code, text) for code, (at_s, text) in self._latest.items() if at_s > since_s]
