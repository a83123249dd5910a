"""A brute force: every stint length from every energy on a grid, forward from the car.

It reads the problem and the map, and shares no code with the search or with SCIP's program. Each
of its plans can be driven, so no solver may do worse. A solver may do a little better, between
the points of the grid. It ignores heat.
"""

import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

STEPS = 160  # of a full battery
HAIR = 1e-9


class Best(NamedTuple):
    position: float
    time_s: float

    def lead_s(self, plan, lap_s=115):
        """Over a plan."""
        laps = self.position - plan.position
        return laps * lap_s if abs(laps) > 1e-6 else plan.time_s - self.time_s


def exhaustive(problem):
    """The furthest and then the quickest finish, or None."""
    ends = [end for end in _Race(problem).ends() if end.position >= problem.finish.least_laps]
    return max(ends, key=lambda end: (round(end.position, 6), -end.time_s), default=None)


class _Race:
    def __init__(self, problem):
        self.problem, self.finish = problem, problem.finish
        self.kwh = np.linspace(0, problem.setup.stop.full_kwh, STEPS + 1)
        self.between_s = cache(self._between_s)

    def ends(self):
        problem = self.problem
        if problem.may_run_to_flag and problem.pits.is_wanted(None):
            yield from self._to_the_flag(0, 0, np.zeros(1), np.array([problem.held_kwh]))
        # The earliest departure with each energy, by lap and then by stops made.
        leaving = defaultdict(dict)
        for pit in filter(problem.pits.is_wanted, problem.open_pits()):
            leaving[pit][1] = self._first_departure_s(pit)
        arriving = defaultdict(dict)
        stop_s = self._stop_s(problem.setup.stop, self.kwh)
        lap = 0
        while (leaving or arriving) and lap < self.finish.most_laps:
            departures = leaving.pop(lap, {})
            for stops, arrival_s in arriving.pop(lap, {}).items():
                arrival_s = np.where(arrival_s <= problem.closes_s, arrival_s, np.inf)
                _keep_least(departures, stops, (arrival_s[:, None] + stop_s).min(axis=0))
            for stops, leave_s in departures.items():
                if stops >= problem.least_stops:
                    yield from self._to_the_flag(1, lap, leave_s, self.kwh)
                if stops < problem.most_stops and leave_s.min() < max(self.finish.time_s, 0) + 400:
                    self._drive_on(arriving, lap, stops, leave_s)
            lap += 1

    def _drive_on(self, arriving, lap, stops, leave_s):
        problem = self.problem
        counted = stops + 1
        if problem.most_stops == math.inf:
            counted = min(counted, max(problem.least_stops, 1))
        for laps in range(1, int(self.kwh[-1] / problem.setup.stint.cone_map.min_kwh_per_lap) + 1):
            arrival_s = (leave_s[:, None] + self.between_s(laps)).min(axis=0)
            _keep_least(arriving[lap + laps], counted, arrival_s)

    def _between_s(self, laps):
        return self._drive_s(1, "box", laps, self.kwh[:, None] - self.kwh)[0]

    def _drive_s(self, number, end, laps, used_kwh):
        """A stint's time, or inf, with that of its green laps and its laps of each sort. With no
        stop to come it need not use all the energy."""
        problem, limits = self.problem, self.problem.stint(number)
        slow = 0.0 if number else np.minimum(laps, problem.slow_field.laps)
        green, kind = laps - slow, ("box" if number else problem.start, end)
        used_kwh = used_kwh - problem.slow_field.used_kwh(slow)
        least_kwh, most_kwh = limits.cone_map.energy_range_kwh(kind, green)
        if end == "flag":
            used_kwh = np.minimum(used_kwh, most_kwh)
        worn = 0.0 if number else problem.tyre_laps + slow
        green_s = limits.drive_s(kind, green, np.clip(used_kwh, least_kwh, most_kwh), worn)
        time_s = green_s + problem.slow_field.time_s(slow)
        fits = (used_kwh > least_kwh - 1e-5) & (used_kwh < most_kwh + 1e-5)
        fits &= (time_s <= limits.longest_s) & (green <= limits.cone_map.max_laps)
        return np.where(fits, time_s, np.inf), green_s, slow, green

    def _first_departure_s(self, pit):
        problem = self.problem
        arrival_kwh, arrival_s = np.array([problem.held_kwh]), np.zeros(1)
        if not problem.in_box:
            laps = pit - problem.lap_fraction
            coasting_kwh = problem.held_kwh - problem.slow_field.used_kwh(laps)
            arrival_kwh = np.append(self.kwh, max(coasting_kwh, 0.0))
            arrival_s = self._drive_s(0, "box", laps, problem.held_kwh - arrival_kwh)[0]
            in_window = (arrival_s >= problem.opens_s) & (arrival_s <= problem.closes_s)
            arrival_s = np.where(in_window, arrival_s, np.inf)
        stop_s = self._stop_s(problem.next_stop, arrival_kwh, problem.pits.cap_kwh(pit))
        leave_s = (arrival_s[:, None] + stop_s).min(axis=0)
        field = problem.slow_field
        return leave_s + field.loss_share * np.maximum(field.left_s - leave_s, 0.0)

    def _stop_s(self, stop, arrival_kwh, cap_kwh=math.inf):
        """From each arrival to each energy. A car that is off the grid drops to the point below."""
        arrival_kwh, step_kwh = arrival_kwh[:, None], self.kwh[1]
        least_kwh = arrival_kwh + stop.least_added_kwh
        most_kwh = np.minimum(arrival_kwh + min(stop.most_added_kwh, cap_kwh), stop.full_kwh)
        if stop.for_s is not None:
            most_kwh = np.minimum(most_kwh, stop.charger.reach_kwh(arrival_kwh, stop.for_s))
            least_kwh = np.maximum(least_kwh, most_kwh)
        if stop.to_kwh is not None:
            least_kwh, most_kwh = (
                np.maximum(least_kwh, stop.to_kwh),
                np.minimum(most_kwh, stop.to_kwh),
            )
        leave_kwh = np.maximum(self.kwh, least_kwh)
        fits = (leave_kwh <= most_kwh + HAIR) & (leave_kwh < self.kwh + step_kwh - HAIR)
        fits &= arrival_kwh >= stop.least_arrival_kwh - HAIR
        fits &= arrival_kwh <= stop.most_arrival_kwh + HAIR
        charge_s = 0.0 if stop.swaps else stop.charger.time_s(arrival_kwh, leave_kwh)
        time_s = np.maximum(stop.service_s + np.maximum(charge_s, stop.for_s or 0), stop.least_s)
        return np.where(fits, time_s, np.inf)

    def _to_the_flag(self, number, lap, leave_s, held_kwh):
        problem, finish = self.problem, self.finish
        start = lap if number else problem.lap_fraction
        reach = problem.reach("flag")
        if number:
            reach = lap + self.kwh[-1] / problem.setup.stint.cone_map.min_kwh_per_lap
        reach = min(reach, finish.most_laps)
        positions = np.arange(math.floor(start) + 1, math.floor(reach) + 1)[:, None]
        time_s, green_s, slow, green = self._drive_s(number, "flag", positions - start, held_kwh)
        fixed_s, share = problem.crossing(number, slow, green, finish.after)
        in_time = (leave_s + fixed_s + share * green_s <= finish.time_s) | (
            positions <= finish.after
        )
        flag_s = np.where(in_time, leave_s + time_s, np.inf).min(axis=1, initial=np.inf)
        yield from (
            Best(*end) for end in zip(positions[:, 0], flag_s, strict=True) if end[1] < np.inf
        )
        if not finish.ends_at_the_line and leave_s.min() + 200 * (reach - start) > finish.time_s:
            yield from self._to_the_clock(number, start, reach - start, leave_s, held_kwh)

    def _to_the_clock(self, number, start, longest, leave_s, held_kwh):
        low, high = np.zeros(len(leave_s)), np.full(len(leave_s), longest)
        for _ in range(20):
            laps = (low + high) / 2
            fits = leave_s + self._drive_s(number, "flag", laps, held_kwh)[0] <= self.finish.time_s
            low, high = np.where(fits, laps, low), np.where(fits, high, laps)
        if low.max() > 0:
            end_s = (leave_s + self._drive_s(number, "flag", low, held_kwh)[0])[low.argmax()]
            yield Best(start + low.max(), min(end_s, self.finish.time_s))


def _keep_least(table, key, times_s):
    if times_s.min() < np.inf:
        table[key] = np.minimum(table.get(key, np.inf), times_s)
