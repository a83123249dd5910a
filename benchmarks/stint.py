"""The stint optimiser and the map builder against their targets, beside the whole program.

`--quick` times the targets alone. Real circuits are read from ../shared; without it, the example
circuit stands in for them.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from benchmarks.report import cli, table

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
CAR = ROOT / "examples/car.toml"
REAL_TRACKS = [SHARED / f"tracks/{name}_raceline.csv" for name in ("zandvoort", "spa")]
TRACKS = REAL_TRACKS if SHARED.is_dir() else [ROOT / "examples/circuit.toml"]

STINTS = ((3, 5.0), (10, 38.0), (21, 38.0), (100, 250.0))  # laps and kWh, from saving to flat out
STINT_S, STINT_MB, STINT_SHARE = 3.0, 300, 2e-4
BUILD_S = (20, 30)  # for each of the tracks
POLL_S = 0.03


@dataclass(frozen=True)
class Run:
    output: dict[str, Any]
    wall_s: float
    cpu_s: float
    peak_mb: float

    @property
    def cost(self) -> list[str]:
        return [f"{self.wall_s:.1f}", f"{self.cpu_s:.1f}", f"{self.peak_mb:,.0f}"]


COST = ["wall time, s", "CPU, s", "peak memory, MB"]


def advisor(*arguments: object) -> Run:
    """Run a command as a user would, and watch its memory and its workers' together."""
    command = [sys.executable, "-m", "advisor", *map(str, arguments), "--json"]
    began_s, began_cpu_s, peak = time.perf_counter(), _children_cpu_s(), 0
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, _resident_bytes(process))
            time.sleep(POLL_S)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        wall_s, cpu_s = time.perf_counter() - began_s, _children_cpu_s() - began_cpu_s
        return Run(json.load(process.stdout), wall_s, cpu_s, peak / 1e6)


def _children_cpu_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _resident_bytes(process: psutil.Process) -> int:
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def stints(folder: Path, quick: bool) -> Iterator[list[object]]:
    car = folder / "big_battery.toml"
    car.write_text(CAR.read_text().replace("usable_kwh = 38", "usable_kwh = 400"))
    for laps, energy_kwh in STINTS:
        command = ("stint", car, TRACKS[0], "--laps", laps, "--energy-kwh", energy_kwh)
        run, stint = advisor(*command), [laps, f"{energy_kwh:g}"]
        is_met = run.wall_s <= STINT_S and run.peak_mb <= STINT_MB
        yield [*stint, "three laps", f"{run.output['stint_s']:.3f}", *run.cost, _verdict(is_met)]
        if not quick:
            whole = advisor(*command, "--whole")
            share = abs(run.output["stint_s"] / whole.output["stint_s"] - 1)
            verdict = f"{_verdict(share <= STINT_SHARE)}: {share:.5%} apart"
            yield [*stint, "whole", f"{whole.output['stint_s']:.3f}", *whole.cost, verdict]


def builds(folder: Path, quick: bool) -> Iterator[list[object]]:
    def figures(run: Run) -> list[object]:
        return [run.output["cones"], f"{run.output['checked_worst_s']:.2f}", *run.cost]

    for track, most_s in zip(TRACKS, BUILD_S, strict=False):
        command = ("map", "build", CAR, track, "-o", folder / "built.msgpack")
        run = advisor(*command)
        verdict = f"{most_s} s: {_verdict(run.wall_s <= most_s)}"
        yield [track.stem, "three laps", *figures(run), verdict]
        if not quick:
            yield [track.stem, "whole", *figures(advisor(*command, "--whole")), ""]


def main(quick: bool = False) -> None:
    with tempfile.TemporaryDirectory() as folder:
        table(
            f"`advisor stint` on {TRACKS[0].stem}, with start-up. Target: {STINT_S:g} s, "
            f"{STINT_MB} MB and within {STINT_SHARE:.2%} of the whole solve",
            ["laps", "kWh", "solved as", "stint, s", *COST, "target"],
            stints(Path(folder), quick),
        )
        table(
            "`advisor map build`, with its check",
            ["track", "solved as", "cones", "worst checked error, s", *COST, "target"],
            builds(Path(folder), quick),
        )


if __name__ == "__main__":
    cli(main)
