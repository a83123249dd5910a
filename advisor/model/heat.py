"""What a stop and a stint do to the pack's temperature, and what the temperature does to a stop."""

from typing import NamedTuple

import numpy as np

from advisor.conemap import Array, ConeMap
from advisor.conemap.cones import LEAST_LAPS, Kind, Numbers
from advisor.model.limits import StopLimits, flying_kwh
from advisor.model.pack import LEAST_COOLING_KW_PER_K, Pack

TAPER_STEPS = 4  # a charge on a curve is taken as this many at constant power
INSTANT_S = 1e-9
LEAST_DERATED_KW = 1e-6


class HotStop(NamedTuple):
    """A stop as the pack lets it be made."""

    charge_s: Array
    stop_s: Array
    leave_c: Numbers


def stand(
    pack: Pack | None,
    stop: StopLimits,
    arrival_kwh: Numbers,
    leave_kwh: Numbers,
    arrival_c: Numbers,
) -> HotStop:
    """Service, then the charge, then any wait for the least stop time."""
    if pack is None or stop.swaps:
        charge_s = stop.charge_s(arrival_kwh, leave_kwh)
        return HotStop(charge_s, stop.time_s(charge_s), pack.coolant_c if pack else arrival_c)
    now_c = pack.after_c(arrival_c, 0.0, stop.service_s, in_box=True)
    steps = TAPER_STEPS if stop.charger.tapers else 1
    step_kwh = np.subtract(leave_kwh, arrival_kwh) / steps
    charge_s = np.zeros(())
    for step in range(steps):
        from_kwh = arrival_kwh + step * step_kwh
        step_s, now_c = _charge(pack, step_kwh, stop.charge_s(from_kwh, from_kwh + step_kwh), now_c)
        charge_s = charge_s + step_s
    if stop.free_s > 0:
        now_c = pack.after_c(now_c, 0.0, np.maximum(stop.free_s - charge_s, 0.0), in_box=True)
    return HotStop(charge_s, stop.time_s(charge_s), now_c)


def _charge(pack: Pack, added_kwh: Array, cool_s: Array, start_c: Array) -> tuple[Array, Array]:
    """Time and end temperature: at full power up to the limit, then at the power that holds it."""
    power_kw = 3600 * added_kwh / np.maximum(cool_s, INSTANT_S)
    heat_kw = pack.charge_heat_kw(power_kw)
    cooling = max(pack.box_cooling_kw_per_k, LEAST_COOLING_KW_PER_K)
    surplus_kw = heat_kw - cooling * (pack.max_c - pack.coolant_c)
    headroom_kw = cooling * np.maximum(pack.max_c - start_c, 0.0)
    growth = np.log1p(headroom_kw / np.maximum(surplus_kw, LEAST_COOLING_KW_PER_K))
    limit_s = np.where(surplus_kw > 0, growth * pack.capacity_kj_per_k / cooling, np.inf)
    full_s = np.minimum(cool_s, limit_s)
    derated_s = (cool_s - full_s) * power_kw / max(pack.derated_kw, LEAST_DERATED_KW)
    end_c = np.minimum(pack.after_c(start_c, heat_kw, full_s, in_box=True), pack.max_c)
    return full_s + derated_s, end_c


def after_laps_c(
    pack: Pack, start_c: Numbers, laps: Numbers, lap_kwh: Numbers, time_s: Numbers
) -> Array:
    """The temperature after laps at an even pace, were there no limit."""
    heat_kw = 3600 * laps * pack.lap_heat_kwh(lap_kwh) / np.maximum(time_s, INSTANT_S)
    return pack.after_c(start_c, heat_kw, time_s)


def after_stint_c(
    pack: Pack,
    cone_map: ConeMap,
    kind: Kind,
    start_c: Numbers,
    laps: Numbers,
    used_kwh: Numbers,
    drive_s: Numbers,
) -> Array:
    """The same for green laps of this kind, whose pit loss neither heats nor cools.

    At the map's slowest pace the plan can do no more, so there the pack is left to hold its limit.
    """
    lap_kwh = flying_kwh(cone_map, kind, laps, used_kwh)
    track_s = np.maximum(drive_s - cone_map.loss_s[kind], laps * LEAST_LAPS)
    end_c = after_laps_c(pack, start_c, laps, lap_kwh, track_s)
    crawling = lap_kwh <= cone_map.min_kwh_per_lap * (1 + 1e-6)
    return np.where(crawling, np.minimum(end_c, pack.max_c), end_c)
