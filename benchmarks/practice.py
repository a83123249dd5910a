"""A simulated practice session. Run as a program, it prints examples/practice.csv."""

import csv
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from advisor.conemap import ConeMap
from advisor.conemap.store import load_map
from advisor.settings import Settings
from advisor.settings.load import load_settings
from advisor.simulation.car import Car, Orders
from advisor.simulation.cautions import Period
from advisor.simulation.world import Truth

GARAGE = Path(__file__).parents[1] / "examples" / "garage"
NOISY = Truth(time_noise=0.005, energy_noise=0.02, sensor_noise_k=0.3)


@dataclass(frozen=True)
class Run:
    """Laps at one energy, out-lap and in-lap included, and the charge that follows them."""

    lap_kwh: float
    laps: int
    charge_to_soe: float | None = None
    driver: str | None = None


def garage_car(name: str, *assignments: str) -> tuple[Settings, ConeMap]:
    settings = load_settings(GARAGE / f"{name}.toml", assignments)
    return settings, load_map(settings.map)


def three_paces(settings: Settings, cone_map: ConeMap, most_laps: int = 20) -> list[Run]:
    """Hard, middling and saving, each for most of a battery, with two charges between them."""
    low_kwh, high_kwh = cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap
    energies_kwh = [low_kwh * (high_kwh / low_kwh) ** part for part in (0.85, 0.45, 0.1)]
    usable_kwh, full_soe = 0.9 * settings.battery.usable_kwh, settings.battery.soe_max
    return [Run(kwh, min(int(usable_kwh / kwh), most_laps), full_soe) for kwh in energies_kwh]


def practise(
    settings: Settings,
    cone_map: ConeMap,
    runs: Sequence[Run],
    truth: Truth = NOISY,
    *,
    seed: int = 0,
    step_s: float = 1.0,
    soe_noise: float = 0.001,
    cautions: Sequence[Period] = (),
    slow_laps: Sequence[int] = (),
) -> Iterator[dict[str, object]]:
    """A logger's rows, one every `step_s`. Each of `slow_laps` loses 6% to traffic."""
    race = settings.race.model_copy(update={"finish": "lap", "duration_s": 360_000})
    car = Car(settings.model_copy(update={"race": race}), cone_map, truth, cautions, seed)
    gauge, luck = np.random.default_rng([seed, 7]), car.world.luck
    car.world.luck = lambda done: (
        luck(done)[0] * (1.06 if done + 1 in slow_laps else 1),
        luck(done)[1],
    )
    ends = np.cumsum([run.laps for run in runs])
    row_s = 0.0
    while car.laps < ends[-1]:
        if car.race_time_s >= row_s - 1e-9:
            soe = float(np.clip(car.soe + soe_noise * gauge.standard_normal(), 0, 1))
            yield car.message() | {"soe": soe}
            row_s += step_s
        index = int(ends.searchsorted(car.laps, "right"))
        run = runs[index]
        if car.in_pit:
            to_soe = runs[index - 1].charge_to_soe
            car.orders = Orders(run.lap_kwh, charge_to_soe=to_soe, go=True, driver=run.driver)
        else:
            stops = run.charge_to_soe is not None and index < len(runs) - 1
            car.orders = Orders(run.lap_kwh, box=stops and car.laps + 1 == ends[index])
        car.step(row_s - car.race_time_s)
    yield car.message()


def example() -> Iterator[dict[str, object]]:
    """The garage's GT with a warm pack. Driver B is 1.5% slower than A."""
    settings, cone_map = garage_car(
        "gt",
        'drivers=[{name="A"}, {name="B", pace=1.015}]',
        "thermal={max_c=70, heat_capacity_kj_per_k=400, cooling_kw_per_k=0.5, "
        "short_circuit_kw=9000, lap_heat=[[2, 0.06], [3, 0.16], [4, 0.3], [5, 0.48]]}",
    )
    runs = [
        *(Run(4.3, 8), Run(2.9, 7, 0.95)),
        *(Run(2.9, 8, driver="B"), Run(2.2, 9, 0.9)),
        *(Run(2.2, 6, driver="A"), Run(3.6, 6)),
    ]
    cautions = [Period(3900, 4100, "fcy")]
    return practise(settings, cone_map, runs, step_s=2, cautions=cautions, slow_laps=(5, 21))


def main() -> None:
    print("Simulated practice session: not a real car")
    formats = {"race_time_s": ".0f", "laps": "d", "soe": ".4f", "lap_fraction": ".3f"}
    formats |= {"in_pit": "d", "charging": "d", "flag": "", "driver": "", "battery_c": ".0f"}
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(formats)
    writer.writerows([format(row[key], spec) for key, spec in formats.items()] for row in example())


if __name__ == "__main__":
    main()
