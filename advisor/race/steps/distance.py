"""How far the car has really gone, where the lap count or the clock would mislead.

It feeds the reckoning with what the pit knows, and reads from it a missed crossing or a place.
"""

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.ledger import Account
from advisor.race.estimate.reckoning import MISSED_LAPS, Stretch
from advisor.race.pit.evidence import CALLED_RISE
from advisor.race.pit.pit import Pit
from advisor.race.state import Call
from advisor.race.tick import Tick
from advisor.telemetry.reading import Reading

WHOLE_LAP = 0.85  # a drive as long as this, between two messages from the line, was a lap
MOVED_LAPS = 0.2  # of a lap's energy: more than a car draws at rest


def reckon(
    reading: Reading, is_held: bool, car: TrackedCar, pit: Pit, line_call: Call | None, tick: Tick
) -> None:
    """Take a new reading of the energy as driving, standing or both. `line_call` is for a stop by
    the line at which this lap began."""
    reckoning, energy, visit = car.reckoning, car.energy, pit.visit
    if tick.time_s <= 0:
        reckoning.stand(energy, tick)
        return
    used_soe, span_s = reckoning.soe - energy.level, tick.time_s - reckoning.read_s
    is_lap_apart = span_s >= car.laps.shortest_s
    may_hold_stop = is_lap_apart and (visit is not None or not is_held)
    call = _unread_stop(car, pit, line_call, tick) if may_hold_stop else None
    if visit and visit.by_lane and reading.in_pit is False and not is_lap_apart:
        reckoning.drive(energy, car.flags, tick, visit.likely_peak_soe(tick))
    elif call and used_soe < min(span_s / tick.expect.lap_s, 1) * tick.lap_soe / 2:
        reckoning.pass_stop(call, energy, car.flags, tick)
    elif used_soe > 0 or not (is_held or -used_soe > CALLED_RISE):
        reckoning.drive(energy, car.flags, tick)
    elif visit or -used_soe > CALLED_RISE:
        reckoning.stand(energy, tick)
    else:
        reckoning.mark(energy, tick)
    if visit and reading.in_pit and reckoning.crossed and not is_lap_apart:
        reckoning.stand(energy, tick)  # what a heavy in-lap used is no part of the out-lap


def place_on_out_lap(car: TrackedCar, pit: Pit, lap: Account, tick: Tick) -> None:
    """With no `lap_fraction`, only the energy says how far the car has gone from its box."""
    is_from_grid = car.laps.count == 0 and lap.whole and tick.time_s > 0
    is_watched = pit.witness.lane.on is not None
    may_have_stopped = lap.call and not (is_watched and lap.call.stop_s > car.position.stride_s)
    is_out_lap = is_from_grid or pit.log.came_in_on(car.laps.count) or may_have_stopped
    is_live = not (car.energy.gauge.lags or car.reckoning.before_stop)
    if is_out_lap and is_live and pit.visit is None and car.position.measured is None:
        unsure_s = car.position.stride_s + tick.expect.pit_loss_s
        laps = car.reckoning.place(unsure_s, tick)
        car.position.reckon(min(laps, car.reckoning.stretch.laps_by_time) if is_from_grid else laps)


def has_missed_line(car: TrackedCar, pit: Pit) -> bool:
    """Whether the car is well into a lap that was not counted."""
    position, visit = car.position, pit.log.latest
    stopped_short = visit is not None and visit.is_stop and visit.in_lap > car.laps.count
    has_driven_on = stopped_short and position.steady and position.progress >= MISSED_LAPS
    return position.is_on_uncounted_lap or car.reckoning.has_missed_line or has_driven_on


def is_at_uncounted_line(reading: Reading, car: TrackedCar, pit: Pit, tick: Tick) -> bool:
    """Whether the car is at the line with its lap not counted: it is in a box past the line, or a
    feed that speaks only there has spoken."""
    position = car.position
    if reading.laps is not None and pit.has_missed_line(car):
        return True
    if reading.laps is None or reading.lap_fraction or car.laps.count < 2:
        return False
    if reading.lap_fraction == 0 and (position.measured or 0.0) > MOVED_LAPS and not pit.visit:
        rest_s = WHOLE_LAP * (1 - (position.measured or 0.0)) * car.laps.quickest_s
        is_back = tick.elapsed_s > max(rest_s, car.laps.shortest_s) and not position.steady
        return is_back and not (car.laps.doubt or reading.in_pit)
    is_placed = reading.lap_fraction == 0 and position.measured == 0 and not position.steady
    if not (position.is_quiet or is_placed):
        return False
    is_called = tick.call_for(car.laps.count + 1) is not None
    is_silent_in_box = position.speaks_at_line_only and pit.log.earlier_in_lap is not None
    is_in_pit = reading.in_pit or (is_called and reading.in_pit is None)
    may_be_in_box = is_in_pit and not is_silent_in_box
    is_other_news = may_be_in_box or car.flags.is_new or car.flags.light_since_s == tick.time_s
    if car.laps.doubt or car.flags.flag == "red" or (is_other_news and not is_placed):
        return False
    soe, driving_s = car.energy.soe, tick.elapsed_s
    if visit := pit.visit:  # the car has since had its stop, if it is past the line
        is_still_there = reading.in_pit and not is_silent_in_box
        if is_still_there or not (visit.call and visit.in_lap <= car.laps.count):
            return False
        soe = visit.call.to_soe or soe
        driving_s = min(tick.time_s - visit.arrived_s - visit.call.stop_s, driving_s)
    has_had_time = driving_s > WHOLE_LAP * car.laps.quickest_s
    if reading.soe is None or (reading.soe == car.energy.gauge.last and car.energy.stuck):
        return has_had_time and (is_placed or position.speaks_at_line_only)
    if is_placed:  # it is where it was, so any clear change of energy shows that it has been round
        return has_had_time and abs(soe - reading.soe) > MOVED_LAPS * tick.lap_soe
    stretch = Stretch()
    stretch.add(driving_s, soe - reading.soe, car.flags, tick)
    return stretch.least_laps(car.flags, tick) > WHOLE_LAP


def _unread_stop(car: TrackedCar, pit: Pit, line_call: Call | None, tick: Tick) -> Call | None:
    """A stop whose whole charge may lie between the last two readings of the energy."""
    reckoning, visit = car.reckoning, pit.log.latest
    if visit is None or (visit.left_s is not None and visit.left_s < reckoning.read_s):
        is_made = pit.log.came_in_on(car.laps.count)
        return (None if is_made else line_call) or tick.call_for(car.laps.count + 1)
    if visit.left_s is not None or visit.call is None:
        return visit.call
    is_short = (visit.call.to_soe or 0.0) - car.energy.level > tick.lap_soe / 2
    may_have_left = not car.position.steady and (reckoning.crossed or is_short)
    return visit.call if may_have_left else None
