"""The race beyond the second stop, at the search's price."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pyscipopt import quicksum

from advisor.conemap import Array
from advisor.model.problem import Problem
from advisor.planner.scip.program import Program, Term, dot
from advisor.planner.search import Survey


@dataclass(frozen=True)
class Beyond:
    """`times_s[time, lap, variant, node]` runs from arrival at that stop, on each lap at which it
    may come, to the flag, the deciding crossing and the last stop. It is linear between `nodes` of
    what the car carries: its temperature if the table `is_hot`, and else its energy."""

    position: float
    is_hot: bool
    nodes: Array
    times_s: Array

    @classmethod
    def of(cls, survey: Survey, problem: Problem, position: float, latest: float) -> Self:
        """For a race that ends at this position, and a second stop no later than `latest`."""
        rest, stop = survey.rest, problem.setup.stop
        kwh, battery_c = rest.kwh, rest.battery_c
        if not survey.heat_binds:  # a price on energy bends at the charger's corners
            kwh = np.union1d(kwh, stop.charger.pieces(kwh[0], kwh[-1])[0][1:-1])
            battery_c = np.zeros_like(kwh)
        to_go = position - np.arange(latest + 1)[:, None]
        times_s = np.array(rest.times(to_go, kwh, battery_c)).swapaxes(-1, -2)
        return cls(position, survey.heat_binds, battery_c if survey.heat_binds else kwh, times_s)

    def at(self, lap: int, carried: float) -> Array:
        """[time, variant] for one arrival."""
        node, share = self.place(np.array(carried))
        share = np.clip(share, 0.0, 1.0).round(5)
        ends = [(1 - share, node), (share, node + 1)]
        return np.asarray(
            sum(weight * self.times_s[:, lap, :, end] for weight, end in ends if weight)
        )

    def place(self, carried: Array) -> tuple[NDArray[np.intp], Array]:
        """The node below each value, and the share of the way to the next. Past the last node
        that is more than 1."""
        carried = np.maximum(carried, self.nodes[0])
        node = np.minimum(self.nodes.searchsorted(carried, side="right"), len(self.nodes) - 1) - 1
        return node, (carried - self.nodes[node]) / np.diff(self.nodes)[node]

    def only(self, kept: Any) -> Self:
        """With no way on from any other [lap, variant, node]."""
        return replace(self, times_s=np.where(kept, self.times_s, np.inf))

    def add(self, program: Program) -> tuple[Term, Term, Sequence[Term]]:
        """A point of the table: its laps to go, what it carries, and its times."""
        cells = np.argwhere(np.isfinite(self.times_s[0]))
        weights = [program.variable(0, 1) for _ in cells]
        # A weight that must be zero stands between any two cells that are not neighbours.
        apart = (np.diff(cells, axis=0, prepend=cells[:1] - (0, 0, 1)) != (0, 0, 1)).any(axis=1)
        program.neighbours(
            [
                each
                for gap, weight in zip(apart, weights, strict=True)
                for each in ([program.variable(0, 0), weight] if gap else [weight])
            ]
        )
        program.require(quicksum(weights) == 1)
        lap, variant, node = cells.T
        second_pit = program.count(dot(lap, weights), lap.min(), lap.max())
        times_s = self.times_s[:, lap, variant, node]
        times = [float(each.min()) + dot(each - each.min(), weights) for each in times_s]
        return self.position - second_pit, dot(self.nodes[node], weights), times
