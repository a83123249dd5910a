"""One visit to the pit lane, and the evidence that it was a stop."""

import math
from dataclasses import dataclass

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.motion import STANDING_S
from advisor.race.pit import way_in
from advisor.race.state import Call, PitVisit
from advisor.race.tick import CURRENT_S, Tick
from advisor.settings.race import SLOW_FLAGS

LEAST_CHARGE = 0.01  # braking for the box can put back a little
LANE_SLOWNESS = 5  # a car in the lane takes at most this many times as long as on track
LED_SLOWNESS = 2  # and behind a safety car, this many times as long as a drive-through
PLUGGED_S = 10  # longer than any braking that a battery may report as charging
PROMPT_S = 2.0  # readings this close together date an arrival well enough
MOST_OF = 0.8  # of a stop's time: what must be seen of it
TARGET_SOE = 1e-4  # the advice rounds its target


@dataclass(slots=True, kw_only=True)
class Visit:
    """Times are on the steady race clock."""

    in_lap: int
    by_lane: bool  # `in_pit` shows it, and will show its end
    call: Call | None
    called_s: float  # the stop's length as it was first called, or inf
    entered_s: float
    entry_laps: float  # the odometer as it entered
    box_laps: float  # and when it was last known to be in its box
    arrived_s: float
    arrival_soe: float
    is_guessed: bool  # `arrival_soe` is an estimate, and no reading has come since
    guess_error_soe: float = 0.0  # by which that may be low, on a visit that was not called
    peak_soe: float
    peak_s: float
    still_s: float  # the last time that it was known not to have left its box
    charging_s: float = 0.0  # until the target was reached
    unseen_work_s: float = 0.0  # service that may have been done before `arrived_s`
    plugged: bool = False  # `charging` has been on
    charged: bool = False
    stood: bool = False
    seen_still: bool = False  # by its measured place
    left_s: float | None = None
    left_soe: float = 0.0
    timed: bool = True  # both its start and its end were seen
    metered: bool = True  # and the energy at both
    was_short_of_line: bool | None = None  # while it was being charged
    found_call: Call | None = None  # what it is taken to have done, if only the audit showed it

    @classmethod
    def begin(
        cls,
        in_lap: int,
        by_lane: bool,
        time_s: float,
        soe: float,
        car: TrackedCar,
        call: Call | None,
    ) -> "Visit":
        """As the car enters."""
        return cls(
            in_lap=in_lap,
            by_lane=by_lane,
            call=call,
            called_s=call.stop_s if call else math.inf,
            entered_s=time_s,
            entry_laps=car.motion.odometer_laps,
            box_laps=car.motion.odometer_laps,
            arrived_s=time_s,
            arrival_soe=soe,
            is_guessed=not car.energy.current,
            guess_error_soe=0.0 if call or car.energy.current else car.energy.error,
            peak_soe=soe,
            peak_s=time_s,
            still_s=time_s,
        )

    @property
    def is_stop(self) -> bool:
        """Whether the car is known to have stood."""
        return self.charged or self.stood

    @property
    def is_proved(self) -> bool:
        """Whether anything shows it but a reading of the energy that stood still."""
        return self.by_lane or self.plugged or self.seen_still or self.charged

    @property
    def has_its_charge(self) -> bool:
        """Whether a reading has shown all the energy that was called for."""
        to_soe = self.call and self.call.to_soe
        return bool(to_soe and self.peak_soe >= to_soe - LEAST_CHARGE)

    @property
    def gained_soe(self) -> float:
        """The charge that was seen."""
        return self.peak_soe - self.arrival_soe if self.is_stop or self.left_s is None else 0.0

    def stationary_s(self, time_s: float) -> float:
        """Its time in the box, until then."""
        end_s = time_s if self.left_s is None else self.left_s
        return max(0.0, end_s - self.arrived_s) if self.is_stop else 0.0

    def rolled_laps(self, car: TrackedCar, tick: Tick) -> float:
        """How far the car is seen to have gone from its box. Every dip of a noisy reading winds
        the odometer on, so after a charge it is held to the energy that is really gone."""
        laps = car.motion.odometer_laps - self.box_laps
        if car.motion.place is None and self.charged:
            return min(laps, (self.peak_soe - car.energy.level) / tick.lap_soe)
        return laps

    def likely_peak_soe(self, tick: Tick) -> float:
        """What a car that has left since the last reading was charged to."""
        target_soe = (self.call.to_soe if self.call else None) or self.peak_soe
        return max(min(self.peak_soe + tick.charge_soe(tick.stride_s), target_soe), self.peak_soe)

    def is_rising(self, tick: Tick) -> bool:
        """Whether the latest reading shows a charge under way."""
        return self.charged and self.peak_s == tick.time_s

    def watch_energy(self, car: TrackedCar, charging: bool | None, tick: Tick) -> None:
        """Take a new reading of the energy. `charging` is the signal, if there is one."""
        soe, gauge = car.energy.level, car.energy.gauge
        has_fallen = soe < car.energy.previous and car.position.steady and not gauge.lags
        was_guessed, self.is_guessed = self.is_guessed, False
        if not self.charged and (soe <= self.arrival_soe or (was_guessed and has_fallen)):
            self.arrival_soe = self.peak_soe = soe
            self.peak_s, self.guess_error_soe = tick.time_s, 0.0
        elif soe > self.peak_soe:
            if self.peak_soe == self.arrival_soe or not (self.charged or car.position.steady):
                self._date_by_charge(car, tick)
            elif charging is None and self._wants_charge(tick):
                self.charging_s += tick.time_s - self.peak_s
            self.peak_soe, self.peak_s = soe, tick.time_s
        gain = self.peak_soe - self.arrival_soe
        is_first = self.entered_s == tick.time_s and not car.is_sparse(tick)
        dwell_s = tick.stride_s if is_first else self._dwell_s(car, tick)
        least_s = STANDING_S
        if self.call and self.by_lane and not is_first:  # the rise is what was asked for
            dwell_s, least_s = tick.time_s - self.entered_s, 0
        had_time = dwell_s >= max(least_s, tick.quickest_charge_s(gain) / 2)
        if gain > LEAST_CHARGE + 2 * gauge.error + self.guess_error_soe and had_time:
            charge_s = 0.0 if tick.settings.charger.swap_s else tick.quickest_charge_s(gain)
            self._date_by_start(tick.time_s - charge_s, car, tick)
            self.charged = True

    def follow_plan(self, tick: Tick) -> None:
        """The stop that was called is planned afresh in the box."""
        if self.call and not tick.expect.box_called:
            expect = tick.expect
            self.call = Call(expect.stop_s or 0.0, expect.charge_to_soe, lap_soe=tick.lap_soe)

    def watch_plug(self, car: TrackedCar, tick: Tick) -> None:
        """`charging` has been on since the last reading. A plug left in holds up no service."""
        self._date_by_start(tick.time_s - tick.stride_s, car, tick)
        if not (self.plugged or self.by_lane or car.would_show_motion):
            self.unseen_work_s = tick.work_s  # nothing could show the car at rest before this
        self.plugged = True
        if self._wants_charge(tick):
            self.charging_s += tick.elapsed_s

    def watch_motion(self, car: TrackedCar, tick: Tick) -> None:
        """Date the arrival from the last movement, for as long as the stop has hardly begun."""
        motion, has_place = car.motion, car.motion.has_place(tick)
        has_risen = self.peak_soe > self.arrival_soe + 2 * car.energy.gauge.error
        has_risen &= self.charged or not (has_place and motion.moving)  # or it is only noise
        is_plugged = self.plugged and (self.seen_still or not has_place)
        has_begun = has_risen or is_plugged or self._has_stood_its_time(tick)
        is_arriving = not has_begun and (car.near_pit(tick) or not has_place)
        moved_s = way_in.last_moved_s(self.entered_s, car, tick) if self.by_lane else motion.moved_s
        if is_arriving and moved_s > self.arrived_s and self._is_watched(car, tick):
            self.arrived_s, self.box_laps = moved_s, motion.odometer_laps
        elif is_arriving and self.by_lane and has_place and car.position.steady:
            self._put_off(moved_s, tick)
        # Movement in the same interval as a charge was on the way in, unless it led out of the pit.
        if has_risen and self.peak_s == tick.time_s and car.near_pit(tick):
            self.box_laps = motion.odometer_laps
        has_drawn = self.charged and car.energy.level < self.peak_soe - 2 * car.energy.gauge.error
        is_still = motion.moved_s < tick.time_s - tick.stride_s / 2 and not has_drawn
        if self.is_rising(tick) and car.is_slow(tick) and not (has_place and is_still):
            # It may have left since, as soon as that much was in.
            charge_s = tick.quickest_charge_s(max(car.energy.level - car.energy.previous, 0.0))
            self.still_s = max(self.still_s, tick.time_s - max(tick.stride_s - charge_s, 0.0))
        elif is_still or self.is_rising(tick):
            self.still_s = tick.time_s
        if min(motion.still_s, tick.time_s - self.entered_s) >= STANDING_S:
            self.stood = True
            self.seen_still = True

    def watch_time(self, car: TrackedCar, tick: Tick) -> None:
        """The car is known to be in the pit still."""
        # Without `in_pit`, the visit began with the car at rest, so it is no drive-through.
        least_s = needed_s(None if self.by_lane else self.call, tick)
        if self.plugged:
            least_s = PLUGGED_S
        if self.may_be_led_through(car):
            least_s *= LED_SLOWNESS
        self.stood |= self._dwell_s(car, tick) >= max(least_s, STANDING_S)

    def may_be_led_through(self, car: TrackedCar) -> bool:
        """Whether it may be behind a safety car in the lane, with nothing to show that it moves."""
        is_unexplained = self.call is None and not self.plugged
        return is_unexplained and car.flags.flag in SLOW_FLAGS and car.motion.place is None

    def was_a_penalty(self, car: TrackedCar, tick: Tick) -> bool:
        """Whether a halt that nobody called added nothing, and was too short for what the rules
        ask of a stop: its least time, the boost or a change of driver."""
        if self.call or self.charged or self.left_s is None:
            return False
        settings = tick.settings
        if settings.pit.fixed_kwh and car.energy.is_live(tick):
            return True
        change_s = settings.driving.change_s if settings.drivers else 0.0
        longest_s = self.left_s - self.arrived_s + car.position.stride_s
        return longest_s < MOST_OF * max(tick.least_stop_s, change_s)

    def end(self, left_s: float, car: TrackedCar) -> None:
        """The car has left."""
        self.left_s = max(left_s, self.arrived_s)
        self.left_soe = car.energy.soe

    def end_unseen(self, left_s: float, car: TrackedCar) -> None:
        """The car has left a stop that only the lap, or the feed's count, shows."""
        self.metered = self.plugged and self.has_its_charge
        self.stood, self.timed = True, False
        self.end(max(left_s, self.still_s), car)

    def resume(self, saved: PitVisit, laps: int, by_lane: bool) -> None:
        """Take what a saved state knew of this visit."""
        self.in_lap, self.by_lane = laps + saved.line_ahead, by_lane
        self.entered_s = self.arrived_s = saved.arrived_s
        self.arrival_soe, self.charging_s = saved.arrival_soe, saved.charging_s
        self.charged = self.peak_soe - self.arrival_soe > LEAST_CHARGE

    def rebase(self, soe: float, jump: float) -> None:
        """The energy reading has jumped, which is neither charging nor driving."""
        self.arrival_soe = min(max(self.arrival_soe + jump, 0.0), soe)
        self.peak_soe = soe

    def _date_by_charge(self, car: TrackedCar, tick: Tick) -> None:
        """Between readings far apart, the first rise says how late the car can have arrived, and
        how much of the service may have come before it unseen."""
        energy = car.energy
        if self.plugged:
            self.unseen_work_s = min(tick.work_s, tick.stride_s)
        else:
            span_s = max(tick.time_s - self.peak_s, tick.stride_s)
            self.charging_s = min(span_s, tick.quickest_charge_s(energy.level - self.arrival_soe))
        is_marked = self.plugged and not car.position.is_regular  # by a message of its own
        if tick.stride_s <= PROMPT_S or is_marked or car.is_sparse(tick):
            return
        self.unseen_work_s = min(tick.work_s, 2 * tick.stride_s)
        has_not_moved = car.motion.has_place(tick) and car.motion.spot_s <= self.arrived_s
        if self.arrived_s >= tick.time_s - tick.stride_s - CURRENT_S and not has_not_moved:
            sure_s = tick.quickest_charge_s(max(energy.level - energy.previous, 0.0))
            charge_s = MOST_OF * min(sure_s, tick.stride_s)
            self._put_off(tick.time_s - charge_s - tick.work_s, tick)
            self.charging_s = min(self.charging_s, tick.time_s - self.arrived_s)

    def _date_by_start(self, began_s: float, car: TrackedCar, tick: Tick) -> None:
        """At the first sign of a charge."""
        if not (self.plugged or self.charged):
            latest_s = way_in.unseen_until_s(self.entered_s, began_s, car, tick)
            self.arrived_s = max(self.arrived_s, latest_s)

    def _put_off(self, latest_s: float, tick: Tick) -> None:
        """The car may have arrived as late as this, if the lane is that long."""
        if self.by_lane:
            latest_s = min(latest_s, way_in.in_box_by_s(self.entered_s, tick))
        self.arrived_s = max(self.arrived_s, latest_s)

    def _has_stood_its_time(self, tick: Tick) -> bool:
        return self.is_stop and tick.time_s - self.arrived_s >= MOST_OF * tick.least_stop_s

    def _is_watched(self, car: TrackedCar, tick: Tick) -> bool:
        """After a long silence, a car that has moved may as well be leaving as arriving."""
        return not car.is_sparse(tick) and tick.stride_s < tick.settings.telemetry.drive_through_s

    def _dwell_s(self, car: TrackedCar, tick: Tick) -> float:
        """Its time in the pit, less what it is seen to have spent on the move."""
        driven_laps = max(car.motion.odometer_laps - self.entry_laps, 0.0)
        driving_s = LANE_SLOWNESS * driven_laps * tick.expect.lap_s
        return tick.time_s - min(
            self.entered_s + driving_s, max(car.motion.moved_s, self.entered_s)
        )

    def _wants_charge(self, tick: Tick) -> bool:
        target_soe = tick.expect.charge_to_soe
        return target_soe is None or self.peak_soe < target_soe - TARGET_SOE


def needed_s(call: Call | None, tick: Tick) -> float:
    """The time in the pit that makes a visit a stop, with nothing else to show it."""
    drive_through_s = tick.settings.telemetry.drive_through_s
    return drive_through_s if call is None else min(drive_through_s, MOST_OF * call.stop_s)
