"""Whether a config and a map can make a race together."""

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.settings import Settings


def check_config(settings: Settings, cone_map: ConeMap) -> None:
    usable_kwh = settings.battery.usable_kwh - settings.battery.reserve_kwh
    lap_s = float(cone_map.stint_s(("box", "box"), 1, usable_kwh))
    if lap_s == float("inf"):
        least_kwh, _ = cone_map.energy_range_kwh(("box", "box"), 1)
        raise InputError(
            f"the battery holds {usable_kwh:.3g} kWh above its reserve, and one lap of this map "
            f"needs {least_kwh:.3g}; check battery.capacity_kwh and map"
        )
    if settings.pit.max_stint_s is not None and settings.pit.max_stint_s < lap_s:
        raise InputError(
            f"pit.max_stint_s is {settings.pit.max_stint_s:g} s, less than one lap from box to "
            f'box ({lap_s:.0f} s); for minutes, write it as "65min"'
        )
