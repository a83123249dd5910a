"""The stints between the second and the last, as a count of each length.

Their order is left out, and so is the energy at each stop between them. What remains is a lower
bound on their time for each price. With no stop rules the bound is met, so nothing is lost.
"""

import numpy as np
from pyscipopt import quicksum

from advisor.model.limits import StopLimits
from advisor.model.plan import Run
from advisor.planner.scip.prices import Priced, Prices
from advisor.planner.scip.program import Program, Term, dot
from advisor.planner.scip.stop import Level, arriving


class Middle:
    """From `start`, on arrival at the second stop, to `end`, on arrival at the last."""

    def __init__(
        self,
        program: Program,
        stop: StopLimits,
        prices: Prices,
        priced: Priced,
        start: Level,
        how_many: tuple[int, int],
    ) -> None:
        self._program, self._stop, self._lengths = program, stop, priced.lengths
        self._counts = counts = [program.variable(0, how_many[1], "I") for _ in priced.laps]
        program.count(quicksum(counts), *how_many)
        self.laps = program.count(dot(self._lengths.laps, counts), 0, np.inf)
        # At the plain price, energy costs the same here as at the last stop, so none is carried.
        self.end = arriving(
            program, stop, stop.full_kwh if len(prices) > 1 else stop.least_arrival_kwh
        )

        def values_s(level: Level) -> list[Term]:
            columns = prices.value_s(level.corners(stop.charger)[0])
            return [level.read(stop.charger, column) for column in columns]

        cycles_s = priced.time_s[..., 0] + prices.stop_s[:, None]
        bounds = zip(cycles_s, values_s(start), values_s(self.end), strict=True)
        self.time_s = program.at_least(
            *(dot(cycle_s, counts) + end_s - start_s for cycle_s, start_s, end_s in bounds)
        )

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
