"""From the start to the flag, one line at a time."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from advisor.simulation.hindsight.laps import TrueLaps
from advisor.simulation.hindsight.stops import TrueStops
from advisor.simulation.hindsight.ways import Sieve, Ways
from advisor.simulation.world import World

LAPS_KEPT = 8  # the furthest lines, from one of which the last laps must be possible


@dataclass(frozen=True)
class Result:
    """How far a race went, and in what time."""

    laps: float
    time_s: float

    def gap(self, best: "Result") -> float:
        """The share of average speed by which this falls short."""
        return 1 - (self.laps / self.time_s) / (best.laps / best.time_s) if best.laps else 0.0


class Hindsight:
    """The best race in one world."""

    def __init__(self, world: World) -> None:
        self._world = world

    def race(self) -> Result:
        """From the grid to the flag. Stops are counted only if a limit on them binds."""
        pit = self._world.settings.pit
        result, stops = _Search(self._world, counted_stops=None).race()
        if stops < pit.min_stops:
            counted = _Search(
                self._world, pit.min_stops if pit.max_stops is None else pit.max_stops
            )
        elif pit.max_stops is not None and stops > pit.max_stops:
            counted = _Search(self._world, pit.max_stops)
        else:
            return result
        within_limits, _ = counted.race()
        return within_limits if within_limits.laps else result

    def distance(self, from_s: float, soe: float, until_s: float, last_soe: float = 0.0) -> float:
        """The most laps between two times, from the line, ending with at least `last_soe`. The
        number of stops is free."""
        search = _Search(self._world, counted_stops=None)
        return search.by_the_clock(search.start(from_s, soe), until_s, last_soe)[0].laps


class _Search:
    """One pass. Each answer comes with the number of stops that it made."""

    def __init__(self, world: World, counted_stops: int | None) -> None:
        self._world, self._counts_stops = world, counted_stops is not None
        self._least_stops = world.settings.pit.min_stops if self._counts_stops else 0
        self._sieve = Sieve(world, counted_stops or 0)
        self._laps = TrueLaps(world)
        self._stops = TrueStops(world, self._laps, self._sieve)

    def start(self, from_s: float, soe: float) -> Ways:
        world, is_on_grid = self._world, from_s <= 0
        held_kwh = self._held_kwh(soe)
        if is_on_grid:
            held_kwh -= world.map.sets["box", "flag"].extra_kwh
        return Ways(
            time_s=np.array([world.map.loss_s["box", "flag"] if is_on_grid else from_s]),
            held_kwh=np.array([max(held_kwh, 0.0)]),
            battery_c=np.array([world.pack.coolant_c if world.pack else 0.0]),
            stops=np.zeros(1),
            stint_laps=np.zeros(1),
            stint_start_s=np.array([from_s - world.map.loss_s["flying", "box"]]),
        )

    def race(self) -> tuple[Result, float]:
        world = self._world
        start = self.start(0.0, min(world.settings.battery.soe_max, world.truth.full_soe))
        if world.settings.race.finish == "clock":
            return self.by_the_clock(start, world.flag_s, 0.0)
        after = 2 if world.settings.race.finish == "lap+1" else 1
        for lap, ways in reversed(self._last_lines(start, world.flag_s)):
            laps = int(min(lap + after, world.last_lap))
            for each in range(lap, laps):
                ways = self._sieve.best(self._laps.after(ways, each))
            if len(ways):
                best = int(ways.time_s.argmin())
                least_s = (
                    0.0 if laps == world.last_lap or world.flag_s == math.inf else world.flag_s
                )
                return Result(laps, max(float(ways.time_s[best]), least_s)), ways.stops[best]
        return Result(0, world.flag_s), 0

    def by_the_clock(self, start: Ways, until_s: float, last_soe: float) -> tuple[Result, float]:
        keep_kwh = max(self._held_kwh(last_soe), 0.0)
        best, best_stops = Result(0, until_s), 0.0
        for lap, ways in self._last_lines(start, until_s):
            if lap + 1 == self._world.last_lap:
                done = self._sieve.best(self._laps.after(ways, lap))
                if len(done) and done.time_s.min() <= until_s:
                    return Result(lap + 1, float(done.time_s.min())), done.stops[
                        done.time_s.argmin()
                    ]
            for stops in np.unique(ways.stops).tolist():
                laps = lap + self._laps.furthest(ways[ways.stops == stops], lap, until_s, keep_kwh)
                if laps > best.laps:
                    best, best_stops = Result(laps, until_s), stops
        return best, best_stops

    def _last_lines(self, start: Ways, until_s: float) -> deque[tuple[int, Ways]]:
        """The furthest that are reached with the mandatory stops made."""
        lines = self._lines(start, until_s)
        legal = ((lap, ways[ways.stops >= self._least_stops]) for lap, ways in lines)
        return deque(((lap, ways) for lap, ways in legal if len(ways)), LAPS_KEPT)

    def _lines(self, ways: Ways, until_s: float) -> Iterator[tuple[int, Ways]]:
        """For each count of laps, the ways to set off on one more in time."""
        sieve, lap = self._sieve, 0
        while len(ways := ways[ways.time_s <= until_s]):
            yield lap, ways
            if lap + 1 >= self._world.last_lap:
                return
            ways = sieve.best(self._laps.after(ways, lap))
            may_stop = self._world.is_pit_lap(lap + 1)
            stopped = map(
                sieve.best, self._stops.after(ways, self._counts_stops) if may_stop else ()
            )
            ways, lap = sieve.undominated(sieve.best(Ways.joined([ways, *stopped]))), lap + 1

    def _held_kwh(self, soe: float) -> float:
        battery = self._world.settings.battery
        return (soe - battery.soe_min) * battery.capacity_kwh
