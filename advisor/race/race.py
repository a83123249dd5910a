"""One race under way: takes each reading through the parts in turn, and says what changed."""

from dataclasses import dataclass, field

from advisor.race.car import Car
from advisor.race.charge import ChargeMeter
from advisor.race.clock import Clock
from advisor.race.energy import Verdict
from advisor.race.ledger import Ledger
from advisor.race.notices import Board
from advisor.race.pit import Pit
from advisor.race.position import OVERDUE_LAPS
from advisor.race.state import Change, Event, Expectation, LapDone
from advisor.race.step import CURRENT_S, Step
from advisor.telemetry.reading import Flag, Reading

SHORTFALL_LAPS = 0.25  # of a lap's energy: more than a lap's straights and corners account for
HIDDEN_CHARGE = 0.2  # a gap whose energy is this much too high has stops in it
NEAR_LINE_LAPS = 0.125  # a measured place this close to the line is enough to time a crossing


@dataclass(slots=True)
class Race:
    clock: Clock
    car: Car
    pit: Pit
    ledger: Ledger = field(default_factory=Ledger)
    meter: ChargeMeter | None = None
    board: Board = field(default_factory=Board)
    flag: Flag = "green"
    flag_since_s: float = 0.0
    flag_is_new: bool = False
    pit_open: bool = True
    leader_line_s: float | None = None
    leader_lap_s: float | None = None
    missed_pit: bool = False
    advised_soe: float = 0.0  # what the last advice would take the energy to be by now
    advised_on_estimate: bool = False

    def take(self, reading: Reading, step: Step) -> list[Event]:
        events: list[Event] = []
        standing = self.pit.visit is not None or self.flag == "red"
        driving_s = 0.0 if standing else min(step.elapsed_s, max(0.0, step.time_s))
        self._flags(reading, step, events)
        self._count_laps(reading, step, events)
        charged = self.pit.expected_charge(self.car, step)
        moved_laps, line_seen = self._move(reading, driving_s, step)
        self.flag_is_new = not step.crossed and (self.flag_is_new or Change.FLAG in events)
        self._energy(reading, charged, moved_laps, step, events)
        self._pit(reading, step, events)
        self._book(line_seen, step, events)
        return events

    def advised(self) -> None:
        """New advice is being made from the state as it is now."""
        self.advised_soe = self.car.energy.soe
        self.advised_on_estimate = not self.car.energy.current

    def renumber(self, correction: int) -> None:
        self.pit.renumber(correction)
        self.ledger.whole = False

    def rebase_energy(self, before: float) -> None:
        soe = self.car.energy.soe
        self.pit.rebase(soe, soe - before, self.clock.steady_s)
        self.ledger.distrust_energy()
        self.meter = None

    def _flags(self, reading: Reading, step: Step, events: list[Event]) -> None:
        if reading.flag is not None and reading.flag != self.flag:
            self.flag, self.flag_since_s = reading.flag, step.time_s - step.late_s
            self.ledger.flag = None
            events.append(Change.FLAG)
        if reading.pit_open is not None and reading.pit_open != self.pit_open:
            self.pit_open = reading.pit_open
            events.append(Change.PIT_LANE)
        if reading.leader_line_s is not None:
            self.leader_line_s = reading.leader_line_s
        if reading.leader_lap_s is not None:
            self.leader_lap_s = reading.leader_lap_s

    def _count_laps(self, reading: Reading, step: Step, events: list[Event]) -> None:
        laps, position = self.car.laps, self.car.position
        before, offset = laps.count, laps.offset
        far = position.far_from_line(reading.lap_fraction, step)
        correction = laps.read(reading.laps, step, far or self.pit.parked(self.car, step))
        if correction:
            if correction == -1 and not step.crossed:
                position.progress += laps.forget_crossing()
            self.renumber(correction)
            self.board.post(step.time_s, "laps_corrected", before, before + correction)
        if laps.offset < offset and not laps.count:
            counted = "1 lap" if laps.offset == -1 else f"{-laps.offset} laps"
            self.board.post(step.time_s, "formation_laps", counted)
        if correction or step.crossed:
            events.append(Change.LAP)

    def _move(self, reading: Reading, driving_s: float, step: Step) -> tuple[float, bool]:
        """Returns the laps moved, and whether the time of any crossing is known."""
        laps, position = self.car.laps, self.car.position
        fraction = reading.lap_fraction if step.time_s >= 0 else None
        if not step.crossed:
            moved_laps = position.advance(fraction, driving_s, step)
            if not laps.located and position.measured is not None:
                laps.line_s = step.time_s - position.measured * step.expect.lap_s
                laps.located = True
            return moved_laps, False
        if position.overdue and step.crossed == 1:
            self.board.post(step.time_s, "lap_missed", laps.count)
        if position.overdue or step.frozen or not self._began_at_line(step):
            self.ledger.whole = False
        moved_laps = position.advance(fraction, driving_s, step)
        past_s = position.progress * step.expect.lap_s
        near_s = CURRENT_S if fraction is None else NEAR_LINE_LAPS * step.expect.lap_s
        line_seen = past_s - step.late_s <= near_s and not step.frozen
        if fraction is not None and step.stamped:
            past_s = min(past_s, step.elapsed_s) if line_seen else past_s
        laps.mark_line(max(laps.line_s, step.time_s - past_s), step)
        return moved_laps, line_seen

    def _began_at_line(self, step: Step) -> bool:
        """A feed that is joined without `lap_fraction` was at the line if it sends once a lap."""
        laps = self.car.laps
        if laps.located:
            return True
        return not self.car.position.frequent and step.time_s - laps.line_s > 0.85 * laps.quickest_s

    def _energy(
        self, reading: Reading, charged: float, moved_laps: float, step: Step, events: list[Event]
    ) -> None:
        energy = self.car.energy
        energy.carry(step, charged, moved_laps)
        self.advised_soe -= moved_laps * step.lap_soe
        expected, level = energy.soe, energy.level
        verdict = energy.read(reading.soe, step)
        if verdict is Verdict.JUMPED:
            self.rebase_energy(expected)
            self.board.post(step.time_s, "soe_jump", expected, energy.soe)
            events.append(Change.ENERGY)
        elif (verdict is Verdict.BELIEVED and self.advised_on_estimate) or self._short(step):
            events.append(Change.ENERGY)
        if (
            step.crossed > 2
            and step.crossed * step.lap_soe / 2 > level - energy.level + HIDDEN_CHARGE
        ):
            self.pit.history.forget()  # there were stops in the gap, and nothing says how many

    def _short(self, step: Step) -> bool:
        energy = self.car.energy
        if not energy.current or energy.undated_change is not None or self.pit.visit:
            return False
        margin = max(SHORTFALL_LAPS * step.lap_soe, 0.01) + 2 * energy.gauge.error
        return energy.level < self.advised_soe - margin

    def _pit(self, reading: Reading, step: Step, events: list[Event]) -> None:
        pit, energy = self.pit, self.car.energy
        changed = pit.read(reading, self.car, step)
        if reading.stops_done is not None or reading.stint_start_s is not None:
            changed |= pit.history.read(reading, bool(pit.visit), step.time_s, self.clock.shift_s)
        if pit.visit is None:
            self.meter = None
        elif energy.current and energy.read_s == step.time_s:
            self.meter = self.meter or ChargeMeter((energy.level, step.time_s))
            if done := self.meter.read(energy.level, pit.charger.on, energy.gauge, step):
                events.append(done)
        was_missed, self.missed_pit = self.missed_pit, self._past_entry(step)
        if changed or (self.missed_pit and not was_missed and step.expect.box_called):
            events.append(Change.PIT)

    def _past_entry(self, step: Step) -> bool:
        """Only a feed whose `in_pit` comes on before the line can show the entry being missed."""
        pit, measured = self.pit, self.car.position.measured
        if measured is None or measured <= step.settings.pit.entry_fraction + 0.01:
            return False
        came_in = pit.latest is not None and pit.latest.in_lap > self.car.laps.count
        return pit.lane_before_line and not came_in and pit.lane.pending_s is None

    def _book(self, line_seen: bool, step: Step, events: list[Event]) -> None:
        ledger = self.ledger
        if step.crossed:
            if ledger.waiting:  # its energy never came
                events.append(ledger.waiting)
            ledger.whole, ledger.waiting = ledger.whole and line_seen, None
            ledger.close(self.car, self.pit, step)
            ledger.open(self.car, self.pit, self.flag, step, whole=line_seen)
        elif step.time_s <= 0 and (step.stamped or step.time_s < 0):
            ledger.open(self.car, self.pit, self.flag, step, whole=True)
        if ledger.waiting is None and ledger.balance is not None:
            return
        lap = ledger.settle(self.car, self.pit, step)
        if lap and _is_two_laps(lap, step.expect):
            self.board.post(step.time_s, "lap_missed", lap.lap)
        elif lap:
            events.append(lap)


def _is_two_laps(lap: LapDone, expect: Expectation) -> bool:
    """A slow lap takes less energy, so one with twice the time and twice the energy is two."""
    long = lap.lap_s - lap.stationary_s > OVERDUE_LAPS * expect.lap_s
    return long and lap.flag == "green" and (lap.used_kwh or 0.0) > OVERDUE_LAPS * expect.lap_kwh
