"""What a stop has put in, for want of a reading that shows it."""

from advisor.race.estimate.car import TrackedCar
from advisor.race.pit.departure import laps_driven
from advisor.race.pit.evidence import LapEvidence
from advisor.race.pit.visit import MOST_OF, Visit, needed_s
from advisor.race.tick import Tick


def charged_soe(
    visit: Visit, plug: bool | None, crossed: int, car: TrackedCar, tick: Tick
) -> float:
    """The share of capacity put in since the last reading. `plug` is `charging`."""
    settings, stood_s = tick.settings, tick.time_s - visit.arrived_s
    driving_s = laps_driven(visit, crossed, car, tick) * tick.expect.lap_s
    if settings.charger.swap_s is not None:
        return 1.0 if stood_s - driving_s >= MOST_OF * tick.work_s and not visit.charged else 0.0
    charge_s = tick.elapsed_s - driving_s
    if plug is None or (driving_s and car.is_sparse(tick)):  # at the line, it says nothing
        plug = None
        # Nothing is credited until the visit is too long for a drive-through, and then all.
        proof_s = 0.0 if visit.charged else needed_s(visit.call, tick)
        in_box_s = stood_s - driving_s
        if in_box_s < proof_s:
            return 0.0
        if in_box_s - charge_s < proof_s and not car.energy.current:
            charge_s = in_box_s
        charge_s = min(charge_s, in_box_s - tick.work_s)
    if plug is False or charge_s <= 0:
        return 0.0
    short = (tick.expect.charge_to_soe or settings.battery.soe_max) - car.energy.soe
    return max(min(tick.charge_soe(charge_s), short), 0.0)


def soe_after(visit: Visit | None, stop_s: float, laps_on: int, lap: LapEvidence) -> float | None:
    """The energy after a stop that no reading shows. With no readings at all, it refills."""
    car, tick = lap.car, lap.tick
    full = tick.settings.battery.soe_max
    if not car.energy.measured:
        return full - laps_on * tick.lap_soe
    if visit or lap.span.used_soe is not None:
        return None
    call = lap.span.start_call or lap.span.end_call
    target_soe = (call.to_soe if call else None) or full
    added = 1.0 if tick.settings.charger.swap_s else tick.charge_soe(stop_s - tick.work_s)
    return max(car.energy.soe, min(car.energy.soe + added, target_soe - laps_on * tick.lap_soe))
