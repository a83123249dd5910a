"""How far the planned time of a charge is from the true one, on real cars' charge curves.

The curves are third-party data, in a folder `shared` beside the clone.
"""

import csv
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from advisor.advice.answer import answer
from advisor.advice.question import on_the_grid
from advisor.conemap import Array
from advisor.learning.configured import charger_of
from advisor.settings import Settings
from benchmarks.practice import garage_car
from benchmarks.report import cli, table

CURVES = Path(__file__).parents[2] / "shared" / "loggers" / "charge_curves.csv"
NAMED_BY = ("brand", "model", "variant", "year", "usable_kwh")
SOES = np.linspace(0, 1, 10_001)
SHORTEST_SOE = 0.1


@dataclass(frozen=True)
class RealCar:
    name: str
    capacity_kwh: float
    curve: tuple[tuple[float, float], ...]

    def true_s(self, from_soe: Array, to_soe: Array) -> Array:
        """By brute integration, with none of the planner's code."""
        power_kw = np.interp((SOES[1:] + SOES[:-1]) / 2, *np.transpose(self.curve))
        clock_s = [0, *np.cumsum(3600 * self.capacity_kwh * np.diff(SOES) / power_kw)]
        return np.interp(to_soe, SOES, clock_s) - np.interp(from_soe, SOES, clock_s)

    def settings(self) -> Settings:
        return Settings.model_validate(
            {
                "race": {"duration_s": "8h"},
                "battery": {"capacity_kwh": self.capacity_kwh},
                "charger": {"curve": self.curve},
            }
        )


def real_cars() -> list[RealCar]:
    """A new car begins where the name changes, or the state of charge starts again."""
    curves = defaultdict(list)
    starts, last_soe = 0, 1.0
    with CURVES.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            soe = float(row["soc_pct"]) / 100
            starts, last_soe = starts + (soe < last_soe), soe
            curves[*(row[key] for key in NAMED_BY), starts].append((soe, float(row["kw"])))
    return [
        RealCar(f"{brand} {model}", float(kwh), tuple(points))
        for (brand, model, _, _, kwh, _), points in curves.items()
    ]


def planned_error(car: RealCar) -> float:
    """The worst of a race's stops, as a share. The lap is the garage GT's, sized to the battery."""
    gt, cone_map = garage_car("gt")
    cone_map = cone_map.corrected(1.0, car.capacity_kwh / gt.battery.capacity_kwh)
    stints = answer(on_the_grid(car.settings(), cone_map), None).stints
    return max(
        abs(after.charge_s / car.true_s(before.soe_end, after.soe_start) - 1)
        for before, after in pairwise(stints)
    )


def any_error(car: RealCar) -> float:
    """The worst of all charges of a tenth of the battery or more."""
    settings = car.settings()
    soes = np.arange(settings.battery.soe_min, 0.995, 0.01)  # a curve may end at no power
    ends = np.array([(a, b) for a in soes for b in soes if b - a > SHORTEST_SOE - 1e-9]).T
    planned_s = charger_of(settings.charger, settings.battery).time_s(*ends * car.capacity_kwh)
    return float(np.abs(planned_s / car.true_s(*ends) - 1).max())


def main(quick: bool = False) -> None:
    if not CURVES.exists():
        print(f"\nNo charge curves were tried, as {CURVES} is absent.")
        return
    cars, rows = real_cars()[:: 10 if quick else 1], []
    for name, error in (("in an 8 h plan", planned_error), ("any of 10% or more", any_error)):
        errors = [error(car) for car in cars]
        worst = cars[int(np.argmax(errors))].name
        rows.append([name, f"{np.median(errors):.2%}", f"{max(errors):.2%}", worst])
    header = ["charges", "the median car's worst error", "the worst", "on"]
    table(f"Charge times on {len(cars)} real curves", header, rows)


if __name__ == "__main__":
    cli(main)
