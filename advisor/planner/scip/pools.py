"""Stints of one kind, pooled: how many there are of each length, and their energy and time in all.

A stint's cone is homogeneous in [1, E, N], so any number of stints share one cone in [s, E, N].
The program holds it by supporting planes. At a price of λ seconds for a kWh, n(k) stints of each
length k take

    T + λ·E ≥ Σ n(k) · min over e of (T(k, e) + λ·e)

where e runs over the energies that the battery and the longest stint leave to that length.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from advisor.conemap import Array
from advisor.model.limits import flying_kwh
from advisor.model.pack import Pack
from advisor.planner.legs import Legs
from advisor.planner.scip.program import Program, Term, dot

Total = Literal["kwh", "time_s", "charge_s", "heat_kwh", "tail_s"]
Weights = Mapping[Total, float]

MOST_SAMPLES, FEWEST_ENERGIES, MOST_ENERGIES = 16_000, 33, 257
STRAIGHT = 1e-7
HEAT_PLANES = 6


@dataclass(frozen=True)
class Sampled:
    """What each length of stint adds to each total, by length and then energy."""

    laps: Array
    totals: Mapping[Total, Array]
    is_whole: bool = True  # or else any length between two of these is a stint too

    @classmethod
    def of(cls, legs: Legs, pack: Pack | None, *, is_whole: bool = True) -> Self:
        """Green laps, over every energy that they may use."""
        count = min(max(MOST_SAMPLES // max(len(legs), 1), FEWEST_ENERGIES), MOST_ENERGIES)
        legs = legs[:, None]
        kwh = legs.least_kwh + np.linspace(0, 1, count) * (legs.most_kwh - legs.least_kwh)
        totals: dict[Total, Array] = {"kwh": kwh, "time_s": legs.drive_s(kwh)}
        if pack:
            lap_kwh = flying_kwh(legs.limits.cone_map, legs.kind, legs.laps, kwh)
            totals["heat_kwh"] = legs.laps * pack.lap_heat_kwh(lap_kwh)
        return cls(legs.laps[:, 0], totals, is_whole)

    def with_totals(self, totals: Mapping[Total, Array]) -> Self:
        """These stints, with more totals or other values for some."""
        return type(self)(self.laps, {**self.totals, **totals}, self.is_whole)

    def planes(self, weights: list[Weights]) -> "Planes":
        """A plane for each weighting, without the lengths that lie between two others on all."""
        least = np.array([self._least(each) for each in weights])
        bends = np.abs(np.diff(np.diff(least) / np.diff(self.laps))).max(axis=0, initial=0.0)
        kept = np.ones(len(self.laps), bool)
        kept[1:-1] = bends > STRAIGHT
        return Planes(self.laps[kept], weights, least[:, kept])

    def _least(self, weights: Weights) -> Array:
        """Of a weighted sum of totals, for each length. It errs low."""
        values = np.asarray(
            sum(weight * self._lowered[name, weight > 0] for name, weight in weights.items())
        )
        least: Array = values.min(axis=1)
        return least if self.is_whole else least - _sag(least)

    @cached_property
    def _lowered(self) -> dict[tuple[Total, bool], Array]:
        """Each total, moved so that no line between two samples passes it on the side that a
        positive, or a negative, weight would gain by."""
        sags = {name: _sag(values) for name, values in self.totals.items()}
        return {
            (name, is_positive): values - sags[name] if is_positive else values + sags[name]
            for name, values in self.totals.items()
            for is_positive in (True, False)
        }


def _sag(values: Array) -> Array:
    """Half the second difference, which is as far as a convex function can lie under its chords."""
    if values.shape[-1] < 3:
        return np.zeros_like(values)
    bends = np.abs(np.diff(values, 2)) / 2
    return np.concatenate([bends[..., :1], bends, bends[..., -1:]], axis=-1)


def heat_weights(pack: Pack) -> list[Weights]:
    """Planes under a lap's heat, at the slopes of its curve."""
    kwh, heat_kwh = np.transpose([(0.0, 0.0), *pack.lap_heat])
    slopes = np.diff(heat_kwh) / np.diff(kwh)
    step = -(-len(slopes) // (2 * HEAT_PLANES))
    return [{"heat_kwh": 1.0, "kwh": -slope} for slope in (0.0, *slopes[::step].tolist())]


class Planes(NamedTuple):
    """For each weighting of the totals, the least that a stint of each length adds to it."""

    laps: Array
    weights: list[Weights]
    least: Array


class Pool:
    """So many `stints` in the program. Where each length is `exact`, one is picked, and no mix."""

    def __init__(self, program: Program, planes: Planes, stints: Term, exact: bool = False) -> None:
        self.stints, self.lengths = stints, planes.laps
        self.counts = [program.variable(kind="B" if exact else "C") for _ in planes.laps]
        program.require(dot(np.ones(len(planes.laps)), self.counts) == stints)
        self.laps = program.equal_to(dot(planes.laps, self.counts))
        names = dict.fromkeys(name for weights in planes.weights for name in weights)
        self.totals = {name: program.variable(-np.inf) for name in names}
        for weights, least in zip(planes.weights, planes.least, strict=True):
            terms = [*(self.totals[name] for name in weights), *self.counts]
            program.require(dot([*weights.values(), *-least], terms) >= 0)

    def __getitem__(self, name: Total) -> Term:
        return self.totals.get(name, 0.0)
