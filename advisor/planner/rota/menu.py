"""What each driver could do from each stop, in the few figures that the beam weighs."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from advisor.conemap import Array
from advisor.model.crew import Crew
from advisor.model.limits import StopLimits
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.planner.current import Arrivals
from advisor.planner.cycles import Stints, stints_for
from advisor.planner.search import Survey
from advisor.planner.search.moves import Moves, Stopped
from advisor.planner.search.rest import Rest
from advisor.planner.search.table import SHORTEST_LAPS

FEW_KEEPS = 5
DEAD_END_S = 1e7


class Steps(NamedTuple):
    """Stints with their stops, by arrival, driver and length. `drive_s` is inf if impossible."""

    laps: Array
    stop_s: Array
    delay_s: Array  # under a caution: it is driven too
    drive_s: Array
    extra_s: Array  # to a stop, what the state that it leaves costs; to the flag, the tail


class Menu(Protocol):
    """Stops are numbered from 1."""

    plan: Plan  # the search's
    problem: Problem
    lap_s: float
    paces: Array  # each driver's, over the pace at which `to_go_s` is priced

    def onward(self, number: int) -> Steps | None:
        """From this stop to another."""

    def last(self, number: int, time_s: Array, position: Array, change_s: Array) -> Steps | None:
        """For each of these arrivals and each driver, the one stint from there to the flag.
        `change_s` is the least stop that lets that driver in."""

    def to_go_s(self, number: int, position: Array) -> Array:
        """From arrival at this stop."""


class SameStints:
    """Only the stints of the search's plan, which take the same time whoever drives."""

    def __init__(self, plan: Plan, crew: Crew, lap_s: float) -> None:
        self.plan, self.problem, self.lap_s = plan, plan.problem, lap_s
        self.paces = np.ones(len(crew.members))

    def onward(self, number: int) -> Steps | None:
        return self._steps(number) if number < self.plan.stops else None

    def last(self, number: int, time_s: Array, position: Array, change_s: Array) -> Steps | None:
        return self._steps(number) if number == self.plan.stops else None

    def to_go_s(self, number: int, position: Array) -> Array:
        return np.full(position.shape, sum(each.time_s for each in self.plan.stints[number:]))

    def _steps(self, number: int) -> Steps:
        stint = self.plan.stints[number]
        figures = stint.stop_s, stint.delay_s, stint.drive_s, 0.0
        return Steps(np.array([stint.laps]), *(np.full((1, 1, 1), each) for each in figures))


class AnyStints:
    """Every length. The next stop is priced for each true arrival, later ones for a typical one."""

    def __init__(
        self, survey: Survey, plan: Plan, crew: Crew, starts: Arrivals, pits: Array
    ) -> None:
        self.plan, self.problem, self.lap_s, self.crew = plan, plan.problem, survey.lap_s, crew
        self.paces = crew.paces / crew.usual_pace
        self.table = survey.prices.at_next_stop.table
        self._layer = survey.prices.at_next_stop.layer
        least_kwh, ends = self.problem.setup.stop.least_arrival_kwh, plan.stints[1:-1]
        kwh = float(np.median([each.end_kwh for each in ends])) if ends else least_kwh
        battery_c = float(np.median([each.end_c for each in ends or plan.stints]))
        self._typical = Arrivals(max(kwh, least_kwh), battery_c)
        self._next = self._steps(1, starts, pits[:, None])

    def onward(self, number: int) -> Steps | None:
        if self.rest_at(number + 1).layer is None:
            return None
        return (self._next if number == 1 else self._later)[0]

    def last(self, number: int, time_s: Array, position: Array, change_s: Array) -> Steps | None:
        """The longest that is in time, if it lasts the race."""
        steps, finish = (self._next if number == 1 else self._later)[1], self.problem.finish
        longest_s = (steps.stop_s + steps.delay_s + steps.drive_s)[steps.drive_s < np.inf]
        is_near_in_time = (
            time_s.max() + 2 * longest_s.max(initial=0.0) + self.lap_s >= finish.time_s
        )
        if not (is_near_in_time or position.max() + steps.laps[-1] >= finish.most_laps):
            return None
        left = finish.most_laps - position[:, None, None]
        steps = steps._replace(stop_s=np.maximum(steps.stop_s, change_s))
        end_s = time_s[:, None, None] + steps.stop_s + steps.delay_s + steps.drive_s
        fits = (end_s - steps.extra_s <= finish.time_s) & (steps.laps <= left) & (end_s < np.inf)
        length = np.where(fits, steps.laps, 0).argmax(axis=-1, keepdims=True)

        def read(values: Array, more: int = 0) -> Array:
            index = np.minimum(length + more, len(steps.laps) - 1)
            return np.take_along_axis(np.broadcast_to(values, end_s.shape), index, axis=-1)

        laps, stop_s, delay_s, drive_s, _ = map(read, steps)
        if finish.ends_at_the_line:
            ending_s = read(end_s) - max(finish.after - 1, 0) * self.lap_s
            # One that ends too soon for another stop and lap is slowed until time is up.
            early_s = np.where(laps < left, np.maximum(finish.time_s - ending_s, 0.0), 0.0)
            lasts = (laps > 0) & (early_s <= stop_s + self.lap_s)
            stop_s = stop_s + np.where(lasts, early_s, 0.0)
        else:
            with np.errstate(invalid="ignore", divide="ignore"):
                part = (finish.time_s - read(end_s)) / (read(end_s, 1) - read(end_s))
                lasts = (part > 0) & (part <= 1) & (laps < left)
                laps = np.where(lasts, laps + part, laps)
                stop_s = np.where(lasts, stop_s + part * (read(steps.stop_s, 1) - stop_s), stop_s)
                drive_s = np.where(
                    lasts, drive_s + part * (read(steps.drive_s, 1) - drive_s), drive_s
                )
        ends = fits.any(axis=-1, keepdims=True) & (lasts | (laps >= left))
        return Steps(laps, stop_s, delay_s, np.where(ends, drive_s, np.inf), np.zeros(laps.shape))

    def stints_of(self, driver: int) -> Stints:
        setup = self.table.layout.setup
        limits = replace(setup.stint, cone_map=self.crew.members[driver].cone_map)
        return stints_for(replace(setup, stint=limits))

    def stopped(self, number: int, driver: int, stop: StopLimits, arrivals: Arrivals) -> Stopped:
        """Cars at stop `number`, counted from 1, that this driver takes on."""
        if number == 1:
            return Stopped(self.stints_of(driver), stop, arrivals, self.problem.slow_field)
        return Stopped(self.stints_of(driver), stop, arrivals)

    def rest_at(self, number: int) -> Rest:
        """The search's price for the race from that stop on."""
        layer = self._layer
        for _ in range(number - 1):
            layer = None if layer is None else self.table.layout.counts.below(layer)
        return Rest(self.table, layer)

    def to_go_s(self, number: int, position: Array) -> Array:
        """From arrival at that stop, at the crew's average pace. The plan's distance is only a
        guide, so a stop near it or past it is priced as if a lap were left."""
        laps = self.plan.position - position
        times = self.rest_at(number).times(np.maximum(laps, 1.0), *self._typical[:2])
        return np.asarray(times.flag_s[..., 0] + np.minimum(laps - 1, 0.0) * self.lap_s)

    def state_cost_s(self, moves: Moves, number: int, position: Array | float) -> Array:
        """What the state in which each move arrives at that stop costs, beside the typical one."""
        laps = np.maximum(self.plan.position - position - moves.legs.laps, 1.0)
        rest = self.rest_at(number)
        own_s = rest.times(laps, moves.end_kwh, moves.cycles.end_c).flag_s[..., 0]
        typical_s = rest.times(laps, *self._typical[:2]).flag_s[..., 0]
        cost_s = np.minimum(own_s, DEAD_END_S) - np.minimum(typical_s, DEAD_END_S)
        return np.asarray(np.where(typical_s < np.inf, cost_s, 0.0))

    @cached_property
    def _later(self) -> tuple[Steps, Steps]:
        arrivals = Arrivals(*(np.full((1, 1), each) for each in self._typical))
        return self._steps(2, arrivals, np.full((1, 1), self.plan.pit or 0.0))

    def _steps(self, number: int, arrivals: Arrivals, position: Array) -> tuple[Steps, Steps]:
        """To another stop, and to the flag."""
        stop, drivers = self.problem.stop(number), range(len(self.crew.members))
        each = [self.stopped(number, driver, stop, arrivals) for driver in drivers]
        longest = max(max(len(at.stints.between), math.ceil(at.stints.longest_last)) for at in each)
        laps = np.arange(min(longest, math.ceil(self.plan.position) + 2) + 1.0)
        onward = [self._onward(at, number, position, laps[1:]) for at in each]
        last = [self._last(at, laps) for at in each]
        return (
            Steps(laps[1:], *np.stack(onward, axis=2)),
            Steps(laps, *np.stack(last, axis=2)),
        )

    def _onward(self, at: Stopped, number: int, position: Array, laps: Array) -> Array:
        """For each length, the move that the table likes best."""
        steps = np.zeros((4, len(position), len(laps)))
        steps[2] = np.inf
        lengths = min(len(at.stints.between), len(laps))
        if lengths:
            keeps_kwh = self.table.keeps_kwh
            moves = at.onward(slice(lengths), keeps_kwh[:: math.ceil(len(keeps_kwh) / FEW_KEEPS)])
            extra_s = self.state_cost_s(moves, number + 1, position)
            figures = _figures(moves, extra_s).reshape(4, len(position), lengths, -1)
            best = figures.sum(axis=0).argmin(axis=-1)[None, ..., None]
            steps[..., :lengths] = np.take_along_axis(figures, best, axis=-1)[..., 0]
        return steps

    def _last(self, at: Stopped, laps: Array) -> Array:
        """From no laps at all, so that the clock may be read between two lengths."""
        arrivals = Arrivals(*(np.asarray(each)[..., None] for each in at.arrivals))
        lengths = np.maximum(laps, SHORTEST_LAPS)[:, None]
        moves = replace(at, arrivals=arrivals).last(lengths, may_hurry=False)
        flag_s, deciding_s, _ = moves.to_the_flag(self.problem.finish.after)
        tail_s = np.subtract(flag_s, deciding_s, where=flag_s < np.inf, out=np.zeros(flag_s.shape))
        best = flag_s.argmin(axis=-1)[None, ..., None]
        return np.take_along_axis(_figures(moves, tail_s), best, axis=-1)[..., 0]


def _figures(moves: Moves, extra_s: Array) -> Array:
    stop_s = moves.cycles.stop_s
    delay_s = moves.leave_s - moves.arrival_s - stop_s
    return np.array(np.broadcast_arrays(stop_s, delay_s, moves.cycles.drive_s, extra_s))
