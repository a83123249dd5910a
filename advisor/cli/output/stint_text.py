"""A solved stint as text, JSON and CSV."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from advisor.cli.output.map_text import warn
from advisor.cli.output.text import printable
from advisor.cli.outputs import TRACES
from advisor.conemap.profile import LapProfile
from advisor.stint.car.motor import MotorFit
from advisor.stint.solving.audit import Audit
from advisor.stint.solving.optimiser import FlyingLap, StintResult, motor_warnings
from advisor.stint.units import KPH, energy_text, energy_unit

INACCURATE = (
    "NOT OPTIMAL: the solver stopped short of its accuracy, so do not rely on these figures. "
    "Try another --solver or --step-m."
)
SLACK = (
    "SLACK: the solution wastes time or energy, so its power trace is not one that the car would "
    "drive."
)


def print_text(result: StintResult, lap: FlyingLap | None, cued: LapProfile | None) -> None:
    """The stint's time and audit, then its flying lap and the cues that come nearest to that."""
    course, stint = result.course, result.course.stint
    kind = "periodic" if stint.periodic else f"{stint.start} to {stint.end}"
    print(printable(f"{course.car.name} on {course.track.name} ({course.track.length_m:,.0f} m)"))
    print(f"{stint.laps_text}, {kind}, on {energy_text(stint.energy_kwh)}\n")
    print(f"Time         {result.stint_s:.2f} s")
    print(f"Energy used  {energy_text(result.audit.used_kwh, '.3f')}")
    status = result.status if result.status == "optimal" else INACCURATE
    print(f"Solver       {result.solver}: {status}")
    if course.car.motor_fit:
        print(f"Motor fit    {describe_motor_fit(course.car.motor_fit)}")
    _print_audit(result.audit)
    if lap and cued:
        _print_cues(lap, cued, course.track.length_m)
    warn(motor_warnings([result]))


def print_json(result: StintResult, lap: FlyingLap | None, cued: LapProfile | None) -> None:
    """The stint, its audit and its cues as one object. Warnings go to standard error too."""
    course, audit, fit = result.course, result.audit, result.course.car.motor_fit
    if result.status != "optimal":
        print(INACCURATE, file=sys.stderr)
    warnings = motor_warnings([result])
    warn(warnings)
    document = {
        "stint_s": result.stint_s,
        "used_kwh": audit.used_kwh,
        **asdict(course.stint),
        "track": course.track.name,
        "track_lap": course.track.lap,
        "lap_length_m": course.track.length_m,
        "step_m": course.step_m,
        "solver": result.solver,
        "status": result.status,
        "tight": audit.tight,
        "slack": asdict(audit.slack),
        "ledger_kwh": asdict(audit.balance),
        "imbalance_kwh": audit.imbalance_kwh,
        "flying_lap": lap
        and cued
        and asdict(lap) | {"coasts": _coasts(cued, course.track.length_m)},
        "cues": cued and _cues_document(cued),
        "motor_fit": fit
        and {
            "loss_matrix": fit.q.tolist(),
            "rmse_w": fit.rmse_w,
            "normalised_rmse": fit.normalised_rmse,
            "worst_w": fit.worst_w,
        },
        "notes": course.track.notes,
        "warnings": warnings,
    }
    print(json.dumps(document))


def write_csv(result: StintResult, path: Path) -> None:
    """The traces, a row for each point."""
    columns = vars(result.trace)
    with TRACES.writing(path) as draft:
        table = np.column_stack(list(columns.values()))
        np.savetxt(draft, table, fmt="%.4f", delimiter=",", header=",".join(columns), comments="")


def describe_motor_fit(fit: MotorFit) -> str:
    """The motor fit's errors, in a line."""
    return (
        f"RMSE {fit.rmse_w:,.0f} W ({fit.normalised_rmse:.2%} of the mean loss), "
        f"worst {fit.worst_w:,.0f} W, over {len(fit.loss_w)} points"
    )


def _print_audit(audit: Audit) -> None:
    slack = audit.slack
    print(f"Relaxations  {'tight' if audit.tight else SLACK}")
    print(
        f"Slack        speed {slack.speed_s:z.4f} s; gears {slack.gears_kwh:z.4f}, motor "
        f"{slack.motor_kwh:z.4f}, inverter {slack.inverter_kwh:z.4f}, battery "
        f"{slack.battery_kwh:z.4f} kWh"
    )
    unit, per_kwh = energy_unit(audit.used_kwh)
    print(f"\nEnergy balance, {unit}")
    for name, kwh in (*asdict(audit.balance).items(), ("unaccounted", audit.imbalance_kwh)):
        print(f"  {name:<12}{kwh * per_kwh:z8.3f}")


def _print_cues(lap: FlyingLap, cued: LapProfile, length_m: float) -> None:
    assert cued.cues
    print(f"\nA flying lap takes {lap.lap_s:.2f} s on {energy_text(lap.used_kwh, '.2f')}.")
    print(f"On these cues it takes {cued.lap_s:.2f} s on {energy_text(cued.lap_kwh, '.2f')}.\n")
    print(f"Power        {cued.cues.power_kw:.{0 if cued.cues.power_kw > 20 else 2}f} kW")
    print(f"Braking      regeneration, with the brakes under {cued.cues.brake_kph:.0f} km/h")
    if not cued.lifts:
        print("Lift and coast nowhere.")
        return
    print("Lift and coast:\n      lift at     speed  coast for          until     speed")
    row = (
        "  {0:2}  {lift_m:5.0f} m  {lift_kph:3.0f} km/h  {coast_m:4.0f} m {coast_s:4.1f} s  "
        "{end_m:7.0f} m  {end_kph:3.0f} km/h"
    )
    for number, coast in enumerate(_coasts(cued, length_m), start=1):
        print(row.format(number, **coast))


def _cues_document(cued: LapProfile) -> dict[str, object]:
    assert cued.cues
    return {
        "lap_s": cued.lap_s,
        "used_kwh": cued.lap_kwh,
        "power_kw": cued.cues.power_kw,
        "brake_kph": cued.cues.brake_kph,
        "lifts": [{"from": start, "to": end} for start, end in cued.lifts_within_lap()],
    }


def _coasts(cued: LapProfile, length_m: float) -> list[dict[str, float]]:
    """The lifts as a driver sees them: in metres from the line, speeds and seconds."""
    step = 1 / (len(cued.time) - 1)

    def kph(place: float) -> float:
        return step * length_m / cued.seconds(place - step / 2, place + step / 2) / KPH

    return [
        {
            "lift_m": start * length_m,
            "lift_kph": kph(start),
            "end_m": end % 1 * length_m,
            "end_kph": kph(end),
            "coast_m": (end - start) * length_m,
            "coast_s": cued.seconds(start, end),
        }
        for start, end in cued.lifts
    ]
