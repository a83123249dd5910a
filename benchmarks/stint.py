"""The stint optimiser and the map builder: time, memory and accuracy.

Real circuits are read from ../shared. Without it, the example circuit stands in for them.
"""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from advisor.conemap.cones import KINDS
from advisor.stint.building.bench import Bench
from advisor.stint.building.builder import Check, Places, build_map
from advisor.stint.building.pool import open_pool
from advisor.stint.car.spec import read_car
from advisor.stint.fitting.samples import read_samples
from advisor.stint.track.circuit import read_track
from benchmarks.report import cli, table

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
CAR = ROOT / "examples/car.toml"
REFERENCE = SHARED / "reference/zandvoort_stints.csv"
REAL_TRACKS = [SHARED / f"tracks/{name}_raceline.csv" for name in ("zandvoort", "spa")]
TRACKS = REAL_TRACKS if SHARED.is_dir() else [ROOT / "examples/circuit.toml"]
KWH_PER_LAP = 3.8

_SHORT = [(1, place) for place in (0.03, 0.15, 0.3, 0.5, 1.0)] + [(2, 0.0), (3, 0.1), (5, 0.45)]
_LONG = [(20, 0.0), (20, 0.5), (20, 1.0), (12, 0.2), (8, 0.75)]
SWEEP: Places = dict.fromkeys(KINDS, _LONG + _SHORT)


@dataclass(frozen=True)
class Run:
    output: dict[str, Any]
    wall_s: float
    peak_mb: float


def advisor(*arguments: object) -> Run:
    """Run a command as a user would, and watch its memory and its workers' together."""
    command = [sys.executable, "-m", "advisor", *map(str, arguments), "--json"]
    began_s, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, _resident_bytes(process))
            time.sleep(0.05)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        return Run(json.load(process.stdout), time.perf_counter() - began_s, peak / 2**20)


def _resident_bytes(process: psutil.Process) -> int:
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0


def stint(car: Path, laps: int, energy_kwh: float, solver: str = "clarabel") -> Run:
    return advisor(
        "stint", car, TRACKS[0], "--laps", laps, "--energy-kwh", energy_kwh, "--solver", solver
    )


def scaling(folder: Path, quick: bool) -> None:
    car = folder / "big_battery.toml"
    car.write_text(CAR.read_text().replace("usable_kwh = 38", "usable_kwh = 400"))

    def row(laps: int, solver: str) -> list[object]:
        run = stint(CAR if laps <= 10 else car, laps, laps * KWH_PER_LAP, solver)
        times = (f"{value:.2f}" for value in (run.output["stint_s"], run.wall_s, run.wall_s / laps))
        return [laps, solver, *times, f"{run.peak_mb:.0f}"]

    cases = [(10, "clarabel"), (10, "ecos")]
    cases += [] if quick else [(laps, "clarabel") for laps in (25, 50, 100)]
    table(
        f"`advisor stint` on {TRACKS[0].stem} at 4 m and {KWH_PER_LAP} kWh a lap, with start-up",
        ["laps", "solver", "stint, s", "wall time, s", "a lap, s", "peak memory, MB"],
        (row(*case) for case in cases),
    )


def building(folder: Path, quick: bool) -> None:
    def row(track: Path) -> list[object]:
        run = advisor("map", "build", CAR, track, "-o", folder / "built.msgpack")
        worst_s = f"{run.output['checked_worst_s']:.2f}"
        return [track.stem, f"{run.wall_s:.1f}", f"{run.peak_mb:.0f}", run.output["cones"], worst_s]

    table(
        "`advisor map build`, with its check",
        ["track", "wall time, s", "peak memory, MB", "cones", "worst checked error, s"],
        map(row, TRACKS[:1] if quick else TRACKS),
    )


def against_reference() -> None:
    def row(laps: float, energy_kwh: float, reference_s: float) -> list[object]:
        ours_s = stint(CAR, int(laps), energy_kwh).output["stint_s"]
        off = f"{ours_s / reference_s - 1:+.2%}"
        return [f"{laps:g}", f"{energy_kwh:g}", f"{ours_s:.2f}", reference_s, off]

    stints = read_samples(REFERENCE).stints
    table(
        "Zandvoort stints against a separate implementation of the model",
        ["laps", "kWh", "ours, s", "reference, s", "difference"],
        map(row, stints.laps, stints.energy_kwh, stints.stint_s),
    )


def map_accuracy() -> None:
    def rows(track: Path) -> list[list[object]]:
        with open_pool(lambda *_: None) as pool:
            checks = build_map(Bench(read_car(CAR), read_track(track)), pool, SWEEP).checks
        return [row(track, [c for c in checks if c.stint.kind == kind]) for kind in KINDS]

    def row(track: Path, checks: list[Check]) -> list[object]:
        worst_s = max(abs(check.error_s) for check in checks)
        share = max(abs(check.error_s) / check.allowed_s for check in checks)
        kind, longest = " to ".join(checks[0].stint.kind), max(c.stint.laps for c in checks)
        return [track.stem, kind, len(checks), f"1 to {longest}", f"{worst_s:.2f}", f"{share:.0%}"]

    table(
        "Built maps against full solves that the fit did not see, over the whole range of energy",
        ["track", "stint", "solves", "laps", "worst error, s", "worst share of 1 s or 0.15%"],
        (each for track in TRACKS for each in rows(track)),
    )


def main(quick: bool = False) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scaling(Path(folder), quick)
        building(Path(folder), quick)
    if not quick:
        if REFERENCE.is_file():
            against_reference()
        map_accuracy()


if __name__ == "__main__":
    cli(main)
