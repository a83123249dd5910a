"""How near `advisor calibrate` comes to each garage car, from a simulated practice."""

import tempfile
from pathlib import Path

import numpy as np

from advisor.advice.answer import answer
from advisor.advice.question import on_the_grid
from advisor.calibration.car import Calibration, calibrate
from advisor.calibration.config_file import ConfigDraft
from advisor.calibration.outing import outings_in
from advisor.conemap import ConeMap
from advisor.conemap.store import load_map
from advisor.settings import Settings
from advisor.telemetry.reading import Reading
from benchmarks.practice import GARAGE, garage_car, practise, three_paces
from benchmarks.report import cli, table

# `ring` is left out: its stints are two laps long, so it never drives a flying lap.
CARS = ("gt", "kart", "oval", "road", "sprint")
# All that the log is to show is taken out of the car's config.
UNKNOWN = ("map=zandvoort", "charger={}", "pit.service_s=0")


def calibrated(
    name: str, rows: list[dict[str, object]], *assignments: str
) -> tuple[Calibration, Settings]:
    draft = ConfigDraft(GARAGE / f"{name}.toml", [*UNKNOWN, *assignments])
    outings = list(outings_in("practice", (Reading(**row) for row in rows)))
    calibration = calibrate(outings, draft.settings, load_map(draft.settings.map))
    output = Path(tempfile.gettempdir()) / "team.toml"  # named, but not written
    has_heat = calibration.heat is not None
    return calibration, draft.calibrated(calibration.estimates, has_heat, output, "team.msgpack")[1]


def forecast_speed(settings: Settings, cone_map: ConeMap) -> float:
    """Laps a second. A timed race is run by the clock, so that no whole lap hides an error."""
    if settings.race.finish != "distance":
        race = settings.race.model_copy(update={"finish": "clock"})
        settings = settings.model_copy(update={"race": race})
    plan = answer(on_the_grid(settings, cone_map), None)
    return plan.total_laps / sum(stint.drive_s + stint.stop_s for stint in plan.stints)


def forecast_error_pct(name: str, rows: list[dict[str, object]]) -> float:
    calibration, settings = calibrated(name, rows)
    true_speed = forecast_speed(*garage_car(name))
    return 100 * (forecast_speed(settings, calibration.cone_map) / true_speed - 1)


def main(quick: bool = False) -> None:
    count, lines = 3 if quick else 20, []
    for name in CARS:
        car = garage_car(name)
        runs = three_paces(*car)
        errors = [
            forecast_error_pct(name, list(practise(*car, runs, seed=s))) for s in range(count)
        ]
        laps = sum(run.laps for run in runs)
        lines.append(
            [
                name,
                laps,
                f"{np.mean(errors):+.2f}",
                f"{np.std(errors):.2f}",
                f"{np.abs(errors).max():.2f}",
            ]
        )
    header = ["car", "laps of practice", "mean error, %", "its scatter, %", "worst, %"]
    table(f"The forecast after calibration, over {count} practices a car", header, lines)


if __name__ == "__main__":
    cli(main)
