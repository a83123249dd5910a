"""A cycle is a stop and the stint after it: the step from which every plan is built."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from advisor.conemap import Array
from advisor.conemap.cones import Kind, Numbers
from advisor.model import heat
from advisor.model.crew import Crew
from advisor.model.limits import StopLimits
from advisor.model.problem import Problem, Setup
from advisor.planner.current import Arrivals
from advisor.planner.legs import ALLOWANCE, Legs

PART_LAP = 0.25  # the step of the grid on which last stints are known
SETUPS_KEPT = 64  # two for each driver; and a what-if must not push out the live race's
LONGEST_WAIT_LAPS = 2
WAIT_SHARE = 0.1  # of the time left


@dataclass(frozen=True)
class Cycles:
    """Many at once. `drive_s` is inf where a limit is broken."""

    leave_kwh: Array
    used_kwh: Array
    stop_s: Array
    drive_s: Array
    end_c: Numbers

    @cached_property
    def time_s(self) -> Array:
        return self.stop_s + self.drive_s


def cycles(
    setup: Setup,
    stop: StopLimits,
    arrivals: Arrivals,
    legs: Legs,
    wanted_kwh: Numbers,
    keep_kwh: Numbers = 0.0,
) -> Cycles:
    """Charge so as to use `wanted_kwh` and have `keep_kwh` left, as nearly as the stop allows.

    Energy that comes free is used too, unless heat is a reason not to. The arguments broadcast.
    """
    most_end_kwh = setup.stop.most_arrival_kwh if legs.kind[1] == "box" else np.inf
    wanted_kwh = legs.clip(wanted_kwh)
    top_kwh = wanted_kwh if setup.pack else legs.top_kwh
    if stop.free_s > 0:
        free_kwh = stop.charger.reach_kwh(arrivals.kwh, stop.free_s) - keep_kwh
        wanted_kwh = np.maximum(wanted_kwh, np.minimum(free_kwh, top_kwh))
    least_kwh, most_kwh = stop.leave_range_kwh(arrivals.kwh, arrivals.cap_kwh)
    leave_kwh = np.maximum(np.minimum(wanted_kwh + keep_kwh, most_kwh), least_kwh)
    used_kwh = np.maximum(np.minimum(leave_kwh - keep_kwh, top_kwh), leave_kwh - most_end_kwh)

    allowance_kwh = 2 * ALLOWANCE * stop.full_kwh
    sound = (used_kwh >= legs.least_kwh - allowance_kwh) & legs.possible
    sound &= (used_kwh <= legs.most_kwh + allowance_kwh) & (least_kwh <= most_kwh + allowance_kwh)
    used_kwh = np.maximum(used_kwh, legs.least_kwh)
    _, stop_s, end_c = heat.stand(setup.pack, stop, arrivals.kwh, leave_kwh, arrivals.battery_c)
    drive_s = legs.drive_s(used_kwh)
    if setup.pack:
        end_c = legs.end_c(setup.pack, end_c, used_kwh, drive_s)
        sound = sound & (end_c <= setup.pack.max_c)
    return Cycles(leave_kwh, used_kwh, stop_s, np.where(sound, drive_s, np.inf), end_c)


class Cruise(NamedTuple):
    """A flying lap of the stint with the best average speed."""

    lap_kwh: float
    lap_s: float
    average_lap_s: float  # with its share of the stop: what a lap of distance is worth


class Stints:
    """What can be worked out once for a setup: each length of stint, and its best energy."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.empty = Arrivals(setup.stop.least_arrival_kwh)
        self.between = self._possible(("box", "box"), self._whole_laps)
        self.between_kwh = self.best_kwh(self.between)
        cool = Setup(setup.stint, setup.stop)
        self.middle = cycles(
            cool, setup.stop, self.empty, self.between, self.between_kwh, self.empty.kwh
        )

    def best_kwh(self, legs: Legs, weight: Numbers = 1.0) -> Array:
        """The energy that gives the least charge time + `weight` × driving time."""
        kept_kwh = self.empty.kwh if legs.kind[1] == "box" else 0.0
        return legs.best_kwh(lambda kwh: self.setup.stop.charge_s(0.0, kept_kwh + kwh), weight)

    @cached_property
    def cruise(self) -> Cruise:
        cone_map, laps = self.setup.stint.cone_map, self.between.laps
        averages_s = self.middle.time_s / laps
        if not np.isfinite(averages_s).any():
            lap_s = float(cone_map.flying_lap_s(cone_map.typical_kwh_per_lap))
            return Cruise(cone_map.typical_kwh_per_lap, lap_s, lap_s)
        best = averages_s.argmin()
        lap_kwh = float(self.middle.used_kwh[best] / laps[best])
        return Cruise(lap_kwh, float(cone_map.flying_lap_s(lap_kwh)), float(averages_s[best]))

    @cached_property
    def lap_range_s(self) -> tuple[float, float]:
        """The map's fastest flying lap, and its slowest."""
        cone_map = self.setup.stint.cone_map
        energies_kwh = np.array([cone_map.max_kwh_per_lap, cone_map.min_kwh_per_lap])
        fastest_s, slowest_s = cone_map.flying_lap_s(energies_kwh).tolist()
        return fastest_s, slowest_s

    @cached_property
    def longest_last(self) -> float:
        """The laps of the longest last stint, with any part of one."""
        return float(self._lasts.laps[-1])

    def last(self, laps: Array) -> Legs:
        """Last stints of any length. The least energy is convex in the length, so reading it
        between two known lengths errs on the safe side."""
        known = self._lasts

        def read(values: Array) -> Array:
            return np.asarray(np.interp(laps, known.laps, values))

        most_kwh = np.where((laps > 0) & (laps <= self.longest_last), read(known.most_kwh), -np.inf)
        energies_kwh = read(known.least_kwh), read(known.useful_kwh), most_kwh
        within = np.minimum(np.maximum(laps, 0.0), self.longest_last)
        return Legs(known.limits, known.kind, within, np.zeros_like(within), *energies_kwh)

    def last_kwh(self, laps: Array) -> Array:
        """The best energy for each."""
        return np.asarray(np.interp(laps, self._lasts.laps, self._lasts_kwh))

    @cached_property
    def _lasts(self) -> Legs:
        kind: Kind = ("box", "flag")
        limits = self.setup.stint
        grid = self._possible(kind, np.arange(0.0, self._whole_laps[-1] + PART_LAP / 2, PART_LAP))
        longest = grid.laps.max(initial=0.0)
        for step in (PART_LAP / 32, PART_LAP / 1024):
            trials = np.minimum(longest + step * np.arange(33), limits.cone_map.max_laps)
            legs = self._on_the_map(kind, trials)
            in_time = legs.possible & (legs.drive_s(legs.top_kwh) <= limits.longest_s)
            longest = trials[in_time].max(initial=longest)
        # Against the longest stint allowed, the least energy climbs steeply.
        steep = np.maximum(longest - 2 * np.linspace(0, 1, 48) ** 2, 0.0)
        return self._on_the_map(kind, np.union1d(grid.laps, steep)).within(limits.longest_s)

    @cached_property
    def _lasts_kwh(self) -> Array:
        return self.best_kwh(self._lasts)

    @property
    def _whole_laps(self) -> Array:
        cone_map = self.setup.stint.cone_map
        by_energy = int(self.setup.stop.full_kwh / cone_map.min_kwh_per_lap) + 2
        return np.arange(1.0, min(cone_map.max_laps, by_energy) + 1)

    def _on_the_map(self, kind: Kind, laps: Array) -> Legs:
        stop = self.setup.stop
        kept_kwh = stop.least_arrival_kwh if kind[1] == "box" else 0.0
        legs = Legs.on_the_map(self.setup.stint, kind, laps)
        return legs.using(most_kwh=stop.full_kwh * (1 + ALLOWANCE) - kept_kwh)

    def _possible(self, kind: Kind, laps: Array) -> Legs:
        legs = self._on_the_map(kind, laps).within(self.setup.stint.longest_s)
        return legs[np.logical_and.accumulate(legs.possible)]


@lru_cache(maxsize=SETUPS_KEPT)
def stints_for(setup: Setup) -> Stints:
    """The same one for as long as the setup is in use."""
    return Stints(setup)


def driven_by(setup: Setup, crew: Crew, driver: int) -> Setup:
    """The setup at one driver's pace. No stint is longer than a run may be."""
    limits = setup.stint.at_pace(float(crew.slowness[driver]))
    longest_s = min(limits.longest_s, crew.longest_run_s) if crew.can_change else limits.longest_s
    return replace(setup, stint=replace(limits, longest_s=longest_s))


def longest_wait_s(problem: Problem) -> float:
    """A wait may stand in for a stop that does not fit. Beyond that, parking the car is no plan."""
    laps_s = LONGEST_WAIT_LAPS * stints_for(problem.setup).cruise.average_lap_s
    if problem.most_stops < math.inf or problem.closes_s < math.inf:
        return laps_s
    stop = problem.setup.stop
    # The stop that does not fit would have an in-lap and an out-lap of its own.
    return 2 * laps_s + float(stop.time_s(stop.charge_s(0.0, stop.full_kwh)))


def spare_waits_s(problem: Problem) -> float:
    """How long the car may wait in all its stops together, for a driver's rest or their time."""
    lap_s, finish = stints_for(problem.setup).cruise.average_lap_s, problem.finish
    return LONGEST_WAIT_LAPS * lap_s + WAIT_SHARE * min(finish.time_s, finish.most_laps * lap_s)
