"""The race from the second stop on: its price, and the stints behind that price."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from advisor.conemap import Array
from advisor.conemap.cones import Numbers
from advisor.model.plan import Run
from advisor.planner.current import Arrivals
from advisor.planner.search.moves import Moves, Stopped, Times
from advisor.planner.search.table import Step, ToGoTable

STEPS_KEPT = 2000  # from one lap to the next, most of a plan stays as it was


@dataclass(frozen=True)
class Rest:
    """A table, entered at one layer. With no layer, no such stop is allowed."""

    table: ToGoTable
    layer: int | None

    @property
    def kwh(self) -> Array:
        """The energy on arrival at each of the table's nodes."""
        return self.table.kwh

    @property
    def battery_c(self) -> Array:
        return self.table.battery_c

    def times(self, laps_to_go: Numbers, kwh: Numbers, battery_c: Numbers) -> Times:
        """From arrival at the stop, with a last axis for the variants. Arguments broadcast."""
        if self.layer is None:
            shape = np.broadcast(laps_to_go, kwh, battery_c).shape
            never_s = np.full((*shape, len(self.table.hurry)), np.inf)
            return Times(never_s, never_s, never_s)
        return self.table.times(self.layer, laps_to_go, self.table.place(kwh, battery_c))

    def after(self, moves: Moves) -> Callable[[Numbers], Times]:
        """The race's times for moves that end at this stop, by the laps to go as they begin."""
        table, layer = self.table, self.layer
        assert layer is not None
        ending = np.broadcast_arrays(moves.end_kwh, moves.cycles.end_c, moves.price_s)
        node = table.place(*ending[:2])
        return lambda laps: table.times(layer, laps - moves.legs.laps, node, moves.price_s)

    def runs(
        self, laps_to_go: float, arrival: Arrivals, variant: int
    ) -> tuple[list[Run], Arrivals] | None:
        """Every run but the last, and the arrival at the last stop. Each is chosen for the car's
        true state, one stop ahead of the table."""
        table, layer, time_s = self.table, self.layer, arrival.time_s
        if len(table.steps) > STEPS_KEPT:
            table.steps.clear()
        runs: list[Run] = []
        known: dict[Arrivals, Moves] = {}
        while layer is not None:
            car = Arrivals(float(arrival.kwh), float(arrival.battery_c))
            key = layer, laps_to_go, car, variant
            step = table.steps.get(key) or self._step(layer, laps_to_go, car, variant, known)
            if step is None:
                return None
            table.steps[key] = step
            if step.run is None:
                return runs, car._replace(time_s=time_s)
            runs.append(step.run)
            arrival, time_s = step.arrival, time_s + step.arrival.time_s
            layer, laps_to_go = table.layout.counts.below(layer), laps_to_go - step.run.laps
        return None

    def _step(
        self, layer: int, laps: float, car: Arrivals, variant: int, known: dict[Arrivals, Moves]
    ) -> Step | None:
        """`known` keeps the moves from each state, which a long race comes back to."""
        table, counts = self.table, self.table.layout.counts
        stopped = Stopped(table.stints, table.layout.setup.stop, car)
        last_s = self._last_s(stopped, laps, variant) if counts.may_end(layer) else np.inf
        if (below := counts.below(layer)) is not None:
            if car not in known:
                known[car] = stopped.onward(slice(int(laps)), table.keeps_kwh)
            moves = known[car]
            onward_s = self._aims_s(Rest(table, below).after(moves)(laps), variant)
            if onward_s.min(initial=np.inf) < last_s:
                best = int(onward_s.argmin())
                return Step(moves.run(best), moves.arrival(best))
        return Step(None, car) if last_s < np.inf else None

    def _last_s(self, stopped: Stopped, laps: float, variant: int) -> float:
        table = self.table
        if not table.least_last_laps[variant] <= laps <= table.stints.longest_last:
            return np.inf
        moves = stopped.last(np.array([laps]), may_hurry=bool(table.hurry[variant]))
        return float(_aim_s(moves.to_the_flag(table.layout.after), table.hurry[variant]).min())

    def _aims_s(self, times: Times, variant: int) -> Array:
        return _aim_s(Times(*(each[..., variant] for each in times)), self.table.hurry[variant])


def _aim_s(times: Times, hurry: float) -> Array:
    if hurry in (0, 1):  # 0 × inf is no number
        return times.deciding_s if hurry else times.flag_s
    return (1 - hurry) * times.flag_s + hurry * times.deciding_s
