"""How long `advisor compare` takes for 25 combinations of the reference race, with its start-up."""

import statistics

from benchmarks.report import cli, table
from benchmarks.startup import command_s

STUDIES = {
    "charger and battery": (
        "charger.power_kw=200,250,300,350,400",
        "battery.capacity_kwh=30,35,40,45,50",
    ),
    "charger and stops": ("charger.power_kw=200,250,300,350,400", "stops=8,9,10,11,12"),
}


def main(quick: bool) -> None:
    runs = range(1 if quick else 5)
    rows = []
    for name, (first, second) in STUDIES.items():
        times_s = [command_s("compare", "--vary", first, "--vary", second) for _ in runs]
        rows.append([name, f"{statistics.median(times_s):.2f}", f"{max(times_s):.2f}"])
    table("`advisor compare`, 5 by 5", ["varied", "median s", "worst s"], rows)


if __name__ == "__main__":
    cli(main)
