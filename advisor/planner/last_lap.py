"""A `line` finish ends only when the car crosses after time is up.

If the plan's last crossing might come too early, the car either carries the energy for one more
lap, or slows down to be sure that it does not have to drive it.
"""

import math
from dataclasses import replace

import numpy as np

from advisor.planner.plan import SLACK_S, Plan, crossing
from advisor.planner.problem import Finish, Problem
from advisor.planner.search import Survey
from advisor.planner.tables import tables_for


def survey_to_the_end(problem: Problem) -> Survey:
    """A survey whose best plan is sure to last the race."""
    survey, finish = Survey(problem), problem.finish
    if finish.kind != "line" or survey.best is None:
        return survey
    latest_s = finish.time_s + finish.window_s
    one_more = survey.best.position + 1
    if finish.window_s and survey.deciding_s(one_more) <= latest_s:
        wide = Survey(replace(problem, finish=replace(finish, time_s=latest_s)), survey.endings)
        # A lap that may never be driven is not worth a stop of its own.
        if wide.best and (
            wide.best.pit is None or wide.runs(wide.best.pit)[-1].laps > finish.after
        ):
            return wide
    if _too_early_s(finish, problem, slowed(finish, problem, survey.plan(survey.best.pit))) > 1:
        return Survey(replace(problem, finish=Finish("distance", laps=round(one_more))))
    return survey


def has_spare_lap(finish: Finish, plan: Plan) -> bool:
    """Whether the plan's last lap is driven only if a close crossing falls before the end."""
    return (
        finish.kind == "line"
        and plan.position > finish.after
        and plan.stints[-1].laps > 1
        and finish.time_s + SLACK_S < plan.deciding_s <= finish.time_s + finish.window_s + SLACK_S
    )


def without_spare_lap(problem: Problem, plan: Plan) -> Plan:
    """The same plan, ending a lap sooner with that lap's energy still on board."""
    last = plan.stints[-1]
    green = max(last.green_laps - 1, 0.0)
    share = green / max(last.green_laps, 1e-9)
    slow_dropped = 1 - (last.green_laps - green)
    crossing_s, _ = crossing(replace(problem, finish=Finish("line", after=1)), plan.stints)
    shorter = replace(
        last,
        laps=last.laps - 1,
        green_laps=green,
        green_kwh=last.green_kwh * share,
        drive_s=last.drive_s - (plan.time_s - crossing_s),
        end_kwh=last.end_kwh
        + last.green_kwh * (1 - share)
        + slow_dropped * problem.caution.lap_kwh,
    )
    return replace(plan, stints=(*plan.stints[:-1], shorter), position=plan.position - 1)


def slowed(finish: Finish, problem: Problem, plan: Plan) -> Plan:
    """The plan, delayed until the race is sure to be over: by easing the last stint, and where
    that is not enough, by waiting in the last stop."""
    eased = _eased(finish, problem, plan)
    early_s = _too_early_s(finish, problem, eased)
    if early_s <= SLACK_S or not plan.stops:
        return eased
    if problem.most_stops < math.inf and early_s > 2 * tables_for(problem.setup).lap_s:
        return eased  # too few stops are allowed, and parking the car is no plan
    last = eased.stints[-1]
    return replace(eased, stints=(*eased.stints[:-1], replace(last, stop_s=last.stop_s + early_s)))


def _eased(finish: Finish, problem: Problem, plan: Plan) -> Plan:
    """As far as the map and the longest stint allow. The charge before the last stint stays, so
    the energy saved is spare."""
    early_s = _too_early_s(finish, problem, plan)
    last = plan.stints[-1]
    _, share = _ending(finish, problem, plan)
    if early_s <= 0 or share <= 0:
        return plan
    cone_map = problem.setup.cone_map
    green_s = float(cone_map.time_s(last.kind, last.green_laps, last.green_kwh))
    limit_s = problem.setup.max_stint_s if plan.stops else problem.stint_left_s
    least_kwh, _ = cone_map.energy_range_kwh(last.kind, last.green_laps)
    energies_kwh = np.linspace(last.green_kwh, float(least_kwh), 256)
    times_s = cone_map.time_s(last.kind, last.green_laps, energies_kwh)
    wanted_s = green_s + min(early_s / share, limit_s - last.drive_s)
    used_kwh = float(np.interp(wanted_s, times_s, energies_kwh))
    slower = replace(
        last,
        green_kwh=used_kwh,
        drive_s=last.drive_s
        - green_s
        + float(cone_map.time_s(last.kind, last.green_laps, used_kwh)),
        end_kwh=last.end_kwh + last.green_kwh - used_kwh,
    )
    return replace(plan, stints=(*plan.stints[:-1], slower))


def _too_early_s(finish: Finish, problem: Problem, plan: Plan) -> float:
    if finish.kind != "line":
        return 0.0
    return finish.time_s + finish.window_s - _ending(finish, problem, plan)[0]


def _ending(finish: Finish, problem: Problem, plan: Plan) -> tuple[float, float]:
    """The time of the crossing that must come after the end, and its share of the last stint."""
    return crossing(replace(problem, finish=replace(finish, after=finish.after - 1)), plan.stints)
