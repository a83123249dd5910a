"""A capture of an RMonitor feed, as a log."""

import re
from collections.abc import Iterable, Iterator

from advisor.notices.inputs import TIMING_CAR
from advisor.settings.timing import TimingSettings
from advisor.telemetry.decoder import Decoded
from advisor.telemetry.logs.source import Source
from advisor.telemetry.rmonitor.board import Scoreboard

_RECORD = re.compile(r'^"?\$(?:F|G|H|A|COMP)"?,', re.MULTILINE)


def is_capture_text(head: str) -> bool:
    """Whether a file's first text is RMonitor's."""
    return _RECORD.search(head, 0, 10_000) is not None


def capture_rows(source: Source, lines: Iterable[str]) -> Iterator[tuple[int, Decoded]]:
    """The readings that a daemon would have taken from the feed, each with its line."""
    timing = source.settings.timing
    if timing is None or timing.car is None:
        raise source.refusal("this is a capture of a timing feed; choose a car with timing.car")
    board = Scoreboard(TimingSettings(car=timing.car, yellow=timing.yellow))
    for line, text in enumerate(lines, start=1):
        yield line, board.take(text)
    if not board.has_car:
        notice = board.lacks_car() or TIMING_CAR(car=timing.car, nearest="it lists none")
        raise source.refusal(notice.text)
