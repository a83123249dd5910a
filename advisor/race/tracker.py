"""Readings in, race state out. It decides which race a reading belongs to, and if it is news."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from advisor.race import report
from advisor.race.clock import Timing
from advisor.race.freshness import Freshness
from advisor.race.joining import join
from advisor.race.race import Race
from advisor.race.retained import Retained
from advisor.race.sessions import Sessions
from advisor.race.state import Change, Event, Expectation, RaceState
from advisor.race.step import Step
from advisor.race.timekeeping import keep_time
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

LATE_NEWS_S = 60  # a field that no newer message has carried is still news this late
RESTART_LAPS = 3  # a once-a-lap feed takes this long to show that it has started again

_EMPTY = Reading()


@dataclass(slots=True)
class _Memory:
    """All that a snapshot must hold."""

    sessions: Sessions = field(default_factory=Sessions)
    retained: Retained = field(default_factory=Retained)
    freshness: Freshness = field(default_factory=Freshness)
    heard: dict[str, tuple[float, float | None]] = field(default_factory=dict)  # wall, race time
    gathered: Reading = field(default_factory=Reading)  # what is known, until that makes a race
    race: Race | None = None
    expect: Expectation | None = None
    warned: list[str] = field(default_factory=list)
    recalled: list[str] = field(default_factory=list)  # these two wait for a race to warn in
    restarted: bool = False


class Tracker:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._given = settings.telemetry
        self._zero_is_blank = any(value in (0, "0") for value in self._given.soe.placeholders)
        self._memory = _Memory()

    @property
    def stale(self) -> bool:
        return self._memory.freshness.stale

    def update(
        self, reading: Reading, now_s: float, expect: Expectation, retained: bool = False
    ) -> list[Event]:
        """Take one reading. `expect` is what has been expected since the one before."""
        memory = self._memory
        if retained:
            memory.retained.hold(reading)
            return []
        recalled = memory.retained.release(reading, expect.lap_s)
        if recalled:
            reading = replace(reading, **recalled)
        if not memory.sessions.admits(reading.session, self._given.session.only, now_s):
            return []
        memory.expect = expect
        events = self._enter_session(reading)
        if memory.race is None:
            events += self._gather(reading, now_s, expect)
        else:
            events += self._follow(memory.race, reading, now_s, expect)
        doubtful = [name for name in ("laps", "flag") if recalled.get(name) not in (None, "green")]
        memory.recalled = doubtful or memory.recalled
        return self._announce(events)

    def tick(self, now_s: float, box_called: bool = False) -> list[Event]:
        """Notice silence. A tick that returns nothing has changed nothing."""
        memory, freshness = self._memory, self._memory.freshness
        if freshness.stale or freshness.heard_wall_s is None or not (memory.race and memory.expect):
            return []
        # A called stop may fall just before the next message, or just after the last.
        expect = replace(memory.expect, box_called=True) if box_called else memory.expect
        # A reading from the future means that the wall clock was set back: its age is unknown.
        if abs(now_s - freshness.heard_wall_s) <= self.stale_after_s(expect):
            return []
        freshness.stale = True
        return [Change.STALE]

    def state(self, expect: Expectation) -> RaceState | None:
        race = self._memory.race
        if race is None:
            return None
        lap_soe = expect.lap_kwh / self._settings.battery.capacity_kwh
        return report.race_state(race, self._memory.sessions.current, lap_soe)

    def stale_after_s(self, expect: Expectation) -> float:
        """The silence, in wall seconds from the last reading, that would make it stale."""
        memory, least_s = self._memory, self._given.stale_after_s
        if memory.race is None:
            return least_s
        quiet_race_s = report.quiet_race_s(memory.race, self._settings, expect)
        lap_apart = memory.race.clock.stride_s >= memory.race.car.laps.shortest_s
        return memory.freshness.limit_s(least_s, quiet_race_s, lap_apart)

    def ages_s(self, now_s: float) -> dict[str, float]:
        return {name: max(0.0, now_s - wall_s) for name, (wall_s, _) in self._memory.heard.items()}

    def correct(self, laps: int | None = None, soe: float | None = None) -> list[Event]:
        """Take an engineer's figures over the feed's. It needs a race state to correct."""
        race = self._memory.race
        events: list[Event] = []
        if race and laps is not None:
            race.renumber(race.car.laps.overrule(laps))
            events.append(Change.LAP)
        if race and soe is not None:
            before = race.car.energy.soe
            race.car.energy.overrule(soe, race.clock.steady_s)
            race.rebase_energy(before)
            events.append(Change.ENERGY)
        return self._announce(events)

    def reset(self) -> list[Event]:
        """Forget the race. The session's name is kept, as the feed may not repeat it."""
        memory = self._memory
        memory.freshness, memory.heard, memory.gathered = Freshness(), {}, Reading()
        memory.race, memory.warned, memory.recalled = None, [], []
        return [Change.NEW_RACE]

    def snapshot(self) -> dict[str, Any]:
        snapshot: dict[str, Any] = _adapter().dump_python(self._memory, mode="json")
        return snapshot

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Raises ValueError if the snapshot is not one of this version's."""
        self._memory = _adapter().validate_python(snapshot)

    def _enter_session(self, reading: Reading) -> list[Event]:
        sessions, race = self._memory.sessions, self._memory.race
        if reading.session is None or reading.session == sessions.current:
            return []
        # The first name that is heard may be that of the race already being followed.
        named_late = sessions.current is None and (race is None or _continues(race, reading))
        sessions.follow(reading.session)
        return [] if named_late else self.reset()

    def _gather(self, reading: Reading, now_s: float, expect: Expectation) -> list[Event]:
        memory = self._memory
        if self._zero_is_blank and reading.soe == 0:
            reading = replace(reading, soe=None)
        left_grid = memory.gathered.laps == 0 and reading.laps == 1
        known = memory.gathered = replace(memory.gathered, **reading.carried())
        self._hear(reading, now_s, reading.race_time_s)
        has_clock = known.race_time_s is not None or known.remaining_s is not None
        has_energy = known.soe is not None or not self._given.soe.measured or left_grid
        if not (has_clock and has_energy) or known.laps is None:
            return []
        saw_start = memory.restarted and known.laps <= RESTART_LAPS
        memory.race = join(known, self._settings, expect, now_s, saw_start)
        return [Change.READY]

    def _follow(
        self, race: Race, reading: Reading, now_s: float, expect: Expectation
    ) -> list[Event]:
        events: list[Event] = []
        moved_wall_s = race.clock.moved_wall_s
        step = Step(self._settings, expect, now_s, race.clock.steady_s)
        timing = keep_time(race, reading, step, events)
        if timing is Timing.RESTARTED:
            return self._restart(reading, now_s, expect)
        if timing is Timing.LATE:
            reading = self._still_news(reading, step)
        if timing is Timing.STRAY or reading is _EMPTY:
            return []
        if step.elapsed_s:
            self._memory.freshness.time(step.elapsed_s, now_s - moved_wall_s)
        if self._zero_is_blank and reading.soe == 0 and not race.car.energy.takes_zero(step):
            reading = replace(reading, soe=None)
        events += race.take(reading, step)
        if self._hear(reading, now_s, step.time_s - step.late_s):
            events.append(Change.FRESH)
        return events

    def _still_news(self, reading: Reading, step: Step) -> Reading:
        """The fields of a late reading that nothing newer has replaced."""
        if step.late_s > LATE_NEWS_S:
            return _EMPTY
        sent_s, heard = step.time_s - step.late_s, self._memory.heard
        news = {
            name: value
            for name, value in reading.carried().items()
            if name not in ("race_time_s", "remaining_s", "session")
            and (name not in heard or (heard[name][1] or 0.0) < sent_s)
        }
        return Reading(**news) if news else _EMPTY

    def _restart(self, reading: Reading, now_s: float, expect: Expectation) -> list[Event]:
        events = self.reset()
        if reading.laps is None and (reading.race_time_s or 0.0) < expect.lap_s:
            reading = replace(reading, laps=0)
        self._memory.restarted = True
        return events + self._gather(reading, now_s, expect)

    def _hear(self, reading: Reading, now_s: float, time_s: float | None) -> bool:
        memory = self._memory
        memory.heard.update(dict.fromkeys(reading.carried(), (now_s, time_s)))
        in_pit = memory.race is not None and memory.race.pit.visit is not None
        return memory.freshness.hear(now_s, self._given.stale_after_s, in_pit)

    def _announce(self, events: list[Event]) -> list[Event]:
        memory, race = self._memory, self._memory.race
        if race is None:
            return events
        if memory.recalled:
            race.board.post(race.clock.steady_s, "retained_used", " and ".join(memory.recalled))
        if memory.restarted:
            race.board.post(race.clock.steady_s, "race_restarted")
        memory.recalled, memory.restarted = [], False
        codes = [notice.code for notice in report.warnings(race)]
        if codes != memory.warned:
            memory.warned = codes
            events.append(Change.NOTICE)
        if events and any(isinstance(event, Change) for event in events):
            race.advised()
        return events


def _continues(race: Race, reading: Reading) -> bool:
    time_s = race.clock.time_of(reading)
    recounted = reading.laps is not None and reading.laps < race.car.laps.count
    return time_s is not None and time_s >= race.clock.shown_s and not recounted


@cache
def _adapter() -> TypeAdapter[_Memory]:
    return TypeAdapter(_Memory)
