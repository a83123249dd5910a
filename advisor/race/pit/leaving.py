"""Whether a car on a visit has left. A car that moves is not in its box, whatever is still on."""

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.gauge import HIDDEN_STEPS
from advisor.race.estimate.motion import JITTER_LAPS, LAPPED
from advisor.race.pit.phases import Cue, Sign
from advisor.race.pit.switch import Switch
from advisor.race.pit.visit import Visit
from advisor.race.tick import Tick

LANE_LAPS, LANE_S = 0.3, 20  # the lesser is further than from any box to the pit exit
ROLLED_LAPS = 2 * JITTER_LAPS


def sign_of_leaving(
    visit: Visit, lane: Switch, charger: Switch, car: TrackedCar, tick: Tick
) -> Sign | None:
    """The cue that ends the visit, or takes the car from its box."""
    lap_s = tick.expect.lap_s
    if visit.by_lane and lane.on is False:
        return Sign(Cue.EXITED, lane.since_s - _driven_s(visit, car, tick))
    if lane.on and charger.on and _may_be_misread(visit, car, tick):
        return None
    energy, has_lapped = car.energy, visit.peak_soe - car.energy.level > LAPPED * tick.lap_soe
    if has_lapped and energy.current and visit.peak_soe - energy.level > 2 * energy.gauge.step:
        # A whole lap may bring it back to the same place, with no crossing counted.
        left_s = tick.time_s - (visit.peak_soe - energy.level) / tick.lap_soe * lap_s
        if left_s >= visit.peak_s - lap_s / 2:
            return Sign(Cue.EXITED if car.is_sparse(tick) else Cue.DROVE_OFF, left_s)
    rolled = from_box = visit.rolled_laps(car, tick)
    if not visit.is_stop:
        rolled = car.motion.odometer_laps - visit.entry_laps
        is_in_mid_lap = car.motion.has_place(tick) and not car.near_pit(tick)
        rolled /= 1 if is_in_mid_lap else 2  # there is the way in, too
    has_rolled = (from_box if lane.on else rolled) > ROLLED_LAPS
    moved_s = round(tick.time_s - rolled * lap_s, 6)
    # One step of a coarse reading may be more than the whole lane takes.
    step_laps = energy.gauge.step / tick.lap_soe if car.motion.place is None else 0.0
    if rolled > max(min(LANE_LAPS, LANE_S / car.flags.green_s), HIDDEN_STEPS * step_laps):
        return Sign(Cue.DROVE_OFF, moved_s)
    # A reading from the line that shows the charge was taken on the way out.
    is_past_box = not visit.by_lane or (energy.gauge.lags and visit.is_rising(tick))
    is_over_line = is_past_box and has_crossed(visit, car, tick)
    if charger.on or not (has_rolled or is_over_line):
        return None
    if not lane.on:
        return Sign(Cue.EXITED, moved_s)
    # Before the least stop is over, it is likelier to be still arriving, or a noisy reading.
    change_s = min(visit.called_s, tick.settings.driving.change_s)
    has_had_time = tick.time_s - visit.arrived_s >= max(tick.least_stop_s, change_s)
    return Sign(Cue.ROLLED, moved_s) if has_had_time else None


def has_crossed(visit: Visit, car: TrackedCar, tick: Tick) -> bool:
    """A line that is crossed after the stop is one that the car has driven over."""
    has_stopped = visit.plugged or (visit.is_stop and visit.entered_s < tick.time_s - tick.stride_s)
    return has_stopped and car.laps.has_just_crossed(tick) and car.laps.line_s > visit.arrived_s


def _may_be_misread(visit: Visit, car: TrackedCar, tick: Tick) -> bool:
    """With both signals on, one fall of the energy may be the end of a false reading."""
    is_falling = car.energy.level < car.energy.previous < visit.peak_soe
    return visit.charged and car.is_slow(tick) and car.motion.place is None and not is_falling


def _driven_s(visit: Visit, car: TrackedCar, tick: Tick) -> float:
    """Since a car left the pit, between the last reading and this. With no place, its energy
    tells."""
    laps = car.position.progress if visit.in_lap <= car.laps.count else 0.0
    if car.position.measured is None and car.has_new_energy(tick) and car.is_slow(tick):
        used_soe = min(visit.peak_soe, car.energy.previous) - car.energy.level
        laps = max(laps, (used_soe - 2 * car.energy.gauge.error) / tick.lap_soe)
    return min(tick.stride_s, laps * tick.expect.lap_s)
