"""Each real race, scored with the field's constants tuned on the other races.

python -m benchmarks.field_tuning

Each constant is tried at a lower and a higher value. Those of a round bear on different measures,
so they are moved together.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from statistics import fmean
from types import ModuleType
from typing import NamedTuple
from unittest.mock import patch

from advisor.field import competitor, forecast, stints
from benchmarks.field import COLUMNS, Race, Scores, real_races, row, score
from benchmarks.report import table

STRIDE = 7


class Constant(NamedTuple):
    module: ModuleType
    name: str
    others: tuple[float, float]
    measures: tuple[str, ...]


PIT, REJOIN, PODIUM = ("pit model",), ("rejoin green",), ("podium half", "podium hour")
ROUNDS = [
    [
        Constant(stints, "CLASS_WEIGHT", (1.5, 10), PIT),
        Constant(forecast, "LATE_S", (8, 30), REJOIN),
        Constant(forecast, "NOISE_S", (4, 20), PODIUM),
    ],
    [
        Constant(stints, "SHORT", (0.08, 0.3), PIT),
        Constant(forecast, "PACE_DOUBT", (0.2, 0.6), PODIUM),
    ],
    [
        Constant(competitor, "CAUTION_USE", (0.35, 0.65), PIT),
        Constant(forecast, "BUNCHING", (0.25, 0.75), PODIUM),
    ],
]


def scored(race: Race, values: dict[Constant, float], has_loops: bool, stride: int) -> Scores:
    with ExitStack() as patches:
        for constant, value in values.items():
            patches.enter_context(patch.object(constant.module, constant.name, value))
        return score(race, has_loops, stride)


def merit(constant: Constant, results: Sequence[Scores]) -> float:
    """Higher is better, so a Brier score counts against."""
    mean = fmean(each for scores in results for name in constant.measures for each in scores[name])
    return -mean if constant.measures == PODIUM else mean


def main() -> None:
    races = list(real_races())
    shipped = [scored(race, {}, True, STRIDE) for race in races]
    trials = {each: {getattr(each.module, each.name): shipped} for r in ROUNDS for each in r}
    for constants in ROUNDS:
        for side in (0, 1):
            values = {constant: constant.others[side] for constant in constants}
            results = [scored(race, values, True, STRIDE) for race in races]
            for constant, value in values.items():
                trials[constant][value] = results

    def tuned_without(at: int) -> dict[Constant, float]:
        return {
            constant: max(tried, key=lambda v: merit(constant, tried[v][:at] + tried[v][at + 1 :]))
            for constant, tried in trials.items()
        }

    tuned = [tuned_without(at) for at in range(len(races))]
    pairs = list(zip(races, tuned, strict=True))
    names = [constant.name for constant in trials]
    table("Tuned on the other races", ["Race", *names], ([r.name, *v.values()] for r, v in pairs))
    for has_loops, title in (True, "with pit loops"), (False, "from lap times alone"):
        results = [scored(race, values, has_loops, 1) for race, values in pairs]
        rows = [row(race.name, [scores]) for race, scores in zip(races, results, strict=True)]
        table(f"Each race held out, {title}", ["Race", *COLUMNS], [*rows, row("All", results)])


if __name__ == "__main__":
    main()
