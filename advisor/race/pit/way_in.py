"""From the pit entry to the box: how late a car that entered at some time can have come to rest."""

import math

from advisor.race.estimate.car import TrackedCar
from advisor.race.tick import WAY_IN, Tick

ROLL_IN_S, LONGEST_ROLL_IN_S = 10, 20


def in_box_by_s(entered_s: float, tick: Tick) -> float:
    """When it must have reached its box."""
    return entered_s + _entry_to_line_s(tick) + tick.expect.pit_loss_s


def last_moved_s(entered_s: float, car: TrackedCar, tick: Tick) -> float:
    """The latest that it is seen, or is taken, to have been on its way."""
    if car.motion.has_place(tick):
        return car.motion.moved_s
    moved_s = tick.time_s if _is_rolling_in(entered_s, car, tick) else car.motion.moved_s
    # A reading's noise may look like driving for ever.
    return min(moved_s, in_box_by_s(entered_s, tick) + ROLL_IN_S)


def unseen_until_s(entered_s: float, began_s: float, car: TrackedCar, tick: Tick) -> float:
    """A coarse or noisy reading does not show the lane being driven, so the car may have come to
    rest as late as the service allows, before a charge that began then."""
    gauge = car.energy.gauge
    is_rough = gauge.error or (gauge.is_rounded and car.position.steady)
    if not is_rough or car.motion.has_place(tick):
        return -math.inf
    return min(began_s - tick.work_s, entered_s + LONGEST_ROLL_IN_S)


def _is_rolling_in(entered_s: float, car: TrackedCar, tick: Tick) -> bool:
    """The lane takes little energy, so just after the entry any fall is taken for driving. So is
    a reading that is stuck, or its estimate would count the lane as time on charge."""
    if car.energy.gauge.noise:
        return False
    if car.energy.stuck:
        return tick.time_s - entered_s <= _unseen_roll_in_s(tick) + tick.stride_s
    is_early = tick.time_s - entered_s <= ROLL_IN_S + tick.stride_s
    return is_early and car.energy.changed.time_s == tick.time_s


def _unseen_roll_in_s(tick: Tick) -> float:
    """It is taken to be longer if an early release would break a rule."""
    if not tick.settings.pit.min_stop_s:
        return ROLL_IN_S
    way_in_s = _entry_to_line_s(tick) + WAY_IN * tick.expect.pit_loss_s
    return min(max(way_in_s, ROLL_IN_S), LONGEST_ROLL_IN_S)


def _entry_to_line_s(tick: Tick) -> float:
    """At the pace of the track."""
    return (1 - tick.settings.pit.entry_fraction) * tick.expect.lap_s
