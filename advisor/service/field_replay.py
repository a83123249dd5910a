"""The field in a replay of a capture or a timing export, kept in step with our car's readings."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from advisor.advice.output.message import Advice
from advisor.advice.placing import Placing
from advisor.conemap import ConeMap
from advisor.files.laps import MAX_LOG_BYTES
from advisor.files.text import split_lines, stream_text
from advisor.settings import Settings
from advisor.settings.timing import TimingSettings
from advisor.telemetry.logs import is_capture
from advisor.telemetry.reading import Reading
from advisor.telemetry.rmonitor.board import Scoreboard
from advisor.telemetry.timekeeping import Clock, TimingEvent
from advisor.telemetry.timing_file import NoExportError, export_events


class ReplayedField:
    """The field of a log that has none."""

    def advance(self, reading: Reading) -> Reading:
        """Bring the field up to our car's next reading, and add what it knows of the leader."""
        return reading

    def placed(self, advice: Advice) -> Advice:
        """The advice, with what the field adds to it."""
        return advice


class _CapturedField(ReplayedField):
    def __init__(self, path: Path, timing: TimingSettings, placing: Placing) -> None:
        self._placing = placing
        self._board = Scoreboard(timing.model_copy(update={"leave": ()}), placing.field.take)
        lines = split_lines(path, stream_text(path, MAX_LOG_BYTES))
        self._readings = (self._board.take(line).reading for line in lines)

    def advance(self, reading: Reading) -> Reading:
        # The clock may start again in a capture, so only the reading itself marks the place.
        if reading in self._readings and reading.leader_line_s is not None:
            return self._placing.with_leader(reading)
        return reading

    def placed(self, advice: Advice) -> Advice:
        advice = self._placing.placed(advice)
        if notice := self._board.unknown_flag:
            return advice.model_copy(update={"warnings": (*advice.warnings, notice)})
        return advice


class _ExportedField(ReplayedField):
    def __init__(self, events: Iterator[TimingEvent], placing: Placing) -> None:
        self._placing, self._events = placing, deque(events)

    def advance(self, reading: Reading) -> Reading:
        events, time_s = self._events, reading.race_time_s or 0.0
        while events and not (isinstance(events[0], Clock) and events[0].time_s > time_s + 1e-6):
            self._placing.field.take(events.popleft())
        return self._placing.with_leader(reading)

    def placed(self, advice: Advice) -> Advice:
        return self._placing.placed(advice)


def field_in(path: Path, settings: Settings, cone_map: ConeMap) -> ReplayedField:
    """The field that a log holds, if it is a capture or an export and our car is named."""
    timing, given = settings.timing, settings.telemetry
    if timing and timing.car and is_capture(path):
        return _CapturedField(path, timing, Placing(settings, cone_map, timing.car))
    keys = [(key or "").casefold() for key in (given.car_key, given.race_time_s.key)]
    if given.car and keys == ["number", "elapsed"] and path.is_file():
        with suppress(NoExportError):
            events = export_events(path, lambda _: None)  # the log's reader tells of bad rows
            return _ExportedField(events, Placing(settings, cone_map, given.car))
    return ReplayedField()


def placed_as(recorded: Advice, advice: Advice) -> Advice:
    """A journal holds no field, so an advice that is made again takes the recorded one's places."""
    rejoins = {option.pit_lap: option.rejoin for option in recorded.options}
    options = (o.model_copy(update={"rejoin": rejoins.get(o.pit_lap)}) for o in advice.options)
    return advice.model_copy(update={"place": recorded.place, "options": tuple(options)})
