"""When and where a visit began. Its first sign may come well into it, or be no new visit."""

from advisor.race.estimate.car import TrackedCar
from advisor.race.pit.phases import Sign
from advisor.race.pit.switch import FLICKER_S
from advisor.race.pit.visit import LEAST_CHARGE, PROMPT_S, Visit
from advisor.race.pit.witness import Witness
from advisor.race.tick import Tick

JUST_BEFORE = 2.5  # intervals: the two readings before, however the feed jitters
SURE_CHARGE = 0.9  # of the time that a charge takes at the best power known
THRIFT = 0.2  # of the energy expected since the last reading, that the way in may have saved
RETURN_S = 20  # a visit that begins again so soon is the same one
RETURN_SOE, RETURN_LAPS = 0.01, 0.25  # as it is if the lesser of these has not been used
DRIVEN_LAPS = 0.5  # of a lap's energy: a car that has used this is not parked


def dated(
    sign: Sign, by_energy: bool, witness: Witness, car: TrackedCar, tick: Tick
) -> tuple[float, float]:
    """When it began, and with what energy."""
    energy, time_s = car.energy, sign.time_s
    soe = energy.soe
    if _is_charged_already(witness, car, tick):
        is_placed = car.motion.has_place(tick) or car.laps.has_just_crossed(tick)
        if is_placed and tick.elapsed_s:  # the place, or the line, came with the clock
            soe = energy.predicted
        elif soe > energy.previous:
            soe = (energy.previous + energy.predicted) / 2  # it stopped somewhere in between
    if witness.lane.on:
        return time_s, soe
    if by_energy or time_s - witness.low.time_s < JUST_BEFORE * tick.stride_s:
        soe = min(soe, witness.low.soe)
    if not energy.gauge.lags:
        # The service may have come first, with nothing to show it but a car at rest.
        work_s = tick.work_s
        if not by_energy and car.is_slow(tick) and energy.level > soe + LEAST_CHARGE:
            work_s += SURE_CHARGE * tick.quickest_charge_s(energy.level - soe)
        time_s = min(time_s, max(car.motion.moved_s, time_s - work_s))
    if (
        by_energy
        and witness.was_called
        and witness.low.time_s < car.laps.line_s < energy.read.time_s - 2 * tick.stride_s
    ):
        return car.laps.line_s, soe  # the readings stopped at the line, where it was to stop
    if (
        by_energy
        and tick.stride_s > PROMPT_S
        and not car.is_sparse(tick)
        and car.motion.moved_s >= witness.low.time_s
    ):
        # It may have come as late as its charge allows, and the first reading of it at rest.
        charge_s = tick.quickest_charge_s(energy.level - witness.low.soe)
        rest_s = car.motion.spot_s if car.motion.has_place(tick) else tick.time_s
        time_s = max(
            time_s, min(witness.low.time_s + tick.stride_s, tick.time_s - charge_s, rest_s)
        )
    return time_s, soe


def _is_charged_already(witness: Witness, car: TrackedCar, tick: Tick) -> bool:
    """Whether the first reading of a visit is too high for a driver who was only thrifty."""
    energy = car.energy
    if not car.position.steady or (energy.gauge.lags and not tick.expect.box_called):
        return False
    is_unplugged = witness.charger.on is False and (tick.expect.stop_s or 0.0) > tick.stride_s
    if is_unplugged and energy.soe <= energy.previous:
        return False
    # A car that nobody called may be behind a safety car, so only a real rise shows its charge.
    thrift = THRIFT if tick.expect.box_called else 1.0
    saved_soe = thrift * max(energy.previous - energy.predicted, 0.0)
    return energy.soe - energy.predicted > LEAST_CHARGE / 2 + 2 * energy.gauge.error + saved_soe


def is_line_ahead(time_s: float, box_before_line: bool | None, car: TrackedCar, tick: Tick) -> bool:
    """Whether a car that came in at this time has yet to end its in-lap."""
    position = car.position
    if position.measured is not None:
        return position.progress > 0.5
    if car.motion.spot_s >= time_s:  # it has crossed since
        return False
    # Under red it was taken to stand on the track, and on any slow lap its place is a guess.
    is_known = car.flags.flag == "red" or (box_before_line and position.steady)
    if is_known and tick.expect.box_called:
        return True
    return position.progress - (tick.time_s - time_s) / tick.expect.lap_s > 0.5


def is_over_already(car: TrackedCar, tick: Tick) -> bool:
    """Some feeds send one reading on arrival and one on leaving."""
    interval_s, expect = car.energy.interval_s, tick.expect
    is_full = car.energy.level >= tick.settings.battery.soe_max - RETURN_SOE
    is_long = interval_s >= max(expect.lap_s, tick.least_stop_s)
    is_whole = is_full and interval_s >= max(FLICKER_S, tick.least_stop_s)
    return not car.position.steady and (is_long or is_whole)


def is_resumed(visit: Visit, time_s: float, soe: float, car: TrackedCar, tick: Tick) -> bool:
    """Whether a car that comes in again has gone nowhere since this visit."""
    if visit.left_s is None or car.laps.count > visit.in_lap:
        return False
    slack = min(RETURN_SOE, RETURN_LAPS * tick.lap_soe) + 2 * car.energy.gauge.error
    has_drawn = visit.left_soe - soe > slack and car.energy.current
    place = car.position.progress if has_drawn else car.position.measured or 0.0
    if visit.in_lap == car.laps.count and place > DRIVEN_LAPS:
        return False
    driven_soe = DRIVEN_LAPS * tick.lap_soe + slack
    if visit.peak_soe - car.energy.level > driven_soe and car.energy.current:
        return False
    if visit.left_soe - soe > RETURN_LAPS * tick.lap_soe + slack and car.energy.current:
        return False  # its charge may have gone unread
    is_unused = visit.is_stop and soe >= visit.left_soe - slack and not car.energy.stuck
    has_lapped = visit.peak_soe - soe > driven_soe
    has_lapped |= visit.by_lane and time_s - visit.left_s >= car.laps.shortest_s
    return time_s - visit.left_s <= RETURN_S + tick.stride_s * car.is_slow(tick) or (
        is_unused and not has_lapped
    )
