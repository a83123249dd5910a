"""From the signals to cues. Each signal is evidence, with its own trust.

signal          shows                            is overruled by
lap_fraction    moving or standing               nothing
in_pit          entering and leaving the lane    a car that has gone too far
charging        a charge                         `in_pit` off; a car that moves
energy          a charge, or driving             any of the above; too little time
"""

from dataclasses import dataclass, field

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.motion import STANDING_S
from advisor.race.pit.leaving import has_crossed, sign_of_leaving
from advisor.race.pit.low_point import LowPoint
from advisor.race.pit.phases import Cue, Phase, Sign
from advisor.race.pit.plug import Plug
from advisor.race.pit.switch import FLICKER_S, Switch
from advisor.race.pit.visit import TARGET_SOE, Visit, needed_s
from advisor.race.tick import CURRENT_S, Tick
from advisor.telemetry.reading import Reading

PAUSE_S = 20
UNSENT_FLAG_SLOWNESS = 3  # a caution that the feed does not send uses energy this much more slowly
CARRIED_ERROR_LAPS = 0.05
STRANDED_LAPS = 0.4  # of a lap's energy: no saving makes this last a lap
BY_LINE_LAPS = 0.5  # a car that is carried no further may be in a box after the line


@dataclass(slots=True)
class Witness:
    """The two signals, and what stands in for them."""

    low: LowPoint
    lane: Switch = field(default_factory=Switch)
    charger: Plug = field(default_factory=Plug)
    was_called: bool = False  # to the line that the car last crossed
    halted_lap: int | None = None  # the count when it last seemed to stop; it may have crept on

    @property
    def sees_pit(self) -> bool:
        """Whether a stop will be known as it is made."""
        return self.lane.on is not None or self.charger.on is not None

    def would_show_visit(self, car: TrackedCar, is_entering: bool) -> bool:
        """Whether `in_pit` that stays off rules out a visit. Once a lap, a signal of the box alone
        may never be on, so it must have shown one, unless there is nothing else to go by."""
        has_shown = self.lane.has_shown or is_entering
        is_proved = car.position.steady or has_shown or not car.energy.measured
        return self.lane.on is not None and is_proved

    def on_track(self, reading: Reading, car: TrackedCar, tick: Tick) -> list[Sign]:
        """The cues for a car that has been on track."""
        near, steady = car.near_pit(tick), car.position.steady
        is_plugged = bool(reading.charging) and not car.motion.has_place(tick)
        entered = self.lane.read(reading.in_pit, tick, near or is_plugged, steady)
        signs = [Sign(Cue.ENTERED, self.lane.since_s)] if entered else []
        charging = self.charger.vet(reading, self.lane.on, self.was_called, car, tick)
        if self.charger.read(charging, tick, near or entered or steady, steady):
            signs.append(Sign(Cue.CHARGE_BEGAN, self.charger.plugged_s or tick.time_s))
        if signs or self._is_seen_on_track(car, tick):
            return signs
        if self.low.has_risen(car, tick):
            return [Sign(Cue.CHARGE_BEGAN, self.low.time_s)]
        if self._has_no_other_way(car, tick):
            return [Sign(Cue.ENTERED, tick.time_s)]
        if not self._has_halted(car, tick):
            return []
        self.halted_lap = car.laps.count
        return [Sign(Cue.ENTERED, car.motion.moved_s)]

    def in_pit(
        self, reading: Reading, visit: Visit, phase: Phase, car: TrackedCar, tick: Tick
    ) -> list[Sign]:
        """The cues for a car on a visit, in the order in which they can have happened."""
        if self.charger.read(reading.charging, tick, likely=True, can_wait=True):
            self.charger.flickers |= bool(self.charger.on) and visit.plugged
        is_over_line = has_crossed(visit, car, tick) and not self.charger.on
        busy = self._is_busy(visit, tick) and not is_over_line
        self.lane.read(reading.in_pit, tick, not busy, car.position.steady)
        signs = [Sign(Cue.STOOD, tick.time_s)] if visit.is_stop else []
        if cue := self._of_charge(visit, phase, car, tick):
            signs.append(Sign(cue, tick.time_s))
        if sign := sign_of_leaving(visit, self.lane, self.charger, car, tick):
            signs.append(sign)
        return signs

    def release(self, visit: Visit, car: TrackedCar, drove_off: bool) -> None:
        """The visit is over. A signal that is still on after the car has gone is stuck."""
        if visit.charged:  # so it did reach its box
            self.halted_lap, self.was_called = None, False
        for switch in (self.lane, self.charger):
            if drove_off and switch.on and switch.pending_s is None:
                switch.give_up()
            else:
                switch.release()
        self.charger.forget()
        self.low.restart(car)

    def _is_seen_on_track(self, car: TrackedCar, tick: Tick) -> bool:
        """A steady feed's `in_pit` is believed over its energy."""
        return self.lane.on is False and car.position.steady

    def _has_no_other_way(self, car: TrackedCar, tick: Tick) -> bool:
        """Whether a car that was called in can only be helped if it came: it could not drive
        another lap, and its next stint is over before the feed speaks again."""
        call = tick.call_for(car.laps.count) if car.laps.has_just_crossed(tick) else None
        if not (call and call.to_soe) or self.lane.on is not None:
            return False
        lap_soe = call.lap_soe or tick.lap_soe
        is_one_lap = call.to_soe - 2 * lap_soe < tick.settings.battery.soe_min
        is_stranded = car.energy.current and car.energy.soe < STRANDED_LAPS * lap_soe
        return is_one_lap and is_stranded and car.position.speaks_at_line_only

    def _has_halted(self, car: TrackedCar, tick: Tick) -> bool:
        """Whether a car that was called in has come to rest by the pit."""
        is_called = tick.expect.box_called or self.halted_lap == car.laps.count
        is_called |= self.was_called and car.position.progress < BY_LINE_LAPS
        if not is_called or self.lane.on is not None or car.flags.flag == "red":
            return False
        if tick.time_s - car.flags.restart_s < STANDING_S:
            return False  # it stood because of the flag
        motion, energy = car.motion, car.energy
        if motion.has_place(tick):
            return motion.still_s >= STANDING_S and car.near_pit(tick)
        flat_s, gauge = motion.rest_s - max(motion.moved_s, energy.changed.time_s), energy.gauge
        unused = flat_s / tick.expect.lap_s * tick.lap_soe
        steps = 2 if car.flags.is_sent else 2 * UNSENT_FLAG_SLOWNESS
        is_long = flat_s >= STANDING_S and unused > steps * gauge.step and not gauge.lags
        return car.has_new_energy(tick) and is_long and self._is_at_box(car, flat_s, tick)

    def _is_at_box(self, car: TrackedCar, ago_s: float, tick: Tick) -> bool:
        """By the carried place alone, which must be past the entry or just over the line."""
        place = car.position.progress - ago_s / tick.expect.lap_s
        just_crossed = car.motion.moved_s - car.laps.line_s <= max(tick.stride_s, CURRENT_S)
        is_past_entry = place >= tick.settings.pit.entry_fraction - CARRIED_ERROR_LAPS
        return is_past_entry or (just_crossed and self.was_called)

    def _is_busy(self, visit: Visit, tick: Tick) -> bool:
        """Whether it would be odd for the car to leave just now."""
        target_soe = tick.expect.charge_to_soe or tick.settings.battery.soe_max
        is_short = visit.peak_soe < target_soe - TARGET_SOE
        if self.charger.on and self.charger.pending_s is None:
            return is_short
        if self.charger.on is False and visit.plugged:
            return False
        if not visit.is_stop:
            return tick.time_s - visit.entered_s < min(FLICKER_S, needed_s(visit.call, tick))
        return self.charger.on is None and visit.is_rising(tick) and is_short

    def _of_charge(self, visit: Visit, phase: Phase, car: TrackedCar, tick: Tick) -> Cue | None:
        if phase is Phase.LEAVING:
            is_at_rest = car.motion.has_place(tick) and car.motion.still_s >= STANDING_S
            return Cue.CHARGE_BEGAN if visit.is_rising(tick) else Cue.HALTED if is_at_rest else None
        if self.charger.on is not None:
            return Cue.CHARGE_BEGAN if self.charger.on else Cue.CHARGE_CEASED
        if visit.is_rising(tick):
            return Cue.CHARGE_BEGAN
        flat_s = car.energy.read.time_s - visit.peak_s
        is_flat = flat_s > PAUSE_S and tick.charge_soe(flat_s) > 3 * car.energy.gauge.step
        return Cue.CHARGE_CEASED if is_flat else None
