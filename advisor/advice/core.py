"""The advisor: readings and commands in, questions out, with time as an argument.

The daemon, `replay`, `simulate` and crash recovery are all loops around this one class.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from advisor.advice import commands, schedule
from advisor.advice.answer import answer
from advisor.advice.commands import Ack, RefusedError
from advisor.advice.costs import price, why_not
from advisor.advice.memory import Answered, Causes, Memory
from advisor.advice.output.message import Advice
from advisor.advice.question import Question
from advisor.conemap import ConeMap
from advisor.learning.configured import charger_of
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
    def __init__(self, settings: Settings, cone_map: ConeMap, seq: int = 0) -> None:
        self.settings, self.cone_map = settings, cone_map
        self.seq = seq
        self.race_number = 0
        self.tracker = Tracker(settings)
        self._charger = charger_of(settings.charger, settings.battery)
        self._learner = Learner(settings, cone_map, self._charge_s)
        self._memory = Memory()
        self._answered = Answered()
        self._expect = self._expectation()

    @property
    def state(self) -> RaceState | None:
        return self.tracker.state(self._expect)

    @property
    def standing(self) -> Advice | None:
        return self._memory.standing

    @property
    def due(self) -> bool:
        """Whether new advice is wanted."""
        return self._memory.due

    def observe(self, reading: Reading, now_s: float, retained: bool = False) -> list[Event]:
        events = self.tracker.update(reading, now_s, self._expect, retained)
        self._take(events)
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

    def tick(self, now_s: float) -> list[Event]:
        """Call this often: it is how silence is noticed."""
        events = self.tracker.tick(now_s, self._expect.box_called)
        self._take(events)
        if self.standing and schedule.is_expiring(self.standing, now_s - self._memory.asked_s):
            self._memory.due = True
        return events

    def question(self, now_s: float) -> Question:
        """Take the next `seq` and clear `due`. If the answer is never adopted, the next question
        inherits this one's causes."""
        memory = self._memory
        self.seq += 1
        memory.asked.absorb(memory.fresh)
        memory.fresh, memory.due = Causes(), False
        memory.asked_s, memory.asked_seq = now_s, self.seq
        return self._question(now_s)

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
        self._expect = self._expectation()

    def advise(self, now_s: float, scip: "Scip | None" = None) -> Advice | None:
        """Ask, answer and adopt in one go, if advice is due."""
        if not self.due:
            return None
        advice = answer(self.question(now_s), scip)
        self.adopt(advice)
        return advice

    def command(self, message: object, now_s: float, retained: bool = False) -> Ack:
        command_id = commands.id_of(message)
        if retained:
            return Ack(
                id=command_id,
                accepted=False,
                reason="A retained command may be old: send it unretained.",
            )
        if command_id is not None and (ack := self._answered.find(command_id)):
            return ack
        try:
            ack = self._obey(commands.parse(message), now_s)
        except RefusedError as refusal:
            ack = Ack(id=command_id, accepted=False, reason=str(refusal))
        else:
            self._memory.fresh.commanded = True
            self._memory.due = self.state is not None
        if command_id is not None:
            self._answered.add(ack)
        return ack

    def snapshot(self) -> dict[str, Any]:
        """Plain values from which `restore` carries on exactly."""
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
        self._expect = self._expectation()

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
        for event in events:
            if isinstance(event, ChargeDone):
                self._learner.see_charge(event)
        for event in events:
            if isinstance(event, LapDone):
                # Time is convex in energy, so a lap driven at two paces is slower than the map's.
                lap = replace(event, flag=None) if memory.changed_pace(event) else event
                target_kwh = memory.note_lap(event).target_kwh
                self._learner.see_lap(lap, target_kwh, state.soe, state.soe_error)
        if memory.flag not in ("green", "chequered", state.flag):
            self._learner.see_caution_end(memory.flag, state.flag_since_s - memory.flag_since_s)
        memory.lapse_overrides(state)
        if self.standing and self.standing.call == "finished":
            changes &= REOPENS_A_FINISHED_RACE
        memory.fresh.changes |= changes
        memory.due |= bool(changes)

    def _forget_race(self) -> None:
        self.race_number += 1
        self._memory = Memory(first_seq=self.seq)
        self._learner.evidence = Evidence()
        self._expect = self._expectation()

    def _question(self, now_s: float) -> Question:
        state, memory = self.state, self._memory
        if state is None:
            raise RefusedError("No race yet: the clock, laps and energy are not all known.")
        return Question(
            settings=self.settings,
            cone_map=self.cone_map,
            state=state,
            now_s=now_s,
            seq=self.seq,
            knowledge=self._learner.knowledge,
            overrides=memory.overrides,
            standing=memory.standing,
            changes=frozenset(memory.asked.changes),
            commanded=memory.asked.commanded,
            stale=self.tracker.stale,
            last_lap=memory.last_lap,
        )

    def _obey(self, command: commands.Command, now_s: float) -> Ack:
        state, memory = self.state, self._memory
        if state and command.session is not None and command.session != state.session:
            raise RefusedError("It is for another session.")
        match command:
            case commands.NewRace():
                self.tracker.reset()
                self._forget_race()
                return Ack(id=command.id, accepted=True, reason="Waiting for the new race.")
            case commands.Clear():
                memory.overrides = commands.cleared(memory.overrides, command)
                return Ack(
                    id=command.id, accepted=True, reason="Cleared.", loss_s=0.0, loss_laps=0.0
                )
        question = self._question(now_s)
        if isinstance(command, commands.Correct):
            self._take(self.tracker.correct(laps=command.laps, soe=command.soe))
            return Ack(id=command.id, accepted=True, reason="Corrected.", loss_s=0.0, loss_laps=0.0)
        overrides, words = commands.ordered(question, command)
        cost = price(question, overrides)
        if cost is None:
            raise RefusedError(why_not(question, overrides))
        memory.overrides = overrides
        loss_s, loss_laps = cost
        worth = f"costing {loss_s:.1f} s" if loss_s >= 0 else f"gaining {-loss_s:.1f} s"
        if isinstance(command, commands.SetCautionEnd):  # a fact, not a choice
            worth = f"{worth} against the usual length"
        return Ack(
            id=command.id,
            accepted=True,
            reason=f"{words}, {worth}.",
            loss_s=loss_s,
            loss_laps=loss_laps,
        )

    def _charge_s(self, from_soe: float, to_soe: float) -> float:
        capacity_kwh = self.settings.battery.capacity_kwh
        return float(self._charger.time_s(from_soe * capacity_kwh, to_soe * capacity_kwh))

    def _expectation(self) -> Expectation:
        standing, capacity_kwh = self.standing, self.settings.battery.capacity_kwh
        if standing is None or standing.target_kwh is None or standing.target_lap_s is None:
            kwh = self.cone_map.typical_kwh_per_lap
            return Expectation(
                float(self.cone_map.flying_lap_s(kwh)), kwh, self._charger.power_kw(0)
            )
        return Expectation(
            standing.target_lap_s,
            standing.target_kwh * standing.learnt.overshoot,
            self._charger.power_kw(standing.basis.soe * capacity_kwh) * standing.learnt.charger,
            box_called=standing.call == "box",
        )


@cache
def _snapshots() -> TypeAdapter[Snapshot]:
    return TypeAdapter(Snapshot)
