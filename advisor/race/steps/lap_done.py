"""From a closed account to a lap that can be learnt from, with what is unsure left out."""

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.ledger import Span
from advisor.race.pit.pit import Pit
from advisor.race.pit.visit import Visit
from advisor.race.state import HeavyStretch, LapDone
from advisor.race.tick import Tick

MOST_BLUR_LAPS = 0.15  # of energy that may belong to the lap or to the stop beside it
LEAST_STRETCH_LAPS = 0.5  # over less, the straights and corners do not even out
HEAVY = 1.1  # times the energy that was planned


def lap_done(span: Span, visit: Visit | None, pit: Pit, car: TrackedCar, tick: Tick) -> LapDone:
    """`visit` is the latest that can lie in this lap."""
    flags, lap, is_periodic = car.flags, span.lap, car.position.is_periodic(tick)
    stationary_s, used_soe = span.stationary_s, span.used_soe if span.is_measured else None
    capacity_kwh, called_kwh = tick.settings.battery.capacity_kwh, None
    if visit and visit.is_stop and not visit.timed and span.start_s < (visit.left_s or 0.0):
        stationary_s = max(stationary_s, min(visit.stationary_s(span.end_s), span.time_s))
        used_soe = used_soe if visit.metered else None
        call = visit.found_call
        if call and call.to_soe and call.lap_soe and span.used_soe is not None:
            used_soe, called_kwh = call.to_soe - car.energy.soe, call.lap_soe * capacity_kwh
    flag = span.flag
    if flag == flags.sent and flags.is_racing(span.time_s - stationary_s, tick):
        flag = "green" if flags.is_stuck else None
    may_be_in_box = span.end_call is not None and (pit.witness.lane.on is None or is_periodic)
    in_lap, after_stop = pit.log.came_in_on(lap) or may_be_in_box, pit.log.came_in_on(lap - 1)
    is_by_the_clock = is_periodic or (car.is_slow(tick) and car.position.is_regular)
    # An out-lap runs from the end of the charge to a line that `lap_fraction` can place.
    is_from_peak = visit is not None and visit.by_lane and visit.timed and visit.has_its_charge
    is_blurred = in_lap or (after_stop and not (is_from_peak and car.motion.has_place(tick)))
    if is_by_the_clock and is_blurred and _blur_laps(car, tick) > MOST_BLUR_LAPS:
        used_soe = _heavy_use_soe(span, car, tick)
    used_kwh = (used_soe or 0.0) * capacity_kwh
    return LapDone(
        lap=lap,
        lap_s=span.time_s,
        used_kwh=used_kwh if used_kwh > 0 else None,
        flag=flag,
        out_lap=lap == 1 or after_stop,
        in_lap=in_lap,
        stationary_s=stationary_s,
        tyre_laps=pit.log.stops.tyre_laps(lap - 1),
        error_laps=span.error_laps,
        called_kwh=called_kwh,
    )


def heavy_stretch(span: Span, car: TrackedCar, tick: Tick) -> HeavyStretch | None:
    """The green part of a lap that was not green, or not seen, from line to line."""
    racing, energy = car.reckoning.last_racing, car.energy
    least_soe = racing.used_soe - 2 * energy.gauge.error
    is_live = energy.current and not (span.was_misread or energy.gauge.lags)
    is_placed = car.motion.has_place(tick) and car.position.steady
    laps = racing.laps_by_place if is_placed else racing.time_s / car.laps.quickest_s
    if not is_live or laps < LEAST_STRETCH_LAPS or min(least_soe, racing.laps_by_energy) <= 0:
        return None
    lap_soe, planned_soe = least_soe / laps, racing.used_soe / racing.laps_by_energy
    if lap_soe <= HEAVY * planned_soe:
        return None
    capacity_kwh = tick.settings.battery.capacity_kwh
    return HeavyStretch(lap_kwh=lap_soe * capacity_kwh, planned_kwh=planned_soe * capacity_kwh)


def _heavy_use_soe(span: Span, car: TrackedCar, tick: Tick) -> float | None:
    """A lap whose ends are blurred still shows its drain, so the least that it can have used. Only
    too much is worth knowing so roughly."""
    least_soe = car.reckoning.last_racing.drain_per_s * car.laps.quickest_s
    is_live = span.is_measured and not (span.was_misread or car.energy.gauge.lags)
    return least_soe if is_live and least_soe > HEAVY * tick.lap_soe else None


def _blur_laps(car: TrackedCar, tick: Tick) -> float:
    """What can be driven, and then charged, between two readings."""
    stride_s = car.position.stride_s
    charged_soe = tick.charge_soe(max(stride_s - tick.work_s, 0.0))
    return stride_s / tick.expect.lap_s + charged_soe / tick.lap_soe
