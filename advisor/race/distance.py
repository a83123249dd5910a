"""How far the car has really gone, where the lap count or the clock would mislead.

It feeds the reckoning with what the pit knows, and reads from it a missed crossing or a place.
"""

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.reckoning import MISSED_LAPS, Stretch
from advisor.race.pit.pit import Pit
from advisor.race.tick import Call, Tick
from advisor.telemetry.reading import Reading

WHOLE_LAP = 0.85  # a drive as long as this, between two messages from the line, was a lap


def reckon(
    reading: Reading, is_held: bool, car: TrackedCar, pit: Pit, line_call: Call | None, tick: Tick
) -> None:
    """Take a new reading of the energy as driving, standing or both. `line_call` is for a stop by
    the line at which this lap began."""
    reckoning, energy, visit = car.reckoning, car.energy, pit.visit
    used_soe, span_s = reckoning.soe - energy.level, tick.time_s - reckoning.read_s
    is_lap_apart = span_s >= car.laps.shortest_s
    may_hold_stop = is_lap_apart and (visit is not None or not is_held)
    call = _unread_stop(car, pit, line_call, tick) if may_hold_stop else None
    if visit and visit.by_lane and reading.in_pit is False and not is_lap_apart:
        reckoning.drive(energy, car.flags, tick, visit.likely_peak_soe(tick))
    elif call and used_soe < min(span_s / tick.expect.lap_s, 1) * tick.lap_soe / 2:
        reckoning.pass_stop(call, energy, car.flags, tick)
    elif used_soe > 0 or not is_held:
        reckoning.drive(energy, car.flags, tick)
    elif visit:
        reckoning.stand(energy, tick)
    else:
        reckoning.mark(energy, tick)


def place_on_out_lap(car: TrackedCar, pit: Pit, line_call: Call | None, tick: Tick) -> None:
    """With no `lap_fraction`, only the energy says how far the car has gone from its box."""
    is_out_lap = pit.came_in_on(car.laps.count) or line_call is not None
    is_live = not (car.energy.gauge.lags or car.reckoning.before_stop)
    if is_out_lap and is_live and pit.visit is None and car.position.measured is None:
        unsure_s = car.position.stride_s + tick.expect.pit_loss_s
        car.position.reckon(car.reckoning.place(unsure_s, tick))


def has_missed_line(car: TrackedCar, pit: Pit) -> bool:
    """Whether the car is well into a lap that was not counted."""
    position, visit = car.position, pit.latest
    stopped_short = visit is not None and visit.is_stop and visit.in_lap > car.laps.count
    has_driven_on = stopped_short and position.steady and position.progress >= MISSED_LAPS
    return position.is_on_uncounted_lap or car.reckoning.has_missed_line or has_driven_on


def is_at_uncounted_line(reading: Reading, car: TrackedCar, pit: Pit, tick: Tick) -> bool:
    """Whether a feed that speaks only at the line has spoken, with the lap not counted."""
    if reading.laps is None or reading.soe is None or reading.lap_fraction or reading.in_pit:
        return False
    soe, driving_s = car.energy.level, tick.elapsed_s
    if visit := pit.visit:  # the car has since had its stop, if it is past the line
        if not (visit.call and visit.call.to_soe and visit.in_lap <= car.laps.count):
            return False
        soe, driving_s = visit.call.to_soe, tick.time_s - visit.arrived_s - visit.call.stop_s
    stretch = Stretch()
    stretch.add(min(driving_s, tick.elapsed_s), soe - reading.soe, tick)
    has_lapped = stretch.least_laps(car.flags, tick) > WHOLE_LAP
    is_other_news = car.flags.is_new or tick.expect.box_called or car.laps.doubt
    return car.laps.count > 1 and car.position.is_quiet and has_lapped and not is_other_news


def _unread_stop(car: TrackedCar, pit: Pit, line_call: Call | None, tick: Tick) -> Call | None:
    """A stop whose whole charge may lie between the last two readings of the energy."""
    reckoning, visit = car.reckoning, pit.latest
    if visit is None or (visit.left_s is not None and visit.left_s < reckoning.read_s):
        is_made = pit.came_in_on(car.laps.count)
        return (None if is_made else line_call) or tick.call_for(car.laps.count + 1)
    if visit.left_s is not None or visit.call is None:
        return visit.call
    is_short = (visit.call.to_soe or 0.0) - car.energy.level > tick.lap_soe / 2
    may_have_left = not car.position.steady and (reckoning.crossed or is_short)
    return visit.call if may_have_left else None
