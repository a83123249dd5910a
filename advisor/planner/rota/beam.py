"""A beam search over stints: at each stop, every course that is kept tries each driver and length.

A limit that is passed costs `BREACH` seconds a second, so that there is always an answer, and
where the limits cannot all be kept it is the least bad.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from advisor.conemap import Array
from advisor.model.crew import Clocks, Crew, Indices
from advisor.planner.rota.menu import Menu, Steps

BREACH = 1e3
LAP_S = 1e4  # where laps are whole, one more outweighs any time, but not a breach
BREACH_FLOOR_S = 1e6
CHANGE_S = 0.02  # so that nobody changes for nothing
EXPOSED_S = 1.5  # for a stint that a flag on its in-lap would take past a limit
OWED_SHARE = 2e-5  # of time still owed at each stop: a tie goes to driving it early
BALANCE = 0.01  # steers the beam from leaving one driver too much; it is gone by the flag
HOPELESS_S = 15  # behind a course that has finished
BUDGET = 120_000  # stints weighed in one search
WIDTHS = (40, 500)
ALIKE = 6  # courses looked at, for each that is kept


class StandingRota(NamedTuple):
    """What people are working to, and what a change to any part of it must gain."""

    stops: tuple[int, ...] = ()  # the positions of the next two
    next_driver: int | None = None
    margin_s: float = 0.0


class Shift(NamedTuple):
    """A stint after a stop."""

    driver: int
    laps: float


class Course(NamedTuple):
    """A whole race from one of the starts."""

    cost_s: float
    start: int
    shifts: tuple[Shift, ...]


@dataclass(frozen=True)
class Courses:
    """Those in the beam, each as it arrives at a stop."""

    clocks: Clocks
    position: Array
    time_s: Array
    cost_s: Array  # beyond `time_s`
    saved_s: Array  # taken off `cost_s`, for arriving with more than the typical energy
    start: Indices
    drivers: Indices  # by stint
    laps: Array  # likewise


def first_courses(crew: Crew, pits: Array, time_s: Array, standing: StandingRota) -> Courses:
    """One for each end of the stint under way."""
    each, seated = np.zeros(len(pits), np.intp), np.full(len(pits), crew.seated)
    over_s = time_s + crew.margin_s - crew.seated_room_s()[1]
    cost_s = _breach_s(np.minimum(over_s, time_s)) + EXPOSED_S * (over_s > -crew.flag_margin_s)
    if standing.stops:
        cost_s = cost_s + standing.margin_s * (pits != standing.stops[0])
    # In the box that stint is over, and its driver is already resting.
    clocks = (
        crew.clocks.after(each, seated, np.zeros(len(pits)), time_s) if pits.any() else crew.clocks
    )
    none = np.zeros((len(pits), 0))
    saved_s, start = np.zeros(len(pits)), np.arange(len(pits))
    return Courses(clocks, pits, time_s, cost_s, saved_s, start, none.astype(np.intp), none)


@dataclass
class Beam:
    menu: Menu
    crew: Crew
    standing: StandingRota
    spare: float  # the share by which a stint may turn out longer or shorter than the menu's
    late_s: float = 0.0  # by which a course may reach its last stop later than the menu's
    finished: list[Course] = field(default_factory=list)
    _to_beat_s: float = math.inf

    def search(self, courses: Courses) -> Course | None:
        """From arrivals at the next stop."""
        problem, number = self.menu.problem, 1
        while len(courses.position) and number <= problem.most_stops:
            if number >= problem.least_stops:
                self._finish(courses, number)
            if (steps := self.menu.onward(number)) is None:
                break
            courses, number = self._go_on(courses, number, steps), number + 1
        return min(self.finished, default=None)

    def _drives(self, courses: Courses, number: int, steps: Steps) -> tuple[Array, Array, Array]:
        """The start, the end and the cost of each stint, by course, driver and length."""
        crew, drivers = self.crew, np.arange(len(self.crew.members))
        changes = (courses.clocks.seated[:, None] != drivers)[..., None]
        change_s = self._change_s(courses, number)
        stop_s = np.maximum(steps.stop_s, change_s)
        start_s = courses.time_s[:, None, None] + stop_s
        drive_s = np.minimum(steps.delay_s + steps.drive_s, BREACH_FLOOR_S * BREACH)

        rooms_s = courses.clocks.room_s(start_s - crew.margin_s)
        unrested_s = -np.minimum(rooms_s.pop("min_rest_s"), 0.0)
        most_s, run_s, window_s = rooms_s.values()
        room_s = np.minimum(np.minimum(most_s, run_s), window_s) - crew.margin_s
        over_s = drive_s * (1 + self.spare) - room_s
        cost_s = _breach_s(np.clip(over_s, 0.0, drive_s) + unrested_s) + CHANGE_S * changes
        cost_s = cost_s + EXPOSED_S * (over_s > -crew.flag_margin_s)
        # Energy in hand shortens a stop only down to the time that the change of driver takes.
        saved_s = courses.saved_s[:, None, None]
        cost_s = cost_s + np.clip(saved_s - (stop_s - change_s), 0.0, np.minimum(saved_s, change_s))
        cost_s = np.where(steps.drive_s < np.inf, cost_s, np.inf)
        if number == 1:
            cost_s = cost_s + self._next_driver_cost_s(drivers)[:, None]
        return start_s, start_s + drive_s, cost_s + courses.cost_s[:, None, None]

    def _change_s(self, courses: Courses, number: int) -> Array:
        """The least stop that lets each driver in, by course."""
        crew = self.crew
        changes = courses.clocks.seated[:, None] != np.arange(len(crew.members))
        return np.where(changes[..., None], crew.next_change_s if number == 1 else crew.change_s, 0)

    def _next_driver_cost_s(self, drivers: Indices) -> Array:
        if self.crew.next_driver is not None:
            return np.where(drivers == self.crew.next_driver, 0.0, np.inf)
        standing = self.standing
        is_told = standing.next_driver is not None
        return np.where(is_told & (drivers != standing.next_driver), standing.margin_s, 0.0)

    def _go_on(self, courses: Courses, number: int, steps: Steps) -> Courses:
        menu, problem = self.menu, self.menu.problem
        start_s, end_s, cost_s = self._drives(courses, number, steps)
        position = courses.position[:, None] + steps.laps
        cost_s = cost_s + steps.extra_s
        if number == 1 and len(self.standing.stops) > 1:
            cost_s += self.standing.margin_s * (position != self.standing.stops[1])[:, None]
        is_in_time = end_s <= min(problem.closes_s, problem.finish.latest_s)
        to_go_s = np.where(
            position < problem.finish.most_laps, menu.to_go_s(number + 1, position), np.inf
        )
        hope_s = np.where(is_in_time, end_s + cost_s + to_go_s[:, None], np.inf)

        course, driver, length = np.nonzero(hope_s < np.inf)
        at = course, driver, length
        driven_s = courses.clocks.driven_s.T.take(course, axis=1)  # by driver first: it sums faster
        driven_s[driver, np.arange(len(course))] += (end_s - start_s)[at]
        hope_s = hope_s[at] + self._outlook_s(driven_s, to_go_s[course, length])
        kept = self._best(hope_s, position[course, length], driver, driven_s, steps)
        course, driver, length = at = course[kept], driver[kept], length[kept]
        owed_s = np.maximum(self.crew.least_s - driven_s.T[kept], 0.0).sum(axis=1)
        unspent_s = np.maximum(courses.saved_s[:, None, None] - steps.stop_s, 0.0)
        saved_s = unspent_s + np.maximum(-steps.extra_s, 0.0)
        return Courses(
            courses.clocks.after(course, driver, start_s[at], end_s[at]),
            position[course, length],
            end_s[at],
            cost_s[at] + OWED_SHARE * owed_s,
            np.broadcast_to(saved_s, cost_s.shape)[at],
            courses.start[course],
            np.column_stack([courses.drivers[course], driver]),
            np.column_stack([courses.laps[course], steps.laps[length]]),
        )

    def _outlook_s(self, driven_s: Array, to_go_s: Array) -> Array:
        """What the drivers' paces and totals add to the table's price for the rest."""
        crew, plan = self.crew, self.menu.plan
        later = plan.stints[1:] or plan.stints
        driving_share = sum(each.drive_s for each in later) / sum(each.time_s for each in later)
        left_s = np.maximum(driving_share * to_go_s, 1.0)
        pace_s = (1 - 1 / self.menu.paces) @ crew.shares_s(driven_s, left_s)
        owed_s = np.maximum(crew.least_s[:, None] - driven_s, 0.0)
        room_s = np.clip(crew.most_s[:, None] - driven_s, 0.0, left_s)
        lacking_s = left_s - room_s.sum(axis=0)
        beyond_s = np.maximum(np.maximum(owed_s.sum(axis=0) - left_s, lacking_s), 0.0)
        # What each must still drive: what is owed, or what the others have no room for.
        need_s = np.maximum(owed_s, lacking_s + room_s)
        return np.asarray(pace_s + beyond_s + BALANCE * np.square(need_s).sum(axis=0) / left_s)

    def _best(
        self, hope_s: Array, position: Array, driver: Indices, driven_s: Array, steps: Steps
    ) -> Indices:
        """The most hopeful courses, and only the best of any that are alike."""
        per_course = len(self.crew.members) * len(steps.laps) * (self.menu.plan.stops + 1)
        width = min(max(BUDGET // per_course, WIDTHS[0]), WIDTHS[1])
        hopeful = np.flatnonzero(hope_s <= self._to_beat_s)
        if len(hopeful) > (most := ALIKE * width):
            hopeful = hopeful[np.argpartition(hope_s[hopeful], most)[:most]]
        ranked = hopeful[np.argsort(hope_s[hopeful], kind="stable")]
        laps_driven = np.round(driven_s.T[ranked] / self.menu.lap_s)
        likeness = np.column_stack([position[ranked], driver[ranked], laps_driven])
        # One number for each row, since rows are slow to compare.
        _, first = np.unique(
            likeness @ np.sqrt(np.arange(2, likeness.shape[1] + 2) + np.pi), return_index=True
        )
        return ranked[np.sort(first)[:width]]

    def _finish(self, courses: Courses, number: int) -> None:
        """Add the best course that ends with the stint after this stop."""
        time_s, change_s = courses.time_s + self.late_s, self._change_s(courses, number)
        steps = self.menu.last(number, time_s, courses.position, change_s)
        if steps is None:
            return
        crew, driven_s = self.crew, courses.clocks.driven_s[:, None]
        start_s, end_s, cost_s = self._drives(courses, number, steps)
        # The lap in which time runs out may turn out short, so a minimum counts on none of it.
        finish = self.menu.problem.finish
        sure_s = np.minimum(end_s, finish.time_s + max(finish.after - 1, 0) * self.menu.lap_s / 2)
        added_s = np.maximum(sure_s - start_s, 0.0) * (1 - self.spare) * np.eye(len(crew.members))
        short_s = np.where(crew.least_s > driven_s, crew.least_s + crew.margin_s - driven_s, 0.0)
        short_s = np.maximum(short_s - added_s, 0.0).sum(axis=-1, keepdims=True)
        behind = self.menu.plan.position - courses.position[:, None, None] - steps.laps
        hope_s = cost_s + _breach_s(short_s) + end_s + behind * self.menu.lap_s
        is_whole = finish.ends_at_the_line
        cost_s = hope_s + (behind * LAP_S if is_whole else 0.0)
        course, driver, _ = at = np.unravel_index(cost_s.argmin(), cost_s.shape)
        if cost_s[at] == np.inf:
            return
        shifts = map(Shift, courses.drivers[course].tolist(), courses.laps[course].tolist())
        last = Shift(int(driver), float(np.broadcast_to(steps.laps, cost_s.shape)[at]))
        self.finished.append(Course(float(cost_s[at]), int(courses.start[course]), (*shifts, last)))
        # A course that takes longer may still be worth it, if it gets a lap that this one lacks.
        lacks_s = (
            self.menu.lap_s if is_whole and np.broadcast_to(behind, cost_s.shape)[at] > 0 else 0.0
        )
        self._to_beat_s = min(self._to_beat_s, float(hope_s[at]) + lacks_s + HOPELESS_S)


def _breach_s(over_s: Array) -> Array:
    return np.where(over_s > 0, BREACH_FLOOR_S + BREACH * over_s, 0.0)
