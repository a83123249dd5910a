"""What `calibrate` says of its fits."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from advisor.calibration.car import Calibration
from advisor.calibration.finding import Finding, counted
from advisor.calibration.outlook import RaceOutlook, energy, race_kwh
from advisor.calibration.pace import LeftOut
from advisor.cli.output.text import printable
from advisor.settings import Settings

LAPS_SHOWN = 30
WIDTH = 100
SOURCES = {
    "measured": "from",
    "scaled": "scaled:",
    "kept": "not measured, so the config's is kept:",
}


def print_calibration(
    calibration: Calibration,
    outlook: RaceOutlook,
    settings: Settings,
    written: tuple[Path, Path],
    as_json: bool,
) -> None:
    """`written` are the paths of the config and the map."""
    left_out = sorted(calibration.paces.left_out, key=lambda each: (each.lap.log, each.lap.start_s))
    plan = outlook.plan
    if as_json:
        report = {
            "config": str(written[0]),
            "map": str(written[1]),
            "figures": [asdict(finding) for finding in calibration.findings],
            "laps_used": len(calibration.paces.lap_s),
            "laps_left_out": [_left_out(each) for each in left_out],
            "driven_kwh": calibration.curve.driven_kwh,
            "race_kwh": plan and race_kwh(plan, settings),
            "total_laps": plan and plan.total_laps,
            "stops": plan and plan.stops_left,
            "notes": outlook.notes,
        }
        print(json.dumps(report))
        return
    lines = [line for finding in calibration.findings for line in _finding_lines(finding)]
    lines += _left_out_lines(left_out)
    if plan:
        race = f"{plan.total_laps:g} laps in {counted(plan.stops_left or 0, 'stop')}"
        lines += ["", f"Forecast: {race}, on {energy(race_kwh(plan, settings))} a lap."]
    for note in outlook.notes:
        lines += textwrap.wrap(f"Note: {note}", WIDTH, subsequent_indent="  ")
    lines.append(f"Wrote {written[0]} and {written[1]}. Each ± is one standard error.")
    print("\n".join(map(printable, lines)))


def _finding_lines(finding: Finding) -> Iterator[str]:
    value = finding.value
    text = json.dumps(value) if isinstance(value, tuple) else f"{value:g}"
    if finding.error is not None:
        text += f" ± {finding.error:.2g} {finding.error_unit}".rstrip()
    yield f"{finding.key} = {text}"
    yield f"    {SOURCES[finding.source]} {finding.basis}"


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
        driven = f"{lap.lap_s:.1f} s on {energy(lap.used_kwh)}"
        yield f"    {lap.log}, lap {lap.number}, {driven}: {each.why}"
    if len(left_out) > LAPS_SHOWN:
        yield f"    and {len(left_out) - LAPS_SHOWN} more, which --json lists"
