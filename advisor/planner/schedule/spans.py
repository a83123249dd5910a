"""The drivers' limits on many schedules, each as a span of stints whose time it bounds.

Every limit but the totals is about two spells of one driver: the driving from the first to the
second, or the idling between them. At most L of driving in any W holds if, for every such pair,
either the driving is at most L or the idling is at least W − L.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from advisor.conemap import Array
from advisor.model.crew import Crew, Indices
from advisor.planner.schedule.schedules import Played

NEAR = 0.1  # of a limit: energy and waits move a span's time by no more than this


class Spans(NamedTuple):
    """Limits that are near to binding. Each is passed by `over_s`, which grows by `drives` and
    `stops` for each second more of each stint and of each stop."""

    schedule: Indices
    over_s: Array
    drives: Array
    stops: Array


class Timeline:
    """Each schedule's spells at the wheel, after those that are over."""

    def __init__(self, played: Played, crew: Crew) -> None:
        self._crew, self._schedules = crew, (schedules := played.schedules)
        finish, count = schedules.problem.finish, len(schedules.stops)
        start_s, end_s = played.end_s - played.drive_s - played.delay_s, played.end_s.copy()
        if schedules.problem.in_box:  # that stint is over, and its driver is already resting
            start_s[:, 0] = end_s[:, 0] = crew.past[-1].end_s
        # A least time counts on none of the laps that may not be driven, or may be short.
        self._share = np.where(schedules.is_last, schedules.crossing(finish.after)[1][:, None], 1.0)
        self._unsure_s = (
            schedules.is_last * (played.time_s - played.crossing_s(finish.after))[:, None]
        )
        if finish.must_be_lasted:  # with no stop to wait in, a car that is early has to ease off
            is_eased = (schedules.stops == 0) & (schedules.position < finish.most_laps)
            early_s = finish.time_s - played.crossing_s(max(finish.after - 1, 0))
            end_s[:, 0] += is_eased * np.maximum(early_s, 0.0)

        past = np.broadcast_to(np.transpose(crew.past)[:, None], (3, count, len(crew.past)))
        self._first = len(crew.past)
        self._drivers = np.hstack(
            [past[0].astype(np.intp), np.where(schedules.is_real, schedules.drivers, -1)]
        )
        self._start_s, self._end_s = np.hstack([past[1], start_s]), np.hstack([past[2], end_s])
        self._is_theirs = self._drivers[..., None] == np.arange(len(crew.members))
        self._drive_s = self._end_s - self._start_s
        self._driven_s = np.cumsum(self._is_theirs * self._drive_s[..., None], axis=1)

    def over_s(self) -> Array:
        """By how much each schedule passes the limits, in all."""
        total_s = np.zeros(len(self._drivers))
        for over_s in (self._over_most_s(), self._under_least_s()):
            total_s += np.maximum(over_s, 0.0).sum(axis=1)
        for over_s, _, _ in self._pairs():
            total_s += np.maximum(over_s.max(axis=2), 0.0).sum(axis=1)
        return total_s

    def spans(self) -> Iterator[Spans]:
        """Those that the energies could bring to a limit, or back within it."""
        crew, own = self._crew, self._is_theirs[:, self._first :].swapaxes(1, 2)
        totals = (
            (self._over_most_s(), crew.most_s, own),
            (self._under_least_s(), crew.least_s, -self._share[:, None] * own),
        )
        for over_s, limits_s, drives in totals:
            at = np.nonzero(np.abs(over_s) < NEAR * np.where(limits_s < math.inf, limits_s, 0.0))
            yield Spans(at[0], over_s[at], drives[at] * 1.0, np.zeros(drives[at].shape))
        numbers = np.arange(own.shape[2])
        for over_s, limit_s, is_idling in self._pairs():
            at = schedule, last, first = np.nonzero(np.abs(over_s) < NEAR * limit_s)
            first, last = first[:, None] - self._first, last[:, None]
            drivers, idling = (
                self._schedules.drivers[schedule],
                np.broadcast_to(is_idling, over_s.shape)[at][:, None],
            )
            is_own = drivers == np.take_along_axis(drivers, last, axis=1)
            is_inside = (numbers >= first) & (numbers <= last)
            drives = np.where(idling, -1.0 * (is_inside & ~is_own), is_inside & is_own)
            yield Spans(
                schedule, over_s[at], drives, -1.0 * (idling & is_inside & (numbers > first))
            )

    def _over_most_s(self) -> Array:
        """For those who drive at all: what is past cannot be helped."""
        drives = self._is_theirs[:, self._first :] & self._schedules.is_driven[..., None]
        planned_s = self._driven_s[:, -1] - self._driven_s[:, self._first - 1]
        return np.where(drives.any(axis=1), planned_s - self._crew.room_s, -np.inf)

    def _under_least_s(self) -> Array:
        schedules, crew = self._schedules, self._crew
        counted_s = (
            self._drive_s[:, self._first :] - self._unsure_s - crew.lane_s * schedules.has_stop
        )
        own_s = self._is_theirs[:, self._first :] * np.maximum(counted_s, 0.0)[..., None]
        return np.where(crew.owed_s > 0, crew.owed_s - own_s.sum(axis=1), -np.inf)

    def _pairs(self) -> Iterator[tuple[Array, float, Array | bool]]:
        """For each limit: by how much it is passed, by schedule, stint and earlier spell of the
        same driver; the limit; and whether it is the idling that is bounded."""
        crew, drivers, later = self._crew, self._drivers, slice(self._first, None)
        if min(crew.longest_run_s, crew.window_s) == math.inf and not crew.rest_s:
            return
        places = np.arange(drivers.shape[1])
        is_pair = (drivers[:, later, None] == drivers[:, None]) & (places[later, None] >= places)
        is_pair &= self._schedules.is_driven[..., None]
        own_s = (self._driven_s * self._is_theirs).sum(axis=2)
        driving_s = own_s[:, later, None] - (own_s - self._drive_s)[:, None]
        idling_s = self._end_s[:, later, None] - self._start_s[:, None] - driving_s
        runs = np.cumsum(drivers != np.roll(drivers, 1, axis=1), axis=1)
        begins, ends = (runs != np.roll(runs, shift, axis=1) for shift in (1, -1))
        begins[:, 0] = ends[:, -1] = True
        is_one_run = runs[:, later, None] == runs[:, None]
        if crew.longest_run_s < math.inf:
            is_run = is_pair & is_one_run & ends[:, later, None] & begins[:, None]
            yield (
                np.where(is_run, driving_s - crew.longest_run_s, -np.inf),
                crew.longest_run_s,
                False,
            )
        if crew.rest_s:
            is_rest = is_pair & ~is_one_run & begins[:, later, None] & ends[:, None]
            yield np.where(is_rest, crew.rest_s - idling_s, -np.inf), crew.rest_s, True
        if crew.window_s < math.inf:
            most_s = crew.most_in_window_s
            long_s, unrested_s = driving_s - most_s, crew.window_s - most_s - idling_s
            yield (
                np.where(is_pair, np.minimum(long_s, unrested_s), -np.inf),
                most_s,
                unrested_s < long_s,
            )
