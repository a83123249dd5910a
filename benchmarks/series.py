"""Real caution timelines, each under its series' rules, and the cars that race them."""

from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np

from advisor.settings import Settings
from advisor.simulation.timelines import Timeline, read_timelines
from advisor.simulation.world import Truth

TIMELINES = read_timelines(Path(__file__).parents[1] / "examples" / "cautions_by_series.csv")
RULES = {
    "wec": {
        "fcy": {"pit_closed_s": "inf"},
        "vsc": {"pace": 2.0, "energy": 0.45, "then": "sc"},
        "sc": {"pit_closed_s": 600},
    },
    "imsa": {"sc": {"pit_closed_s": 360}},
}


def rules_of(series: str, finish: str, without: Timeline | None = None) -> Settings:
    """Each flag's rate and usual length come from the series' races, but for the one to be run."""
    others = [each for each in TIMELINES if each.series == series and each is not without]
    cautions = {flag: keys | _habits(flag, others) for flag, keys in RULES[series].items()}
    settings = Settings.model_validate({"race": {"finish": finish}, "cautions": cautions})
    return without.as_long(settings) if without else settings


def _habits(flag: str, timelines: Sequence[Timeline]) -> dict[str, float]:
    periods = [period for each in timelines for period in each.periods if period.flag == flag]
    return {
        "expected_s": median(period.end_s - period.start_s for period in periods),
        "per_hour": 3600 * len(periods) / sum(each.duration_s for each in timelines),
    }


def unknown_car(rng: np.random.Generator, energy_noise: float = 0.02) -> Truth:
    """One that is a little worse than its map and config in every way."""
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
