"""The lowest energy of this stint. With no signal, a rise from it is all that shows a charge."""

from dataclasses import dataclass

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.motion import STANDING_S
from advisor.race.pit.visit import LANE_SLOWNESS
from advisor.race.tick import Tick

CLEAR_RISE, CLEAR_RISE_LAPS = 0.025, 0.5  # the lesser is more than regeneration gives
FAR_RISE = 0.06  # where the car should be nowhere near the pit
CALLED_RISE_LAPS = 0.2
RISING_S = 10


@dataclass(slots=True)
class LowPoint:
    """When and where it was read."""

    soe: float
    time_s: float
    odometer_laps: float = 0.0

    def follow(self, car: TrackedCar, tick: Tick) -> None:
        """Go with it while the energy falls."""
        if car.energy.level <= self.soe or tick.time_s <= 0:
            self.restart(car)

    def restart(self, car: TrackedCar) -> None:
        """Count any rise from here."""
        self.soe, self.time_s = car.energy.level, car.energy.read.time_s
        self.odometer_laps = car.motion.odometer_laps

    def has_risen(self, car: TrackedCar, tick: Tick) -> bool:
        """Whether the energy has risen as only a stop can raise it."""
        energy = car.energy
        rise = energy.level - self.soe - 2 * energy.gauge.error
        if rise <= 0 or not car.has_new_energy(tick):
            return False
        if car.laps.line_s - self.time_s >= car.laps.shortest_s:
            return False  # it spans a lap, so it is for the audit to judge
        span_s = tick.time_s - self.time_s
        driven_laps = (
            car.motion.odometer_laps - self.odometer_laps if car.motion.has_place(tick) else 0
        )
        slowness = LANE_SLOWNESS if span_s <= 2 * RISING_S else 1
        standing_s = span_s - slowness * driven_laps * tick.expect.lap_s
        rising_s = min(standing_s, energy.changed.time_s - self.time_s)
        is_swap = tick.settings.charger.swap_s is not None
        if is_swap:
            rising_s = tick.time_s - min(car.motion.moved_s, self.time_s)
        needed_s = max(STANDING_S if is_swap else RISING_S, tick.quickest_charge_s(rise) / 2)
        return rising_s >= needed_s and rise >= self._least_rise(span_s, car, tick)

    def _least_rise(self, span_s: float, car: TrackedCar, tick: Tick) -> float:
        if not car.near_pit(tick, span_s):
            return FAR_RISE
        is_likely = tick.expect.box_called or car.motion.still_s >= STANDING_S
        laps = CALLED_RISE_LAPS if is_likely else CLEAR_RISE_LAPS
        least = min(CLEAR_RISE, laps * tick.lap_soe)
        return max(least, car.energy.gauge.step) if is_likely else max(least, CLEAR_RISE / 2)
