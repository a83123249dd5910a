"""Many simulated races, summed up for each strategy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from advisor.simulation.contest import Contest


@dataclass(frozen=True)
class Estimate:
    """A mean, and half the width of its 95% confidence interval."""

    mean: float
    ci95: float | None

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        from scipy.special import stdtrit  # slow to import, and only needed here

        if (count := len(values)) < 2:
            return cls(fmean(values), None)
        return cls(
            fmean(values), float(stdtrit(count - 1, 0.975)) * stdev(values) / math.sqrt(count)
        )

    def __format__(self, spec: str) -> str:
        return format(self.mean, spec) + ("" if self.ci95 is None else f" ± {self.ci95:{spec}}")


@dataclass(frozen=True)
class Standing:
    laps: Estimate
    behind_hindsight_pct: Estimate  # in average speed
    behind_advisor_laps: Estimate  # race by race
    stops: float | None
    lowest_soe: float | None


def standings(contests: Sequence[Contest]) -> dict[str, Standing]:
    ours = [contest.finishers["advisor"].result for contest in contests]
    table = {}
    for name in [*contests[0].finishers, "hindsight"]:
        cars = [contest.finishers[name] for contest in contests if name in contest.finishers]
        results = [car.result for car in cars] or [contest.hindsight for contest in contests]
        table[name] = Standing(
            Estimate.of([result.laps for result in results]),
            Estimate.of([100 * r.gap(c.hindsight) for r, c in zip(results, contests, strict=True)]),
            Estimate.of([a.laps - r.laps for a, r in zip(ours, results, strict=True)]),
            fmean(car.stops for car in cars) if cars else None,
            min((car.lowest_soe for car in cars), default=None),
        )
    return table
