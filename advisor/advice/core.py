"""The advisor: readings and commands in, questions out, with time as an argument.

The daemon, `replay`, `simulate` and crash recovery are all loops around this one class. Every
`now_s` is on a steady clock, which never steps. The wall clock, `wall_s`, only dates the advice.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from advisor.advice import commands, orders, recap, schedule
from advisor.advice.answer import answer
from advisor.advice.commands import Ack, Job, Moment, RefusedError, Verdict
from advisor.advice.expectation import expectation
from advisor.advice.memory import Answered, Causes, Memory
from advisor.advice.output.message import Advice
from advisor.advice.question import Overrides, Question
from advisor.conemap import ConeMap
from advisor.learning.configured import charger_of
from advisor.learning.knowledge import Knowledge
from advisor.learning.learner import Evidence, Learner
from advisor.race.state import Change, ChargeDone, Event, Expectation, LapDone, RaceState
from advisor.race.tracker import Tracker
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip

REOPENS_A_FINISHED_RACE = {Change.READY, Change.LAP, Change.FLAG, Change.CLOCK}


@dataclass
class Snapshot:
    seq: int
    race_number: int
    memory: Memory
    answered: Answered
    evidence: Evidence
    tracker: dict[str, Any]


class Advisor:
    """Follows one car, race after race."""

    def __init__(self, settings: Settings, cone_map: ConeMap, seq: int = 0) -> None:
        self.settings, self.cone_map = settings, cone_map
        self.seq = seq
        self.race_number = 0
        self.tracker = Tracker(settings)
        self._charger = charger_of(settings.charger, settings.battery)
        self._learner = Learner(settings, cone_map, self._charge_s)
        self._memory = Memory()
        self._answered = Answered()
        self._unplanned = expectation(settings, cone_map, Knowledge(), None, None)

    @property
    def state(self) -> RaceState | None:
        """The race as it is known now. None until the clock, laps and energy are."""
        return self.tracker.state(self._expect)

    @property
    def standing(self) -> Advice | None:
        """The advice last adopted in this race."""
        return self._memory.standing

    @property
    def due(self) -> bool:
        """Whether new advice is wanted."""
        return self._memory.due

    def observe(self, reading: Reading, now_s: float, retained: bool = False) -> list[Event]:
        """Take one reading, and say what it changed."""
        events = self.tracker.update(reading, now_s, self._expect, retained)
        self._take(events)
        if not retained:
            self._memory.dates.heard_s = now_s
            self._end_gap()
        standing, by_clock = self.standing, self.settings.race.finish == "clock"
        if standing is None or self.due or self._memory.asked_seq > standing.seq:
            return events
        # Most readings are far from any deadline, and building the state is the dear part.
        time_s = reading.race_time_s
        near = (
            reading.remaining_s is not None
            if time_s is None
            else time_s >= schedule.wake_s(standing, by_clock)
        )
        if (near or standing.basis.in_pit) and (state := self.state):
            self._memory.due = schedule.is_overtaken(standing, state, by_clock)
        return events

    def tick(self, now_s: float, wall_s: float | None = None) -> list[Event]:
        """Call this often: it is how silence is noticed."""
        events = self.tracker.tick(now_s, self._expect.box_called)
        self._take(events)
        memory, wall_s = self._memory, now_s if wall_s is None else wall_s
        if memory.standing and memory.dates.is_due(memory.standing, now_s, wall_s):
            memory.due = self.state is not None
        return events

    def link(self, up: bool, now_s: float) -> list[Event]:
        """The link to the feed has gone down, or come up. A restart is one and then the other."""
        if not up and (state := self.state):
            self._memory.dates.held_at_s = state.race_time_s
        return []

    def question(self, now_s: float, wall_s: float | None = None) -> Question:
        """Take the next `seq` and clear `due`. If the answer is never adopted, the next question
        inherits this one's causes."""
        memory, wall_s = self._memory, now_s if wall_s is None else wall_s
        self.seq += 1
        memory.asked.absorb(memory.fresh)
        memory.fresh, memory.due, memory.asked_seq = Causes(), False, self.seq
        date_s = memory.dates.stamp(memory.standing, now_s, wall_s)
        if date_s is None:
            return replace(self._question(wall_s), stale=True)
        return self._question(date_s)

    def adopt(self, advice: Advice) -> None:
        """Make published advice the standing plan."""
        self.seq = max(self.seq, advice.seq)
        memory = self._memory
        if advice.seq <= memory.first_seq:
            return
        memory.standing, memory.asked = advice, Causes()
        state = self.state
        line_ahead = bool(advice.basis.in_pit and state and state.pit and state.pit.line_ahead)
        if not line_ahead:
            memory.note_target(advice, advice.basis.laps + 1)
        self._renew_expectation(state)

    def follow(self, advice: Advice) -> None:
        """As a standby: take the plan and the commands in force from the daemon that speaks."""
        self.seq = max(self.seq, advice.seq)
        memory, state = self._memory, self.state
        outdated = advice.call == "none" and memory.standing is not None
        if not advice.stints or outdated or (state and state.session != advice.session):
            return
        basis = advice.basis
        then = Moment(self.race_number, basis.laps, basis.in_pit, flag=basis.flag)
        if state is None:
            memory.moment = then
        overrides = orders.lapsed(orders.shown_in(advice, memory.overrides), then, memory.moment)
        if overrides != memory.overrides:
            memory.overrides = overrides
            self._note_command()
        memory.first_seq = min(memory.first_seq, advice.seq - 1)
        memory.asked_seq = min(memory.asked_seq, advice.seq)
        self.adopt(advice)

    def advise(self, now_s: float, scip: "Scip | None" = None) -> Advice | None:
        """Ask, answer and adopt in one go, if advice is due."""
        if not self.due:
            return None
        advice = answer(self.question(now_s), scip)
        self.adopt(advice)
        return advice

    def consider(self, message: object, now_s: float, retained: bool = False) -> Ack | Job:
        """Answer a command at once, or give the job that must be run first and then settled.
        Settle it before considering the next, unless it is `aside`."""
        command_id = commands.id_of(message)
        if retained:
            reason = "A retained command may be old: send it unretained."
            return Ack(id=command_id, accepted=False, reason=reason)
        if ack := self._answered.find(command_id):
            return ack
        try:
            outcome = self._obey(commands.parse(message), now_s)
        except RefusedError as refusal:
            outcome = Ack(id=command_id, accepted=False, reason=str(refusal))
        return self._conclude(outcome) if isinstance(outcome, Ack) else outcome

    def settle(self, verdict: Verdict) -> Ack:
        """Put a job's verdict in force, unless the race has overtaken it."""
        memory, ack = self._memory, verdict.ack
        if earlier := self._answered.find(ack.id):
            return earlier
        given: orders.Orders = verdict.orders
        ordered = Overrides(**given)
        if orders.lapsed(ordered, verdict.moment, memory.moment) == ordered:
            memory.overrides = replace(memory.overrides, **given)
        else:
            reason = "The lap, stop or flag that it was for has just ended."
            ack = Ack(id=ack.id, accepted=False, reason=reason)
        return self._conclude(ack)

    def command(self, message: object, now_s: float, retained: bool = False) -> Ack:
        """Consider, run and settle in one go."""
        outcome = self.consider(message, now_s, retained)
        if isinstance(outcome, Ack):
            return outcome
        verdict = outcome.run()
        return verdict.ack if outcome.aside else self.settle(verdict)

    def snapshot(self) -> dict[str, Any]:
        """Plain values from which `restore`, in this release, carries on exactly."""
        evidence, tracker = self._learner.evidence, self.tracker.snapshot()
        snapshot = Snapshot(self.seq, self.race_number, self._memory, self._answered, evidence, {})
        return {**_snapshots().dump_python(snapshot, mode="json"), "tracker": tracker}

    def restore(self, plain: dict[str, Any]) -> None:
        """Raises ValueError if this is no snapshot that it can read."""
        snapshot = _snapshots().validate_python(plain)
        self.tracker.restore(snapshot.tracker)
        self.seq, self.race_number = snapshot.seq, snapshot.race_number
        self._memory, self._answered = snapshot.memory, snapshot.answered
        self._learner.evidence = snapshot.evidence

    def recap(self) -> dict[str, Any]:
        """Plain values from which `resume`, in any later release, carries on."""
        memory = self._memory
        return recap.Recap(
            seq=self.seq,
            race_number=self.race_number,
            state=self.state,
            standing=memory.standing,
            last_lap=memory.last_lap,
            dates=memory.dates,
            overrides=memory.overrides,
            acks=self._answered.acks,
            evidence=self._learner.evidence,
        ).write()

    def resume(self, plain: dict[str, Any], now_s: float) -> None:
        """Carry on from a recap that was made at `now_s`. Raises ValueError, with nothing
        changed, if it cannot be read."""
        told = recap.read(plain)
        self.seq, self.race_number = max(self.seq, told.seq), told.race_number
        self._answered, self._learner.evidence = Answered(told.acks), told.evidence
        self._memory = Memory(
            standing=told.standing,
            last_lap=told.last_lap,
            dates=told.dates,
            overrides=told.overrides,
            moment=self._moment(told.state),
            flag_since_s=told.state.flag_since_s if told.state else 0.0,
        )
        if told.standing:
            self._memory.note_target(told.standing, told.standing.basis.laps + 1)
        self._renew_expectation(told.state)
        self.tracker = Tracker(self.settings)
        if state := told.state:
            same = ("session", "race_time_s", "remaining_s", "laps", "soe", "lap_fraction", "flag")
            fields = {name: getattr(state, name) for name in (*same, "stops_done", "stint_start_s")}
            reading = Reading(**fields, in_pit=state.pit is not None if state.sees_pit else None)
            self.tracker.update(reading, min(now_s, told.dates.heard_s), self._expect)

    def _take(self, events: list[Event]) -> None:
        if not events:
            return
        if Change.NEW_RACE in events:
            self._forget_race()
        memory, state = self._memory, self.state
        if state is None:
            memory.due = False
            return
        changes = {event for event in events if isinstance(event, Change)}
        self._learn(events, state)
        before, memory.moment = memory.moment, self._moment(state)
        if before.flag not in ("green", "chequered", state.flag):
            self._learner.see_caution_end(before.flag, state.flag_since_s - memory.flag_since_s)
        memory.flag_since_s = state.flag_since_s
        memory.overrides = orders.lapsed(memory.overrides, before, memory.moment)
        if memory.dates.held_at_s != state.race_time_s:
            self._end_gap()
        if self.standing and self.standing.call == "finished":
            changes &= REOPENS_A_FINISHED_RACE
        memory.fresh.changes |= changes
        memory.due |= bool(changes)

    def _learn(self, events: list[Event], state: RaceState) -> None:
        memory = self._memory
        for event in events:
            if isinstance(event, ChargeDone):
                self._learner.see_charge(event)
        for event in events:
            if isinstance(event, LapDone):
                # Time is convex in energy, so a lap driven at two paces is slower than the map's.
                lap = replace(event, flag=None) if memory.changed_pace(event) else event
                target_kwh = memory.note_lap(event).target_kwh
                self._learner.see_lap(lap, target_kwh, state.soe, state.soe_error)

    def _end_gap(self) -> None:
        memory = self._memory
        if memory.dates.held_at_s is not None:
            memory.dates.held_at_s = None
            memory.due |= memory.standing is not None and memory.standing.call == "none"

    def _forget_race(self) -> None:
        self.race_number += 1
        self._memory = Memory(first_seq=self.seq, moment=self._moment(None))
        self._learner.evidence = Evidence()

    def _moment(self, state: RaceState | None) -> Moment:
        if state is None:
            return Moment(self.race_number)
        in_pit = state.pit is not None
        return Moment(self.race_number, state.laps, in_pit, state.stops_done, state.flag)

    def _question(self, wall_s: float) -> Question:
        state, memory = self._known_state(), self._memory
        return Question(
            settings=self.settings,
            cone_map=self.cone_map,
            state=state,
            now_s=wall_s,
            seq=self.seq,
            knowledge=self._learner.knowledge,
            overrides=memory.overrides,
            standing=memory.standing,
            changes=frozenset(memory.asked.changes),
            commanded=memory.asked.commanded,
            stale=self.tracker.stale,
            last_lap=memory.last_lap,
        )

    def _known_state(self) -> RaceState:
        if state := self.state:
            return state
        raise RefusedError("No race yet: the clock, laps and energy are not all known.")

    def _obey(self, command: commands.Command, now_s: float) -> Ack | Job:
        state, memory = self.state, self._memory
        if state and command.session is not None and command.session != state.session:
            raise RefusedError("It is for another session.")
        match command:
            case commands.NewRace():
                self.tracker.reset()
                self._forget_race()
                return Ack(id=command.id, accepted=True, reason="Waiting for the new race.")
            case commands.Clear(override=action):
                memory.overrides = (
                    orders.lifted(memory.overrides, action) if action else Overrides()
                )
                return _free(command, "Cleared.")
            case commands.Correct():
                self._known_state()
                self._take(self.tracker.correct(laps=command.laps, soe=command.soe))
                return _free(command, "Corrected.")
            case _:
                return orders.Pricing(self._question(now_s), command, memory.moment)

    def _conclude(self, ack: Ack) -> Ack:
        if ack.accepted:
            self._note_command()
        self._answered.add(ack)
        return ack

    def _note_command(self) -> None:
        self._memory.fresh.commanded = True
        self._memory.due = self.state is not None

    def _charge_s(self, from_soe: float, to_soe: float) -> float:
        capacity_kwh = self.settings.battery.capacity_kwh
        return float(self._charger.time_s(from_soe * capacity_kwh, to_soe * capacity_kwh))

    def _renew_expectation(self, state: RaceState | None) -> None:
        known = self._learner.knowledge
        self._memory.expect = expectation(self.settings, self.cone_map, known, self.standing, state)

    @property
    def _expect(self) -> Expectation:
        return self._memory.expect or self._unplanned


def _free(command: commands.Command, reason: str) -> Ack:
    return Ack(id=command.id, accepted=True, reason=reason, loss_s=0.0, loss_laps=0.0)


@cache
def _snapshots() -> TypeAdapter[Snapshot]:
    return TypeAdapter(Snapshot)
