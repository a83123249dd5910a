"""Caution timelines: looking one up, and drawing one at random."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.telemetry.reading import Flag

# Flag, mean gap between them, median length and the spread of its logarithm: six FIA WEC races.
ODDS: tuple[tuple[Flag, float, float, float], ...] = (
    ("fcy", 10_800, 151, 0.55),
    ("sc", 11_400, 845, 0.6),
)


@dataclass(frozen=True)
class Period:
    start_s: float
    end_s: float
    flag: Flag


def flag_at(periods: Sequence[Period], time_s: float) -> tuple[Flag, float]:
    """The flag at this time, and when it next changes. The periods are in order."""
    for period in periods:
        if time_s < period.start_s:
            return "green", period.start_s
        if time_s < period.end_s:
            return period.flag, period.end_s
    return "green", math.inf


def draw(duration_s: float, rng: np.random.Generator) -> tuple[Period, ...]:
    periods: list[Period] = []
    time_s = 0.0
    while True:
        gap_s, (flag, _, median_s, spread) = min((rng.exponential(odds[1]), odds) for odds in ODDS)
        start_s = time_s + gap_s + 1
        if start_s >= duration_s:
            return tuple(periods)
        time_s = start_s + median_s * math.exp(spread * rng.standard_normal())
        periods.append(Period(float(round(start_s)), float(round(time_s)), flag))
