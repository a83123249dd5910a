"""From a lap message leaving the car to its advice arriving, through Mosquitto.

The daemon runs as in production: its own process, with the page on and the journal synced.
"""

import multiprocessing
import tempfile
import time
from itertools import chain
from pathlib import Path

import numpy as np
import psutil

from advisor.cli.options import load_race
from advisor.simulation.car import Car
from benchmarks.report import cli, table
from tests.harness import Client, Daemon, broker, drive

ROOT = Path(__file__).parents[1]
GARAGE = ("gt", "ring", "road", "sprint", "oval", "kart")
RULES = ("wec", "imsa", "kart-swaps", "sprint-boost", "road-slow-charger")
STOP_RULES = {
    "charger.curve": [[0.0, 340], [0.5, 340], [0.8, 240], [1.0, 90]],
    "pit.service_s": 20,
    "pit.min_stop_s": 150,
    "pit.min_stops": 3,
    "pit.max_stint_s": 1380,
}
DAY = {"race.duration_s": "24h"}
# A name, a config, and keys set on top of it.
RACES = [
    ("reference", "config.toml", {}),
    ("reference, 24 h", "config.toml", DAY),
    *((car, f"examples/garage/{car}.toml", {}) for car in GARAGE),
    ("least stops and time, longest stint", "config.toml", STOP_RULES),
    ("charge cap, tyres", "config.toml", {"pit.max_kwh": 20, "tyres.wear_s_per_lap": 0.05}),
    *((name, f"examples/rules/{name}.toml", {}) for name in RULES),
    ("heat", "examples/thermal.toml", {}),
    ("heat, 24 h", "examples/thermal.toml", DAY),
    ("heat and drivers", "examples/demo.toml", {}),
    ("every rule, 24 h", "tests/cases/plans/everything_24h.toml", {}),
]
MOST_LAPS, QUICK_LAPS = 200, 20
REST_S = 0.02  # between laps, so that one lap's tidying is not counted against the next


class Configured(Daemon):
    """A daemon that reads a config file."""

    def __init__(self, config: Path, *arguments: object) -> None:
        super().__init__(*arguments)
        self._config = config

    def _spawn(self, arguments: list[str], env: dict[str, str]) -> object:
        return super()._spawn([*arguments, "-c", str(self._config)], env)


def race_row(port: int, config: Path, keys: dict[str, object], most_laps: int) -> list[object]:
    """Each lap's delay, what its advice says of the solver, and the daemon's most memory."""
    car = Car(*load_race(config, [f"{key}={value}" for key, value in keys.items()]))
    delays_ms, solves, laps, most_bytes = [], [], 0, 0
    with (
        tempfile.TemporaryDirectory() as folder,
        Client(port, prefix := f"race/{time.time_ns()}") as client,
        Configured(
            config, folder, port, keys | {"web.enabled": True, "mqtt.prefix": prefix}
        ) as daemon,
    ):
        daemon.logged("serving the page")
        client.wait("status", state="waiting")
        for advice in drive(client, car, qos=1):
            if advice["basis"]["laps"] > laps and advice["solver"]:
                delays_ms.append(1000 * (client.arrivals_s["advice"][-1] - client.sent_s))
                solves.append(advice["solver"])
            most_bytes = max(most_bytes, psutil.Process(daemon.process.pid).memory_info().rss)
            if (laps := advice["basis"]["laps"]) >= most_laps:
                break
            time.sleep(REST_S)
    return [*figures(delays_ms), *solving(solves), f"{most_bytes / 1e6:.0f}"]


def echo(port: int) -> None:
    with Client(port, "echo", topics=["telemetry"]) as client:
        client.send({}, "status")
        while True:
            client.send(client.wait("telemetry"), "advice", retain=True)


def echo_ms(port: int, count: int) -> list[float]:
    """The same two hops, through a process that only sends back what it gets."""
    process = multiprocessing.get_context("spawn").Process(target=echo, args=(port,), daemon=True)
    delays_ms = []
    with Client(port, "echo") as client:
        process.start()
        client.wait("status")
        for laps in range(count):
            client.send({"race_time_s": 99.0 * laps, "laps": laps, "soe": 0.5})
            client.wait("advice", laps=laps)
            delays_ms.append(1000 * (client.arrivals_s["advice"][-1] - client.sent_s))
            time.sleep(REST_S)
    process.kill()
    return delays_ms


def figures(delays_ms: list[float]) -> list[object]:
    return [len(delays_ms), *(f"{ms:.0f}" for ms in np.percentile(delays_ms, [50, 99]))]


def solving(solves: list[dict]) -> list[str]:
    solve_ms = np.median([solve["solve_ms"] for solve in solves])
    proved = np.mean([solve["status"] == "optimal" for solve in solves])
    gap_laps = np.median(
        [np.inf if each["gap_laps"] is None else each["gap_laps"] for each in solves]
    )
    return [f"{solve_ms:.0f}", f"{proved:.0%}", f"{gap_laps:.2f}"]


def main(quick: bool = False) -> None:
    laps = QUICK_LAPS if quick else MOST_LAPS
    header = ["race", "laps", "median ms", "p99 ms", "median in SCIP ms"]
    header += ["proved", "median gap, laps", "memory MB"]
    with broker("mosquitto") as port:
        echoed = ["bare echo", *figures(echo_ms(port, laps)), "", "", "", ""]
        rows = ([name, *race_row(port, ROOT / config, keys, laps)] for name, config, keys in RACES)
        table("Lap message to advice", header, chain([echoed], rows))


if __name__ == "__main__":
    cli(main)
