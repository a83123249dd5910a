"""From a lap message leaving the car to its advice arriving, through Mosquitto.

The daemon runs as in production: its own process, with the page on and the journal synced.
"""

import multiprocessing
import tempfile
import time

import numpy as np

from advisor.simulation.car import Car
from benchmarks.report import cli, table
from tests.harness import Client, Daemon, broker, drive, race_of

RULES = {
    "default": {},
    "every rule": {
        "charger.curve": [[0.0, 340], [0.5, 340], [0.8, 240], [1.0, 90]],
        "pit.service_s": 20,
        "pit.min_stop_s": 150,
        "pit.min_stops": 3,
        "pit.max_stint_s": 1380,
    },
}
REST_S = 0.02  # between laps, so that one lap's tidying is not counted against the next


def race_ms(port: int, settings: dict[str, object]) -> tuple[list[float], list[dict]]:
    """Each lap's delay, and what its advice says of the solver."""
    car = Car(*race_of(settings))
    delays_ms, solves, laps = [], [], 0
    with (
        tempfile.TemporaryDirectory() as folder,
        Client(port, prefix := f"race/{time.time_ns()}") as client,
        Daemon(folder, port, settings | {"web.enabled": True, "mqtt.prefix": prefix}) as daemon,
    ):
        daemon.logged("serving the page")
        client.wait("status", state="waiting")
        for advice in drive(client, car, qos=1):
            if advice["basis"]["laps"] > laps and advice["call"] != "finished":
                delays_ms.append(1000 * (client.arrivals_s["advice"][-1] - client.sent_s))
                solves.append(advice["solver"])
            laps = advice["basis"]["laps"]
            time.sleep(REST_S)
    return delays_ms, solves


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
    return [len(delays_ms), *(f"{ms:.1f}" for ms in np.percentile(delays_ms, [50, 99, 100]))]


def solving(solves: list[dict]) -> list[str]:
    solve_ms = np.median([solve["solve_ms"] for solve in solves])
    proved = np.mean([solve["status"] == "optimal" for solve in solves])
    return [f"{solve_ms:.1f}", f"{proved:.1%}"]


def main(quick: bool = False) -> None:
    short_h, long_h = (1, 4) if quick else (6, 24)
    with broker("mosquitto") as port:
        rows = [["bare echo", "", *figures(echo_ms(port, 30 * short_h)), "", "", ""]]
        for name, rules in RULES.items():
            medians_ms = []
            for hours in (short_h, long_h):
                delays_ms, solves = race_ms(port, rules | {"race.duration_s": 3600 * hours})
                medians_ms.append(np.median(delays_ms))
                ratio = f"{medians_ms[1] / medians_ms[0]:.2f}" if hours == long_h else ""
                rows.append([name, f"{hours} h", *figures(delays_ms), *solving(solves), ratio])
    header = ["rules", "race", "laps", "median ms", "p99 ms", "worst ms", "median in SCIP ms"]
    table("Lap message to advice", [*header, "proved optimal", f"over {short_h} h"], rows)


if __name__ == "__main__":
    cli(main)
