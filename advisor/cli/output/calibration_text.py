"""What `calibrate` says of its fits."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from advisor.calibration.car import Calibration
from advisor.calibration.estimate import Estimate
from advisor.calibration.forecast import Forecast, race_kwh
from advisor.calibration.pace import LeftOut
from advisor.cli.output.text import printable
from advisor.settings import Settings
from advisor.words import count, lap_energy

LAPS_SHOWN = 30
WIDTH = 100
SOURCES = {
    "measured": "from",
    "scaled": "scaled:",
    "kept": "not measured, so the config's is kept:",
}


def print_calibration(
    calibration: Calibration,
    forecast: Forecast,
    settings: Settings,
    written: tuple[Path, Path],
    as_json: bool,
) -> None:
    """`written` are the paths of the config and the map."""
    left_out = sorted(calibration.paces.left_out, key=lambda each: (each.lap.log, each.lap.start_s))
    plan = forecast.plan
    if as_json:
        report = {
            "config": str(written[0]),
            "map": str(written[1]),
            "figures": [asdict(estimate) for estimate in calibration.estimates],
            "laps_used": len(calibration.paces.lap_s),
            "laps_left_out": [_left_out(each) for each in left_out],
            "driven_kwh": calibration.curve.driven_kwh,
            "race_kwh": plan and race_kwh(plan, settings),
            "total_laps": plan and plan.total_laps,
            "stops": plan and plan.stops_left,
            "notes": forecast.notes,
        }
        print(json.dumps(report))
        return
    lines = [line for estimate in calibration.estimates for line in _estimate_lines(estimate)]
    lines += _left_out_lines(left_out)
    if plan:
        race = f"{plan.total_laps:g} laps in {count(plan.stops_left or 0, 'stop')}"
        lines += ["", f"Forecast: {race}, on {lap_energy(race_kwh(plan, settings))} a lap."]
    for note in forecast.notes:
        lines += textwrap.wrap(f"Note: {note}", WIDTH, subsequent_indent="  ")
    lines.append(f"Wrote {written[0]} and {written[1]}. Each ± is one standard error.")
    print("\n".join(map(printable, lines)))


def _estimate_lines(estimate: Estimate) -> Iterator[str]:
    value = estimate.value
    text = json.dumps(value) if isinstance(value, tuple) else f"{value:g}"
    if estimate.error is not None:
        text += f" ± {estimate.error:.2g} {estimate.error_unit}".rstrip()
    yield f"{estimate.key} = {text}"
    yield f"    {SOURCES[estimate.source]} {estimate.basis}"


def _left_out(each: LeftOut) -> dict[str, object]:
    lap = each.lap
    return {
        "log": lap.log,
        "lap": lap.number,
        "lap_s": round(lap.lap_s, 3),
        "used_kwh": round(lap.used_kwh, 6),
        "why": each.why,
    }


def _left_out_lines(left_out: list[LeftOut]) -> Iterator[str]:
    if left_out:
        yield from ("", "Left out of the lap curve, besides in-laps and out-laps:")
    for each in left_out[:LAPS_SHOWN]:
        lap = each.lap
        driven = f"{lap.lap_s:.1f} s on {lap_energy(lap.used_kwh)}"
        yield f"    {lap.log}, lap {lap.number}, {driven}: {each.why}"
    if len(left_out) > LAPS_SHOWN:
        yield f"    and {len(left_out) - LAPS_SHOWN} more, which --json lists"
