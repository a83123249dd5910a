"""The stints between the second and the last, as a count of each length.

Their order is left out, and so is the energy at each stop between them. What remains is a lower
bound on their time for each price. With no stop rules the bound is met, so nothing is lost.
"""

from operator import add

import numpy as np
from pyscipopt import quicksum

from advisor.conemap import Array
from advisor.model.limits import StopLimits
from advisor.model.plan import Run
from advisor.planner.scip.prices import EnergyPrices, Priced
from advisor.planner.scip.program import Program, Term, dot
from advisor.planner.scip.stop import Level


class Middle:
    """From `start`, on arrival at the second stop, to leaving the last."""

    def __init__(
        self,
        program: Program,
        stop: StopLimits,
        prices: EnergyPrices,
        priced: Priced,
        start: Level,
        how_many: tuple[int, int],
    ) -> None:
        self._program, self._stop, self._lengths = program, stop, priced.lengths
        self._prices = prices
        self._counts = counts = [program.variable(0, how_many[1], "I") for _ in priced.laps]
        program.count(quicksum(counts), *how_many)
        self.laps = program.count(dot(self._lengths.laps, counts), 0, np.inf)
        cycles_s = priced.time_s[..., 0] + prices.stop_s[:, None]
        self._priced_s = [
            dot(cycle_s, counts) - start.read(stop.charger, column)
            for cycle_s, column in zip(cycles_s, self._columns(start), strict=True)
        ]

    def _columns(self, level: Level) -> Array:
        return self._prices.value_s(level.corners(self._stop.charger)[0])

    def arrival_s(self) -> Term:
        """The time until the last stop begins."""
        values_s = self._prices.value_s(np.array([self._stop.least_arrival_kwh]))[:, 0].tolist()
        return self._program.at_least(*map(add, self._priced_s, values_s))

    def leave_s(self, leave: Level) -> Term:
        """The time until it ends, at this level."""
        values_s = [
            leave.read_at_least(self._stop.charger, column + stop_s)
            for column, stop_s in zip(self._columns(leave), self._prices.stop_s, strict=True)
        ]
        return self._program.at_least(*map(add, self._priced_s, values_s))

    def runs(self) -> list[Run]:
        """In the best solution, longest first."""
        lengths = self._lengths
        return [
            run
            for laps, used_kwh, count in reversed(
                list(
                    zip(
                        lengths.laps.tolist(),
                        lengths.likely_kwh.tolist(),
                        self._counts,
                        strict=True,
                    )
                )
            )
            if (times := round(self._program.value(count)))
            for run in [Run(laps, used_kwh, self._leave_kwh(used_kwh))] * times
        ]

    def _leave_kwh(self, used_kwh: float) -> float:
        """The top of the lowest stretch of the charger's curve that gives this much soonest."""
        stop = self._stop
        corners_kwh, _ = stop.charger.pieces(stop.least_arrival_kwh, stop.full_kwh)
        tops_kwh = np.sort([*corners_kwh, *(corners_kwh + used_kwh)])
        tops_kwh = np.clip(tops_kwh, stop.least_arrival_kwh + used_kwh, stop.full_kwh)
        return float(tops_kwh[stop.charge_s(tops_kwh - used_kwh, tops_kwh).round(6).argmin()])
