"""A made-up field of electric cars, for the demo and for scoring the field's forecasts.

Each car has a pace, a battery and a charger of its own. It charges for a stint of varying length,
comes in when that is used up, and comes in early for a safety car if it has room for a charge.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from operator import attrgetter

from advisor.simulation.cautions import Period

CAUTION_PACE = 1.6
CAUTION_USE = 0.5
WAY_IN_S, WAY_OUT_S = 5.0, 17.0
RETIREMENTS_AN_HOUR = 0.015


@dataclass(frozen=True)
class Build:
    """How the cars of a class go, on the whole."""

    class_name: str
    numbers: Sequence[str]
    lap_s: float
    full_laps: float  # on a full battery
    stint_laps: float  # on its usual charge
    stop_s: float  # for that charge
    variety: float = 0.1  # of batteries, chargers and charges, as a share


@dataclass(frozen=True, slots=True)
class LineCrossing:
    """A car crosses the line. The boxes are just after it."""

    time_s: float
    number: str
    laps: int
    stop_s: float  # its time in the box; 0 if it stays out


def race_of(
    builds: Sequence[Build], end_s: float, cautions: Sequence[Period], seed: int = 0
) -> list[LineCrossing]:
    """Every car's crossings in order of time, up to its first after `end_s`."""
    crossings = [
        crossing
        for build in builds
        for number in build.numbers
        for crossing in _drive(build, number, end_s, cautions, random.Random(f"{seed} {number}"))
    ]
    return sorted(crossings, key=attrgetter("time_s"))


def _drive(
    build: Build, number: str, end_s: float, cautions: Sequence[Period], dice: random.Random
) -> Iterator[LineCrossing]:
    def about(value: float, share: float = build.variety) -> float:
        return value * dice.uniform(1 - share, 1 + share)

    pace_s, size = about(build.lap_s, 0.012), about(1.0)
    charge_s = about(build.stop_s / build.stint_laps)  # for each lap that it puts in
    retires_s = dice.expovariate(RETIREMENTS_AN_HOUR / 3600)
    time_s, held = dice.uniform(2, 8), size * build.full_laps
    for laps in count(1):
        lap_s, slow = pace_s * (1 + dice.expovariate(250)), 0.0
        for _ in range(10):
            is_slow = any(each.start_s <= time_s < each.end_s for each in cautions)
            time_s += lap_s / 10 * (CAUTION_PACE if is_slow else 1.0)
            slow += is_slow / 10
        held -= about(1 - slow * (1 - CAUTION_USE), 0.03)
        to_go = (end_s - time_s) / pace_s + 1
        is_cheap = is_slow and held < 0.6 * size * build.stint_laps
        in_pit = time_s < end_s and held < to_go and (held < 0.9 or is_cheap)
        time_s, stop_s = time_s + in_pit * WAY_IN_S, 0.0
        if in_pit:
            wanted = min(about(build.stint_laps, 2 * build.variety), build.full_laps) * size
            added = max(min(wanted, to_go / (1 + charge_s / pace_s) + 1) - held, 1.0)
            held, stop_s = held + added, about(added * charge_s, 0.02) + 1
        if time_s > retires_s:
            return
        yield LineCrossing(round(time_s, 3), number, laps, stop_s)
        if time_s >= end_s:
            return
        time_s += stop_s + in_pit * WAY_OUT_S
