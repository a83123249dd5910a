"""Follows the race: readings in, and a question out whenever advice falls due.

Every `now_s` is on a steady clock, which never steps. The wall clock, `wall_s`, only dates the
advice.
"""

from dataclasses import replace

from advisor.advice import orders, schedule
from advisor.advice.commands import Moment, RefusedError
from advisor.advice.expectation import expectation
from advisor.advice.memory import Causes, EndedRace, Memory
from advisor.advice.output.message import Advice, Assumption
from advisor.advice.question import Question
from advisor.conemap import ConeMap
from advisor.learning.knowledge import Knowledge
from advisor.learning.learner import Evidence, Learner
from advisor.race.record import Record
from advisor.race.state import (
    Change,
    ChargeDone,
    Event,
    Expectation,
    HeavyStretch,
    LapDone,
    RaceState,
)
from advisor.race.tracker import Tracker
from advisor.settings import Settings
from advisor.telemetry.reading import Flag, Reading

REOPENS_A_FINISHED_RACE = {Change.READY, Change.LAP, Change.FLAG, Change.CLOCK}


class Follower:
    """Joins the tracker, the learner and the standing advice, for one car, race after race."""

    def __init__(self, settings: Settings, cone_map: ConeMap, seq: int = 0) -> None:
        self.settings, self.cone_map = settings, cone_map
        self.seq = seq
        self.race_number = 0
        self.tracker = Tracker(settings)
        self.learner = Learner(settings, cone_map)
        self.memory = Memory()
        self.previous: EndedRace | None = None
        self._unplanned = expectation(settings, cone_map, Knowledge(), None, None)

    @property
    def state(self) -> RaceState | None:
        """The race as it is known now. None until the clock, laps and energy are."""
        return self.tracker.state(self.expect)

    @property
    def record(self) -> Record | None:
        """The race so far. None until there is one."""
        return self.tracker.record()

    @property
    def standing(self) -> Advice | None:
        """The advice last adopted in this race."""
        return self.memory.standing

    @property
    def expect(self) -> Expectation:
        """What the standing plan expects of the car."""
        return self.memory.expect or self._unplanned

    @property
    def due(self) -> bool:
        """Whether new advice is wanted."""
        return self.memory.due

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        """The `pace`, `charger` and `driver` commands in force."""
        evidence = self.learner.evidence
        pace, kw = evidence.lap_times.told, evidence.told_charger_kw
        driver = self.memory.overrides.next_driver
        return (
            *([Assumption(action="pace", value=pace.factor)] if pace else ()),
            *([Assumption(action="charger", value=kw)] if kw else ()),
            *([Assumption(action="driver", value=driver)] if driver else ()),
        )

    def observe(self, reading: Reading, now_s: float, retained: bool = False) -> list[Event]:
        """Take one reading, and say what it changed."""
        readings = [reading] if retained else self.memory.bursts.take(reading, now_s)
        return [event for whole in readings for event in self._observe(whole, now_s, retained)]

    def tick(self, now_s: float, wall_s: float | None = None) -> list[Event]:
        """Call this often: it is how silence is noticed."""
        events: list[Event] = []
        for whole in self.memory.bursts.overdue(now_s):
            # A tick that returns nothing is not journalled, so this one always has an event.
            events += [*self._observe(whole, now_s, retained=False), Change.FRESH]
        silent = self.tracker.tick(now_s, self.expect)
        self._take(silent)
        memory, wall_s = self.memory, now_s if wall_s is None else wall_s
        if memory.standing and memory.dates.is_due(memory.standing, now_s, wall_s):
            memory.due = self.state is not None
        return events + silent

    def link(self, up: bool, now_s: float) -> list[Event]:
        """The link to the feed has gone down, or come up. A restart is one and then the other."""
        self.tracker.link(up, now_s)
        if not up and (state := self.state):
            self.memory.dates.held_at_s = state.race_time_s
        return []

    def question(self, now_s: float, wall_s: float | None = None) -> Question:
        """Take the next `seq` and clear `due`. If the answer is never adopted, the next question
        inherits this one's causes."""
        memory, wall_s = self.memory, now_s if wall_s is None else wall_s
        if heat := self.learner.heat:
            self._follow_heat(self._known_state())
            heat.note_question()
        self.seq += 1
        memory.asked.absorb(memory.fresh)
        memory.fresh, memory.due, memory.asked_seq = Causes(), False, self.seq
        date_s = memory.dates.stamp(memory.standing, now_s, wall_s)
        if date_s is None:
            return replace(self.draft(wall_s), stale=True)
        question = self.draft(date_s)
        memory.guard.note_end(question.settings.race)
        return question if question.stale else replace(question, guard=replace(memory.guard))

    def draft(self, wall_s: float) -> Question:
        """The question as it would be asked now. This changes nothing."""
        state, memory, heat = self._known_state(), self.memory, self.learner.heat
        return Question(
            settings=self._with_the_end_as_told(state),
            cone_map=self.cone_map,
            state=state,
            now_s=wall_s,
            seq=self.seq,
            knowledge=self._knowledge(state),
            overrides=memory.overrides,
            assumptions=self.assumptions,
            battery_c=round(heat.battery_c, 2) if heat else None,
            notices=self.learner.notices(state.driver),
            standing=(state.pit is None and memory.before_visit) or memory.standing,
            changes=frozenset(memory.asked.changes),
            commanded=memory.asked.commanded,
            stale=self.tracker.stale,
            last_lap=memory.laps.last_lap,
        )

    def adopt(self, advice: Advice) -> None:
        """Make published advice the standing plan."""
        self.seq = max(self.seq, advice.seq)
        memory = self.memory
        if advice.seq <= memory.first_seq:
            return
        memory.standing, memory.asked = advice, Causes()
        self.tracker.finish(advice.call == "finished")
        memory.before_visit = memory.before_visit if advice.basis.in_pit else None
        state = self.state
        line_ahead = bool(advice.basis.in_pit and state and state.pit and state.pit.line_ahead)
        memory.laps.note_advice(advice, line_ahead)
        known = self._knowledge(state)
        memory.expect = expectation(self.settings, self.cone_map, known, advice, state)

    def note_command(self) -> None:
        """Call for advice, which may then reverse a call that otherwise stands."""
        self.memory.before_visit = None
        self.memory.fresh.commanded = True
        self.memory.due = self.state is not None

    def correct(
        self,
        laps: int | None = None,
        soe: float | None = None,
        stops_done: int | None = None,
        driver: str | None = None,
        driven_s: dict[str, float] | None = None,
    ) -> None:
        """Take an engineer's facts over the feed's. Raises RefusedError if there is no race."""
        self._known_state()
        # A corrected count is no stop, and must not end the overrides that wait for one.
        self.memory.moment = replace(self.memory.moment, stops_done=None)
        self._take(self.tracker.correct(laps, soe, stops_done, driver, driven_s))
        self.memory.guard.is_outdated |= soe is not None

    def set_flag(self, flag: Flag | None) -> None:
        """Take the engineer's flag, or clear it. Raises RefusedError if there is no race."""
        self._known_state()
        self._take(self.tracker.set_flag(flag))

    def set_end(self, remaining_s: float | None = None, laps: int | None = None) -> None:
        """Move the race's end, or put it back. Raises RefusedError if there is no race."""
        self._known_state()
        self._take(self.tracker.set_end(remaining_s, laps))

    def forget_race(self) -> None:
        """Begin a new race in all but the tracker's state, which sees to itself."""
        if self.memory.moment.laps:  # the tracker, too, keeps no race that had not begun
            self.previous = EndedRace(self.race_number, self.memory, self.learner.evidence)
        self.race_number += 1
        self.memory = Memory(self.seq, moment=self.moment_of(None), bursts=self.memory.bursts)
        self.learner.evidence = Evidence()

    def resume_race(self) -> None:
        """Go back to the race before this one. Raises RefusedError if none is kept."""
        ended = self.previous
        if not (ended and (events := self.tracker.resume_previous())):
            raise RefusedError("There is no earlier race to go back to.")
        self.race_number, self.previous = ended.race_number, None
        self.memory = replace(ended.memory, first_seq=self.seq, bursts=self.memory.bursts)
        self.learner.evidence = ended.evidence
        self._take(events)

    def moment_of(self, state: RaceState | None) -> Moment:
        """Where this state stands in the race, for the overrides."""
        if state is None:
            return Moment(self.race_number)
        in_pit = state.pit is not None
        return Moment(self.race_number, state.laps, in_pit, state.stops_done, state.flag)

    def _with_the_end_as_told(self, state: RaceState) -> Settings:
        """The config, with the finish that a `race_end` command calls for. A race of laps that is
        given a time ends at whichever comes first."""
        race, end = self.settings.race, dict[str, object]()
        if state.end_laps is not None:
            end = {"finish": "distance", "laps": state.end_laps, "max_laps": None}
        elif race.finish == "distance" and (record := self.record) and record.corrections.end_s:
            end = {"finish": "lap", "max_laps": race.laps}
        if not end:
            return self.settings
        return self.settings.model_copy(update={"race": race.model_copy(update=end)})

    def _known_state(self) -> RaceState:
        """Raises RefusedError while there is none."""
        if state := self.state:
            return state
        raise RefusedError("No race yet: the clock, laps and energy are not all known.")

    def _observe(self, reading: Reading, now_s: float, retained: bool) -> list[Event]:
        events = self.tracker.update(reading, now_s, self.expect, retained)
        if reading.battery_c is not None and (heat := self.learner.heat):
            heat.hear_reading()
        self._take(events)
        if not retained and (reading.race_time_s is not None or reading.remaining_s is not None):
            self._hear_clock(now_s)
        if not retained:
            self._guard(reading)
        # Most readings are far from any deadline, and building the state is the dear part.
        if self._may_be_time(reading) and (state := self.state):
            self._look_again(state)
        return events

    def _guard(self, reading: Reading) -> None:
        """Call for advice as soon as the guard would overrule what stands."""
        memory = self.memory
        if standing := memory.standing:
            memory.guard.hear(reading, standing, self.settings)
            if memory.asked_seq <= standing.seq and memory.guard.objects(standing, self.settings):
                memory.due = self.state is not None

    def _take(self, events: list[Event]) -> None:
        """Learn from the tracker's events, end the overrides that they end, and call for advice."""
        if not events:
            return
        if Change.NEW_RACE in events:
            self.forget_race()
        memory = self.memory
        if Change.READY in events and memory.first_driver:
            events = [*events, *self.tracker.correct(driver=memory.first_driver)]
            memory.first_driver = None
        state = self.state
        if state is None:
            memory.due = False
            return
        self._learn(events, state)
        before, memory.moment = memory.moment, self.moment_of(state)
        self._keep_plan_through_visit(before)
        memory.overrides = orders.lapsed(memory.overrides, before, memory.moment)
        if memory.dates.held_at_s != state.race_time_s:
            self._end_gap()
        self._call_for_advice({event for event in events if isinstance(event, Change)}, state)

    def _keep_plan_through_visit(self, before: Moment) -> None:
        """A visit that turns out to be no stop leaves the plan as it was."""
        memory, now = self.memory, self.memory.moment
        if now.stops_done is None or (now.stops_done, now.flag) != (before.stops_done, before.flag):
            memory.before_visit = None
        elif now.in_pit and memory.standing and memory.standing.call == "stay_out":
            memory.before_visit = memory.standing

    def _learn(self, events: list[Event], state: RaceState) -> None:
        """The pack comes first, as a hot one explains a slow charge or a slow lap."""
        self._follow_heat(state)
        for charge in (event for event in events if isinstance(event, ChargeDone)):
            self.learner.see_charge(charge, state)
        self.learner.see_state(state)
        if self.standing:
            self.learner.see_arrival(state, self.standing.learnt.reserve_kwh, self.expect.lap_kwh)
        for stretch in (event for event in events if isinstance(event, HeavyStretch)):
            self.learner.see_heavy_stretch(stretch, state)
        for lap in (event for event in events if isinstance(event, LapDone)):
            self.learner.see_lap(lap, self.memory.laps.close(lap), state)

    def _follow_heat(self, state: RaceState) -> None:
        standing = self.standing
        stint_end_laps = (standing.pit_lap or standing.total_laps) if standing else None
        self.learner.see_heat(state, self.expect, stint_end_laps or 0.0)

    def _call_for_advice(self, changes: set[Change], state: RaceState) -> None:
        memory = self.memory
        codes = [notice.code for notice in self.learner.notices(state.driver)]
        if codes != memory.warned:
            memory.warned, changes = codes, changes | {Change.NOTICE}
        if self.standing and self.standing.call == "finished":
            changes &= REOPENS_A_FINISHED_RACE
        memory.fresh.changes |= changes
        memory.due |= bool(changes)

    def _may_be_time(self, reading: Reading) -> bool:
        standing, heat, time_s = self.standing, self.learner.heat, reading.race_time_s
        if standing is None or standing.call == "finished":
            return False
        if time_s is None:
            has_clock = reading.remaining_s is not None
            return has_clock or standing.basis.in_pit or (heat is not None and heat.has_unread)
        if standing.basis.in_pit or (heat and heat.wants_step(time_s)):
            return True
        time_s = max(time_s, self.tracker.time_s or time_s)  # a logger may have rebooted
        return time_s >= schedule.wake_s(standing, self.settings.race.finish == "clock")

    def _look_again(self, state: RaceState) -> None:
        """Between events: follow the pack, and see if the race has overtaken the advice."""
        memory, heat = self.memory, self.learner.heat
        if heat and heat.wants_step(state.race_time_s):
            self._follow_heat(state)
            self._call_for_advice(set(), state)
            memory.due |= heat.is_off_plan
        if memory.standing and memory.asked_seq <= memory.standing.seq:
            by_clock = self.settings.race.finish == "clock"
            memory.due |= schedule.is_overtaken(memory.standing, state, by_clock)

    def _knowledge(self, state: RaceState | None) -> Knowledge:
        """With the habits of whoever drives the stint being planned."""
        driver = state.driver if state else None
        if state and state.pit:
            planned = self.standing.next_driver if self.standing else None
            driver = self.memory.overrides.next_driver or planned or driver
        return self.learner.knowledge(driver)

    def _hear_clock(self, now_s: float) -> None:
        """A clock that the tracker takes ends a gap, even one that stands still under red."""
        dates = self.memory.dates
        if dates.held_at_s is not None:
            ages_s = self.tracker.ages_s(now_s)
            if 0 not in (ages_s.get("race_time_s"), ages_s.get("remaining_s")):
                return
        dates.heard_s = now_s
        self._end_gap()

    def _end_gap(self) -> None:
        memory = self.memory
        if memory.dates.held_at_s is not None:
            memory.dates.held_at_s = None
            memory.due |= memory.standing is not None and memory.standing.call == "none"
