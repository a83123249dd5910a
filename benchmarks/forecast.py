"""How often `total_laps_range` holds the result, in simulated races on the default map."""

from collections.abc import Sequence
from itertools import cycle, islice, product
from statistics import fmean

import numpy as np

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.settings import Settings
from advisor.simulation.cautions import draw
from advisor.simulation.contest import Scenario, run_each
from advisor.simulation.race import drive
from advisor.simulation.timelines import Timeline
from advisor.simulation.world import Truth
from benchmarks.report import cli, table
from benchmarks.series import RULES, TIMELINES, rules_of

MAP = load_map(Settings().map)
CALIBRATED = Truth(time_noise=0.005, energy_noise=0.02)
FINISHES = ("clock", "lap")
USUAL_RACE = Timeline("", "", 9600, ())  # the commonest length among the real ones

Held = list[tuple[bool, float]]


def held(scenario: Scenario) -> Held:
    """At the start and at half distance: whether the range held the result, and its width."""
    car = scenario.new_car()
    advices = drive(Advisor(scenario.settings, scenario.cone_map), car)
    ranges = [(each.basis.laps, each.total_laps_range) for each in advices if each.total_laps_range]
    half = next(ends for laps, ends in ranges if laps >= car.laps / 2)
    return [(low <= car.distance_laps <= high, high - low) for low, high in (ranges[0][1], half)]


def row(name: str, races: Sequence[Held]) -> list[object]:
    moments = zip(*races, strict=True)
    cells = [f"{fmean(h for h, _ in m):.0%} ({fmean(w for _, w in m):.1f})" for m in moments]
    return [name, len(races), *cells]


def real(longest_s: float) -> list[Scenario]:
    return [
        Scenario(rules_of(each.series, "lap", without=each), MAP, CALIBRATED, each.periods, seed)
        for seed, each in enumerate(TIMELINES)
        if each.duration_s <= longest_s
    ]


def random(count: int) -> list[Scenario]:
    """Each series' rules and each finish, in turn."""
    rng = np.random.default_rng(5)
    rules = [USUAL_RACE.as_long(rules_of(*each)) for each in product(RULES, FINISHES)]
    return [
        Scenario(each, MAP, CALIBRATED, draw(each.race.duration_s, rng, each.cautions), seed)
        for seed, each in enumerate(islice(cycle(rules), count))
    ]


def main(quick: bool = False) -> None:
    drawn = list(run_each(held, random(12 if quick else 500)))
    rows = [
        row("real", list(run_each(held, real(USUAL_RACE.duration_s if quick else np.inf)))),
        row("random", drawn),
        *(
            row(f"those under `{name}`", drawn[i :: len(FINISHES)])
            for i, name in enumerate(FINISHES)
        ),
    ]
    header = ["timelines", "races", "at the start (laps wide)", "at half distance (laps wide)"]
    table("Races whose result was in the range", header, rows)


if __name__ == "__main__":
    cli(main)
