"""When the car comes into the pit and when it leaves.

A visit begins with `in_pit`, with `charging`, or with a rise in energy that regeneration cannot
explain. It ends with the signal that showed it, or when the car is seen to drive away. One that
begins again before the car has gone anywhere is the same visit.
"""

from dataclasses import dataclass, field

from advisor.race.car import Car
from advisor.race.history import History
from advisor.race.step import CURRENT_S, Step
from advisor.race.switch import FLICKER_S, Switch
from advisor.race.visit import Visit
from advisor.telemetry.reading import Reading

SUSTAINED_RISE = 0.025
SUSTAINED_S = 10
LAP_RISE = 0.005  # over a whole lap, any clear rise is a charge
DRIVING_FALL = 0.002
RETURN_S = 20


@dataclass(slots=True)
class Pit:
    history: History
    low_soe: float  # the lowest energy of this stint, from which a charge would rise
    low_s: float
    latest: Visit | None = None
    lane: Switch = field(default_factory=Switch)
    charger: Switch = field(default_factory=Switch)
    lane_stuck: bool = False
    lane_before_line: bool = False  # `in_pit` has been seen to come on before the lap is counted

    @property
    def visit(self) -> Visit | None:
        """The one that is going on now."""
        latest = self.latest
        return latest if latest and latest.left_s is None else None

    def parked(self, car: Car, step: Step) -> bool:
        """Whether the car is in its box for certain, past the line, so that no lap can end."""
        visit = self.visit
        return (
            visit is not None
            and visit.by_lane
            and visit.in_lap <= car.laps.count
            and car.laps.located
            and step.stride_s < car.laps.shortest_s
            and visit.rest_soe - car.energy.level < step.lap_soe / 2
        )

    def expected_charge(self, car: Car, step: Step) -> float:
        """The share of capacity put in during this step, for want of a reading."""
        visit = self.visit
        if visit is None:
            return 0.0
        driven = self._laps_driven(visit, car, step)
        if driven and not car.energy.measured:
            return 1.0  # nothing shows how long the stop was
        standing_s = max(0.0, step.elapsed_s - driven * step.expect.lap_s)
        if self.charger.on is None and not visit.charged:
            idle_s = max(step.settings.pit.service_s, step.settings.telemetry.drive_through_s)
            return step.charge_soe(
                min(standing_s, max(0.0, step.time_s - visit.entered_s - idle_s))
            )
        return 0.0 if self.charger.on is False else step.charge_soe(standing_s)

    def read(self, reading: Reading, car: Car, step: Step) -> bool:
        """Returns whether the car came in, began or ceased to charge, or left."""
        visit = self.visit
        if visit is None:
            return self._on_track(reading, car, step)
        if driven := self._laps_driven(visit, car, step):
            self._lapped(visit, driven, reading, car, step)
            return True
        return self._in_pit(visit, reading, car, step)

    def rebase(self, soe: float, change: float, time_s: float) -> None:
        """The energy reading has jumped, which is neither charging nor driving."""
        self.low_soe, self.low_s = soe, time_s
        if visit := self.visit:
            visit.arrival_soe = min(max(visit.arrival_soe + change, 0.0), soe)
            visit.peak_soe = visit.rest_soe = soe

    def renumber(self, correction: int) -> None:
        if self.latest:
            self.latest.in_lap += correction
            self.latest.left_lap += correction
        self.history.earlier_in_lap = None

    def _on_track(self, reading: Reading, car: Car, step: Step) -> bool:
        if step.crossed and self.latest:
            self._redate(self.latest, car, step)
        progress = car.position.progress
        near = not car.laps.located or not 0.05 < progress < step.settings.pit.entry_fraction - 0.1
        self.lane_stuck = self.lane_stuck and reading.in_pit is not False
        in_pit = None if self.lane_stuck else reading.in_pit
        entered = self.lane.read(in_pit, step, near or bool(reading.charging))
        # Some battery systems report regeneration as charging.
        driving = in_pit is False or (self.lane.on is False and step.stride_s < FLICKER_S)
        charging = reading.charging and (entered or not driving)
        plugged = self.charger.read(charging, step, near or entered)
        if entered or plugged:
            since_s = self.lane.since_s if entered else self.charger.since_s
            self._arrive(since_s, car.energy.soe, reading, car, step)
            return True
        return self._infer(reading, car, step)

    def _redate(self, visit: Visit, car: Car, step: Step) -> None:
        """A reading that was taken for the car leaving was sent from the end of its out-lap."""
        left_s, laps = visit.left_s or 0.0, car.laps
        if (
            not visit.by_lane
            and visit.in_lap == laps.count - 1
            and laps.line_s - left_s < CURRENT_S
        ):
            visit.left_s, visit.timed = max(visit.arrived_s, left_s - step.expect.lap_s), False
            self.history.stint_start_s = visit.left_s

    def _infer(self, reading: Reading, car: Car, step: Step) -> bool:
        """Find a stop that only the energy shows."""
        energy = car.energy
        rise = energy.level - self.low_soe - 2 * energy.gauge.error
        if energy.level <= self.low_soe or step.time_s <= 0:
            self.low_soe, self.low_s = energy.level, energy.read_s
            return False
        if rise > LAP_RISE and car.laps.line_s - self.low_s >= car.laps.shortest_s:
            self._missed_stop(car, step)
            return True
        if rise < SUSTAINED_RISE or energy.read_s - self.low_s < SUSTAINED_S:
            return False
        visit = self._arrive(self.low_s, self.low_soe, reading, car, step)
        full = energy.level >= step.settings.battery.soe_max - 0.01
        if energy.interval_s >= step.expect.lap_s or (full and energy.interval_s >= SUSTAINED_S):
            self._leave(visit, step.time_s, car, step)  # one reading on arrival, one on leaving
        return True

    def _missed_stop(self, car: Car, step: Step) -> None:
        """A whole stop fell between two readings, a lap or more apart."""
        visit = self._open(car.laps.count - 1, self.low_s, self.low_soe, step)
        visit.watch_energy(car.energy, step)
        visit.charged, visit.timed = True, False
        self._leave(visit, car.laps.line_s - step.expect.lap_s, car, step)

    def _arrive(self, time_s: float, soe: float, reading: Reading, car: Car, step: Step) -> Visit:
        position = car.position
        carried = (step.time_s - time_s) / step.expect.lap_s if position.measured is None else 0.0
        line_ahead = position.progress - carried > 0.5
        visit = self._resume(time_s, soe, car)
        visit = visit or self._open(car.laps.count + line_ahead, time_s, soe, step)
        visit.by_lane = bool(self.lane.on)
        visit.fraction = reading.lap_fraction
        self.lane_before_line |= visit.by_lane and line_ahead
        position.park(visit.in_lap > car.laps.count, step.settings.pit.entry_fraction)
        self._watch_charge(visit, car, step)
        return visit

    def _resume(self, time_s: float, soe: float, car: Car) -> Visit | None:
        visit = self.latest
        if visit is None or visit.left_s is None or car.laps.count > visit.left_lap:
            return None
        at_once = time_s - visit.left_s <= RETURN_S
        if not at_once and not (visit.is_stop and soe >= visit.left_soe - 0.01):
            return None
        self.lane.flickers |= at_once and visit.by_lane
        self.history.take_back()
        visit.left_s = None
        return visit

    def _open(self, in_lap: int, time_s: float, soe: float, step: Step) -> Visit:
        if self.latest:
            self.history.file(self.latest, step.time_s)
        self.latest = Visit.begin(in_lap, bool(self.lane.on), time_s, soe)
        return self.latest

    def _in_pit(self, visit: Visit, reading: Reading, car: Car, step: Step) -> bool:
        was_charged, peak_soe, entry_spot = visit.charged, visit.peak_soe, visit.fraction
        if self.charger.on:
            visit.plugged_s = (visit.plugged_s or 0.0) + step.elapsed_s
        switched = self.charger.read(reading.charging, step, likely=True)
        self.charger.flickers |= switched and bool(self.charger.on) and visit.plugged_s is not None
        self._watch_charge(visit, car, step)
        moved = visit.watch_motion(reading.lap_fraction, step)
        visit.in_lap = max(visit.in_lap, car.laps.count)
        self.lane.read(reading.in_pit, step, not self._busy(visit, peak_soe, step))
        visit.by_lane |= bool(self.lane.on)
        left_s = self._left_s(visit, moved, car, step)
        if left_s is not None:
            # In and out at one spot, on a feed too sparse to flicker: no drive-through does that.
            at_one_spot = reading.lap_fraction is not None and reading.lap_fraction == entry_spot
            visit.stood |= at_one_spot and step.stride_s >= FLICKER_S
            self._leave(visit, left_s, car, step)
        began = visit.charged and not was_charged and self.charger.on is None
        return left_s is not None or switched or began

    def _watch_charge(self, visit: Visit, car: Car, step: Step) -> None:
        if self.charger.on and visit.plugged_s is None:
            visit.plugged_s = 0.0
        if car.energy.current:
            visit.watch_energy(car.energy, step)

    def _busy(self, visit: Visit, peak_before: float, step: Step) -> bool:
        """Whether it would be odd for the car to leave just now."""
        if self.charger.on and self.charger.pending_s is None:
            return True
        if not visit.is_stop:
            return step.time_s - visit.entered_s < FLICKER_S
        rising = visit.charged and peak_before < visit.peak_soe < step.settings.battery.soe_max
        return rising and self.charger.on is None

    def _left_s(self, visit: Visit, moved: bool, car: Car, step: Step) -> float | None:
        """When the car left, if it has."""
        if visit.by_lane:
            if self.lane.on:
                return None
            past_line = car.position.progress if visit.in_lap <= car.laps.count else 0.0
            return self.lane.since_s - min(step.elapsed_s, past_line * step.expect.lap_s)
        fall = visit.rest_soe - car.energy.level - 2 * car.energy.gauge.error
        if fall > DRIVING_FALL:
            return visit.rest_s
        if self.charger.on:
            return None
        rules = step.settings.pit
        due_s = visit.arrived_s + max(rules.min_stop_s, rules.service_s + (visit.plugged_s or 0.0))
        unplugged = visit.plugged_s is not None and step.time_s >= due_s - 1e-6
        return step.time_s if unplugged or (moved and visit.is_stop) else None

    def _laps_driven(self, visit: Visit, car: Car, step: Step) -> int:
        """Whole laps since the visit, which a sparse feed may report before any exit."""
        joined_here = step.crossed == 1 and step.stride_s < car.laps.shortest_s and not visit.timed
        return max(0, car.laps.count - visit.in_lap) if step.crossed and not joined_here else 0

    def _lapped(self, visit: Visit, driven: int, reading: Reading, car: Car, step: Step) -> None:
        sparse = step.stride_s >= car.laps.shortest_s
        self.lane_stuck = visit.by_lane and not sparse and reading.in_pit is not False
        visit.stood, visit.timed = True, False
        left_s = self.lane.pending_s or car.laps.line_s - driven * step.expect.lap_s
        self._leave(visit, left_s, car, step)
        if sparse and (reading.in_pit or reading.charging):
            self.lane.on = reading.in_pit
            self.charger.on = reading.charging
            self._open(car.laps.count, step.time_s, car.energy.soe, step)

    def _leave(self, visit: Visit, left_s: float, car: Car, step: Step) -> None:
        visit.left_s = max(left_s, visit.arrived_s)
        visit.left_soe, visit.left_lap = car.energy.soe, max(visit.in_lap, car.laps.count)
        self.history.count(visit)
        self.low_soe, self.low_s = car.energy.level, step.time_s
        for switch in (self.lane, self.charger):
            switch.on, switch.pending_s = switch.on and False, None
        if car.position.measured is None and visit.in_lap == car.laps.count and not step.crossed:
            car.position.progress += (step.time_s - visit.left_s) / step.expect.lap_s
