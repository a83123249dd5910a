"""The race from the second stop on: its price, and the stints behind that price."""

from dataclasses import dataclass

import numpy as np

from advisor.conemap import Array
from advisor.conemap.cones import Numbers
from advisor.model.plan import Run
from advisor.planner.current import Arrivals
from advisor.planner.search.moves import Moves, Stopped, Times
from advisor.planner.search.table import Table


@dataclass(frozen=True)
class Rest:
    """A table, entered at one layer. With no layer, no such stop is allowed."""

    table: Table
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
        return self.table.times(self.layer, laps_to_go, kwh, battery_c)

    def after(self, moves: Moves, laps_to_go: Numbers) -> Times:
        """The race's times for moves that end at this stop, begun with so many laps to go."""
        times = self.times(laps_to_go - moves.legs.laps, moves.end_kwh, moves.cycles.end_c)
        return times.after(moves.price_s[..., None])

    def runs(
        self, laps_to_go: float, arrival: Arrivals, variant: int
    ) -> tuple[list[Run], Arrivals] | None:
        """Every run but the last, and the arrival at the last stop. Each is chosen for the car's
        true state, one stop ahead of the table."""
        table, layer = self.table, self.layer
        counts, setup = table.layout.counts, table.layout.setup
        runs: list[Run] = []
        known: dict[tuple[float, float], Moves] = {}
        while layer is not None:
            stopped = Stopped(table.stints, setup.stop, Arrivals(arrival.kwh, arrival.battery_c))
            last_s = self._last_s(stopped, laps_to_go, variant) if counts.may_end(layer) else np.inf
            layer = counts.below(layer)
            state = round(float(arrival.kwh), 6), float(arrival.battery_c)
            if state not in known:
                known[state] = stopped.onward(slice(int(laps_to_go)), table.keeps_kwh)
            moves = known[state]
            onward_s = self._aims_s(Rest(table, layer).after(moves, laps_to_go), variant)
            if last_s <= onward_s.min(initial=np.inf):
                return (runs, arrival) if last_s < np.inf else None
            best = int(onward_s.argmin())
            runs.append(moves.run(best))
            reached = moves.arrival(best)
            arrival = reached._replace(time_s=arrival.time_s + reached.time_s)
            laps_to_go -= runs[-1].laps
        return None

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
