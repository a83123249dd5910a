"""The drivers, the limits on their time, and their clocks. Time in the box is not driving."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array

Indices = NDArray[np.intp]
Limit = Literal["min_s", "max_s", "max_continuous_s", "min_rest_s", "max_in_window_s"]

ROUNDING_S = 1e-3
SAME_PACE = 1e-4


@dataclass(frozen=True)
class Member:
    """A driver. The limits are on the time in `Crew.past` and in the plan together."""

    name: str
    pace: float = 1.0
    least_s: float = 0.0
    most_s: float = math.inf
    more_s: float = 0.0  # by which the official time is more than that in `Crew.past`


class CrewDrive(NamedTuple):
    """A spell at the wheel, on the plan's clock: those that are over lie before zero."""

    driver: int
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Margins:
    """What a plan keeps in hand against the drivers' limits."""

    lap_s: float = 0.0  # against every limit, for a bad lap
    flag_s: float = 0.0  # against the longest times, for a flag on the in-lap
    shortest_s: float = 0.0  # no margin cuts a limit to less than this stint
    grace_s: float = 0.0  # of a margin, which a car that is a moment late may use unremarked

    MOST_SHARE = 1 / 3

    def against(self, limit_s: float) -> float:
        """The margin for a longest time."""
        return max(
            min(self.flag_s, self.MOST_SHARE * limit_s, limit_s - self.shortest_s), self.lap_s
        )

    def under(self, limit_s: float) -> float:
        """A longest time, less its margin."""
        return limit_s - self.against(limit_s)


@dataclass(frozen=True, kw_only=True)
class Crew:
    members: tuple[Member, ...]
    past: tuple[CrewDrive, ...]  # the last is the stint under way, as far as it has got
    usual_pace: float = 1.0  # of the setup's map
    longest_run_s: float = math.inf  # of driving between two changes
    rest_s: float = 0.0
    window_s: float = math.inf
    most_in_window_s: float = math.inf
    lane_s: float = 0.0  # of each stint not yet begun, which does not count toward `least_s`
    change_s: float = 0.0  # the least stop with a change
    next_change_s: float = 0.0  # what is left of that, for the next stop
    next_driver: int | None = None  # if that is settled
    margins: Margins = Margins()
    is_impossible: bool = False  # whether it has been shown that no plan keeps the limits

    @property
    def seated(self) -> int:
        return self.past[-1].driver

    @property
    def can_change(self) -> bool:
        return len(self.members) > 1

    @cached_property
    def slowness(self) -> Array:
        """Each driver's lap time over that of the setup's map."""
        return np.array([member.pace / self.usual_pace for member in self.members])

    @cached_property
    def are_alike(self) -> NDArray[np.bool_]:
        """Whether each pair of drivers have the same pace."""
        return np.abs(self.slowness[:, None] - self.slowness) < SAME_PACE

    @cached_property
    def least_s(self) -> Array:
        return np.array([member.least_s for member in self.members])

    @cached_property
    def most_s(self) -> Array:
        return np.array([member.most_s for member in self.members])

    @cached_property
    def room_s(self) -> Array:
        """What each driver has left of their most time."""
        return np.asarray(self.most_s - self.clocks.driven_s[0])

    @cached_property
    def owed_s(self) -> Array:
        """What each driver still lacks of their least time."""
        return np.asarray(np.maximum(self.least_s - self.clocks.driven_s[0], 0.0))

    @cached_property
    def clocks(self) -> "Clocks":
        """As they stand now."""
        return Clocks.at_the_start(self).through(self.past)

    @cached_property
    def with_margins(self) -> Self:
        """The crew whose limits are these, drawn in by their margins."""
        margins = self.margins
        members = (
            replace(
                each,
                least_s=each.least_s + margins.lap_s * (owed_s > 0),
                most_s=margins.under(each.most_s),
            )
            for each, owed_s in zip(self.members, self.owed_s.tolist(), strict=True)
        )
        return replace(
            self,
            members=tuple(members),
            longest_run_s=margins.under(self.longest_run_s),
            rest_s=self.rest_s and self.rest_s + margins.lap_s,
            most_in_window_s=margins.under(self.most_in_window_s),
            margins=Margins(),
        )

    def loosened(self, by_s: float) -> Self:
        """The crew for which every limit is so much easier to keep."""
        members = (
            replace(each, least_s=each.least_s - by_s, most_s=each.most_s + by_s)
            for each in self.members
        )
        return replace(
            self,
            members=tuple(members),
            longest_run_s=self.longest_run_s + by_s,
            rest_s=max(self.rest_s - by_s, 0.0),
            most_in_window_s=self.most_in_window_s + by_s,
        )

    def quickest_shares_s(self, owed_s: Array, room_s: Array, left_s: Array) -> Array:
        """The quickest way to share the driving that is left: each gets what is owed, and then
        the fastest get all that they may. The first axis is the driver, the second the case."""
        shares_s, spare_s = owed_s.copy(), left_s - owed_s.sum(axis=0)
        for driver in np.argsort(self.slowness, kind="stable"):
            more_s = np.maximum(np.minimum(spare_s, room_s[driver] - owed_s[driver]), 0.0)
            shares_s[driver] += more_s
            spare_s = spare_s - more_s
        return shares_s

    def seated_room_s(self) -> tuple[Limit, float]:
        """The limit that the driver in the car comes to first, and the driving left until then."""
        rooms_s = self.clocks.rooms_of(self.seated, 0.0)
        return min(rooms_s.items(), key=lambda each: each[1])


ALONE = Crew(members=(Member(""),), past=(CrewDrive(0, 0.0, 0.0),))  # where no drivers are listed


@dataclass(frozen=True)
class Clocks:
    """Every driver's clocks, in each of many courses of the race: the first axis."""

    crew: Crew
    seated: Indices
    run_s: Array  # driven since the last change
    driven_s: Array  # by driver
    out_since_s: Array  # likewise
    # By stint: who drove it, for how long, and all the time that they had not driven by its end.
    stint_driver: Indices
    stint_s: Array
    stint_idle_s: Array

    @classmethod
    def at_the_start(cls, crew: Crew) -> Self:
        each, none = np.array([[member.more_s for member in crew.members]]), np.zeros((1, 0))
        nobody = np.full(1, -1)
        return cls(crew, nobody, np.zeros(1), each, each - np.inf, none.astype(np.intp), none, none)

    def through(self, drives: Iterable[CrewDrive]) -> Self:
        """One course, after these stints."""
        clocks, only = self, np.zeros(1, np.intp)
        for driver, start_s, end_s in drives:
            clocks = clocks.after(only, only + driver, np.array([start_s]), np.array([end_s]))
        return clocks

    def after(self, course: Indices, driver: Indices, start_s: Array, end_s: Array) -> Self:
        """The courses picked, each after one more stint."""
        each, drive_s = np.arange(len(course)), end_s - start_s
        driven_s, out_since_s = self.driven_s[course], self.out_since_s[course]
        driven_s[each, driver] += drive_s
        out_since_s[each, driver] = end_s
        run_s = np.where(self.seated[course] == driver, self.run_s[course], 0.0) + drive_s
        stints = (
            np.column_stack([self.stint_driver[course], driver]),
            np.column_stack([self.stint_s[course], drive_s]),
            np.column_stack([self.stint_idle_s[course], end_s - driven_s[each, driver]]),
        )
        # A stint that is a whole window ago for every driver in every course can be forgotten.
        idle_now_s = end_s[:, None] - np.take_along_axis(driven_s, stints[0], axis=1)
        matters = (idle_now_s - stints[2] < self._least_idle_s).any(axis=0)
        who, how_long_s, idle_s = (
            stints[0][:, matters],
            stints[1][:, matters],
            stints[2][:, matters],
        )
        return type(self)(self.crew, driver, run_s, driven_s, out_since_s, who, how_long_s, idle_s)

    def room_s(self, start_s: Array) -> dict[Limit, Array]:
        """How long each driver may drive under each limit, from these times. Their axes are
        course, driver, and one more. Rest that is still owed is room below zero."""
        crew, drivers = self.crew, np.arange(len(self.crew.members))
        stays = (self.seated[:, None] == drivers)[..., None]
        rested_s = start_s - self.out_since_s[..., None] - crew.rest_s
        return {
            "max_s": (crew.most_s - self.driven_s)[..., None],
            "max_continuous_s": crew.longest_run_s - np.where(stays, self.run_s[:, None, None], 0),
            "min_rest_s": np.where(stays | (rested_s >= 0), np.inf, rested_s),
            "max_in_window_s": crew.most_in_window_s - self._still_counted_s(start_s),
        }

    def rooms_of(self, driver: int, start_s: float) -> dict[Limit, float]:
        """The same for one driver, in the first course."""
        shape = (*self.driven_s.shape, 1)
        rooms_s = self.room_s(np.full((1, 1, 1), start_s)).items()
        return {limit: float(np.broadcast_to(each, shape)[0, driver, 0]) for limit, each in rooms_s}

    @property
    def _least_idle_s(self) -> float:
        """At most L of driving in any W means at least W − L of not driving."""
        crew = self.crew
        return crew.window_s - crew.most_in_window_s if crew.window_s < math.inf else -math.inf

    def _still_counted_s(self, start_s: Array) -> Array:
        """A stint leaves a driver's window once they have been idle for W − L since its end."""
        counted_s = np.zeros((*self.driven_s.shape, 1))
        idle_s = start_s - self.driven_s[..., None]
        for stint in range(self.stint_s.shape[1]):
            is_theirs = self.stint_driver[:, stint, None] == np.arange(self.driven_s.shape[1])
            theirs_s = np.where(is_theirs, self.stint_s[:, stint, None], 0.0)[..., None]
            is_recent = idle_s < self.stint_idle_s[:, stint, None, None] + self._least_idle_s
            counted_s = counted_s + is_recent * theirs_s
        return counted_s


class Breach(NamedTuple):
    driver: int
    limit: Limit
    by_s: float
    at_s: float  # on the plan's clock


def breaches(crew: Crew, drives: Iterable[CrewDrive]) -> list[Breach]:
    """Each limit that is broken if the rest of the race is driven so, soonest first."""
    clocks, found, end_s, short_s = crew.clocks, [], 0.0, crew.owed_s.copy()
    for drive in drives:
        driver, start_s, end_s = drive
        has_begun = start_s <= 0 and driver == crew.seated
        short_s[driver] -= max(end_s - start_s - (0.0 if has_begun else crew.lane_s), 0.0)
        for limit, room_s in clocks.rooms_of(driver, start_s).items():
            by_s = -room_s if limit == "min_rest_s" else end_s - start_s - room_s
            if by_s > ROUNDING_S:
                found.append(Breach(driver, limit, by_s, start_s + max(room_s, 0.0)))
        clocks = clocks.through([drive])
    lacking = enumerate(short_s.tolist())
    return found + [Breach(i, "min_s", by_s, end_s) for i, by_s in lacking if by_s > ROUNDING_S]
