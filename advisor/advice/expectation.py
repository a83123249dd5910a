"""What the standing plan expects of the car, for the tracker to judge readings by."""

import numpy as np

from advisor.advice.output.message import Advice
from advisor.conemap import ConeMap
from advisor.learning.configured import charger_of
from advisor.learning.knowledge import Knowledge
from advisor.learning.lap_fit import FLYING, map_lap_s
from advisor.race.state import Call, Expectation, RaceState
from advisor.settings import Settings
from advisor.settings.race import LEAST_CHARGER_KW

NEAR_LIMIT_K = 1.5  # a pack this close to its limit may derate at any moment


def expectation(
    settings: Settings,
    cone_map: ConeMap,
    known: Knowledge,
    standing: Advice | None,
    state: RaceState | None,
) -> Expectation:
    """Without a plan, a typical lap of the map."""
    # A greater loss that is learnt from stops may be work in the box, which no drive-through has.
    pit_loss_s = known.fit.pace * cone_map.loss_s["box", "box"] + min(known.pit_loss_s, 0.0)
    if standing is None or standing.target_kwh is None or standing.target_lap_s is None:
        lap_kwh = cone_map.typical_kwh_per_lap
        return Expectation(
            float(cone_map.flying_lap_s(lap_kwh)),
            lap_kwh,
            _charge_kw(settings, known, 0.0, None),
            pit_loss_s=pit_loss_s,
        )
    lap_kwh, fit = standing.target_kwh * standing.learnt.overshoot, known.fit
    return Expectation(
        standing.target_lap_s,
        lap_kwh,
        _charge_kw(settings, known, standing.basis.soe, standing.basis.battery_c),
        box_called=standing.call == "box",
        pit_lap=standing.pit_lap,
        charge_to_soe=standing.charge_to_soe,
        stop_s=_stop_s(standing, state),
        next_driver=standing.next_driver,
        next_lap_call=_next_lap_call(standing),
        out_lap_kwh=_out_lap_kwh(settings, standing),
        flying_s=fit.pace * float(map_lap_s(cone_map, FLYING, np.array(lap_kwh / fit.thirst))),
        pit_loss_s=pit_loss_s,
        charger_share=known.charger or 1.0,
        derated_kw=known.pack.derated_kw if known.pack else None,
    )


def _charge_kw(settings: Settings, known: Knowledge, soe: float, battery_c: float | None) -> float:
    charger = charger_of(settings.charger, settings.battery, known.charger or 1.0)
    power_kw = charger.power_kw(soe * settings.battery.capacity_kwh)
    pack = known.pack
    if pack is None or battery_c is None or battery_c < pack.max_c - NEAR_LIMIT_K:
        return power_kw
    return max(min(power_kw, pack.derated_kw), LEAST_CHARGER_KW)


def _out_lap_kwh(settings: Settings, standing: Advice) -> float | None:
    if standing.basis.in_pit or len(standing.stints) < 2:
        return None
    stint = standing.stints[1]
    return (stint.soe_start - stint.soe_end) * settings.battery.capacity_kwh / max(stint.laps, 1.0)


def _next_lap_call(standing: Advice) -> Call | None:
    later = standing.stints[1:]
    if standing.basis.in_pit or len(later) < 2 or round(later[0].laps) != 1:
        return None
    return Call(later[1].stop_s, later[1].soe_start, later[1].driver)


def _stop_s(standing: Advice, state: RaceState | None) -> float | None:
    if not standing.basis.in_pit:
        return standing.stints[1].stop_s if len(standing.stints) > 1 else None
    stood_s = standing.basis.race_time_s - state.pit.arrived_s if state and state.pit else 0.0
    return max(stood_s, 0.0) + (standing.release_in_s or 0.0)
