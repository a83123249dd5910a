"""Many simulated races, summed up for each strategy."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean, stdev

from advisor.simulation.contest import Contest
from advisor.simulation.hindsight import Result


@dataclass(frozen=True)
class Estimate:
    """A mean, and half the width of its 95% confidence interval."""

    mean: float
    ci95: float | None

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        """From independent values."""
        from scipy.special import stdtrit  # slow to import, and only needed here

        if (count := len(values)) < 2:
            return cls(fmean(values), None)
        return cls(
            fmean(values), float(stdtrit(count - 1, 0.975)) * stdev(values) / math.sqrt(count)
        )

    def __format__(self, spec: str) -> str:
        return format(self.mean, spec) + ("" if self.ci95 is None else f" ± {self.ci95:{spec}}")


@dataclass(frozen=True)
class Ranking:
    """One strategy, over many races."""

    laps: Estimate
    behind_hindsight_pct: Estimate  # in average speed
    behind_advisor_laps: Estimate  # race by race
    behind_advisor_pct: Estimate  # likewise, in average speed
    stops: float | None
    shut_lane_stops: float | None
    lowest_soe: float | None


def standings(contests: Sequence[Contest]) -> dict[str, Ranking]:
    """Each strategy's, and then hindsight's."""
    return {name: _standing(contests, name) for name in [*contests[0].finishers, "hindsight"]}


def over_timelines(contests: Sequence[Contest], figure: Callable[[Contest], float]) -> Estimate:
    """Races on one timeline are alike, so among several timelines each counts once."""
    groups: dict[str | None, list[float]] = defaultdict(list)
    for contest in contests:
        groups[contest.scenario.timeline].append(figure(contest))
    if len(groups) == 1:
        return Estimate.of(*groups.values())
    return Estimate.of([fmean(values) for values in groups.values()])


def _standing(contests: Sequence[Contest], name: str) -> Ranking:
    def result(contest: Contest, of: str = name) -> Result:
        return contest.finishers[of].result if of in contest.finishers else contest.hindsight

    cars = [contest.finishers[name] for contest in contests if name in contest.finishers]
    mean = partial(over_timelines, contests)
    return Ranking(
        laps=mean(lambda race: result(race).laps),
        behind_hindsight_pct=mean(lambda race: 100 * result(race).gap(race.hindsight)),
        behind_advisor_laps=mean(lambda race: result(race, "advisor").laps - result(race).laps),
        behind_advisor_pct=mean(lambda race: 100 * result(race).gap(result(race, "advisor"))),
        stops=fmean(car.stops for car in cars) if cars else None,
        shut_lane_stops=fmean(car.shut_lane_stops for car in cars) if cars else None,
        lowest_soe=min((car.lowest_soe for car in cars), default=None),
    )
