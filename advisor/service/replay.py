"""A log or a journal, run again: through the core, or out to the broker."""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from advisor.advice.answer import answer
from advisor.advice.core import Advisor
from advisor.advice.output.message import Advice
from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.notices import Notice
from advisor.planner.scip.solver import Scip
from advisor.race.feed.bursts import BURST_S
from advisor.race.state import Change, Event, LapDone
from advisor.service.field_replay import ReplayedField, placed_as
from advisor.service.journal.frames import Frames, is_journal
from advisor.service.journal.race import JournalledRace, recorded_setup
from advisor.service.journal.records import Advised, Followed, Observed, Started, Withdrawn
from advisor.service.journal.recovery import records_in
from advisor.service.mqtt.client import Connector
from advisor.service.web.history import History
from advisor.settings import Settings
from advisor.telemetry.decoder import encode
from advisor.telemetry.logs import log_readings
from advisor.telemetry.reading import Reading

# By how much a replayed figure may differ from the recorded one. Solvers differ in the last digits.
TOLERANCES = {
    "pit_lap": 0,
    "stops_left": 0,
    "charge_s": 1.0,
    "release_in_s": 1.0,
    "target_kwh": 0.01,
    "total_laps": 0.005,
}
# Else one wild time in a log would stall a paced replay, and pass for time that had really gone by.
LONGEST_STEP_S = 600


class RaceClock:
    """Race time that has passed in a log. Unlike the log's clock, it never runs backwards."""

    def __init__(self) -> None:
        self.elapsed_s = 0.0
        self._last_s: float | None = None
        self._counts_up = False

    def follow(self, reading: Reading) -> float:
        if reading.race_time_s is not None and not self._counts_up:
            self._counts_up, self._last_s = True, None
        left_s = None if reading.remaining_s is None else -reading.remaining_s
        clock_s = reading.race_time_s if self._counts_up else left_s
        if clock_s is not None:
            if self._last_s is not None:
                self.elapsed_s += min(max(0.0, clock_s - self._last_s), LONGEST_STEP_S)
            self._last_s = clock_s
        return self.elapsed_s


@dataclass
class ReplayPace:
    """Holds a replay to `speed` times real time. With None, nothing waits."""

    speed: float | None
    _began_s: float = field(default_factory=time.monotonic)

    def wait_s(self, elapsed_s: float) -> float:
        if self.speed is None:
            return 0.0
        return max(0.0, self._began_s + elapsed_s / self.speed - time.monotonic())

    def wait(self, elapsed_s: float) -> None:
        if wait_s := self.wait_s(elapsed_s):
            time.sleep(wait_s)


class LogReplay:
    """A log has no wall clock. Its race clock stands in, so the advice is the same each time."""

    def __init__(
        self,
        readings: Iterable[Reading],
        settings: Settings,
        cone_map: ConeMap,
        field: ReplayedField | None = None,
    ) -> None:
        self.calls = self.laps = self.in_laps = 0  # of the last race in the log
        self._readings, self._field = readings, field or ReplayedField()
        self.core = Advisor(settings, cone_map)
        self.history = History()
        self._scip = Scip(settings.planner.deadline_s)

    def run(self, pace: ReplayPace) -> Iterator[Advice]:
        clock = RaceClock()
        for reading in map(self._field.advance, self._readings):
            now_s = clock.follow(reading)
            pace.wait(now_s)
            yield from self._advise(self.core.observe(reading, now_s), now_s)
        end_s = clock.elapsed_s + 2 * BURST_S  # the log may end in mid-burst
        if events := self.core.tick(end_s):
            yield from self._advise(events, end_s)

    def _advise(self, events: list[Event], now_s: float) -> Iterator[Advice]:
        self._count(events)
        if advice := self.core.advise(now_s, self._scip):
            self.calls, self.laps = self.calls + 1, advice.basis.laps
            self.history.add(advice)
            yield self._field.placed(advice)

    def _count(self, events: list[Event]) -> None:
        if Change.NEW_RACE in events:
            self.calls = self.laps = self.in_laps = 0
            self.history = History()
        self.in_laps += sum(isinstance(event, LapDone) and event.in_lap for event in events)


class JournalReplay:
    """Each recorded question is answered again, but the race goes on from the recorded answer: the
    car heard that one. `setup` replaces the recorded settings and map."""

    def __init__(self, path: Path, setup: tuple[Settings, ConeMap] | None = None) -> None:
        self.frames = Frames(path)
        self.calls = self.differing = 0
        self._records = records_in(self.frames)
        first = next(self._records, None)
        if not isinstance(first, Started):
            raise InputError(f"{path}: this journal is empty, or has lost its first record")
        self.race = JournalledRace(*(setup or recorded_setup(first)), pinned=setup is not None)
        self.race.apply(first)

    def run(self, pace: ReplayPace) -> Iterator[Advice]:
        scip, clock = Scip(self.race.settings.planner.deadline_s), RaceClock()
        for record in self._records:
            if isinstance(record, Observed):
                pace.wait(clock.follow(record.reading))
            elif isinstance(record, Withdrawn | Followed):
                yield record.advice
            elif isinstance(record, Advised):
                self.calls += 1
                scip.deadline_s = self.race.settings.planner.deadline_s
                yield self._answer_again(record.advice, scip)
            self.race.reapply([record])

    def _answer_again(self, recorded: Advice, scip: Scip) -> Advice:
        question, self.race.question = self.race.question, None
        if question is None:
            return self._flagged(recorded, "its question is missing from the journal")
        advice = placed_as(recorded, answer(question, scip)).model_copy(
            update={"seq": recorded.seq, "instance": recorded.instance}
        )
        changes = ", ".join(differences(advice, recorded))
        return self._flagged(advice, changes) if changes else advice

    def _flagged(self, advice: Advice, changes: str) -> Advice:
        self.differing += 1
        notice = Notice("replay_differs", f"Advice {advice.seq} is not as recorded: {changes}.")
        return advice.model_copy(update={"warnings": (*advice.warnings, notice)})


def differences(advice: Advice, recorded: Advice) -> Iterator[str]:
    """Where two advices disagree."""
    if advice.call != recorded.call:
        yield f"call was {recorded.call} and is {advice.call}"
    for name, tolerance in TOLERANCES.items():
        new, old = getattr(advice, name), getattr(recorded, name)
        if new != old and (new is None or old is None or abs(new - old) > tolerance):
            yield f"{name} was {old} and is {new}"


def journal_advices(path: Path) -> list[Advice]:
    """As they were published."""
    return [
        each.advice for each in records_in(Frames(path)) if isinstance(each, Advised | Followed)
    ]


def journal_readings(path: Path) -> Iterator[Reading]:
    """The telemetry that a journal holds, in order."""
    records = records_in(Frames(path))
    return (each.reading for each in records if isinstance(each, Observed) and not each.retained)


async def publish(readings: Iterable[Reading], connector: Connector, pace: ReplayPace) -> int:
    """Send the readings as the car would have, and give their number."""
    clock, sent = RaceClock(), 0
    async with connector.once() as client:
        for reading in readings:
            await asyncio.sleep(pace.wait_s(clock.follow(reading)))
            payload = connector.encode(encode(reading))
            await client.publish(connector.mqtt.topic("telemetry"), payload, qos=1)
            sent += 1
    return sent


def readings_in(path: Path, settings: Settings, say: Callable[[str], None]) -> Iterator[Reading]:
    """The readings of a log or a journal, as a stream. `say` is told of whatever is left out."""
    return journal_readings(path) if is_journal(path) else log_readings(path, settings, say)
