"""Time and memory to read and to replay a made-up log at 100 Hz. A CSV one has 60 channels."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.report import cli, table

RATE_HZ = 100
CHANNELS = 60
LAP_S = 105
LAP_SOE = 0.02  # so that an hour needs no stop
NOISE_ROWS = 997
ROWS = {"plain": 380_000, "MoTeC": 310_000, "JSON Lines": 360_000}  # 180 MB of CSV, or an hour

_READ = """
import sys, pathlib
from advisor.settings import Settings
from advisor.telemetry.logs import log_readings
count = sum(1 for _ in log_readings(pathlib.Path(sys.argv[1]), Settings(), print))
assert count >= int(sys.argv[2]) // 10, count
"""


def lines(rows: int, as_motec: bool) -> Iterator[str]:
    """A plain table with a lap column, or MoTeC's form: quoted cells, units and beacons."""
    names = ["Time", "SoC"] if as_motec else ["race_time_s", "soe", "laps"]
    others = range(CHANNELS - len(names))
    between, around = ('","', '"') if as_motec else (",", "")

    def line(*cells: str) -> str:
        return f"{around}{between.join(cells)}{around}\n"

    if as_motec:
        yield line("Format", "MoTeC CSV File")
        beacons_s = range(LAP_S, rows // RATE_HZ + LAP_S, LAP_S)
        yield line("Beacon Markers", " ".join(map(str, beacons_s)))
    yield line(*names, *(f"Channel {number}" for number in others))
    if as_motec:
        yield line("s", "%", *("mm" for _ in others))
    draw = random.Random(1).uniform
    noise = [between.join(f"{draw(-99, 999):.3f}" for _ in others) for _ in range(NOISE_ROWS)]
    for row in range(rows):
        time_s = row / RATE_HZ
        soe = 1 - LAP_SOE * time_s / LAP_S
        own = [f"{100 * soe:.3f}"] if as_motec else [f"{soe:.5f}", f"{time_s // LAP_S:.0f}"]
        yield line(f"{time_s:.2f}", *own, noise[row % NOISE_ROWS])


def json_lines(rows: int) -> Iterator[str]:
    """The advisor's own fields, as a recorder of its MQTT topic would save them."""
    for row in range(rows):
        time_s = row / RATE_HZ
        laps, fraction = divmod(time_s / LAP_S, 1)
        energy = {"soe": round(1 - LAP_SOE * time_s / LAP_S, 5), "lap_fraction": round(fraction, 4)}
        states = {"in_pit": False, "charging": False, "flag": "green"}
        yield json.dumps({"race_time_s": time_s, "laps": int(laps), **energy, **states}) + "\n"


def measure(*arguments: object) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes of a Python process, with its start-up."""
    began_s = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    bytes_each = 1 if sys.platform == "darwin" else 1024
    peak_mb = usage.ru_maxrss * bytes_each / 1e6
    return time.perf_counter() - began_s, usage.ru_utime + usage.ru_stime, peak_mb


def results(folder: Path, shrink: int) -> Iterator[list[str]]:
    for form, most_rows in ROWS.items():
        short_mb: dict[str, float] = {}
        for rows in (most_rows // shrink // 10, most_rows // shrink):
            path = folder / "log.csv"
            with path.open("w", encoding="utf-8") as file:
                is_json = form == "JSON Lines"
                file.writelines(json_lines(rows) if is_json else lines(rows, form == "MoTeC"))
            jobs = {"read": ("-c", _READ, path, rows), "replay": ("-m", "advisor", "replay", path)}
            for job, arguments in jobs.items():
                wall_s, cpu_s, peak_mb = measure(*arguments)
                growth = peak_mb / short_mb.setdefault(job, peak_mb)
                size = f"{path.stat().st_size / 1e6:.0f} MB, {rows:,} rows"
                figures = [f"{wall_s:.1f}", f"{cpu_s:.1f}", f"{peak_mb:.0f}", f"{growth:.2f}"]
                yield [form, size, job, *figures]


def main(quick: bool) -> None:
    header = ["Form", "Log", "Job", "Wall, s", "CPU, s", "Peak, MB", "Over the short log's"]
    with tempfile.TemporaryDirectory() as folder:
        table("Long logs", header, results(Path(folder), 10 if quick else 1))


if __name__ == "__main__":
    cli(main)
