"""The field in a live race: kept on the disk, published, and added to the advice.

The feed repeats only each car's last crossing, so the past is kept in a file of its own for a
restart. It is not part of the journal, as no call depends on it.
"""

import asyncio
import json
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any, get_args

import structlog

from advisor.advice.output.message import Advice
from advisor.advice.placing import Placing
from advisor.field.messages import Standing, Tower
from advisor.field.tower import gap_traces, standings
from advisor.service.announcer import Announcer
from advisor.service.faults import Faults
from advisor.service.journal.race import JournalledRace
from advisor.service.timing import TimingFeed
from advisor.telemetry.reading import Reading
from advisor.telemetry.timekeeping import Clock, TimingEvent

EVERY_S = (1.0, 5.0)  # between towers: a large one is sent less often, to spare the link
CARS_A_SECOND = 25
GIVE_WAY_S = 0.02  # while a plan is being solved
FORGET_S = 6 * 3600  # a file that has not grown for this long is of another race
CHART_CARS = 10

_KINDS = {kind.__name__: kind for kind in get_args(TimingEvent)}

log = structlog.get_logger()


NO_FIELD: dict[str, Callable[[], object]] = {
    "/api/field": lambda: _message(Tower(race_time_s=None)),
    "/api/gaps": list,
}


class LiveField:
    """Follows a timing feed's field. A fault in it never costs a reading or a call."""

    def __init__(
        self,
        timing: TimingFeed,
        race: JournalledRace,
        announcer: Announcer,
        failures: Faults,
        folder: Path,
    ) -> None:
        self._placing = Placing(race.settings, race.cone_map, timing.car)
        self._field, self._board = self._placing.field, timing.board
        self._race, self._announcer, self._failures = race, announcer, failures
        self._file = _EventFile(folder / "field.jsonl")
        self._waiting: list[TimingEvent] | None = []  # until the past has been read back
        self._is_live = False  # the feed has shown that the race in the file is still on
        self._warned = self._board.unknown_flag
        self._tower = _message(Tower(race_time_s=None))
        timing.board.tell, timing.amend = self._hear, self._with_leader
        announcer.amend = self._placed

    def views(self) -> dict[str, Callable[[], object]]:
        """What the web server gives at each of the field's routes."""
        return {"/api/field": lambda: self._tower, "/api/gaps": self._gaps}

    def _gaps(self) -> list[dict[str, Any]]:
        """Gaps over the race to our car, of the watched car and those nearest in our class."""
        ours = self._field.find(self._placing.number)
        if ours is None or not self._is_live:
            return []
        rivals = [car for car in self._field.order() if car.class_name == ours.class_name]
        nearest = sorted(rivals, key=lambda car: abs(rivals.index(car) - rivals.index(ours)))
        watched = self._field.find(self._race.core.memory.rivals.watched or "")
        cars = dict.fromkeys([ours, watched or ours, *nearest])
        return gap_traces(list(cars)[:CHART_CARS])

    async def run(self, publish: Callable[[dict[str, Any]], object]) -> None:
        """Read the past back, and then publish the tower, until this is cancelled."""
        with self._failures.surviving():
            for event in await asyncio.to_thread(self._file.read):
                self._field.take(event)
                await self._give_way()
        waiting, self._waiting = self._waiting or [], None
        for event in waiting:
            self._hear(event)
        try:
            while True:
                with self._failures.surviving():
                    await asyncio.to_thread(self._file.save, *self._file.unsaved())
                    if self._is_live:
                        self._tower = await self._make_tower()
                        publish(self._tower)
                every_s = len(self._tower["cars"]) / CARS_A_SECOND
                await asyncio.sleep(min(max(every_s, EVERY_S[0]), EVERY_S[1]))
        finally:
            self._file.save(*self._file.unsaved())

    def _hear(self, event: TimingEvent) -> None:
        if self._board.unknown_flag != self._warned:
            self._warned = self._board.unknown_flag
            self._announcer.ask_again()
        if self._waiting is not None:
            self._waiting.append(event)
            return
        with self._failures.surviving():
            races = self._field.races
            is_news = self._field.take(event)
            if self._field.races != races:
                self._file.begin(self._field.preamble())
            self._file.add(event, is_news)
            self._is_live |= isinstance(event, Clock)

    def _with_leader(self, reading: Reading) -> Reading:
        with self._failures.surviving():
            # The board names the leader, and may be holding back a crossing that is ahead of it.
            if self._is_live and reading.leader_line_s is not None:
                return self._placing.with_leader(reading)
        return reading

    def _placed(self, advice: Advice) -> Advice:
        notices = [self._board.unknown_flag] if self._board.unknown_flag else []
        with self._failures.surviving():
            rivals = self._race.core.memory.rivals
            if self._is_live:
                self._field.tell(rivals.cars)
                advice = self._placing.placed(advice)
                notices += self._placing.strangers(rivals.cars) if self._board.has_list else ()
        return advice.model_copy(update={"warnings": (*advice.warnings, *notices)})

    async def _make_tower(self) -> dict[str, Any]:
        await self._give_way()
        rivals, advice, duel = self._race.core.memory.rivals, self._race.core.standing, None
        self._field.tell(rivals.cars)
        if advice and self._placing.follow_plan(advice):
            duel = self._placing.duel(advice, rivals.watched)
        ours = self._field.find(self._placing.number)
        number = ours.number if ours else self._placing.number
        tower = Tower(race_time_s=self._field.now_s, car=number, duel=duel)
        cars = []
        for standing in standings(self._field):
            cars.append(_message(standing))
            await self._give_way()
        return _message(tower) | {"cars": cars}

    async def _give_way(self) -> None:
        await asyncio.sleep(0)
        while self._announcer.solving.busy:  # noqa: ASYNC110 (it has no event to wait on)
            await asyncio.sleep(GIVE_WAY_S)


def _message(part: Tower | Standing) -> dict[str, Any]:
    return part.model_dump(mode="json", by_alias=True)


class _EventFile:
    """One race's timing events, a line of JSON each. Only `read` and `save` touch the disk."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._events: list[TimingEvent] = []
        self._clock: Clock | None = None  # kept back until news follows it
        self._is_new = True  # what the file holds is to be replaced
        self._fault: str | None = None

    def read(self) -> list[TimingEvent]:
        try:
            if time.time() - self._path.stat().st_mtime > FORGET_S:
                return []
            lines = self._path.read_bytes().splitlines()
        except OSError:
            return []
        self._is_new = False
        return list(_events(lines))

    def begin(self, events: list[TimingEvent]) -> None:
        self._events, self._clock, self._is_new = events, None, True

    def add(self, event: TimingEvent, is_news: bool) -> None:
        if is_news:
            self._events += [self._clock, event] if self._clock else [event]
            self._clock = None
        elif isinstance(event, Clock):
            self._clock = event

    def unsaved(self) -> tuple[list[TimingEvent], bool]:
        taken, self._events, self._is_new = (self._events, self._is_new), [], False
        return taken

    def save(self, events: list[TimingEvent], is_new: bool) -> None:
        if not (events or is_new):
            return
        # Each line begins with its break, so one that a crash cut short spoils no other.
        lines = ("\n" + json.dumps([type(event).__name__, *astuple(event)]) for event in events)
        try:
            with self._path.open("w" if is_new else "a", encoding="ascii") as file:
                file.writelines(lines)
        except OSError as error:
            if error.strerror != self._fault:
                log.warning("cannot keep the field for a restart", error=error.strerror)
            self._fault = error.strerror


def _events(lines: list[bytes]) -> Iterator[TimingEvent]:
    for line in lines:
        with suppress(ValueError, TypeError, KeyError):
            kind, *values = json.loads(line)
            yield _KINDS[kind](*values)
