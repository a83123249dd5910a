"""A plan: a solver's choices played forward through the map, and checked against the limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from advisor.conemap.cones import Kind
from advisor.planner.problem import Problem

SLACK_KWH = 1e-3
SLACK_S = 0.05


class Run(NamedTuple):
    """A solver's choice for one stint. The first is the rest of the current one: no laps in the
    box. `used_kwh` leaves out laps under caution, whose energy is no choice."""

    laps: float
    used_kwh: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Stint:
    """A stop, then the laps after it."""

    kind: Kind
    laps: float
    green_laps: float
    green_kwh: float
    drive_s: float
    start_kwh: float
    end_kwh: float
    stop_s: float = 0.0
    charge_s: float = 0.0
    delay_s: float = 0.0

    @property
    def time_s(self) -> float:
        return self.stop_s + self.delay_s + self.drive_s


@dataclass(frozen=True)
class Plan:
    stints: tuple[Stint, ...]
    position: float  # at the flag
    deciding_s: float  # time of the crossing that decides a `line` finish

    @property
    def time_s(self) -> float:
        return sum(stint.time_s for stint in self.stints)

    @property
    def stops(self) -> int:
        return len(self.stints) - 1

    @property
    def pit(self) -> int | None:
        """Position of the next stop."""
        return round(self.position - sum(s.laps for s in self.stints[1:])) if self.stops else None

    @property
    def runs(self) -> list[Run]:
        return [Run(stint.laps, stint.green_kwh) for stint in self.stints]


def play(problem: Problem, runs: Sequence[Run]) -> Plan:
    """Times and energies come from the map and the charger, never from the solver."""
    stints = [_current(problem, runs[0], last=len(runs) == 1)]
    stints += _later(problem, stints[0], runs[1:])
    position = round(problem.lap_fraction + sum(run.laps for run in runs), 9)
    return Plan(tuple(stints), position, crossing(problem, stints)[0])


def crossing(problem: Problem, stints: Sequence[Stint]) -> tuple[float, float]:
    """When the deciding crossing comes, and the share of the last green laps before it."""
    last = stints[-1]
    slow_laps = last.laps - last.green_laps
    fixed_s, share = problem.deciding_s(last.kind[0], slow_laps, last.green_laps)
    green_s = last.drive_s - slow_laps * problem.caution.lap_s
    before_s = sum(stint.time_s for stint in stints) - last.drive_s
    return before_s + float(fixed_s + share * green_s), float(share)


def _current(problem: Problem, run: Run, last: bool) -> Stint:
    kind = problem.kind("flag" if last else "box")
    slow, green = map(float, problem.split(problem.lap_fraction + run.laps))
    green_s = 0.0 if problem.in_box else problem.setup.cone_map.time_s(kind, green, run.used_kwh)
    return Stint(
        kind=kind,
        laps=run.laps,
        green_laps=green,
        green_kwh=run.used_kwh,
        drive_s=slow * problem.caution.lap_s + float(green_s),
        start_kwh=problem.held_kwh,
        end_kwh=problem.held_kwh - slow * problem.caution.lap_kwh - run.used_kwh,
    )


def _later(problem: Problem, current: Stint, runs: Sequence[Run]) -> Iterator[Stint]:
    setup = problem.setup
    # A long race repeats a few stints, so each is worked out once.
    known: dict[tuple[Run, float, bool], Stint] = {}
    arrival_kwh = current.end_kwh
    for index, run in enumerate(runs):
        last = index == len(runs) - 1
        key = (run, round(arrival_kwh, 9), last)
        if index <= 1 or key not in known:
            stop = setup.stop if index else problem.next_stop
            wanted_kwh = max(run.used_kwh, float(setup.charged_kwh(arrival_kwh, stop.free_s)))
            if (fixed_kwh := setup.fixed_kwh(stop, arrival_kwh)) is not None:
                wanted_kwh = float(fixed_kwh)
            start_kwh = max(arrival_kwh, min(wanted_kwh, setup.full_kwh))
            charge_s = float(setup.charge_s(arrival_kwh, start_kwh))
            stop_s = float(stop.time_s(charge_s))
            kind: Kind = ("box", "flag" if last else "box")
            known = known if index > 1 else {}
            known[key] = Stint(
                kind=kind,
                laps=run.laps,
                green_laps=run.laps,
                green_kwh=run.used_kwh,
                drive_s=float(setup.cone_map.time_s(kind, run.laps, run.used_kwh)),
                start_kwh=start_kwh,
                end_kwh=start_kwh - run.used_kwh,
                stop_s=stop_s,
                charge_s=charge_s,
                delay_s=0.0 if index else float(problem.caution.delay_s(current.drive_s + stop_s)),
            )
        yield known[key]
        arrival_kwh = known[key].end_kwh


def faults(problem: Problem, plan: Plan) -> list[str]:
    """Every limit that the plan breaks."""
    finish, pit = problem.finish, plan.pit
    limits = {
        "stops too few or too many times": problem.least_stops <= plan.stops <= problem.most_stops,
        "stops before the pit can be reached": pit is None
        or problem.in_box
        or pit >= problem.earliest_pit,
        "ignores the pinned pit lap": problem.pinned_pit in (None, pit),
        "outlasts the clock": finish.kind != "clock" or plan.time_s <= finish.time_s + SLACK_S,
        "ends between lines": finish.kind == "clock" or _whole(plan.position),
        "covers the wrong distance": finish.kind != "distance"
        or round(plan.position) == finish.laps,
        "counts a lap that starts too late": finish.kind != "line"
        or round(plan.position) <= finish.after
        or plan.deciding_s <= finish.time_s + SLACK_S,
        "stops between lines": plan.stops == 0
        or _whole(problem.lap_fraction + plan.stints[0].laps),
        "has too long a stint": plan.stints[0].drive_s <= problem.stint_left_s + SLACK_S
        or problem.in_box,
    }
    broken = [fault for fault, kept in limits.items() if not kept]
    if any(stint.drive_s > problem.setup.max_stint_s + SLACK_S for stint in plan.stints[1:]):
        broken.append("has too long a stint")
    for stint in set(plan.stints[problem.in_box :]):
        broken += _stint_faults(problem, stint)
    return sorted(set(broken))


def _stint_faults(problem: Problem, stint: Stint) -> list[str]:
    setup = problem.setup
    least_kwh, most_kwh = setup.cone_map.energy_range_kwh(stint.kind, stint.green_laps)
    limits = {
        "goes below the least energy": stint.end_kwh >= -SLACK_KWH,
        "charges past the most energy": stint.charge_s == 0
        or stint.start_kwh <= setup.full_kwh + SLACK_KWH,
        "leaves the map's range": least_kwh - SLACK_KWH <= stint.green_kwh <= most_kwh + SLACK_KWH
        and 0 <= stint.green_laps <= setup.cone_map.max_laps + 1e-6,
        "has no finite time": bool(np.isfinite(stint.time_s)),
    }
    return [fault for fault, kept in limits.items() if not kept]


def _whole(position: float) -> bool:
    return abs(position - round(position)) < 1e-6
