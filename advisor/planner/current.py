"""The ways in which the current stint can end."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from advisor.conemap import Array, End
from advisor.conemap.cones import Numbers
from advisor.model.plan import slow_laps_c
from advisor.model.problem import Problem
from advisor.planner.legs import ALLOWANCE, Legs


class Arrivals(NamedTuple):
    """The car as it comes to a stop, in each of many cases."""

    kwh: Numbers
    battery_c: Numbers = 0.0
    time_s: Numbers = 0.0
    cap_kwh: Numbers = np.inf  # the most that it may add there


@dataclass(frozen=True)
class CurrentStint:
    """For each position at which it may end: laps under caution, then `green`."""

    problem: Problem
    position: Array
    slow_laps: Array
    cap_kwh: Array
    green: Legs

    @classmethod
    def to_the_box(cls, problem: Problem) -> Self:
        """One for each pit lap that keeps to the limits."""
        pits = problem.open_pits()
        stints = cls._ending(problem, "box", np.array(pits, dtype=float))
        stints = replace(stints, cap_kwh=np.array([problem.pits.cap_kwh(pit) for pit in pits]))
        return stints[stints.green.possible]

    @classmethod
    def to_the_flag(cls, problem: Problem, position: Array) -> Self:
        return cls._ending(problem, "flag", position)

    @classmethod
    def _ending(cls, problem: Problem, end: End, position: Array) -> Self:
        slow, laps = problem.split(position)
        uncapped = np.full(position.shape, np.inf)
        if problem.in_box:
            none = np.zeros(1)
            legs = Legs(problem.current, problem.kind(end), none, none, none, none, none)
            return cls(problem, position, slow, uncapped, legs)

        held_kwh = problem.held_kwh - problem.slow_field.used_kwh(slow)
        slow_s, longest_s = problem.slow_field.time_s(slow), problem.current.longest_s
        allowance_kwh = ALLOWANCE * problem.setup.stop.full_kwh
        spare_kwh = held_kwh - problem.least_end_kwh(end) + allowance_kwh
        legs = Legs.on_the_map(problem.current, problem.kind(end), laps, problem.tyre_laps + slow)
        legs = legs.using(most_kwh=np.where(position <= problem.reach(end), spare_kwh, -np.inf))
        if end == "box":
            stop = problem.next_stop
            most_kwh = min(stop.most_arrival_kwh, np.inf if stop.to_kwh is None else stop.to_kwh)
            legs = legs.using(least_kwh=held_kwh - most_kwh)
            longest_s = min(longest_s, problem.closes_s)
            if problem.opens_s > 0:
                legs = legs.lasting(problem.opens_s - slow_s)
        if longest_s < np.inf:
            legs = legs.within(longest_s - slow_s)
        if pack := problem.setup.pack:
            legs = legs.cool(pack, slow_laps_c(problem, slow))
        return cls(problem, position, slow, uncapped, legs)

    def __getitem__(self, index: Any) -> Self:
        arrays = self.position[index], self.slow_laps[index], self.cap_kwh[index]
        return type(self)(self.problem, *arrays, self.green[index])

    def __len__(self) -> int:
        return len(self.position)

    @property
    def slow_s(self) -> Array:
        return self.problem.slow_field.time_s(self.slow_laps)

    @property
    def held_kwh(self) -> Array:
        """As the green laps begin."""
        return self.problem.held_kwh - self.problem.slow_field.used_kwh(self.slow_laps)

    def arrive(self, used_kwh: Array) -> Arrivals:
        """How the car comes in if its green laps use so much."""
        problem = self.problem
        if problem.in_box:
            return Arrivals(problem.held_kwh - used_kwh, problem.battery_c, 0.0, self.cap_kwh)
        green_s = self.green.drive_s(used_kwh)
        end_c: Numbers = problem.battery_c
        if pack := problem.setup.pack:
            start_c = slow_laps_c(problem, self.slow_laps)
            end_c = self.green.end_c(pack, start_c, used_kwh, green_s)
        return Arrivals(self.held_kwh - used_kwh, end_c, self.slow_s + green_s, self.cap_kwh)

    @property
    def quickest_s(self) -> Array:
        """The least time to each end."""
        return self.arrive(self.green.top_kwh).time_s + np.zeros(len(self))

    @cached_property
    def thrifty_kwh(self) -> Array:
        """The best energy if what is left over saves its charge time."""
        if self.problem.in_box:
            return self.green.least_kwh
        stop, held_kwh = self.problem.next_stop, self.held_kwh
        return self.green.best_kwh(lambda kwh: -stop.charge_s(0.0, held_kwh - kwh))
