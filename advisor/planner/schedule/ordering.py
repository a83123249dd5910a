"""Putting stints in order: a beam search from stop to stop, which keeps every driver's clocks.

Each guide, or else each pit lap, begins a family of courses and keeps its own most hopeful ones,
so one search gives schedules for every pit lap. A limit that is passed costs much but rules nothing
out, so that where none can be kept the least bad schedule is found.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from advisor.conemap import Array, End
from advisor.conemap.cones import Numbers
from advisor.model.crew import Clocks, Indices
from advisor.model.plan import Run
from advisor.planner.current import Arrivals, CurrentStint
from advisor.planner.cycles import longest_wait_s, spare_waits_s
from advisor.planner.schedule.menu import NEVER_S, Menu, Steps
from advisor.planner.schedule.outlook import Outlook
from advisor.planner.schedule.schedules import Schedule
from advisor.planner.schedule.sharing import OVER, SLOWER, Guide

CHANGE_S = 0.002  # so that nobody changes for nothing
HOPELESS_LAPS = 0.25  # behind a course of the same family that has finished
GUIDED_BUDGET, FREE_BUDGET = 25_000, 90_000  # stints weighed in one search
WIDTHS, MOST_FOR_A_GUIDE = (16, 400), 24
EVERY_LENGTH = 14  # up to this many, a free search tries them all
SHARES_OF_BEST = (0.25, 0.5, 0.75)
KEPT_AT_THE_FLAG = 2  # for each family, number of stops and distance


class Candidate(NamedTuple):
    """A course that reaches the flag, with estimates that better energies will improve on."""

    pit: int
    stops: int
    position: float
    time_s: float
    late_s: float  # of its deciding crossing
    over_s: float  # the drivers' limits
    uneven_s: float
    kind: float  # the same for all with the same stints and laps for each driver
    family: int
    parent: int
    driver: int
    run: Run


@dataclass(frozen=True)
class Courses:
    """Partial schedules, each as it arrives at a stop."""

    clocks: Clocks
    family: Indices
    position: Array
    time_s: Array
    kwh: Array
    battery_c: Array
    cost_s: Array  # beyond `time_s`
    over_s: Array
    waited_s: Array
    stints_left: Array  # of the guide's shares, by driver and then course
    laps_left: Array
    parent: Indices
    runs: Array


class Tried(NamedTuple):
    """Stints by course, driver and length, with what the drivers' limits make of them."""

    laps: Array
    steps: Steps
    wait_s: Array
    start_s: Array
    end_s: Array
    cost_s: Array
    over_s: Array


class Openings(NamedTuple):
    """The ways to end the stint under way, each with its energy."""

    now: CurrentStint
    used_kwh: Array
    arrivals: Arrivals

    @classmethod
    def of(cls, menu: Menu, now: CurrentStint) -> "Openings":
        """More pace may fit a lap into the seated driver's time."""
        used_kwh, room_s = menu.first_kwh(now), menu.crew.seated_room_s()[1]
        if room_s < math.inf and not menu.problem.in_box:
            in_time = now.green.within(room_s - now.slow_s)
            enough_kwh = np.maximum(used_kwh, in_time.least_kwh)
            used_kwh = np.where(in_time.possible, enough_kwh, now.green.top_kwh)
        arrivals = Arrivals(*(each + np.zeros(len(now)) for each in now.arrive(used_kwh)))
        return cls(now, used_kwh, arrivals)


class Ordering:
    """One search, which follows the guides or, with none, only the limits. `candidates` are all
    that it found, and `schedule` writes any of them out."""

    def __init__(
        self, menu: Menu, outlook: Outlook, openings: Openings, stops: float, guides: list[Guide]
    ) -> None:
        self._menu, self._problem, self._crew = menu, menu.problem, menu.crew
        self._outlook, self._openings, self._is_guided = outlook, openings, bool(guides)
        self._drivers = np.arange(len(menu.crew.members))[:, None]
        self._rows = np.array([each.row for each in guides] or range(len(openings.now)))
        self._usual_laps = self._usual_lengths(outlook.position / (stops + 1))
        budget, lengths = (GUIDED_BUDGET, 4) if guides else (FREE_BUDGET, len(self._usual_laps) + 3)
        self._width = int(np.clip(budget // (len(self._drivers) * lengths * (stops + 1)), *WIDTHS))
        self._width = min(self._width, MOST_FOR_A_GUIDE * len(guides) or self._width)
        self._to_beat_s = np.full(len(self._rows), np.inf)
        self.candidates: list[Candidate] = []
        self._stages = [self._first_courses(guides)]
        most_stops = max([each.shares.stints.sum() + 1 for each in guides] or [2 * stops + 8])
        most_stops = min(self._problem.most_stops, max(most_stops, self._problem.least_stops))
        while len((courses := self._stages[-1]).family):
            number = len(self._stages)
            if number >= self._problem.least_stops:
                self._finish(courses, number)
            if number >= most_stops:
                break
            self._stages.append(self._go_on(courses, number))

    def schedule(self, candidate: Candidate) -> Schedule:
        drivers, runs, course = [candidate.driver], [candidate.run], candidate.parent
        for courses in reversed(self._stages[: candidate.stops]):
            drivers.append(int(courses.clocks.seated[course]))
            runs.append(Run(*courses.runs[course].tolist()))
            course = courses.parent[course]
        return Schedule(tuple(reversed(drivers)), tuple(reversed(runs)))

    def _usual_lengths(self, even_laps: float) -> Array:
        longest, best = self._menu.longest, self._outlook.best_laps
        if longest <= EVERY_LENGTH:
            return np.arange(1.0, longest + 1)
        near = np.add.outer([best, math.floor(even_laps)], [-1, 0, 1]).ravel()
        shorter = [best * share for share in SHARES_OF_BEST]
        return np.unique(np.round([1, *near, *shorter]).clip(1, longest))

    def _first_courses(self, guides: list[Guide]) -> Courses:
        crew, problem, rows = self._crew, self._problem, self._rows
        none, families = np.zeros(len(rows)), np.arange(len(rows))
        position = self._openings.now.position[rows]
        kwh, battery_c, time_s, _ = (np.asarray(each)[rows] for each in self._openings.arrivals)
        # In the box that stint is over, and its driver is already resting.
        ends_s = (crew.past[-1].end_s + none,) * 2 if problem.in_box else (none, time_s)
        clocks = crew.clocks.after(0 * rows, 0 * rows + crew.seated, *ends_s)
        stints, laps = np.zeros((2, len(self._drivers), len(rows)))
        if guides:
            stints, laps = np.transpose(
                [(each.shares.stints, each.shares.laps) for each in guides], (1, 2, 0)
            )
        self._shares = stints, laps
        return Courses(
            clocks=clocks,
            family=families,
            position=position,
            time_s=time_s,
            kwh=kwh,
            battery_c=battery_c,
            cost_s=none,
            over_s=np.clip(time_s - crew.seated_room_s()[1], 0.0, time_s),
            waited_s=none,
            stints_left=stints,
            laps_left=laps - (self._drivers == crew.seated) * position,
            parent=families,
            runs=np.column_stack(
                [position - problem.lap_fraction, self._openings.used_kwh[rows], none, none]
            ),
        )

    def _try(self, courses: Courses, number: int, end: End, laps: Array) -> Tried:
        """Each driver with each of their lengths, from each course."""
        crew, menu, drivers = self._crew, self._menu, self._drivers
        first_cap_kwh = self._openings.now.cap_kwh[self._rows[courses.family]]
        cap_kwh = np.where(number == 1, first_cap_kwh, np.inf)
        by_course = courses.kwh, courses.battery_c, courses.time_s, cap_kwh
        arrivals = Arrivals(*(each[:, None, None] for each in by_course))
        changes = courses.clocks.seated[:, None, None] != drivers
        change_s = changes * (crew.next_change_s if number == 1 else crew.change_s)
        if self._is_guided and number > 1:
            steps = menu.usual_steps(end, arrivals, change_s, drivers, laps)
        else:
            steps = menu.steps(number, end, arrivals, change_s, drivers, laps)
        if self._is_guided:  # the worth of what the car carries is paid for as it goes
            steps = steps._replace(state_s=np.zeros(()), extra_s=steps.extra_s + steps.state_s)
        drive_s = np.minimum(steps.delay_s + steps.drive_s, NEVER_S)

        start_s = arrivals.time_s + steps.stop_s
        limit_s, unrested_s, room_s = _rooms_s(courses.clocks, start_s)
        spare_s = spare_waits_s(self._problem) - courses.waited_s[:, None, None]
        wait_s = np.minimum(unrested_s, spare_s)
        # The stints that count toward the limit are taken to be like this one, and all to hurry.
        planned_s = (courses.clocks.driven_s - crew.clocks.driven_s)[..., None]
        stints = np.maximum(np.minimum(limit_s, planned_s + drive_s) / drive_s, 1.0)
        read, lengths = menu.reader(drivers, laps), menu.lengths[end]
        late_s = np.clip(drive_s - room_s, 0.0, drive_s)
        hurry_s = late_s * (late_s <= stints * read(lengths.give_s))
        hurrying_s = read(lengths.hurry_cost) * np.square(hurry_s) / stints
        cost_s = hurry_s + hurrying_s + CHANGE_S * changes
        if number == 1 and crew.next_driver is not None:
            cost_s = np.where(drivers == crew.next_driver, cost_s, np.inf)
        cost_s = cost_s + steps.extra_s + courses.cost_s[:, None, None]
        cost_s = np.where(steps.drive_s < np.inf, cost_s, np.inf)
        over_s = courses.over_s[:, None, None] + late_s - hurry_s + unrested_s - wait_s
        start_s = start_s + wait_s
        figures = np.broadcast_arrays(wait_s, start_s, start_s + drive_s - hurry_s, cost_s, over_s)
        return Tried(np.broadcast_to(laps, cost_s.shape), steps, *figures)

    def _lengths(self, courses: Courses) -> Array:
        """Those that keep to a driver's share or fill their room. A free search has the usual
        ones, and those that fill a driver's room or what they owe."""
        crew, clocks, shape = self._crew, courses.clocks, courses.clocks.driven_s.shape
        usual = np.broadcast_to(self._usual_laps, (*shape, len(self._usual_laps)))
        if len(self._usual_laps) == self._menu.longest and not self._is_guided:
            return usual
        lap_s = self._outlook.driving_lap_s * crew.slowness[:, None]
        _, _, room_s = _rooms_s(clocks, courses.time_s[:, None, None])
        laps_to_go = np.maximum(self._outlook.position - courses.position, 1.0)
        room = np.minimum(room_s / lap_s, laps_to_go[:, None, None])
        if self._is_guided:
            share = (courses.laps_left / np.maximum(courses.stints_left, 1)).T[..., None]
            fits = [
                np.floor(share),
                np.floor(share) + 1,
                np.ceil(share) - 1,
                np.floor(np.minimum(room, share + 2)),
            ]
        else:
            short_s = (crew.least_s - clocks.driven_s)[..., None] + crew.lane_s
            owed = np.maximum(short_s, crew.rest_s) / lap_s
            room, owed = (
                each / np.maximum(np.round(each / self._outlook.best_laps), 1)
                for each in (room, owed)
            )
            fits = [usual, np.floor(room), np.floor(room) + 1, np.ceil(owed)]
        return np.concatenate(fits, axis=2).clip(1, self._menu.longest)

    def _go_on(self, courses: Courses, number: int) -> Courses:
        problem, outlook = self._problem, self._outlook
        tried = self._try(courses, number, "box", self._lengths(courses))
        position = courses.position[:, None, None] + tried.laps
        last_pit = min(problem.last_pit, problem.finish.most_laps - 1, outlook.position + 1)
        slack_s = SLOWER * tried.end_s  # the energies may yet make this up
        closes_s = min(problem.closes_s, problem.finish.latest_s)
        is_open = (tried.end_s - slack_s / 3 <= closes_s) & (position <= last_pit)
        at = course, driver, _ = np.nonzero(is_open & (tried.cost_s < np.inf))
        position, laps, end_s = position[at], tried.laps[at], tried.end_s[at]
        is_theirs = self._drivers == driver
        counted_s = end_s - tried.start_s[at]
        driven_s = courses.clocks.driven_s.T.take(course, axis=1) + is_theirs * counted_s
        stints_left = courses.stints_left.take(course, axis=1) - is_theirs
        laps_left = courses.laps_left.take(course, axis=1) - is_theirs * laps

        so_far_s = end_s + tried.cost_s[at] + OVER * tried.over_s[at] + _at(tried.steps.state_s, at)
        family, clocks = courses.family[course], courses.clocks
        lanes_s = self._crew.lane_s * (self._shares[0][:, family] - stints_left)
        if self._is_guided:
            hope_s = so_far_s + outlook.shared_s(stints_left, laps_left, driven_s - lanes_s)
        else:
            hope_s = so_far_s + outlook.uneven_s(self._drivers, driven_s).sum(axis=0)
            hope_s += outlook.free_s(number + 1, position, end_s, driven_s - lanes_s)
        stays_in = clocks.seated[course] == driver
        run_laps = np.round(stays_in * clocks.run_s[course] / outlook.lap_s)
        likeness = np.vstack([family, driver, run_laps, laps_left, stints_left])
        kept = self._most_hopeful(hope_s, family, _likeness(likeness))

        at = course, driver, _ = tuple(each[kept] for each in at)
        steps, wait_s = tried.steps, tried.wait_s[at]
        return Courses(
            clocks=courses.clocks.after(course, driver, tried.start_s[at], tried.end_s[at]),
            family=family[kept],
            position=position[kept],
            time_s=tried.end_s[at],
            kwh=_at(steps.end_kwh, at),
            battery_c=_at(steps.end_c, at),
            cost_s=tried.cost_s[at],
            over_s=tried.over_s[at],
            waited_s=courses.waited_s[course] + wait_s,
            stints_left=stints_left[:, kept],
            laps_left=laps_left[:, kept],
            parent=course,
            runs=np.column_stack(
                [laps[kept], _at(steps.used_kwh, at), _at(steps.leave_kwh, at), wait_s]
            ),
        )

    def _most_hopeful(self, hope_s: Array, family: Indices, likeness: Array) -> Indices:
        """The best of all, and the best few of each family. Of courses that are alike, only the
        best counts."""
        hopeful = np.flatnonzero(hope_s <= self._to_beat_s[family])
        ranked = hopeful[np.argsort(hope_s[hopeful])]
        ranked = ranked[np.sort(np.unique(likeness[ranked], return_index=True)[1])]
        for_each_family = max(self._width // (2 * len(self._rows)), 1 + self._is_guided)
        is_kept = _places(family[ranked]) < for_each_family
        is_kept[: self._width // 2] = True
        return ranked[is_kept]

    def _last_laps(self, courses: Courses, number: int) -> Array | None:
        """The lengths that would end the race, by course and driver. None if it is too far."""
        finish, menu, slowness = self._problem.finish, self._menu, self._crew.slowness[:, None]
        left = (finish.most_laps - courses.position)[:, None, None] + 0 * slowness
        time_s = (finish.time_s - courses.time_s)[:, None, None]
        if (
            courses.position.max() + menu.longest + 2 < (1 - SLOWER) * self._outlook.position
            and time_s.min() > 2 * menu.longest * self._outlook.lap_s
        ):
            return None
        if not finish.is_timed:
            return left
        longest = np.minimum(left, menu.longest_last[:, None])
        laps = np.clip(time_s / self._outlook.lap_s, 0.5, longest)
        for _ in range(2):  # a lap more or less moves the charge as well as the drive
            tried = self._try(courses, number, "flag", laps)
            early_s = np.where(
                tried.cost_s < np.inf,
                finish.time_s - tried.end_s - tried.cost_s - tried.steps.state_s,
                -0.3 * laps * self._outlook.lap_s,
            )
            laps = np.clip(laps + early_s / self._outlook.lap_s, 0.01, longest)
        if not finish.ends_at_the_line:
            shared = np.clip(courses.laps_left.T[..., None], 0.01, longest)
            return np.concatenate(
                [laps, np.clip(laps - 0.5, 0.01, None), np.floor(tried.laps), shared], axis=2
            )
        return np.asarray(np.minimum(np.floor(laps) + finish.after + np.arange(-2.0, 2.0), left))

    def _finish(self, courses: Courses, number: int) -> None:
        """Add the best courses that end with the stint after this stop."""
        if (laps := self._last_laps(courses, number)) is None:
            return
        problem, crew, outlook = self._problem, self._crew, self._outlook
        finish = problem.finish
        tried = self._try(courses, number, "flag", laps)
        at = course, driver, _ = np.nonzero(tried.cost_s < np.inf)
        laps, end_s, drive_s = tried.laps[at], tried.end_s[at], tried.end_s[at] - tried.start_s[at]
        position, is_theirs = courses.position[course] + laps, self._drivers == driver
        tail_s = problem.setup.stint.tail_s(laps, drive_s, finish.after)
        driven_s = courses.clocks.driven_s.T.take(course, axis=1) + is_theirs * (drive_s - tail_s)
        family = courses.family[course]
        stints = self._shares[0][:, family] - courses.stints_left[:, course] + is_theirs
        own_laps = self._shares[1][:, family] - courses.laps_left[:, course] + is_theirs * laps
        lanes_s = crew.lane_s * stints
        owes = (crew.owed_s > 0)[:, None]
        short_s = np.maximum(crew.least_s[:, None] + lanes_s - driven_s, 0.0) * owes
        slower_s = np.minimum(short_s, SLOWER * (driven_s - crew.clocks.driven_s.T))
        over_s = tried.over_s[at] + (short_s - slower_s).sum(axis=0)
        count = np.maximum(stints + (self._drivers == crew.seated), 1)
        easing_s = self._menu.easing_s(self._drivers, own_laps / count, count, slower_s).sum(axis=0)
        time_s = end_s + tried.cost_s[at] + _at(tried.steps.state_s, at) + easing_s
        time_s += self._menu.balance.error_s(np.array(number), self._menu.worth)

        ending_s = problem.setup.stint.tail_s(laps, drive_s, max(finish.after - 1, 0))
        early_s = finish.time_s - time_s + ending_s
        # To stand still is worth it for a schedule that then keeps the limits, and for no other.
        spare_s = spare_waits_s(problem) - courses.waited_s[course] + SLOWER * end_s
        waits_s = longest_wait_s(problem) + spare_s * (over_s < outlook.lap_s)
        lasts = (early_s <= waits_s) | (position >= finish.most_laps) | (not finish.must_be_lasted)
        late_s = np.where(position > finish.after, time_s - tail_s - finish.time_s, -np.inf)
        if not finish.ends_at_the_line:  # its last stint will be fitted to the clock
            late_s = np.full(late_s.shape, -np.inf)
        uneven_s = outlook.uneven_s(self._drivers, driven_s).sum(axis=0)
        hope_s = time_s + uneven_s + OVER * over_s + (outlook.position - position) * outlook.lap_s
        if not finish.ends_at_the_line:  # and time that it cannot use is lost
            hope_s += np.maximum(early_s - outlook.lap_s, 0.0) * (position < finish.most_laps)
        kind = _likeness(np.vstack([stints, own_laps.round()]))
        usable = np.flatnonzero(lasts & (position >= finish.least_laps))
        ranked = usable[np.argsort(hope_s[usable])]
        distance = (position[ranked] if finish.ends_at_the_line else 0.0) * len(self._rows)
        ranked = ranked[_places((distance + family[ranked]).astype(np.intp)) < KEPT_AT_THE_FLAG]
        sure = ranked[(late_s[ranked] <= 0) & (position[ranked] >= outlook.position - 1)]
        np.minimum.at(self._to_beat_s, family[sure], hope_s[sure] + HOPELESS_LAPS * outlook.lap_s)

        pits = self._openings.now.position[self._rows[family]]
        energies_kwh = (_at(each, at) for each in (tried.steps.used_kwh, tried.steps.leave_kwh))
        runs = np.column_stack([laps, *energies_kwh, tried.wait_s[at]])
        self.candidates += [
            Candidate(
                pit=int(pits[each]),
                stops=number,
                position=position.item(each),
                time_s=time_s.item(each),
                late_s=late_s.item(each),
                over_s=over_s.item(each),
                uneven_s=uneven_s.item(each),
                kind=kind.item(each),
                family=family.item(each),
                parent=course.item(each),
                driver=driver.item(each),
                run=Run(*runs[each].tolist()),
            )
            for each in ranked.tolist()
        ]


def _rooms_s(clocks: Clocks, start_s: Array) -> tuple[Array, Array, Array]:
    """For each driver from these times: the limit that they would come to first, the rest that
    they still lack, and the driving left until that limit."""
    crew, rooms_s = clocks.crew, clocks.room_s(start_s)
    most_s, run_s = rooms_s["max_s"], rooms_s["max_continuous_s"]
    room_s = np.minimum(np.minimum(most_s, run_s), rooms_s["max_in_window_s"])
    limit_s = np.where(room_s == run_s, crew.longest_run_s, crew.most_in_window_s)
    return (
        np.where(room_s == most_s, np.inf, limit_s),
        -np.minimum(rooms_s["min_rest_s"], 0.0),
        room_s,
    )


def _at(values: Numbers, index: tuple[Indices, ...]) -> Array:
    """What the values would hold at these places if they were broadcast."""
    values = np.asarray(values)
    values = values.reshape((1,) * (len(index) - values.ndim) + values.shape)
    within = tuple(at if size > 1 else 0 * at for at, size in zip(index, values.shape, strict=True))
    return np.asarray(values[within])


def _likeness(figures: Array) -> Array:
    """One number for each column of whole numbers, since columns are slow to compare."""
    return np.asarray(np.sqrt(np.arange(len(figures)) + np.pi) @ figures).round(6)


def _places(groups: Indices) -> Indices:
    """How many entries of its own group come before each."""
    order = np.argsort(groups, kind="stable")
    in_order, places = groups[order], np.empty(len(groups), np.intp)
    places[order] = np.arange(len(groups)) - np.searchsorted(in_order, in_order)
    return places
