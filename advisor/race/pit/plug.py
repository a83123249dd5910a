"""The `charging` signal, which may also be on under braking, or stay on after a stop."""

from dataclasses import dataclass

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.motion import STANDING_S
from advisor.race.pit.leaving import LANE_LAPS
from advisor.race.pit.switch import FLICKER_S, Switch
from advisor.race.pit.visit import PLUGGED_S
from advisor.race.tick import Tick
from advisor.telemetry.reading import Reading

BRAKING_LAPS = 1.0  # no descent lasts so long


@dataclass(slots=True)
class Plug(Switch):
    """On track, each reading is vetted before it is read."""

    plugged_s: float | None = None  # since when it has been on, on a car at rest
    claimed_laps: float | None = None  # the odometer as it came on, on a car that is on track

    def forget(self) -> None:
        """Whatever comes next is a new claim."""
        self.plugged_s = self.claimed_laps = None

    def vet(
        self, reading: Reading, in_lane: bool | None, was_called: bool, car: TrackedCar, tick: Tick
    ) -> bool | None:
        """`charging`, unless it is only regeneration, as some battery systems report it.
        `was_called` is to the line that the car last crossed."""
        if reading.charging is False:
            self.forget()
        if in_lane and self._claimed_for_laps(car) > LANE_LAPS:
            self.give_up()  # no braking for the lane is so long
        if not reading.charging or in_lane:
            return reading.charging
        if in_lane is False and (reading.in_pit is False or tick.stride_s < FLICKER_S):
            self._doubt(car)
            return None
        if (
            car.motion.has_place(tick)
            and car.motion.still_s < STANDING_S
            and not car.near_pit(tick)
        ):
            return None
        if self.held_on and tick.call_for(car.laps.count) is None:
            self.give_up()
        is_seen_moving = car.motion.moving and tick.time_s - car.motion.moved_s <= tick.stride_s
        if self.plugged_s is None or is_seen_moving:
            self.plugged_s = tick.time_s
        rested_s = tick.time_s - car.motion.moved_s
        has_halted = rested_s >= STANDING_S and car.near_pit(tick, rested_s)
        if not car.would_show_motion:
            has_halted &= was_called or (tick.expect.box_called and car.near_pit(tick))
        has_lasted = tick.time_s - self.plugged_s >= PLUGGED_S
        return not car.position.steady or has_halted or has_lasted or None

    def _doubt(self, car: TrackedCar) -> None:
        """`charging` is on along the track. If it is stuck, it must not date the next stop."""
        if self.claimed_laps is None:
            self.claimed_laps = car.motion.odometer_laps
        elif self._claimed_for_laps(car) > BRAKING_LAPS:
            self.give_up()

    def _claimed_for_laps(self, car: TrackedCar) -> float:
        if self.claimed_laps is None or not car.position.steady:
            return 0.0
        return car.motion.odometer_laps - self.claimed_laps
