"""When a visit ended, and whether its length alone makes it a stop."""

import math

from advisor.race.estimate.car import TrackedCar
from advisor.race.pit.evidence import CALLED_RISE, LAP_SCATTER, LapEvidence
from advisor.race.pit.switch import FLICKER_S
from advisor.race.pit.visit import Visit, needed_s
from advisor.race.state import Call
from advisor.race.tick import CURRENT_S, WAY_OUT, Tick

READINGS_IN_STOP = 4  # a stop that spans so many is sure to be seen


def laps_driven(visit: Visit, crossed: int, car: TrackedCar, tick: Tick) -> int:
    """Whole laps since the visit, which a sparse feed may report before any exit."""
    joined_here = crossed == 1 and not car.is_sparse(tick) and not visit.timed
    # With no time for a lap since the entry, the count is making up for one that it had missed.
    has_had_time = tick.time_s - visit.entered_s >= car.laps.shortest_s or not car.position.steady
    is_driven = crossed and has_had_time and not joined_here
    return max(0, car.laps.count - visit.in_lap) if is_driven else 0


def has_had_its_time(visit: Visit, car: TrackedCar, tick: Tick) -> bool:
    """Whether a visit that showed no standing was a stop all the same."""
    unseen_s = max(FLICKER_S, tick.stride_s if car.position.steady else 0.0)
    if _lacks_its_charge(visit, car, tick) or was_only_glimpsed(visit, car, tick):
        return False
    if visit.call and (visit.plugged or min(visit.called_s, visit.call.stop_s) < unseen_s):
        return True
    if visit.call and not (car.motion.has_place(tick) and tick.stride_s < FLICKER_S):
        return outlasts(visit, tick)
    return not car.position.steady and outlasts(visit, tick)


def _lacks_its_charge(visit: Visit, car: TrackedCar, tick: Tick) -> bool:
    """Whether a car that was watched all the way, and never stood, has none of what was called."""
    gauge = car.energy.gauge
    shows_motion = car.motion.has_place(tick) or not (gauge.error or gauge.lags)
    stand_s = min(visit.called_s, visit.call.stop_s if visit.call else 0.0)
    is_watched = shows_motion and tick.stride_s < max(FLICKER_S, stand_s / READINGS_IN_STOP)
    return is_watched and _missing_soe(visit, car) > CALLED_RISE


def _missing_soe(visit: Visit, car: TrackedCar) -> float:
    """Of the charge that was called, what a car that was never plugged in is seen to lack."""
    if visit.call is None or visit.plugged or not car.energy.current:
        return 0.0
    return (visit.call.to_soe or 0.0) - visit.peak_soe


def was_only_glimpsed(visit: Visit, car: TrackedCar, tick: Tick) -> bool:
    """Whether one reading of a slow feed had it in the pit, and the next shows that it went on
    without the charge that it was called in for."""
    driven_soe = tick.lap_soe * tick.stride_s / tick.expect.lap_s
    is_short = car.position.steady and _missing_soe(visit, car) > CALLED_RISE + driven_soe
    is_once = visit.entered_s >= tick.time_s - tick.stride_s - CURRENT_S
    return is_short and is_once and not visit.is_stop and car.is_slow(tick)


def outlasts(visit: Visit, tick: Tick) -> bool:
    """Whether it was longer than a drive-through, or nearly as long as was called."""
    return (visit.left_s or tick.time_s) - visit.entered_s >= needed_s(visit.call, tick)


def unseen_exit_s(visit: Visit, laps: int, car: TrackedCar, tick: Tick) -> float:
    """When a car left its box, if it is next heard of so many laps on. A flag that came out
    meanwhile made those laps longer, so it left as called, and its stint is the older."""
    left_s = car.laps.line_s - laps * tick.expect.lap_s
    if visit.call and car.flags.since_s > visit.entered_s:
        return min(left_s, visit.arrived_s + visit.call.stop_s)
    return left_s


def found_exit_s(call: Call | None, arrived_s: float, laps: int, lap: LapEvidence) -> float:
    """The same for a stop that only the audit shows. In doubt the earlier, as its stint is then
    the older."""
    span = lap.span
    if call and laps and span.flag != "green":
        return min(span.end_s - laps * lap.pace_s, arrived_s + call.stop_s)
    slowest_s = span.end_s - laps * max(lap.pace_s, span.lap_s) * (1 + LAP_SCATTER)
    as_called_s = arrived_s + call.stop_s if call else math.inf
    return min(span.end_s - laps * lap.pace_s, max(slowest_s, as_called_s))


def is_short_of_its_call(visit: Visit, tick: Tick) -> bool:
    """Whether it was over in well under the time that was called, and that the rules ask."""
    stood_s = (visit.left_s or tick.time_s) - visit.entered_s
    return stood_s < min(visit.called_s, max(tick.least_stop_s, 2 * tick.stride_s)) / 2


def left_box_s(visit: Visit, seen_s: float, tick: Tick) -> float:
    """The way out is slow, so a stint is older than the car's distance from its box suggests."""
    return min(max(seen_s - WAY_OUT * tick.expect.pit_loss_s, visit.still_s), seen_s)


def driving_since_s(visit: Visit, seen_s: float, car: TrackedCar, tick: Tick) -> float | None:
    """For how long a car that is on its out-lap has wrongly been taken to stand."""
    if visit.in_lap != car.laps.count:
        return None
    if car.laps.line_s < tick.time_s:
        return tick.time_s - max(seen_s, visit.arrived_s)
    if not car.position.is_periodic(tick):
        return None
    # It left and crossed since the last reading, and only its energy says how long ago.
    driven_laps = max(visit.peak_soe - car.energy.soe, 0.0) / tick.lap_soe
    return min(driven_laps * tick.expect.lap_s, tick.stride_s)
