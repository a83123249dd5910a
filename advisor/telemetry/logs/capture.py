"""A capture of an RMonitor feed, as a log."""

import re
from collections.abc import Iterable, Iterator

from advisor.telemetry.logs.source import LogRow, Source
from advisor.telemetry.rmonitor.board import Scoreboard

_RECORD = re.compile(r'^"?\$(?:F|G|H|A|COMP)"?,', re.MULTILINE)


def is_capture_text(head: str) -> bool:
    """Whether a file's first text is RMonitor's."""
    return _RECORD.search(head, 0, 10_000) is not None


def capture_rows(source: Source, lines: Iterable[str]) -> Iterator[LogRow]:
    """The readings that a daemon would have taken from the feed, each with its line."""
    timing = source.settings.timing
    if timing is None or timing.car is None:
        raise source.refusal("this is a capture of a timing feed; choose a car with timing.car")
    board = Scoreboard(timing.model_copy(update={"leave": ()}))
    for line, text in enumerate(lines, start=1):
        taken = board.take(text)
        yield line, taken.reading.carried() if taken.reading else {}, taken.faults
    if not board.has_car:
        raise source.refusal(board.no_such_car().text)
