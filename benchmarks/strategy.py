"""How good the advice is, in simulated 6 h races on the default map."""

import time
from pathlib import Path

import numpy as np

from advisor.conemap.store import load_map
from advisor.settings import Settings
from advisor.simulation.cautions import Period, draw
from advisor.simulation.contest import Contest, Scenario, run_all
from advisor.simulation.summary import Estimate, standings
from advisor.simulation.timelines import read_timelines
from advisor.simulation.world import Truth
from benchmarks.report import cli, table

CAUTIONS = Path(__file__).parents[1] / "examples" / "cautions.csv"
RACE_S = 21600


def unknown_car(rng: np.random.Generator, energy_noise: float = 0.02) -> Truth:
    return Truth(
        pace=rng.uniform(1, 1.03),
        thirst=rng.uniform(1, 1.08),
        overshoot=rng.uniform(1, 1.03),
        charger=rng.uniform(0.9, 1),
        pit_loss_s=rng.uniform(0, 4),
        time_noise=0.005,
        energy_noise=energy_noise,
        caution_pace=rng.uniform(0.9, 1.1),
        caution_energy=rng.uniform(0.9, 1.1),
    )


def contests(finish: str, cars: list[tuple[Truth, tuple[Period, ...]]]) -> list[Contest]:
    settings = Settings.model_validate({"race": {"finish": finish}})
    scenarios = [Scenario(truth, cautions, seed) for seed, (truth, cautions) in enumerate(cars)]
    return list(run_all(settings, load_map(settings.map), scenarios))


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
        races = contests("clock", cars)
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


def real_cautions(repeats: int) -> None:
    rng = np.random.default_rng(2)
    timelines = {name: t for name, t in read_timelines(CAUTIONS).items() if name.endswith("_6h")}
    races = contests(
        "clock", [(unknown_car(rng), t) for t in timelines.values() for _ in range(repeats)]
    )
    table(
        f"Real caution timelines, {len(races)} races",
        ["strategy", "behind hindsight, %", "laps behind the advisor", *timelines],
        (
            [
                name.replace("_", " "),
                f"{standing.behind_hindsight_pct:.2f}",
                "" if name == "advisor" else f"{standing.behind_advisor_laps:.2f}",
                *(
                    f"{gap:.2f}"
                    for gap in np.reshape(gaps_pct(races, name), (-1, repeats)).mean(axis=1)
                ),
            ]
            for name, standing in standings(races).items()
            if name != "hindsight"
        ),
    )


def safety(count: int) -> None:
    rng, started_s = np.random.default_rng(3), time.perf_counter()
    races = contests(
        "lap",
        [(unknown_car(rng, rng.uniform(0.01, 0.05)), draw(RACE_S, rng)) for _ in range(count)],
    )
    rate = 60 * count / (time.perf_counter() - started_s)
    lowest = [race.finishers["advisor"].lowest_soe for race in races]
    below = sum(soe < Settings().battery.soe_min for soe in lowest)
    table(
        "Noisy races with random cautions",
        [
            "races",
            "below `soe_min`",
            "lowest SoE",
            "races a minute, baselines and hindsight included",
        ],
        [[count, below, f"{min(lowest):.2%}", f"{rate:.0f}"]],
    )


def main(quick: bool = False) -> None:
    green(6 if quick else 60)
    real_cautions(2 if quick else 12)
    safety(20 if quick else 1000)


if __name__ == "__main__":
    cli(main)
