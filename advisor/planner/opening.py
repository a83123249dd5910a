"""The current stint, the next stop and the stint after it: the part of a plan that depends on
the car's state, because energy left on arrival shortens that stop."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from advisor.conemap import Array, End
from advisor.conemap.cones import Numbers, minimise
from advisor.planner.problem import Problem
from advisor.planner.tables import Indices, Legs


@dataclass(frozen=True)
class Current:
    """Ways to end the current stint: laps under caution, then `green`."""

    position: Array
    slow_laps: Array
    slow_s: Array
    held_kwh: Array  # when the green laps begin
    green: Legs

    @classmethod
    def ending_at(cls, problem: Problem, end: End, position: Array) -> Self:
        kind, caution = problem.kind(end), problem.caution
        slow, green = problem.split(position)
        slow_s, held_kwh = slow * caution.lap_s, problem.held_kwh - slow * caution.lap_kwh
        if problem.in_box:
            return cls(position, slow, slow_s, held_kwh, Legs(kind, green, green, green))
        usable_kwh = np.where(position <= problem.reach(end), held_kwh, -1.0)
        limit_s = problem.stint_left_s - slow_s
        legs = Legs.within(problem.setup.cone_map, kind, green, usable_kwh, limit_s)
        return cls(position, slow, slow_s, held_kwh, legs)

    def __getitem__(self, rows: Indices) -> Self:
        arrays = (self.position, self.slow_laps, self.slow_s, self.held_kwh)
        position, slow_laps, slow_s, held_kwh = (array[rows] for array in arrays)
        return type(self)(position, slow_laps, slow_s, held_kwh, self.green[rows])

    def green_s(self, problem: Problem, used_kwh: Array) -> Array:
        if problem.in_box:
            return np.zeros_like(used_kwh)
        return self.green.drive_s(problem.setup.cone_map, used_kwh)


@dataclass(frozen=True)
class Joined:
    """The best energies on both sides of the next stop, and the times that follow."""

    before_kwh: Array
    after_kwh: Array
    leave_s: Array  # with what the rest of a caution then costs
    drive_s: Array


class Openings:
    """Every pit lap that the car can reach."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        current = Current.ending_at(problem, "box", np.array(problem.pits, float))
        self.current = now = current[np.flatnonzero(current.green.possible)]
        # What is best if every kWh left over saves its charge time.
        self._thrifty_kwh = (
            now.green.most_kwh
            if problem.in_box
            else minimise(
                lambda e: now.green_s(problem, e) - problem.setup.charge_s(0.0, now.held_kwh - e),
                now.green.least_kwh,
                now.green.most_kwh,
                rounds=4,
            )
        )

    def join(self, rows: Indices, after: Legs, best_kwh: Array, weight: Numbers = 1.0) -> Joined:
        """Follow pit laps with stints, for the least time to leave + `weight` × driving time.

        The arguments broadcast. `best_kwh` is `after.best_kwh` for that weight.
        """
        problem, now = self.problem, self.current[rows]
        generous_kwh = best_kwh
        if problem.caution.left_s > 0:
            generous_kwh = after.best_kwh(
                problem.setup, np.divide(weight, 1 - problem.caution.loss_share)
            )
        joined = self._stop(now, self._thrifty_kwh[rows], after, best_kwh, generous_kwh)

        # Where the stop would take as long with less energy left, thrift is wasted: search.
        stop = problem.next_stop
        leaving_kwh = joined.after_kwh if stop.to_kwh is None else stop.to_kwh
        charge_s = problem.setup.charge_s(now.held_kwh - joined.before_kwh, leaving_kwh)
        idle = (charge_s <= stop.free_s + 1e-6) & (joined.before_kwh < now.green.most_kwh - 1e-4)
        idle = (idle | (stop.for_s is not None)) & after.possible
        if not idle.any():
            return joined

        def pick(values: Numbers) -> Array:
            return np.asarray(np.broadcast_to(values, idle.shape)[idle])

        now = self.current[np.broadcast_to(rows, idle.shape)[idle]]
        after = Legs(after.kind, pick(after.laps), pick(after.least_kwh), pick(after.most_kwh))
        best_kwh, weight = pick(best_kwh), pick(weight)

        def cost_s(before_kwh: Array) -> Array:
            trial = self._stop(now, before_kwh, after, best_kwh, best_kwh)
            return trial.leave_s + weight * trial.drive_s

        before_kwh = minimise(cost_s, now.green.least_kwh, now.green.most_kwh)
        better = self._stop(now, before_kwh, after, best_kwh, best_kwh)
        for name, values in vars(better).items():
            getattr(joined, name)[idle] = values
        return joined

    def _stop(
        self, now: Current, before_kwh: Array, after: Legs, best_kwh: Array, generous_kwh: Array
    ) -> Joined:
        """The best charge for a given arrival. It is `generous_kwh` while a caution makes time
        cheap, `best_kwh` after that, and never less than the stop gives for free."""
        problem, setup = self.problem, self.problem.setup
        stop, caution = problem.next_stop, problem.caution
        arrival_s = now.slow_s + now.green_s(problem, before_kwh)
        arrival_kwh = now.held_kwh - before_kwh
        wanted_kwh = best_kwh
        if caution.left_s > 0:
            by_green_kwh = setup.charged_kwh(
                arrival_kwh, caution.left_s - arrival_s - stop.service_s
            )
            wanted_kwh = np.maximum(np.minimum(by_green_kwh, generous_kwh), best_kwh)
        wanted_kwh = np.maximum(wanted_kwh, setup.charged_kwh(arrival_kwh, stop.free_s))
        if (fixed_kwh := setup.fixed_kwh(stop, arrival_kwh)) is not None:
            after = replace(after, most_kwh=np.minimum(after.most_kwh, fixed_kwh))
            wanted_kwh = fixed_kwh + np.zeros_like(wanted_kwh)
        after_kwh = after.clip(wanted_kwh)
        charge_s = setup.charge_s(arrival_kwh, after_kwh if fixed_kwh is None else fixed_kwh)
        leave_s = arrival_s + stop.time_s(charge_s) + np.zeros_like(after_kwh)
        return Joined(
            before_kwh + np.zeros_like(after_kwh),
            after_kwh,
            leave_s + caution.delay_s(leave_s),
            after.drive_s(setup.cone_map, after_kwh),
        )
