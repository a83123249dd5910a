"""Readings in, race state out. It decides which race a reading belongs to, and if it is news."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal

from pydantic import TypeAdapter

from advisor.notices import feed
from advisor.race import report
from advisor.race.estimate.clock import Timing
from advisor.race.estimate.drivers import spelt
from advisor.race.feed.amendments import Amendments
from advisor.race.feed.freshness import PLAYED_FAST, Freshness
from advisor.race.feed.retained import Retained
from advisor.race.feed.sessions import Sessions
from advisor.race.feed.silence import Silence
from advisor.race.joining import join, rejoin
from advisor.race.pit.stops import StintStart
from advisor.race.race import Race
from advisor.race.record import Corrections, Drive, OfficialTime, Record
from advisor.race.state import Change, Event, Expectation, RaceState
from advisor.race.steps.take import take
from advisor.race.steps.timekeeping import keep_time
from advisor.race.tick import Tick
from advisor.settings import Settings
from advisor.telemetry.reading import Flag, Reading

LATE_NEWS_S = 60  # a field that no newer message has carried is still news this late
RESTART_LAPS = 3  # a once-a-lap feed takes this long to show that it has started again
FITS, FITS_WALL_S = 1.25, 5  # a retained clock may be this far ahead of the time that has passed
WILD = 10  # times what its laps take to drive: no race has been running for longer
FORMATION_LAPS = 1  # a clock that starts again this early is the real start
NAMED_EARLY_S = 3600  # a driver may be named in the box, before the stint begins

_EMPTY = Reading()


@dataclass(slots=True)
class _Memory:
    """All that a snapshot must hold."""

    form: Literal[3]
    sessions: Sessions = field(default_factory=Sessions)
    retained: Retained = field(default_factory=Retained)
    silence: Silence = field(default_factory=Silence)
    heard: dict[str, tuple[float, float | None]] = field(default_factory=dict)  # wall, race time
    amendments: Amendments = field(default_factory=Amendments)
    gathered: Reading = field(default_factory=Reading)  # what is known, until that makes a race
    race: Race | None = None
    expect: Expectation | None = None
    warned: list[str] = field(default_factory=list)
    recalled: list[str] = field(default_factory=list)  # these two wait for a race to warn in
    restarted: bool = False
    previous: tuple[Race, Amendments] | None = None  # the race that the last reset ended
    is_rejoining: bool = False  # that race is back, and has yet to meet the feed's clock


class Tracker:
    """Follows one car. Every `now_s` is on a steady wall clock, and every `expect` is what the
    standing plan has expected since the last reading."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._given = settings.telemetry
        self._zero_is_blank = any(value in (0, "0") for value in self._given.soe.placeholders)
        self._memory = _Memory(form=3)

    @property
    def stale(self) -> bool:
        """Whether the state is too old to advise on."""
        return self._memory.silence.freshness.stale

    def update(
        self, reading: Reading, now_s: float, expect: Expectation, retained: bool = False
    ) -> list[Event]:
        """Take one reading, and say what it changed."""
        memory = self._memory
        if retained:
            return self._take_retained(reading, now_s, expect)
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

    def tick(self, now_s: float, expect: Expectation | None = None) -> list[Event]:
        """Notice silence. A tick that returns nothing has changed nothing."""
        memory = self._memory
        expect = expect or memory.expect
        if memory.race is None or expect is None:
            return []
        return memory.silence.tick(memory.race, self._settings, expect, now_s)

    def link(self, up: bool, now_s: float) -> None:
        """The link to the feed has gone down, or come up. A restart is one and then the other."""
        self._memory.silence.gap.link(up, now_s)

    def state(self, expect: Expectation) -> RaceState | None:
        """The race as it is known now. None until the clock, laps and energy are."""
        memory = self._memory
        if memory.race is None:
            return None
        state = report.race_state(memory.race, memory.sessions.current, self._settings, expect)
        guess, told = memory.silence.gap.guess, memory.amendments
        if told.end_s is not None:
            state = replace(state, remaining_s=told.end_s - state.race_time_s)
        if told.end_laps is not None or told.official:
            state = replace(state, end_laps=told.end_laps, official=told.official)
        return guess.over(state) if guess else state

    @property
    def time_s(self) -> float | None:
        """The race clock as of the last reading."""
        return race.clock.shown_s if (race := self._memory.race) else None

    def record(self) -> Record | None:
        """The race so far. None until there is one."""
        memory, race, told = self._memory, self._memory.race, self._memory.amendments
        if race is None or memory.expect is None:
            return None
        state = report.race_state(race, None, self._settings, memory.expect)
        record = race.book.copy(race.clock.steady_s, race.clock.shift_s)
        name, named_s = told.driver or (None, 0.0)
        is_named = bool(state.drives) and named_s >= state.drives[-1].start_s - NAMED_EARLY_S
        corrections = Corrections(
            laps=state.laps_offset,
            soe=state.soe_bias,
            stops=told.stops,
            driver=name if is_named and name == state.driver else None,
            official=told.official,
            flag=told.flag,
            end_s=told.end_s,
            end_laps=told.end_laps,
        )
        drives = tuple(
            replace(drive, end_s=max(min(drive.end_s, record.time_s), drive.start_s))
            for drive in state.drives
            if drive.start_s <= max(record.time_s, 0.0)
        )
        return replace(
            record, drives=drives, corrections=corrections, logger_behind_s=told.behind_s
        )

    def _adopt(self, record: Record) -> list[Event]:
        """Take the history and the corrections of a record, from a checkpoint. The car's place
        and energy stay as they are."""
        race, told, given = self._memory.race, self._memory.amendments, record.corrections
        if race is None:
            return []
        before, clock, book = self.record(), race.clock, race.book
        clock.shown_s += record.logger_behind_s - told.behind_s
        clock.shift_s += record.logger_behind_s - told.behind_s
        told.behind_s, shift_s = record.logger_behind_s, clock.shift_s
        if given.laps != race.car.laps.offset:
            race.correct_laps(max(race.car.laps.count + given.laps - race.car.laps.offset, 0))
        if given.soe != race.car.energy.bias:
            self.correct(soe=race.car.energy.soe + given.soe - race.car.energy.bias)
            race.car.energy.bias = given.soe
        book.adopt(record, shift_s)
        stops = race.pit.log.stops
        stops.done = book.stops_done
        if book.stops:
            stops.stint = StintStart(book.stops[-1].left_s, book.stops[-1].after_lap)
        elif book.stops_done == 0:
            stops.stint = StintStart(0.0, 0)
        if race.drivers and record.drives:
            drives = [
                Drive(x.driver, x.start_s - shift_s, x.end_s - shift_s) for x in record.drives
            ]
            race.drivers.adopt(drives, record.time_s - shift_s)
        told.stops, told.official = given.stops, given.official
        told.driver = (given.driver, record.time_s) if given.driver else None
        told.end_s, told.end_laps, told.feed_end_s = given.end_s, given.end_laps, clock.end_s
        events = self.set_flag(given.flag) if given.flag != told.flag else []
        return self._announce([*events, Change.PIT] if self.record() != before else events)

    def set_flag(self, flag: Flag | None) -> list[Event]:
        """Take the engineer's flag, until None clears it or the feed's flag changes."""
        memory, race = self._memory, self._memory.race
        if race is None or memory.expect is None:
            return []
        memory.amendments.flag = flag
        tick = Tick(self._settings, memory.expect, race.clock.moved_wall_s, race.clock.steady_s)
        flags = race.car.flags
        events = flags.update(Reading(flag=flag or memory.amendments.feed_flag or "green"), tick)
        race.book.show(flags.flag, flags.since_s)
        return self._announce(events)

    def set_end(self, remaining_s: float | None = None, laps: int | None = None) -> list[Event]:
        """Move the race's end, until the feed moves its own. With neither, go back to that."""
        race, told = self._memory.race, self._memory.amendments
        if race is None:
            return []
        told.end_s = None if remaining_s is None else race.clock.shown_s + remaining_s
        told.end_laps, told.feed_end_s = laps, race.clock.end_s
        return self._announce([Change.CLOCK])

    def finish(self, is_finished: bool) -> None:
        """End the record here, or open it again. What follows the finish is no part of the race."""
        if race := self._memory.race:
            now = race.car.laps.count, race.clock.steady_s
            race.book.finish = (race.book.finish or now) if is_finished else None

    def stale_after_s(self, expect: Expectation) -> float:
        """The silence, in wall seconds from the last reading, that would make it stale."""
        memory = self._memory
        if memory.race is None:
            return self._given.stale_after_s
        return memory.silence.limit_s(memory.race, self._settings, expect)

    def ages_s(self, now_s: float) -> dict[str, float]:
        """For each field, the wall time since it was last heard."""
        return {name: max(0.0, now_s - wall_s) for name, (wall_s, _) in self._memory.heard.items()}

    def correct(
        self,
        laps: int | None = None,
        soe: float | None = None,
        stops_done: int | None = None,
        driver: str | None = None,
        driven_s: Mapping[str, float] | None = None,
    ) -> list[Event]:
        """Take an engineer's figures over the feed's. It needs a race state to correct.

        `driven_s` is the official time so far of each driver that it names.
        """
        memory, events = self._memory, list[Event]()
        race, guess = memory.race, memory.silence.gap.guess
        if race is None or memory.expect is None:
            return events
        time_s = race.clock.steady_s
        if laps is not None:
            race.correct_laps(max(laps - (guess.laps if guess else 0), 0))
            events.append(Change.LAP)
        if soe is not None:
            tick = Tick(self._settings, memory.expect, race.clock.moved_wall_s, time_s)
            race.correct_energy(min(soe + (guess.spent_soe if guess else 0.0), 1.0), tick)
            events.append(Change.ENERGY)
        if stops_done is not None:
            counted = race.pit.log.stops.done
            memory.amendments.stops += 0 if counted is None else stops_done - counted
            race.correct_stops(stops_done)
            events.append(Change.PIT)
        if race.drivers and driver is not None and (name := spelt(driver, self._settings)):
            race.drivers.overrule(name, race.pit.visit is not None, time_s)
            memory.amendments.driver = name, race.clock.shown_s
            events.append(Change.PIT)
        if race.drivers and driven_s is not None:
            told = {spelt(name, self._settings): each_s for name, each_s in driven_s.items()}
            official = {each.driver: each for each in memory.amendments.official} | {
                name: OfficialTime(name, each_s, race.clock.shown_s)
                for name, each_s in told.items()
                if name
            }
            memory.amendments.official = tuple(official.values())
            race.drivers.make_up(driven_s, time_s)
            events.append(Change.PIT)
        return self._announce(events)

    def reset(self) -> list[Event]:
        """Forget the race. The session's name is kept, as the feed may not repeat it."""
        memory = self._memory
        if memory.race and memory.race.car.laps.count:
            memory.previous = memory.race, memory.amendments
        memory.silence.freshness, memory.heard, memory.gathered = Freshness(), {}, Reading()
        memory.silence.gap.hear()
        memory.amendments = Amendments()
        memory.race, memory.warned, memory.recalled, memory.is_rejoining = None, [], [], False
        return [Change.NEW_RACE]

    def resume_previous(self) -> list[Event]:
        """Go back to the race that the last reset ended, and join the feed to it as it now is.
        Returns nothing if there is no such race."""
        memory, dropped = self._memory, self._memory.race
        if memory.previous is None or memory.expect is None:
            return []
        (race, memory.amendments), memory.previous = memory.previous, None
        memory.race, memory.is_rejoining, memory.restarted = race, True, False
        if dropped and (state := report.race_state(dropped, None, self._settings, memory.expect)):
            latest = Reading(
                race_time_s=state.race_time_s,
                laps=state.laps - state.laps_offset,
                soe=state.soe if state.soe_is_read else None,
            )
            self._follow(race, latest, dropped.clock.moved_wall_s, memory.expect)
        return self._announce([Change.LAP, Change.CLOCK])

    def resume(
        self, state: RaceState, heard_s: float, expect: Expectation, record: Record | None = None
    ) -> None:
        """Carry on from a state that any release saved, last heard of at `heard_s`, and from the
        record that was saved with it."""
        race = rejoin(state, self._settings, expect, heard_s)
        memory = self._memory = _Memory(3, Sessions(state.session), race=race, expect=expect)
        memory.silence.freshness.hear(heard_s, self._given.stale_after_s, state.pit is not None)
        memory.heard = dict.fromkeys(("race_time_s", "laps", "soe"), (heard_s, state.race_time_s))
        if record:
            memory.amendments.behind_s = record.logger_behind_s
            if record.corrections.end_s is not None:
                race.clock.end_s = race.clock.announced_end_s = self._settings.race.duration_s
                race.clock.end_heard_s = None
            self._adopt(record)
        self._announce([])

    def snapshot(self) -> dict[str, Any]:
        """Plain values from which `restore`, in this release, carries on exactly."""
        snapshot: dict[str, Any] = _adapter().dump_python(self._memory, mode="json")
        return snapshot

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Raises ValueError if the snapshot is not one of this release's."""
        self._memory = _adapter().validate_python(snapshot)

    def _take_retained(self, reading: Reading, now_s: float, expect: Expectation) -> list[Event]:
        memory = self._memory
        memory.retained.hold(reading)
        race, freshness = memory.race, memory.silence.freshness
        if race is None or reading.session not in (None, memory.sessions.current):
            return []
        sent_s = self._sent_wall_s(race, reading, now_s)
        if sent_s is not None:
            news: Reading | None = memory.retained.take(reading, now_s)
        else:
            news, sent_s = memory.retained.follows(reading, now_s), freshness.heard_wall_s
        if news is None or sent_s is None:
            return []
        memory.expect = expect
        events = self._follow(race, news, sent_s, expect)
        if now_s - sent_s > self.stale_after_s(expect):
            freshness.stale = True
            events = [*(event for event in events if event is not Change.FRESH), Change.STALE]
        return self._announce(events)

    def _sent_wall_s(self, race: Race, reading: Reading, now_s: float) -> float | None:
        """When a retained reading was sent, if it continues the race and fits the time passed."""
        time_s, clock = race.clock.time_of(reading), race.clock
        if time_s is None or time_s <= clock.shown_s or not _continues(race, reading):
            return None
        speed = self._memory.silence.freshness.wall_per_race_s
        taken_s, passed_s = (time_s - clock.shown_s) * speed, now_s - clock.moved_wall_s
        if taken_s > FITS * passed_s + FITS_WALL_S:
            return None
        return now_s if speed < PLAYED_FAST else clock.moved_wall_s + min(taken_s, passed_s)

    def _enter_session(self, reading: Reading) -> list[Event]:
        sessions, race = self._memory.sessions, self._memory.race
        if reading.session is None or reading.session == sessions.current:
            return []
        # The first name that is heard may be that of the race already being followed.
        is_bare = reading.race_time_s is None and reading.remaining_s is None
        is_young = race is not None and race.car.laps.count == 0 and is_bare
        is_same = race is None or is_young or _continues(race, reading)
        named_late = sessions.current is None and is_same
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
        moved_wall_s = race.clock.moved_wall_s
        told, clock, sent = self._memory.amendments, race.clock, reading
        reading = told.apply(sent, clock.shown_s, clock.end_s, now_s - moved_wall_s)
        if self._memory.is_rejoining and (time_s := clock.time_of(reading)) is not None:
            self._memory.is_rejoining = False
            if time_s < clock.shown_s:
                return self._carry_on(race, sent, now_s, expect)
        knew_end = clock.end_heard_s is not None
        timing, tick, events = keep_time(race, reading, self._settings, expect, now_s)
        told.feed_end_s = told.feed_end_s if knew_end else clock.end_s
        told.hear_end(clock.end_s)
        if timing is Timing.RESTARTED:
            if self._has_rebooted(race, sent, now_s):
                return self._carry_on(race, sent, now_s, expect)
            reading = sent
            return self._restart(reading, now_s, expect)
        if timing in (Timing.LATE, Timing.LEAP) and _joined_wrongly(race, reading):
            self._memory.race = None
            return self._gather(reading, now_s, expect)
        return self._take(race, reading, timing, tick, events, moved_wall_s)

    def _take(
        self,
        race: Race,
        reading: Reading,
        timing: Timing,
        tick: Tick,
        events: list[Event],
        moved_wall_s: float,
    ) -> list[Event]:
        silence, now_s = self._memory.silence, tick.now_s
        if timing is Timing.LATE:
            reading = self._still_news(reading, tick)
        if timing is Timing.LEAP and race.clock.doubt:  # a stop must not be dated by the old time
            reading = replace(
                reading, in_pit=None, charging=None, lap_fraction=None, stops_done=None
            )
        if timing is Timing.STRAY or reading is _EMPTY:
            return []
        if tick.elapsed_s:
            silence.freshness.time(tick.elapsed_s, now_s - moved_wall_s)
            events += [Change.LAP, Change.NOTICE] if silence.gap.hear() else []
        if self._zero_is_blank and reading.soe == 0 and not race.car.energy.takes_zero(tick):
            reading = replace(reading, soe=None)
        events += take(race, reading, tick)
        if self._hear(reading, now_s, tick.time_s - tick.late_s):
            events.append(Change.FRESH)
        return events

    def _still_news(self, reading: Reading, tick: Tick) -> Reading:
        """The fields of a late reading that nothing newer has replaced."""
        if tick.late_s > LATE_NEWS_S:
            return _EMPTY
        sent_s, heard = tick.time_s - tick.late_s, self._memory.heard
        news = {
            name: value
            for name, value in reading.carried().items()
            if name not in ("race_time_s", "remaining_s", "session")
            and (name not in heard or (heard[name][1] or 0.0) < sent_s)
        }
        return Reading(**news) if news else _EMPTY

    def _has_rebooted(self, race: Race, reading: Reading, now_s: float) -> bool:
        """Whether a clock that starts again is the logger's, in a race that is still running."""
        clock, told = race.clock, self._memory.amendments
        is_timed = self._settings.race.finish != "distance" and told.end_laps is None
        is_time_up = clock.shown_s + now_s - clock.moved_wall_s >= (told.end_s or clock.end_s)
        is_flagged = race.book.finish or race.car.flags.sent == "chequered"
        is_over = is_flagged or (is_timed and is_time_up)
        is_start = race.car.laps.count <= FORMATION_LAPS or (reading.race_time_s or 0.0) < 0
        return self._memory.sessions.current is not None and not (is_over or is_start)

    def _carry_on(
        self, race: Race, reading: Reading, now_s: float, expect: Expectation
    ) -> list[Event]:
        """Put a logger that has rebooted back on the race's clock and counts."""
        clock, laps, told = race.clock, race.car.laps, self._memory.amendments
        sent_s = reading.race_time_s
        if sent_s is None:
            sent_s = clock.end_s - (reading.remaining_s or 0.0)
        speed = self._memory.silence.freshness.wall_per_race_s or 1.0
        time_s = clock.shown_s + max((now_s - clock.moved_wall_s) / speed, sent_s)
        told.behind_s, clock.doubt = time_s - sent_s, None
        if reading.laps is not None and reading.laps + laps.offset < laps.count:
            laps.offset = laps.count
        if reading.stops_done is not None and reading.stops_done < (told.feed_stops or 0):
            told.stops_behind = told.feed_stops or 0
        clock.moved_wall_s = min(clock.moved_wall_s, now_s - (time_s - clock.shown_s))
        events = self._follow(race, reading, now_s, expect)
        race.post(feed.LOGGER_RESTARTED(time_s))
        return [*events, Change.CLOCK]

    def _restart(self, reading: Reading, now_s: float, expect: Expectation) -> list[Event]:
        events = self.reset()
        if reading.laps is None and (reading.race_time_s or 0.0) < expect.lap_s:
            reading = replace(reading, laps=0)
        self._memory.restarted = True
        return events + self._gather(reading, now_s, expect)

    def _hear(self, reading: Reading, now_s: float, time_s: float | None) -> bool:
        """Returns whether the reading ends a stale spell."""
        memory = self._memory
        memory.heard.update(dict.fromkeys(reading.carried(), (now_s, time_s)))
        is_undated = reading.race_time_s is None and reading.remaining_s is None
        if is_undated and self._settings.timing is not None:
            return False  # the car's energy says nothing of whether timing is still there
        in_pit = memory.race is not None and memory.race.pit.visit is not None
        return memory.silence.freshness.hear(now_s, self._given.stale_after_s, in_pit)

    def _announce(self, events: list[Event]) -> list[Event]:
        memory, race = self._memory, self._memory.race
        if race is None:
            return events
        if memory.recalled:
            race.post(feed.RETAINED_USED(" and ".join(memory.recalled)))
        if memory.restarted:
            race.post(feed.RACE_RESTARTED())
        memory.recalled, memory.restarted = [], False
        codes = [notice.code for notice in report.warnings(race, self._settings)]
        if codes != memory.warned:
            memory.warned = codes
            events.append(Change.NOTICE)
        if events and any(isinstance(event, Change) for event in events):
            race.advised()
            return list(dict.fromkeys(events))
        return events


def _continues(race: Race, reading: Reading) -> bool:
    time_s, laps = race.clock.time_of(reading), race.car.laps
    recounted = reading.laps is not None and reading.laps + laps.offset < laps.count
    return time_s is not None and time_s >= race.clock.shown_s and not recounted


def _joined_wrongly(race: Race, reading: Reading) -> bool:
    """Whether the first time that was heard was wild: this one fits the same lap far better."""
    clock, laps, time_s = race.clock, race.car.laps, reading.race_time_s
    if time_s is None or race.car.position.stride_s or not laps.count:
        return False
    lapped_s = laps.count * laps.quickest_s
    fits, fitted = (lapped_s / 2 < each < WILD * lapped_s for each in (time_s, clock.shown_s))
    return fits and not fitted and reading.laps in (None, laps.count, laps.count + 1)


@cache
def _adapter() -> TypeAdapter[_Memory]:
    return TypeAdapter(_Memory)
