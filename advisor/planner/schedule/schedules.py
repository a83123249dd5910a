"""Many schedules at once, played through the map, the charger and the pack.

A schedule is a driver and a length for each stint. Arrays run over schedules and then stints, the
first of which is the one under way. Shorter schedules are padded with stints of no laps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array, End
from advisor.conemap.cones import LEAST_LAPS, Kind
from advisor.model import heat
from advisor.model.check import SLACK_K, SLACK_LAPS, SLACK_S, SLACK_SHARE
from advisor.model.crew import Crew, Indices
from advisor.model.limits import StintLimits, StopLimits
from advisor.model.plan import Plan, Run, play, slow_laps_c
from advisor.model.problem import Problem, Turn
from advisor.planner.scip.pooled import Shares

Mask = NDArray[np.bool_]

NUDGE = 1e-3  # of an energy, for a slope
COOLER = 1.02  # a stint that ends too hot gives up this many times what its slope asks for


class Schedule(NamedTuple):
    """A driver for each stint, and its laps and energies."""

    drivers: tuple[int, ...]
    runs: tuple[Run, ...]

    @classmethod
    def of(cls, plan: Plan, crew: Crew) -> Self:
        """Of a plan. Where it names no drivers, the seated one stays in."""
        drivers = [turn.driver for turn in plan.problem.turns] or [crew.seated] * plan.stops
        pairs = zip(plan.runs, plan.stints, strict=True)
        runs = tuple(run._replace(leave_kwh=stint.start_kwh) for run, stint in pairs)
        return cls((crew.seated, *drivers), runs)

    def shares(self, problem: Problem, crew: Crew) -> Shares:
        """As the cone program would give them."""
        laps = [problem.lap_fraction + self.runs[0].laps, *(run.laps for run in self.runs[1:])]
        count = len(crew.members)
        stints = np.bincount(np.array(self.drivers[1:], np.intp), minlength=count).astype(float)
        own_laps = np.asarray(np.bincount(self.drivers, laps, count), float)
        return Shares(round(laps[0]), stints, own_laps, self.drivers[-1])

    def plan(self, problem: Problem, crew: Crew) -> Plan:
        """The plan, with a stop that is long enough for each change of driver."""
        turns = []
        for number, driver in enumerate(self.drivers[1:], start=1):
            stop = problem.stop(number)
            change_s = crew.next_change_s if number == 1 else crew.change_s
            if driver != self.drivers[number - 1] and change_s > stop.least_s:
                stop = replace(stop, least_s=change_s)
            stint = problem.setup.stint.at_pace(float(crew.slowness[driver]))
            turns.append(Turn(driver, stop, stint))
        return play(replace(problem, turns=tuple(turns)), self.runs)


@dataclass(frozen=True)
class Schedules:
    """`used_kwh` is for the green laps. A stop charges to `leave_kwh`, and then waits."""

    problem: Problem
    crew: Crew
    stops: Indices
    drivers: Indices
    laps: Array
    used_kwh: Array
    leave_kwh: Array
    wait_s: Array

    @classmethod
    def of(cls, problem: Problem, crew: Crew, schedules: Sequence[Schedule]) -> Self:
        stops = np.array([len(each.runs) - 1 for each in schedules])
        runs = np.zeros((len(schedules), stops.max() + 1, len(Run._fields)))
        drivers = np.zeros(runs.shape[:2], np.intp)
        for row, each in enumerate(schedules):
            runs[row, : len(each.runs)], drivers[row, : len(each.runs)] = each.runs, each.drivers
        return cls(problem, crew, stops, drivers, *np.moveaxis(runs, -1, 0))

    def __getitem__(self, row: int) -> Schedule:
        end = self.stops[row] + 1
        figures = self.laps, self.used_kwh, self.leave_kwh, self.wait_s
        runs = map(Run, *(each[row, :end].tolist() for each in figures))
        return Schedule(tuple(self.drivers[row, :end].tolist()), tuple(runs))

    def with_rows_of(self, other: Self, rows: Mask) -> Self:
        """These, but for some schedules' laps, energies and waits."""
        figures = {
            name: np.where(rows[:, None], getattr(other, name), getattr(self, name))
            for name in Run._fields
        }
        return replace(self, **figures)

    @cached_property
    def numbers(self) -> Indices:
        return np.broadcast_to(np.arange(self.laps.shape[1]), self.laps.shape)

    @cached_property
    def is_real(self) -> Mask:
        return self.numbers <= self.stops[:, None]

    @cached_property
    def is_last(self) -> Mask:
        return np.asarray(self.numbers == self.stops[:, None])

    @cached_property
    def has_stop(self) -> Mask:
        """Whether a stop comes before the stint."""
        return self.is_real & (self.numbers > 0)

    @cached_property
    def is_driven(self) -> Mask:
        """In the box, the stint under way is over."""
        return self.has_stop if self.problem.in_box else self.is_real

    @cached_property
    def pit(self) -> Array:
        return np.round(self.problem.lap_fraction + self.laps[:, 0])

    @cached_property
    def position(self) -> Array:
        """At the flag."""
        return np.asarray(np.round(self.problem.lap_fraction + self.laps.sum(axis=1), 9))

    @cached_property
    def slow_laps(self) -> Array:
        return np.where(self.numbers == 0, np.minimum(self.laps, self.problem.slow_field.laps), 0.0)

    @cached_property
    def green_laps(self) -> Array:
        return self.laps - self.slow_laps

    @cached_property
    def slowness(self) -> Array:
        """Over the pace of the stint's map. The current stint's is its driver's own."""
        return np.where(self.numbers == 0, 1.0, self.crew.slowness[self.drivers])

    @cached_property
    def change_s(self) -> Array:
        """The least stop that lets the stint's driver in."""
        changes = self.has_stop & (self.drivers != np.roll(self.drivers, 1, axis=1))
        change_s = np.where(self.numbers == 1, self.crew.next_change_s, self.crew.change_s)
        return np.asarray(changes * change_s)

    @cached_property
    def longest_s(self) -> Array:
        problem = self.problem
        return np.where(self.numbers == 0, problem.current.longest_s, problem.setup.stint.longest_s)

    def of_stop(self, limit: str, shift: int = 0) -> Array:
        """A limit of the stop before each stint or, shifted by one, after it."""
        first = getattr(self.problem.next_stop, limit)
        later = getattr(self.problem.setup.stop, limit)
        return np.asarray(np.where(self.numbers + shift == 1, first, later))

    @cached_property
    def end_range_kwh(self) -> tuple[Array, Array]:
        """The least and the most with which each stint may end."""
        at_flag_kwh = np.where(self.numbers == 0, self.problem.least_flag_kwh, 0.0)
        least_kwh = np.where(self.is_last, at_flag_kwh, self.of_stop("least_arrival_kwh", 1))
        most_kwh = np.where(self.is_last, np.inf, self.of_stop("most_arrival_kwh", 1))
        is_driven = self.is_driven
        return np.where(is_driven, least_kwh, -np.inf), np.where(is_driven, most_kwh, np.inf)

    @cached_property
    def cap_kwh(self) -> Array:
        """The most that each stop may add on its lap."""
        caps_kwh = [self.problem.pits.cap_kwh(round(pit)) for pit in self.pit]
        return np.where(self.numbers == 1, np.array(caps_kwh)[:, None], np.inf)

    @cached_property
    def range_kwh(self) -> tuple[Array, Array]:
        """The map's least and most energy for each stint."""
        least_kwh, most_kwh = np.zeros((2, *self.laps.shape))
        for limits, kind, where in self._kinds():
            energies_kwh = limits.cone_map.energy_range_kwh(kind, self.green_laps[where])
            least_kwh[where], most_kwh[where] = energies_kwh
        return least_kwh, most_kwh

    def drive_s(self, used_kwh: Array) -> Array:
        """Each stint's time. The energies may have more axes, in front."""
        drive_s, laps = np.zeros(used_kwh.shape), self.green_laps
        tyre_laps = np.where(self.numbers == 0, self.problem.tyre_laps + self.slow_laps, 0.0)
        for limits, kind, where in self._kinds():
            map_s = limits.cone_map.time_s(kind, laps[where], used_kwh[..., where])
            wear_s = limits.wear_s(laps[where], tyre_laps[where])
            drive_s[..., where] = self.slowness[where] * map_s + wear_s
        return drive_s + self.problem.slow_field.time_s(self.slow_laps)

    def end_c(self, start_c: Array, used_kwh: Array, drive_s: Array) -> Array:
        """The pack after each stint's green laps, were there no limit."""
        pack = self.problem.setup.pack
        assert pack
        pack, end_c = replace(pack, max_c=np.inf), start_c + np.zeros(used_kwh.shape)
        green_s = drive_s - self.problem.slow_field.time_s(self.slow_laps)
        for limits, kind, where in self._kinds():
            # A slower driver loses more in the lane, where the pack neither heats nor cools.
            time_s = green_s[..., where] - (self.slowness[where] - 1) * limits.cone_map.loss_s[kind]
            stint = end_c[..., where], self.green_laps[where], used_kwh[..., where], time_s
            end_c[..., where] = heat.after_stint_c(pack, limits.cone_map, kind, *stint)
        return end_c

    def crossing(self, before_flag: int) -> tuple[Array, Array]:
        """(a, b) such that the crossing so many laps before the flag comes a + b·T into the last
        stint, whose time is T."""
        problem, last = self.problem, self.is_last
        slow, green, is_first = self.slow_laps[last], self.green_laps[last], self.stops == 0
        fixed_s, share = np.where(
            is_first, *(problem.crossing(number, slow, green, before_flag) for number in (0, 1))
        )
        lane_s = (1 - share) * (share > 0) * problem.setup.stint.cone_map.loss_s["box", "flag"]
        fixed_s += (self.slowness[last] - 1) * lane_s
        return fixed_s - share * problem.slow_field.time_s(slow), share

    def _kinds(self) -> Iterator[tuple[StintLimits, Kind, Mask]]:
        """The stints of each kind, with their limits."""
        problem = self.problem
        ends: dict[End, Mask] = {"box": ~self.is_last, "flag": self.is_last}
        for end, is_so in ends.items():
            if (where := is_so & self.is_driven & (self.numbers == 0)).any():
                yield problem.current, problem.kind(end), where
            if (where := is_so & self.has_stop).any():
                yield problem.setup.stint, ("box", end), where


class Played:
    """What each schedule comes to. Its energies are cut to what the battery and the pack allow,
    and `schedules` holds them as cut."""

    def __init__(self, given: Schedules) -> None:
        problem, shape = given.problem, given.laps.shape
        self._given, self._pack = given, problem.setup.pack
        used_kwh, leave_kwh = np.clip(given.used_kwh, *given.range_kwh), np.zeros(shape)
        self.end_kwh, self.stop_s, self.start_c, self.end_c = np.zeros((4, *shape))
        slow_kwh = problem.slow_field.used_kwh(given.slow_laps)
        leave_kwh[:, 0] = problem.held_kwh
        self.start_c[:, 0] = slow_laps_c(problem, given.slow_laps[:, 0])
        self._warming = self._warming_at(used_kwh) if self._pack else None
        for number in range(shape[1]):
            at = slice(None), number
            if number:
                leave_kwh[at] = self._stop(number, problem.stop(number), used_kwh[at])
            spare_kwh = leave_kwh[at] - slow_kwh[at] - given.end_range_kwh[0][at]
            kwh = np.maximum(np.minimum(used_kwh[at], spare_kwh), given.range_kwh[0][at])
            used_kwh[at] = self._cooled(number, used_kwh[at], kwh) if self._pack else kwh
            self.end_kwh[at] = leave_kwh[at] - slow_kwh[at] - used_kwh[at]
        self.schedules = replace(given, used_kwh=used_kwh, leave_kwh=leave_kwh)
        self.drive_s = given.drive_s(used_kwh)
        self.stop_s *= given.has_stop
        leave_s = self.drive_s[:, :1] + self.stop_s
        self.delay_s = problem.slow_field.delay_s(leave_s) * (given.has_stop & (given.numbers == 1))
        self.end_s = np.cumsum(self.stop_s + self.delay_s + self.drive_s, axis=1)

    @property
    def time_s(self) -> Array:
        return self.end_s[:, -1]

    def crossing_s(self, before_flag: int) -> Array:
        """When the car is so many laps from the flag."""
        fixed_s, share = self._given.crossing(before_flag)
        return np.asarray(self.time_s + fixed_s - (1 - share) * self.drive_s[self._given.is_last])

    @cached_property
    def late_s(self) -> Array:
        """By how much the deciding crossing misses its deadline."""
        finish = self._given.problem.finish
        late_s = self.crossing_s(finish.after) - finish.time_s
        return np.where(self._given.position > finish.after, late_s, -np.inf)

    @cached_property
    def keeps_the_rules(self) -> Mask:
        """All but the finish's and the drivers'. The check has the last word on a chosen plan."""
        given, problem = self._given, self._given.problem
        slack_kwh = SLACK_SHARE * problem.setup.stop.full_kwh / 2
        least_kwh, most_kwh = given.end_range_kwh
        kept = (self.end_kwh >= least_kwh - slack_kwh) & (self.end_kwh <= most_kwh + slack_kwh)
        kept &= self.drive_s <= given.longest_s + SLACK_S / 2
        added_kwh = self.schedules.leave_kwh - np.roll(self.end_kwh, 1, axis=1)
        most_kwh = np.minimum(given.of_stop("most_added_kwh"), given.cap_kwh)
        top_kwh = np.maximum(given.of_stop("full_kwh"), np.roll(self.end_kwh, 1, axis=1))
        is_within = (added_kwh <= most_kwh + slack_kwh) & (
            self.schedules.leave_kwh <= top_kwh + slack_kwh
        )
        kept &= is_within | ~given.has_stop
        if self._pack:
            kept &= self.end_c <= self._pack.max_c + SLACK_K / 2
        begins = given.is_driven & ~given.is_last  # a stop that is not yet under way
        is_inside = (self.end_s >= problem.opens_s - SLACK_S / 2) & (
            self.end_s <= problem.closes_s + SLACK_S / 2
        )
        is_inside &= (
            problem.lap_fraction + given.laps.cumsum(axis=1) <= problem.last_pit + SLACK_LAPS
        )
        return np.asarray(((kept & (is_inside | ~begins)) | ~given.is_real).all(axis=1))

    def _stop(self, number: int, stop: StopLimits, used_kwh: Array) -> Array:
        """Make a stop, and give the energy that the car leaves with."""
        given, pack, at = self._given, self._pack, (slice(None), number)
        arrival_kwh, arrival_c = self.end_kwh[:, number - 1], self.end_c[:, number - 1]
        least_kwh, most_kwh = stop.leave_range_kwh(arrival_kwh, given.cap_kwh[at])
        wanted_kwh = np.maximum(given.leave_kwh[at], used_kwh)
        leave_kwh = np.maximum(np.minimum(wanted_kwh, most_kwh), least_kwh)
        _, stop_s, leave_c = heat.stand(pack, stop, arrival_kwh, leave_kwh, arrival_c)
        self.stop_s[at] = np.maximum(stop_s, given.change_s[at]) + given.wait_s[at]
        if pack:
            self.start_c[at] = pack.after_c(leave_c, 0.0, self.stop_s[at] - stop_s, in_box=True)
        return leave_kwh

    def _warming_at(self, used_kwh: Array) -> tuple[Array, Array, Array]:
        """Each stint's last temperature is a + b·(its first) + c·(any more energy)."""
        given = self._given
        nudge_kwh = NUDGE * used_kwh + LEAST_LAPS
        kwh = np.array([used_kwh, used_kwh, used_kwh - nudge_kwh])
        base_c, warm_c, frugal_c = given.end_c(
            np.array([0.0, 1.0, 0.0])[:, None, None], kwh, given.drive_s(kwh)
        )
        return base_c, warm_c - base_c, np.maximum((base_c - frugal_c) / nudge_kwh, LEAST_LAPS)

    def _cooled(self, number: int, asked_kwh: Array, used_kwh: Array) -> Array:
        """No more energy than the pack can give. At the least, it holds its own limit."""
        assert self._pack
        assert self._warming
        at, max_c = (slice(None), number), self._pack.max_c
        base_c, kept, c_per_kwh = (each[at] for each in self._warming)
        end_c = base_c + kept * self.start_c[at] + c_per_kwh * (used_kwh - asked_kwh)
        least_kwh = self._given.range_kwh[0][at]
        cut_kwh = np.minimum(
            COOLER * np.maximum(end_c - max_c, 0.0) / c_per_kwh, used_kwh - least_kwh
        )
        self.end_c[at] = np.minimum(end_c - c_per_kwh * cut_kwh, max_c)
        return np.asarray(used_kwh - cut_kwh)
