"""The dash: how near a simulated driver comes by its cues, how soon a reading reaches it, and what
the cues add to a map's build.

Real circuits are read from ../shared; without it, the example circuit stands in for them.
`--quick` leaves out the driver.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

from advisor.cli.options import load_race
from advisor.conemap.profile import profile_at
from advisor.simulation.car import Car
from advisor.simulation.world import Truth
from advisor.stint.building import builder
from advisor.stint.building.jobs import CarOnTrack, open_pool
from advisor.stint.car.spec import read_car
from advisor.stint.cues.tuning import tune_cues
from advisor.stint.solving.course import STEP_M, StintSpec
from advisor.stint.solving.optimiser import Optimiser
from advisor.stint.track.circuit import read_track
from benchmarks.report import cli, table
from benchmarks.stint import CAR, ROOT, SHARED, TRACKS
from tests.harness import Client, Daemon, broker
from tests.stint.driver import CueDriver, follow_the_delta

MAP_KWH_PER_KM = (0.283, 1.34)  # the reference car's range
RACE_KWH_PER_KM = (0.5, 0.54, 0.58, 0.64, 0.7)
SAVING_KWH_PER_KM = 0.4
STINT_KWH, STINT_KWH_PER_KM, SEEDS = 38, 0.6, 3
READING_EVERY_S, READINGS = 0.2, 60


def cued_driver(path: Path) -> list[object]:
    car, track = read_car(CAR), read_track(path)
    km, optimiser = track.length_m / 1e3, Optimiser(car, track)
    profiles = tune_cues(car, track, STEP_M, km * np.geomspace(*MAP_KWH_PER_KM, builder.TUNED_LAPS))

    def errors(target_kwh: float) -> tuple[float, float]:
        lap_s, used_kwh = CueDriver(car, track).flying_lap(profile_at(profiles, target_kwh))
        best_s = optimiser.solve(StintSpec(1, used_kwh, periodic=True)).stint_s
        return abs(used_kwh / target_kwh - 1), lap_s / best_s - 1

    energy, slower = np.max([errors(km * each) for each in RACE_KWH_PER_KM], axis=0)
    laps = round(STINT_KWH / (km * STINT_KWH_PER_KM))

    def stint_error(replans: bool) -> float:
        stint = car, track, profiles, STINT_KWH, laps
        used_kwh = (follow_the_delta(*stint, replans=replans, seed=seed) for seed in range(SEEDS))
        return max(abs(each / STINT_KWH - 1) for each in used_kwh)

    shares = (energy, slower, errors(km * SAVING_KWH_PER_KM)[1], *map(stint_error, (True, False)))
    return [track.name, *(f"{share:.2%}" for share in shares)]


def delays_ms(port: int) -> Iterator[float]:
    """Through Mosquitto, to a daemon with its page on and its journal synced."""
    car = Car(*load_race(ROOT / "config.toml", []), Truth(follows_profile=True))
    with (
        tempfile.TemporaryDirectory() as folder,
        Client(port, topics=("advice", "status", "dash")) as client,
        Daemon(folder, port, {"web.enabled": True}) as daemon,
    ):
        daemon.logged("serving the page")
        client.wait("status", state="waiting")
        client.ask(car.message())
        car.step(60)
        for _ in range(READINGS):
            time.sleep(READING_EVERY_S)
            car.step(READING_EVERY_S)
            client.send(car.message(), qos=0)
            client.wait("dash", lap_fraction=car.lap_fraction)
            yield 1000 * (client.arrivals_s["dash"][-1] - client.sent_s)


def no_cues(*_: object) -> tuple[()]:
    return ()


def build_s() -> float:
    began_s = time.perf_counter()
    with open_pool(lambda *_: None) as pool:
        builder.build_map(CarOnTrack(read_car(CAR), read_track(TRACKS[0])), pool)
    return time.perf_counter() - began_s


def main(quick: bool = False) -> None:
    with broker("mosquitto") as port:
        figures = np.percentile(list(delays_ms(port)), [50, 95])
    table(
        f"Reading to dash, over {READINGS} readings. Target: a median of 5 ms",
        ["median, ms", "95th percentile, ms"],
        [[f"{ms:.1f}" for ms in figures]],
    )
    with_s = build_s()
    with mock.patch.object(builder, "tune_cues", no_cues):
        without_s = build_s()
    table(
        f"A map of {TRACKS[0].stem}. Target: with cues, at most 1.5 times as long",
        ["with cues, s", "without, s", "ratio"],
        [[f"{with_s:.1f}", f"{without_s:.1f}", f"{with_s / without_s:.2f}"]],
    )
    if not quick:
        others = [SHARED / "tracks/monza_raceline.csv", ROOT / "examples/circuit.toml"]
        table(
            "A simulated driver who follows only the cues. No figure depends on the machine",
            [
                "track",
                "energy missed",
                "slower",
                "slower when saving hard",
                "stint's energy missed",
                "on one target",
            ],
            map(cued_driver, [*TRACKS, *others] if SHARED.is_dir() else TRACKS),
        )


if __name__ == "__main__":
    cli(main)
