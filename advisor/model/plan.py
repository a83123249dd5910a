"""A plan: a solver's choices, played forward through the map, the charger and the pack."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from advisor.conemap.cones import LEAST_LAPS, Kind, Numbers
from advisor.model import heat
from advisor.model.crew import Breach, CrewDrive, breaches
from advisor.model.finish import Result
from advisor.model.problem import Problem

ROUNDING_S = 0.1


class Run(NamedTuple):
    """A solver's choice for one stint and the stop before it.

    The first is the rest of the current stint: no laps, in the box. `used_kwh` leaves out laps
    under caution, whose energy is no choice. The stop charges to `leave_kwh`, or for `used_kwh`
    if that is more, and then holds the car for `wait_s`.
    """

    laps: float
    used_kwh: float
    leave_kwh: float = 0.0
    wait_s: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class PlannedStint:
    """A stop, then the laps after it."""

    kind: Kind
    laps: float
    green_laps: float
    green_kwh: float
    drive_s: float
    start_kwh: float
    end_kwh: float
    start_c: float
    end_c: float
    stop_s: float = 0.0
    charge_s: float = 0.0
    delay_s: float = 0.0

    @property
    def time_s(self) -> float:
        return self.stop_s + self.delay_s + self.drive_s


@dataclass(frozen=True)
class Plan:
    problem: Problem
    runs: tuple[Run, ...]
    stints: tuple[PlannedStint, ...]

    @cached_property
    def position(self) -> float:
        """At the flag."""
        return round(self.problem.lap_fraction + sum(run.laps for run in self.runs), 9)

    @cached_property
    def time_s(self) -> float:
        return sum(stint.time_s for stint in self.stints)

    @property
    def stops(self) -> int:
        return len(self.stints) - 1

    @property
    def pit(self) -> int | None:
        """Position of the next stop."""
        return round(self.problem.lap_fraction + self.runs[0].laps) if self.stops else None

    @property
    def last_stop_s(self) -> float:
        """When the car comes in for the last time."""
        return self.time_s - self.stints[-1].time_s

    @cached_property
    def deciding_s(self) -> float:
        return self.crossing(self.problem.finish.after)[0]

    @cached_property
    def drives(self) -> tuple[CrewDrive, ...]:
        """Who drives each stint and when, once the drivers are chosen."""
        crew = self.problem.crew
        if crew is None or len(self.problem.turns) != self.stops:
            return ()
        drivers = [crew.seated, *(turn.driver for turn in self.problem.turns)]
        ends_s = accumulate(stint.time_s for stint in self.stints)
        drives = [
            CrewDrive(driver, end_s - stint.drive_s - stint.delay_s, end_s)
            for driver, stint, end_s in zip(drivers, self.stints, ends_s, strict=True)
        ]
        return tuple(drives[int(self.problem.in_box) :])

    @cached_property
    def breaches(self) -> list[Breach]:
        """Of the drivers' limits, soonest first."""
        return breaches(self.problem.crew, self.drives) if self.problem.crew else []

    @cached_property
    def margins_used(self) -> list[Breach]:
        """Where it comes nearer to a driver's longest time than the margin and its grace allow."""
        if (crew := self.problem.crew) is None:
            return []
        used = breaches(crew.with_margins.loosened(crew.margins.grace_s + ROUNDING_S), self.drives)
        return [each for each in used if each.limit.startswith("max")]

    @property
    def over_margins_s(self) -> float:
        """By how much it passes the drivers' limits and their margins, in all."""
        return sum(each.by_s for each in (*self.breaches, *self.margins_used))

    @property
    def last_room_s(self) -> float:
        """How much longer the last stint could take. Its driver's limits count only while there
        is a stop to wait in: a penalty is better than a lap with no energy."""
        room_s = self.problem.stint(self.stops).longest_s - self.stints[-1].drive_s
        if (crew := self.problem.crew) is None or not (self.stops and self.drives) or self.breaches:
            return room_s
        *earlier, (driver, start_s, end_s) = self.drives
        rooms_s = crew.with_margins.clocks.through(earlier).rooms_of(driver, start_s).values()
        return min(room_s, max(min(rooms_s) - (end_s - start_s), 0.0))

    def crossing(self, before_flag: int) -> tuple[float, float]:
        """When the car is so many laps from the flag, and the share of its last green laps
        that it has driven by then."""
        last = self.stints[-1]
        slow = last.laps - last.green_laps
        fixed_s, share = self.problem.crossing(self.stops, slow, last.green_laps, before_flag)
        green_s = last.drive_s - self.problem.slow_field.time_s(slow)
        return self.time_s - last.drive_s + float(
            fixed_s + (share * green_s if share else 0.0)
        ), float(share)

    @property
    def result(self) -> Result:
        return Result(self.position, self.time_s)

    def lead_s(self, other: "Plan", lap_s: float) -> float:
        """How far it is ahead of another plan, with distance worth `lap_s` a lap."""
        return self.problem.finish.lead_s(self.result, other.result, lap_s)

    def behind(self, other: "Plan", lap_s: float) -> tuple[float, float]:
        """The extra time that it would take over another plan's distance, and the laps it lacks."""
        return self.problem.finish.behind(self.result, other.result, lap_s)


def play(problem: Problem, runs: Sequence[Run]) -> Plan:
    """Times, energies and temperatures come from the model, never from the solver."""
    stints = [_current(problem, runs[0], last=len(runs) == 1)]
    # A long race repeats a few stints, so each is worked out once.
    known: dict[object, PlannedStint] = {}
    for number, run in enumerate(runs[1:], start=1):
        before, last = stints[-1], number == len(runs) - 1
        limits = id(problem.stop(number)), id(problem.stint(number))
        key = run, round(before.end_kwh, 9), before.end_c, last, number == 1, limits
        if key not in known:
            known[key] = _later(problem, number, run, before, last)
        stints.append(known[key])
    return Plan(problem, tuple(runs), tuple(stints))


def slow_laps_c(problem: Problem, slow: Numbers) -> Numbers:
    """The temperature after the current stint's laps under caution."""
    pack, field = problem.setup.pack, problem.slow_field
    if pack is None or not field:
        return problem.battery_c
    lap_kwh = field.used_kwh(slow) / np.maximum(slow, LEAST_LAPS)
    end_c = heat.after_laps_c(pack, problem.battery_c, slow, lap_kwh, field.time_s(slow))
    return np.minimum(end_c, pack.max_c)


def _current(problem: Problem, run: Run, last: bool) -> PlannedStint:
    kind, field = problem.kind("flag" if last else "box"), problem.slow_field
    slow, green = map(float, problem.split(problem.lap_fraction + run.laps))
    green_s, end_c = 0.0, problem.battery_c
    if not problem.in_box:
        green_s = float(
            problem.current.drive_s(kind, green, run.used_kwh, problem.tyre_laps + slow)
        )
        end_c = _driven_c(problem, 0, kind, slow_laps_c(problem, slow), green, run, green_s)
    return PlannedStint(
        kind=kind,
        laps=run.laps,
        green_laps=green,
        green_kwh=run.used_kwh,
        drive_s=float(field.time_s(slow)) + green_s,
        start_kwh=problem.held_kwh,
        end_kwh=problem.held_kwh - float(field.used_kwh(slow)) - run.used_kwh,
        start_c=problem.battery_c,
        end_c=end_c,
    )


def _later(
    problem: Problem, number: int, run: Run, before: PlannedStint, last: bool
) -> PlannedStint:
    stop, pack = problem.stop(number), problem.setup.pack
    kind: Kind = ("box", "flag" if last else "box")
    start_kwh = _leave_kwh(problem, number, run, before, last)
    standing = heat.stand(pack, stop, before.end_kwh, start_kwh, before.end_c)
    stop_s, start_c = float(standing.stop_s) + run.wait_s, float(standing.leave_c)
    if pack:
        start_c = float(pack.after_c(start_c, 0.0, run.wait_s, in_box=True))
    drive_s = float(problem.stint(number).drive_s(kind, run.laps, run.used_kwh))
    return PlannedStint(
        kind=kind,
        laps=run.laps,
        green_laps=run.laps,
        green_kwh=run.used_kwh,
        drive_s=drive_s,
        start_kwh=start_kwh,
        end_kwh=start_kwh - run.used_kwh,
        start_c=start_c,
        end_c=_driven_c(problem, number, kind, start_c, run.laps, run, drive_s),
        stop_s=stop_s,
        charge_s=float(standing.charge_s),
        delay_s=float(problem.slow_field.delay_s(before.drive_s + stop_s)) if number == 1 else 0.0,
    )


def _leave_kwh(problem: Problem, number: int, run: Run, before: PlannedStint, last: bool) -> float:
    """What the run asks for, within the stop's limits. The car also takes what costs no time,
    unless that could make it too hot, or too full for its next stop."""
    stop = problem.stop(number)
    wanted_kwh = max(run.used_kwh, run.leave_kwh)
    has_room = last or problem.stop(number + 1).most_arrival_kwh == math.inf
    if has_room and problem.setup.pack is None:
        wanted_kwh = max(wanted_kwh, float(stop.charger.reach_kwh(before.end_kwh, stop.free_s)))
    pit = round(problem.lap_fraction + before.laps)
    cap_kwh = problem.pits.cap_kwh(pit) if number == 1 else math.inf
    least_kwh, most_kwh = stop.leave_range_kwh(before.end_kwh, cap_kwh)
    return max(min(wanted_kwh, float(most_kwh)), float(least_kwh))


def _driven_c(
    problem: Problem,
    number: int,
    kind: Kind,
    start_c: Numbers,
    laps: float,
    run: Run,
    time_s: float,
) -> float:
    pack, cone_map = problem.setup.pack, problem.stint(number).cone_map
    if pack is None:
        return problem.battery_c
    return float(heat.after_stint_c(pack, cone_map, kind, start_c, laps, run.used_kwh, time_s))
