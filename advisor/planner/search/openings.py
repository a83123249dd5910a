"""The current stint, the next stop and the stint after it, worked out from the car's true state.

Arrays run over pit laps, then energies for the current stint, then moves from the stop.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from advisor.conemap import Array
from advisor.model.plan import Run
from advisor.model.problem import Problem
from advisor.planner.current import Arrivals, CurrentStint
from advisor.planner.search.last_stint import last_run
from advisor.planner.search.moves import Moves, Stopped, Times, entry
from advisor.planner.search.options import TIE_S
from advisor.planner.search.rest import Rest

Index = tuple[int, ...]

MANY_STOPS_AXES = 4
WAYS_KEPT = 3  # they are large for long stints


class Pick(NamedTuple):
    """One way through an opening: with one stop, or with more and then a variant."""

    flag_s: float
    place: Index  # pit lap, trial and move, and then the variant

    @property
    def stops_again(self) -> bool:
        return len(self.place) == MANY_STOPS_AXES


@dataclass(frozen=True)
class Openings:
    now: CurrentStint  # one for each pit lap
    used_kwh: Array  # by pit lap and trial
    rest: Rest
    lengths: slice  # of the next stint, if it ends in the box
    keeps_kwh: Array

    @property
    def problem(self) -> Problem:
        return self.now.problem

    @cached_property
    def _stopped(self) -> Stopped:
        arrivals = self.now[:, None, None].arrive(self.used_kwh[..., None])
        problem = self.problem
        return Stopped(self.rest.table.stints, problem.next_stop, arrivals, problem.slow_field)

    @cached_property
    def onward(self) -> Moves:
        return self._stopped.onward(self.lengths, self.keeps_kwh)

    @cached_property
    def _after_onward(self) -> Callable[[Array], Times]:
        return self.rest.after(self.onward)

    @cached_property
    def _known(self) -> dict[bytes, list[Times]]:
        return {}

    def ways(self, position: Array) -> list[Times]:
        """The times of each way to each pit lap's position. One that stops too late has none."""
        if (key := position.tobytes()) not in self._known:
            if len(self._known) == WAYS_KEPT:
                del self._known[next(iter(self._known))]
            self._known[key] = self._ways(position)
        return self._known[key]

    def _ways(self, position: Array) -> list[Times]:
        problem, stints = self.problem, self.rest.table.stints
        laps = (position - self.now.position)[:, None, None]
        ways = []
        if problem.least_stops <= 1 and laps.min() <= stints.longest_last:
            after = problem.finish.after
            ways.append(self._stopped.last(laps, may_hurry=after > 0).to_the_flag(after))
        if self.rest.layer is not None and self.onward.legs.laps.size:
            times = self._after_onward(laps)
            if problem.closes_s < np.inf:
                times = times.after(np.where(times.last_stop_s > problem.closes_s, np.inf, 0.0))
            ways.append(times)
        return ways

    def picks(self, position: float, deadline_s: float, row: int = 0) -> list[Pick]:
        """For one pit lap, the quickest way of each kind whose deciding crossing is in time,
        quickest first."""
        picks = []
        for times in self.ways(np.full(len(self.now), position)):
            flag_s = in_time_s(times, deadline_s, row)
            if times.flag_s.ndim == MANY_STOPS_AXES:  # a tie goes to the longer next stint
                laps = np.where(flag_s <= flag_s.min() + TIE_S, self.onward.legs.laps[:, None], 0)
                flag_s = np.where(laps == laps.max(), flag_s, np.inf)
            index = tuple(map(int, np.unravel_index(flag_s.argmin(), flag_s.shape)))
            picks.append(Pick(float(flag_s[index]), (row, *index)))
        return sorted(pick for pick in picks if pick.flag_s < np.inf)

    def runs(self, pick: Pick, position: float) -> list[Run] | None:
        """The whole plan behind a pick."""
        problem = self.problem
        row, trial = pick.place[:2]
        pit, used_kwh = float(self.now.position[row]), float(self.used_kwh[row, trial])
        first = Run(pit - problem.lap_fraction, used_kwh)
        if pick.stops_again:
            move = pick.place[:3]
            head = [first, self.onward.run(move)]
            return completed(
                problem, self.rest, head, self.onward.arrival(move), position, pick.place[3]
            )
        arrival = Arrivals(*(entry(each, (row, trial, 0)) for each in self._stopped.arrivals))
        stopped = Stopped(self.rest.table.stints, problem.next_stop, arrival, problem.slow_field)
        last = last_run(stopped, problem.finish, pit, position)
        return [first, last] if last else None


def completed(
    problem: Problem, rest: Rest, head: list[Run], arrival: Arrivals, position: float, variant: int
) -> list[Run] | None:
    """The first two runs, which end in this arrival, and those that follow them."""
    done = round(problem.lap_fraction + sum(run.laps for run in head))
    found = rest.runs(position - done, arrival, variant)
    if found is None:
        return None
    middle, arrival = found
    stopped = Stopped(rest.table.stints, problem.setup.stop, arrival)
    last = last_run(stopped, problem.finish, done + sum(run.laps for run in middle), position)
    return [*head, *middle, last] if last else None


def in_time_s(times: Times, deadline_s: float, rows: int | slice = slice(None)) -> Array:
    """The time to the flag, where the deciding crossing meets its deadline."""
    if deadline_s == np.inf:
        return times.flag_s[rows]
    return np.where(times.deciding_s[rows] <= deadline_s, times.flag_s[rows], np.inf)
