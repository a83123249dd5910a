"""A map as text and JSON."""

import json
import sys
from collections.abc import Iterable
from dataclasses import asdict

from advisor.cli.output.text import printable
from advisor.conemap import ConeMap
from advisor.conemap.cones import UNLIMITED_LAPS, Kind
from advisor.errors import InputError
from advisor.stint.units import energy_text, energy_unit

BOX_TO_BOX: Kind = ("box", "box")


def warn(warnings: Iterable[str]) -> None:
    """Print warnings where they do not mix with the result."""
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def summary(cone_map: ConeMap) -> dict[str, object]:
    """The map for JSON, without its cones."""
    return {
        "origin": cone_map.origin,
        "lap_length_m": cone_map.lap_length_m,
        "min_kwh_per_lap": cone_map.min_kwh_per_lap,
        "max_kwh_per_lap": cone_map.max_kwh_per_lap,
        "max_laps": cone_map.max_laps,
        "cones": _cones(cone_map),
        "pit_loss_s": cone_map.loss_s[BOX_TO_BOX],
        "lap_heat": cone_map.lap_heat,
        "has_spread": bool(cone_map.profiles),
        "has_cues": cone_map.has_cues,
        **asdict(cone_map.error),
    }


def print_map(cone_map: ConeMap, as_json: bool = False) -> None:
    """The map's origin, range and errors."""
    if as_json:
        print(json.dumps(summary(cone_map)))
        return
    error, length_m = cone_map.error, cone_map.lap_length_m
    energies = _span(cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap)
    is_unlimited = cone_map.max_laps == UNLIMITED_LAPS
    laps = "any number of laps" if is_unlimited else f"up to {cone_map.max_laps} laps"
    print(f"Origin     {printable(cone_map.origin)}")
    print(f"Lap        {f'{length_m:,.0f} m' if length_m else 'length not given'}")
    print(f"Range      {energies} a lap, {laps}")
    print(f"Cones      {_cones(cone_map)} for each start and end")
    print(f"Pit loss   {cone_map.loss_s[BOX_TO_BOX]:z.1f} s")
    print(f"Heat       {_heat(cone_map)}")
    print(f"Dash       {_dash(cone_map)}")
    print(f"Fit error  RMSE {error.rmse_s:.3f} s, worst {error.worst_s:.3f} s")
    if error.checked_worst_s is not None:
        print(f"Checked    worst {error.checked_worst_s:.3f} s on solves that the fit did not see")


def print_stint(
    cone_map: ConeMap, laps: float | None, energy_kwh: float | None, as_json: bool
) -> None:
    """The time of one stint from box to box."""
    if laps is None or energy_kwh is None:
        raise InputError("give both --laps and --energy-kwh, or neither")
    if laps > cone_map.max_laps:
        raise InputError(f"this map ends at {cone_map.max_laps} laps; ask for fewer")
    stint_s = float(cone_map.stint_s(BOX_TO_BOX, laps, energy_kwh))
    if stint_s == float("inf"):
        least_kwh, _ = cone_map.energy_range_kwh(BOX_TO_BOX, laps)
        raise InputError(
            f"for {laps:g} laps this map's range starts at {energy_text(float(least_kwh), '.3f')}; "
            "give more energy or fewer laps"
        )
    used_kwh = min(energy_kwh, float(cone_map.useful_kwh(BOX_TO_BOX, laps)))
    if as_json:
        stint = {"laps": laps, "energy_kwh": energy_kwh, "stint_s": stint_s, "used_kwh": used_kwh}
        print(json.dumps(stint))
    else:
        print(f"{stint_s:.2f} s from box to box, using {energy_text(used_kwh, '.2f')}")


def _dash(cone_map: ConeMap) -> str:
    if not cone_map.profiles:
        return "no cues, and a lap's energy is taken to be spread evenly"
    return f"the spread of a lap's energy, {'and' if cone_map.has_cues else 'but no'} cues"


def _heat(cone_map: ConeMap) -> str:
    if not cone_map.lap_heat:
        return "not known; [thermal] needs thermal.lap_heat with this map"
    (low_kwh, least_kwh), (high_kwh, most_kwh) = cone_map.lap_heat[0], cone_map.lap_heat[-1]
    return f"{_span(least_kwh, most_kwh)} in the battery, on laps of {_span(low_kwh, high_kwh)}"


def _span(low_kwh: float, high_kwh: float) -> str:
    unit, per_kwh = energy_unit(high_kwh)
    return f"{low_kwh * per_kwh:.3f} to {high_kwh * per_kwh:.3f} {unit}"


def _cones(cone_map: ConeMap) -> int:
    return max(len(each.cones) for each in cone_map.sets.values())
