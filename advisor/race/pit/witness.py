"""From the signals to cues. Each signal is evidence, with its own trust.

signal          shows                            is overruled by
lap_fraction    moving or standing               nothing
in_pit          entering and leaving the lane    a car that has gone too far
charging        a charge                         `in_pit` off; a car that moves
energy          a charge, or driving             any of the above; too little time
"""

from dataclasses import dataclass, field

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.gauge import HIDDEN_STEPS
from advisor.race.estimate.motion import JITTER_LAPS, LAPPED, STANDING_S
from advisor.race.pit.phases import Cue, Phase, Sign
from advisor.race.pit.switch import FLICKER_S, Switch
from advisor.race.pit.visit import LANE_SLOWNESS, PLUGGED_S, TARGET_SOE, Visit, needed_s
from advisor.race.tick import CURRENT_S, Tick
from advisor.telemetry.reading import Reading

CLEAR_RISE, CLEAR_RISE_LAPS = 0.025, 0.5  # the lesser is more than regeneration gives
FAR_RISE = 0.06  # where the car should be nowhere near the pit
CALLED_RISE_LAPS = 0.2
RISING_S = 10
LANE_LAPS, LANE_S = 0.3, 20  # the lesser is further than from any box to the pit exit
ROLLED_LAPS = 2 * JITTER_LAPS
PAUSE_S = 20
BRAKING_LAPS = 1.0  # no descent lasts so long
UNSENT_FLAG_SLOWNESS = 3  # a caution that the feed does not send uses energy this much more slowly
CARRIED_ERROR_LAPS = 0.05
STRANDED_LAPS = 0.4  # of a lap's energy: no saving makes this last a lap
BY_LINE_LAPS = 0.5  # a car that is carried no further may be in a box after the line


@dataclass(slots=True)
class Witness:
    """The two switches, and the lowest energy of this stint, from which a charge would rise."""

    low_soe: float
    low_s: float
    low_laps: float = 0.0  # the odometer then
    lane: Switch = field(default_factory=Switch)
    charger: Switch = field(default_factory=Switch)
    was_called: bool = False  # to the line that the car last crossed
    halted_lap: int | None = None  # the count when it last seemed to stop; it may have crept on
    plugged_s: float | None = None  # since when `charging` has been on, on a car at rest
    claimed_laps: float | None = None  # the odometer as it came on, on a car that is on track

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
        charging = self._charging(reading, car, tick)
        if self.charger.read(charging, tick, near or entered or steady, steady):
            signs.append(Sign(Cue.CHARGE_BEGAN, self.plugged_s or tick.time_s))
        if signs or self._is_seen_on_track(car, tick):
            return signs
        if self._has_risen(car, tick):
            return [Sign(Cue.CHARGE_BEGAN, self.low_s)]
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
        has_crossed = _has_crossed(visit, car, tick) and not self.charger.on
        busy = self._is_busy(visit, tick) and not has_crossed
        self.lane.read(reading.in_pit, tick, not busy, car.position.steady)
        signs = [Sign(Cue.STOOD, tick.time_s)] if visit.is_stop else []
        if cue := self._of_charge(visit, phase, car, tick):
            signs.append(Sign(cue, tick.time_s))
        if sign := self._of_leaving(visit, car, tick):
            signs.append(sign)
        return signs

    def follow_energy(self, car: TrackedCar, tick: Tick) -> None:
        """Keep the low point while the energy falls."""
        if car.energy.level <= self.low_soe or tick.time_s <= 0:
            self.restart(car)

    def restart(self, car: TrackedCar) -> None:
        """Count any rise from here."""
        self.low_soe, self.low_s = car.energy.level, car.energy.read.time_s
        self.low_laps = car.motion.odometer_laps

    def release(self, visit: Visit, car: TrackedCar, drove_off: bool) -> None:
        """The visit is over. A signal that is still on after the car has gone is stuck."""
        if visit.charged:  # so it did reach its box
            self.halted_lap, self.was_called = None, False
        for switch in (self.lane, self.charger):
            if drove_off and switch.on and switch.pending_s is None:
                switch.give_up()
            else:
                switch.release()
        self.plugged_s = self.claimed_laps = None
        self.restart(car)

    def _charging(self, reading: Reading, car: TrackedCar, tick: Tick) -> bool | None:
        """`charging`, unless it is only regeneration, as some battery systems report it."""
        if reading.charging is False:
            self.plugged_s = self.claimed_laps = None
        if self.lane.on and self._claimed_for_laps(car) > LANE_LAPS:
            self.charger.give_up()  # no braking for the lane is so long
        if not reading.charging or self.lane.on:
            return reading.charging
        if self.lane.on is False and (reading.in_pit is False or tick.stride_s < FLICKER_S):
            self._doubt_charger(car)
            return None
        if (
            car.motion.has_place(tick)
            and car.motion.still_s < STANDING_S
            and not car.near_pit(tick)
        ):
            return None
        if self.charger.held_on and tick.call_for(car.laps.count) is None:
            self.charger.give_up()
        is_seen_moving = car.motion.moving and tick.time_s - car.motion.moved_s <= tick.stride_s
        if self.plugged_s is None or is_seen_moving:
            self.plugged_s = tick.time_s
        rested_s = tick.time_s - car.motion.moved_s
        has_halted = rested_s >= STANDING_S and car.near_pit(tick, rested_s)
        if not car.would_show_motion:
            has_halted &= self.was_called or (tick.expect.box_called and car.near_pit(tick))
        has_lasted = tick.time_s - self.plugged_s >= PLUGGED_S
        return not car.position.steady or has_halted or has_lasted or None

    def _doubt_charger(self, car: TrackedCar) -> None:
        """`charging` is on along the track. If it is stuck, it must not date the next stop."""
        if self.claimed_laps is None:
            self.claimed_laps = car.motion.odometer_laps
        elif self._claimed_for_laps(car) > BRAKING_LAPS:
            self.charger.give_up()

    def _claimed_for_laps(self, car: TrackedCar) -> float:
        if self.claimed_laps is None or not car.position.steady:
            return 0.0
        return car.motion.odometer_laps - self.claimed_laps

    def _is_seen_on_track(self, car: TrackedCar, tick: Tick) -> bool:
        """A steady feed's `in_pit` is believed over its energy."""
        return self.lane.on is False and car.position.steady

    def _has_risen(self, car: TrackedCar, tick: Tick) -> bool:
        """Whether the energy has risen as only a stop can raise it."""
        energy = car.energy
        rise = energy.level - self.low_soe - 2 * energy.gauge.error
        if rise <= 0 or not car.has_new_energy(tick):
            return False
        if car.laps.line_s - self.low_s >= car.laps.shortest_s:
            return False  # it spans a lap, so it is for the audit to judge
        span_s = tick.time_s - self.low_s
        driven_laps = car.motion.odometer_laps - self.low_laps if car.motion.has_place(tick) else 0
        slowness = LANE_SLOWNESS if span_s <= 2 * RISING_S else 1
        standing_s = span_s - slowness * driven_laps * tick.expect.lap_s
        rising_s = min(standing_s, energy.changed.time_s - self.low_s)
        is_swap = tick.settings.charger.swap_s is not None
        if is_swap:
            rising_s = tick.time_s - min(car.motion.moved_s, self.low_s)
        needed_s = max(STANDING_S if is_swap else RISING_S, tick.quickest_charge_s(rise) / 2)
        return rising_s >= needed_s and rise >= self._least_rise(span_s, car, tick)

    def _least_rise(self, span_s: float, car: TrackedCar, tick: Tick) -> float:
        if not car.near_pit(tick, span_s):
            return FAR_RISE
        is_likely = tick.expect.box_called or car.motion.still_s >= STANDING_S
        laps = CALLED_RISE_LAPS if is_likely else CLEAR_RISE_LAPS
        least = min(CLEAR_RISE, laps * tick.lap_soe)
        return max(least, car.energy.gauge.step) if is_likely else max(least, CLEAR_RISE / 2)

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

    def _may_be_misread(self, visit: Visit, car: TrackedCar, tick: Tick) -> bool:
        """With both signals on, one fall of the energy may be the end of a false reading."""
        energy, is_held = car.energy, self.lane.on and self.charger.on and visit.charged
        is_falling = energy.level < energy.previous < visit.peak_soe
        return bool(is_held and car.is_slow(tick) and car.motion.place is None and not is_falling)

    def _of_leaving(self, visit: Visit, car: TrackedCar, tick: Tick) -> Sign | None:
        lap_s = tick.expect.lap_s
        if visit.by_lane and self.lane.on is False:
            return Sign(Cue.EXITED, self.lane.since_s - _driven_s(visit, car, tick))
        if self._may_be_misread(visit, car, tick):
            return None
        energy, has_lapped = car.energy, visit.peak_soe - car.energy.level > LAPPED * tick.lap_soe
        if has_lapped and energy.current and visit.peak_soe - energy.level > 2 * energy.gauge.step:
            # A whole lap may bring it back to the same place, with no crossing counted.
            left_s = tick.time_s - (visit.peak_soe - energy.level) / tick.lap_soe * lap_s
            if left_s >= visit.peak_s - lap_s / 2:
                return Sign(Cue.EXITED if car.is_sparse(tick) else Cue.DROVE_OFF, left_s)
        rolled = visit.rolled_laps(car, tick)
        if not visit.is_stop:
            rolled = car.motion.odometer_laps - visit.entry_laps
            is_in_mid_lap = car.motion.has_place(tick) and not car.near_pit(tick)
            rolled /= 1 if is_in_mid_lap else 2  # there is the way in, too
        has_rolled = (visit.rolled_laps(car, tick) if self.lane.on else rolled) > ROLLED_LAPS
        moved_s = round(tick.time_s - rolled * lap_s, 6)
        # One step of a coarse reading may be more than the whole lane takes.
        step_laps = energy.gauge.step / tick.lap_soe if car.motion.place is None else 0.0
        if rolled > max(min(LANE_LAPS, LANE_S / car.flags.green_s), HIDDEN_STEPS * step_laps):
            return Sign(Cue.DROVE_OFF, moved_s)
        # A reading from the line that shows the charge was taken on the way out.
        is_past_box = not visit.by_lane or (energy.gauge.lags and visit.is_rising(tick))
        has_crossed = is_past_box and _has_crossed(visit, car, tick)
        if self.charger.on or not (has_rolled or has_crossed):
            return None
        if not self.lane.on:
            return Sign(Cue.EXITED, moved_s)
        # Before the least stop is over, it is likelier to be still arriving, or a noisy reading.
        change_s = min(visit.called_s, tick.settings.driving.change_s)
        has_had_time = tick.time_s - visit.arrived_s >= max(tick.least_stop_s, change_s)
        return Sign(Cue.ROLLED, moved_s) if has_had_time else None


def _has_crossed(visit: Visit, car: TrackedCar, tick: Tick) -> bool:
    """A line that is crossed after the stop is one that the car has driven over."""
    has_stopped = visit.plugged or (visit.is_stop and visit.entered_s < tick.time_s - tick.stride_s)
    return has_stopped and car.laps.has_just_crossed(tick) and car.laps.line_s > visit.arrived_s


def _driven_s(visit: Visit, car: TrackedCar, tick: Tick) -> float:
    """Since a car left the pit, between the last reading and this. With no place, its energy
    tells."""
    laps = car.position.progress if visit.in_lap <= car.laps.count else 0.0
    if car.position.measured is None and car.has_new_energy(tick) and car.is_slow(tick):
        used_soe = min(visit.peak_soe, car.energy.previous) - car.energy.level
        laps = max(laps, (used_soe - 2 * car.energy.gauge.error) / tick.lap_soe)
    return min(tick.stride_s, laps * tick.expect.lap_s)
