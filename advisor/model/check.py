"""The check that every plan must pass last of all, whoever made it."""

import math
from collections.abc import Iterator

from advisor.model.plan import Plan

SLACK_S = 0.05
SLACK_K = 0.01
SLACK_LAPS = 1e-6
SLACK_SHARE = 2.5e-5  # of a full battery: 1 Wh in 40 kWh


class UnsoundPlanError(Exception):
    """The plan breaks a limit."""


def faults(plan: Plan) -> list[str]:
    """Every limit of its problem that the plan breaks."""
    limits = [*_race_limits(plan), *_pit_limits(plan)]
    seen = set()
    for number, stint in enumerate(plan.stints):
        arrival_kwh = plan.stints[number - 1].end_kwh
        key = id(stint), arrival_kwh
        if key not in seen and (number or not plan.problem.in_box):
            seen.add(key)
            limits += _stint_limits(plan, number)
            limits += _stop_limits(plan, number) if number else ()
    return sorted({fault for fault, kept in limits if not kept})


def checked(plan: Plan) -> Plan:
    """The plan, if it is sound."""
    if broken := faults(plan):
        raise UnsoundPlanError(f"the plan {' and '.join(broken)}")
    return plan


def slack_kwh(plan: Plan) -> float:
    """An energy too small to count as a fault."""
    return SLACK_SHARE * plan.problem.setup.stop.full_kwh


def _race_limits(plan: Plan) -> Iterator[tuple[str, bool]]:
    problem, finish = plan.problem, plan.problem.finish
    yield "stops too few or too many times", problem.least_stops <= plan.stops <= problem.most_stops
    yield "ends between lines", not finish.ends_at_the_line or _is_whole(plan.position)
    laps = plan.position
    yield (
        "covers the wrong distance",
        finish.least_laps - SLACK_LAPS <= laps <= finish.most_laps + SLACK_LAPS,
    )
    yield (
        "counts a lap that starts too late" if finish.after else "outlasts the clock",
        plan.deciding_s <= finish.deadline_s(laps) + SLACK_S,
    )


def _pit_limits(plan: Plan) -> Iterator[tuple[str, bool]]:
    problem, pit = plan.problem, plan.pit
    yield "ignores the pinned pit lap", problem.pits.is_wanted(pit)
    if pit is None:
        return
    ends = [problem.lap_fraction + plan.runs[0].laps, *(run.laps for run in plan.runs[1:-1])]
    yield "stops between lines", all(map(_is_whole, ends))
    if not problem.in_box:
        yield "stops before the pit can be reached", pit >= problem.pits.earliest
        yield "stops in a closed pit lane", problem.pits.is_open(max(pit, problem.pits.earliest))
        yield "stops before the window opens", plan.stints[0].drive_s >= problem.opens_s - SLACK_S
    if plan.stops > 1 or not problem.in_box:
        yield "stops after the window closes", plan.last_stop_s <= problem.closes_s + SLACK_S
        last_pit = plan.position - plan.runs[-1].laps
        yield "stops after the last lap allowed", last_pit <= problem.last_pit + SLACK_LAPS


def _stint_limits(plan: Plan, number: int) -> Iterator[tuple[str, bool]]:
    problem, stint, slack = plan.problem, plan.stints[number], slack_kwh(plan)
    limits, pack = problem.stint(number), problem.setup.pack
    least_kwh, most_kwh = map(float, limits.cone_map.energy_range_kwh(stint.kind, stint.green_laps))
    yield (
        "leaves the map's range",
        least_kwh - slack <= stint.green_kwh <= most_kwh + slack
        and 0 <= stint.green_laps <= limits.cone_map.max_laps + SLACK_LAPS,
    )
    yield "has no finite time", math.isfinite(stint.time_s)
    yield "has too long a stint", stint.drive_s <= limits.longest_s + SLACK_S
    yield "overheats the battery", pack is None or stint.end_c <= pack.max_c + SLACK_K
    if number < plan.stops:
        stop = problem.stop(number + 1)
        yield "goes below the least energy", stint.end_kwh >= stop.least_arrival_kwh - slack
        yield "stops with too much energy", stint.end_kwh <= stop.most_arrival_kwh + slack
    else:
        least_end_kwh = 0.0 if number else problem.least_flag_kwh
        yield "goes below the least energy", stint.end_kwh >= least_end_kwh - slack


def _stop_limits(plan: Plan, number: int) -> Iterator[tuple[str, bool]]:
    problem, stint, slack = plan.problem, plan.stints[number], slack_kwh(plan)
    cap_kwh = problem.pits.cap_kwh(plan.pit or 0) if number == 1 else math.inf
    arrival_kwh = plan.stints[number - 1].end_kwh
    least_kwh, most_kwh = map(float, problem.stop(number).leave_range_kwh(arrival_kwh, cap_kwh))
    yield "charges too little or too much", least_kwh - slack <= stint.start_kwh <= most_kwh + slack


def _is_whole(position: float) -> bool:
    return abs(position - round(position)) < SLACK_LAPS
