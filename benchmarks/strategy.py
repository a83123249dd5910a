"""How good the advice is, in simulated races on the default map."""

import math
from pathlib import Path

import numpy as np

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.settings import Settings
from advisor.simulation.cautions import Period, draw
from advisor.simulation.contest import Contest, Scenario, run, run_each
from advisor.simulation.race import drive
from advisor.simulation.summary import Estimate, standings
from advisor.simulation.timelines import read_timelines
from advisor.simulation.world import Truth
from benchmarks.report import cli, table
from benchmarks.series import RULES, TIMELINES, rules_of, unknown_car

OPEN_LANE = Path(__file__).parents[1] / "examples" / "cautions.csv"
RACE_S = 21600
MAP = load_map(Settings().map)


def scenarios(finish: str, cars: list[tuple[Truth, tuple[Period, ...]]]) -> list[Scenario]:
    settings = Settings.model_validate({"race": {"finish": finish}})
    return [Scenario(settings, MAP, *car, seed) for seed, car in enumerate(cars)]


def gaps_pct(races: list[Contest], name: str = "advisor") -> list[float]:
    return [100 * race.finishers[name].result.gap(race.hindsight) for race in races]


def green(count: int) -> None:
    rng, rows = np.random.default_rng(1), []
    worst = Truth(pace=1.03, thirst=1.08, time_noise=0.005, energy_noise=0.02)
    cases = {
        "up to 3% slower, 8% thirstier": [(unknown_car(rng), ()) for _ in range(count)],
        "3% slower, 8% thirstier": [(worst, ())] * (count // 2),
    }
    for name, cars in cases.items():
        races = list(run_each(run, scenarios("clock", cars)))
        gaps, errors = gaps_pct(races), [100 * abs(race.forecast_error) for race in races]
        rows.append(
            [
                name,
                len(races),
                f"{Estimate.of(gaps):.3f} ({max(gaps):.3f})",
                f"{Estimate.of(errors):.2f} ({max(errors):.2f})",
                f"{Estimate.of([changes_a_stint(race) for race in races]):.2f}",
            ]
        )
    header = ["behind hindsight, % (worst)", "forecast error on lap 30, % (worst)"]
    table("Green races", ["car", "races", *header, "pit lap changes a stint"], rows)


def changes_a_stint(race: Contest) -> float:
    return race.pit_lap_changes / (race.finishers["advisor"].stops + 1)


def open_lane(repeats: int) -> None:
    """The default config, on the races that its cautions' lengths came from."""
    rng, settings = np.random.default_rng(2), Settings.model_validate({"race": {"finish": "clock"}})
    timelines = [each for each in read_timelines(OPEN_LANE) if each.race.endswith("_6h")]
    races = [
        Scenario(settings, MAP, unknown_car(rng), each.periods, seed, each.race)
        for seed, each in enumerate(each for each in timelines for _ in range(repeats))
    ]
    table(
        f"Five WEC timelines with the lane always open, {len(races)} races",
        ["strategy", "behind hindsight, %", "laps behind the advisor"],
        (
            [
                name.replace("_", " "),
                f"{s.behind_hindsight_pct:.2f}",
                f"{s.behind_advisor_laps:.2f}",
            ]
            for name, s in standings(list(run_each(run, races))).items()
            if name != "hindsight"
        ),
    )


def real_races(longest_s: float) -> list[Contest]:
    rng = np.random.default_rng(2)
    races = [
        Scenario(
            rules_of(each.series, "clock", without=each),
            MAP,
            unknown_car(rng),
            each.periods,
            int(rng.integers(2**32)),
            f"{each.series} {each.race}",
        )
        for each in TIMELINES
        if each.duration_s <= longest_s
    ]
    return list(run_each(run, races))


def real_cautions(races: list[Contest]) -> None:
    rows = []
    for series in (*RULES, "both"):
        own = [r for r in races if series in ("both", r.scenario.timeline.split()[0])]
        if not own:
            continue
        rows += [
            [
                f"{series.upper() if series in RULES else 'Both'}, {len(own)}",
                name.replace("_", " "),
                f"{standing.behind_hindsight_pct:.2f}",
                "" if name == "advisor" else f"{standing.behind_advisor_pct:.2f}",
                f"{standing.shut_lane_stops:.2f}",
            ]
            for name, standing in standings(own).items()
            if name != "hindsight"
        ]
    header = ["behind hindsight, %", "behind the advisor, %", "stops in a shut lane, a race"]
    table(f"Real caution timelines, {len(races)} races", ["timelines", "strategy", *header], rows)


def lowest_soe(scenario: Scenario) -> float:
    car = scenario.new_car()
    for _ in drive(Advisor(scenario.settings, scenario.cone_map), car):
        pass
    return car.lowest_soe


def safety(count: int) -> None:
    rng = np.random.default_rng(3)
    cars = [(unknown_car(rng, rng.uniform(0.01, 0.05)), draw(RACE_S, rng)) for _ in range(count)]
    lowest = list(run_each(lowest_soe, scenarios("lap", cars)))
    below = sum(soe < Settings().battery.soe_min for soe in lowest)
    header = ["races", "below `soe_min`", "lowest SoE"]
    table("Noisy races with random cautions", header, [[count, below, f"{min(lowest):.2%}"]])


def main(quick: bool = False) -> None:
    green(2 if quick else 12)
    open_lane(1 if quick else 3)
    real_cautions(real_races(RACE_S / 2 if quick else math.inf))
    safety(4 if quick else 60)


if __name__ == "__main__":
    cli(main)
