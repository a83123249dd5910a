"""The charger and the pack as the config has them, before anything is learnt."""

from functools import lru_cache

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.model.charger import Charger
from advisor.model.pack import Pack
from advisor.settings import Settings, race


@lru_cache(maxsize=16)
def charger_of(charger: race.ChargerSettings, battery: race.Battery, power: float = 1.0) -> Charger:
    """The config's charger, at `power` times its strength."""
    curve = charger.curve or ((0.0, charger.power_kw),)
    floor_kwh = battery.soe_min * battery.capacity_kwh
    return Charger.from_curve(curve, battery.capacity_kwh, floor_kwh).scaled(power)


def share_of(charger: race.ChargerSettings, peak_kw: float) -> float:
    """The strength of a charger with this peak, over the config's."""
    return peak_kw / max(kw for _, kw in charger.curve or ((0.0, charger.power_kw),))


def pack_of(settings: Settings, cone_map: ConeMap) -> Pack | None:
    """None unless the config has `[thermal]`."""
    thermal = settings.thermal
    if thermal is None:
        return None
    lap_heat = thermal.lap_heat or cone_map.lap_heat
    if lap_heat is None:
        raise InputError(
            "[thermal] needs the heat of a lap, and this map has none; set thermal.lap_heat, "
            "give `advisor map fit` a heat_kwh column, or make the map with `advisor map build`"
        )
    in_box = thermal.box_cooling_kw_per_k
    return Pack(
        max_c=thermal.max_c,
        coolant_c=thermal.coolant_c,
        capacity_kj_per_k=thermal.heat_capacity_kj_per_k,
        cooling_kw_per_k=thermal.cooling_kw_per_k,
        box_cooling_kw_per_k=thermal.cooling_kw_per_k if in_box is None else in_box,
        short_circuit_kw=thermal.short_circuit_kw,
        lap_heat=lap_heat,
    )
