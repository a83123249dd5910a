"""Caution timelines: looking one up, and drawing one at random."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.advice.output.forecast import LENGTH_SPREAD, flags_in_turn, starts_per_green_s
from advisor.settings.race import Cautions
from advisor.telemetry.reading import Flag


@dataclass(frozen=True)
class Period:
    """A flag, from its start until just before its end."""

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


def draw(
    duration_s: float, rng: np.random.Generator, cautions: Cautions | None = None
) -> tuple[Period, ...]:
    """Flags as often as `per_hour` and as long as `expected_s`, each with its `then`."""
    cautions = cautions or Cautions()
    rates = starts_per_green_s(cautions)
    periods: list[Period] = []
    time_s = 0.0
    while rates:
        gap_s, first = min((rng.exponential(1 / rate), flag) for flag, rate in rates.items())
        time_s += math.ceil(gap_s)
        if time_s >= duration_s:
            break
        for flag in flags_in_turn(cautions, first):
            usual_s = getattr(cautions, flag).expected_s
            length_s = math.ceil(usual_s * math.exp(LENGTH_SPREAD * rng.standard_normal()))
            periods.append(Period(time_s, time_s + length_s, flag))
            time_s += length_s
    return tuple(periods)
