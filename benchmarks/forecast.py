"""How often `total_laps_range` holds the result, in simulated races on the default map.

It runs about 650 races, so it takes some five minutes.
"""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.settings import Settings
from advisor.simulation.cautions import draw
from advisor.simulation.contest import Scenario, run_each
from advisor.simulation.race import drive
from advisor.simulation.world import Truth
from benchmarks.report import cli, table
from benchmarks.series import RULES, TIMELINES, rules_of, unknown_car

MAP = load_map(Settings().map)
CALIBRATED = Truth(time_noise=0.005, energy_noise=0.02)


def held(scenario: Scenario) -> list[tuple[bool, float]]:
    """At the start and at half distance: whether the range held the result, and its width."""
    car = scenario.new_car()
    advices = drive(Advisor(scenario.settings, scenario.cone_map), car)
    ranges = [(each.basis.laps, each.total_laps_range) for each in advices if each.total_laps_range]
    half = next(ends for laps, ends in ranges if laps >= car.laps / 2)
    return [(low <= car.distance_laps <= high, high - low) for low, high in (ranges[0][1], half)]


def row(name: str, scenarios: Sequence[Scenario]) -> list[object]:
    moments = zip(*run_each(held, scenarios), strict=True)
    cells = [f"{fmean(h for h, _ in m):.0%} ({fmean(w for _, w in m):.1f})" for m in moments]
    return [name, len(scenarios), *cells]


def real(longest_s: float, *, is_calibrated: bool, has_rates: bool = True) -> list[Scenario]:
    rng, scenarios = np.random.default_rng(4), []
    for seed, each in enumerate(t for t in TIMELINES if t.duration_s <= longest_s):
        settings = rules_of(each.series, "lap", each) if has_rates else each.as_long(Settings())
        truth = CALIBRATED if is_calibrated else unknown_car(rng)
        scenarios.append(Scenario(settings, MAP, truth, each.periods, seed))
    return scenarios


def random(count: int) -> list[Scenario]:
    """6 h races, in turn under each series' rules."""
    rng, rules = np.random.default_rng(5), [rules_of(series, "lap") for series in RULES]
    return [
        Scenario(each, MAP, CALIBRATED, draw(each.race.duration_s, rng, each.cautions), seed)
        for seed, each in enumerate(rules * (count // len(rules)))
    ]


def main(quick: bool = False) -> None:
    longest_s = 3600 * (6 if quick else 24)
    cases = {
        "random": random(20 if quick else 500),
        "real": real(longest_s, is_calibrated=True),
        "real, with a car worse than its map": real(longest_s, is_calibrated=False),
        "real, with the default config": real(longest_s, is_calibrated=True, has_rates=False),
    }
    header = ["timelines", "races", "at the start (laps wide)", "at half distance (laps wide)"]
    table("Races whose result was in the range", header, (row(*case) for case in cases.items()))


if __name__ == "__main__":
    cli(main)
