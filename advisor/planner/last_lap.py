"""A race that ends at the line ends only when the car crosses it after time is up.

If the plan's last crossing might come too early, the car either carries the energy for one more
lap, or slows down to be sure that it does not have to drive it.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from advisor.conemap.cones import LEAST_LAPS
from advisor.model.check import SLACK_S, faults
from advisor.model.finish import Finish
from advisor.model.limits import flying_kwh
from advisor.model.plan import Plan, Run, play
from advisor.model.problem import Problem
from advisor.planner.cycles import longest_wait_s
from advisor.planner.pricing import Priced, priced

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip

TOO_EARLY_S = 1.0  # a plan that ends more than this before the race does has not lasted it
CLEAR_BY_S = 0.02  # with no margin in the config, a rounded target must not decide the last lap
PACES = 256
RIVALS_TRIED = 4
MOST_WAITS = 12  # a wait under a caution saves some of the time lost on track, so it takes more


class Driven(NamedTuple):
    """A plan as it is to be driven, and what was done about its last lap."""

    plan: Plan
    last_lap: Literal["clear", "spare", "eased", "held"]


def survey_to_the_end(problem: Problem, scip: "Scip | None") -> Priced | None:
    """A survey with a plan that is sure to last the race, if there is one."""
    survey, finish = priced(problem, scip), problem.finish
    if survey.best is None or (plan := survey.plan(survey.best.pit)) is None:
        return None
    may_need_more = finish.after and finish.window_s and plan.position < finish.most_laps
    if may_need_more and survey.deciding_s(plan.position + 1) <= finish.latest_s:
        wide = priced(replace(problem, finish=_widened(finish)), scip)
        longer = wide.best and wide.plan(wide.best.pit)
        # A lap that may never be driven is not worth a stop of its own.
        if longer and (not longer.stops or longer.runs[-1].laps > finish.after):
            return wide
    if lasts(finish, plan):
        return survey
    rivals = sorted(survey.options.values(), key=lambda option: (option.loss_laps, option.loss_s))
    plans = (survey.plan(rival.pit) for rival in rivals[1 : 1 + RIVALS_TRIED])
    return survey if any(each and lasts(finish, each) for each in plans) else None


def lasts(finish: Finish, plan: Plan) -> bool:
    """Whether the plan can be made to end no sooner than the race."""
    if not finish.after:
        return True
    driven = as_driven(finish, plan).plan
    return driven.position >= finish.least_laps and too_early_s(finish, driven) <= TOO_EARLY_S


def as_driven(finish: Finish, plan: Plan) -> Driven:
    """The plan without a lap that may never be driven, or slowed so that none more is."""
    if not finish.after:
        return _until_the_clock(finish, plan)
    if _has_spare_lap(finish, plan):
        shorter = _without_last_lap(plan) if plan.runs[-1].laps > 1 else plan
        return Driven(plan if faults(shorter) else shorter, "spare")
    if too_early_s(finish, plan) <= 0:
        return Driven(plan, "clear")
    slowed = waiting(finish, _eased(finish, plan))
    return Driven(plan if faults(slowed) else slowed, "eased")


def too_early_s(finish: Finish, plan: Plan) -> float:
    """How long before the race is surely over the plan makes the crossing that should end it."""
    if plan.position >= finish.most_laps:
        return -math.inf
    return finish.latest_s - plan.crossing(max(finish.after - 1, 0))[0]


def _until_the_clock(finish: Finish, plan: Plan) -> Driven:
    """A last stint that can go no further before time is up starts later, and goes as far."""
    if finish.ends_at_the_line or too_early_s(finish, plan) <= TOO_EARLY_S:
        return Driven(plan, "clear")
    later = waiting(finish, plan)
    return Driven(plan, "clear") if later is plan or faults(later) else Driven(later, "held")


def _widened(finish: Finish) -> Finish:
    return replace(finish, time_s=finish.latest_s, window_s=0.0)


def _has_spare_lap(finish: Finish, plan: Plan) -> bool:
    """Whether its last lap is driven only if a close crossing falls before the end."""
    is_close = finish.time_s < plan.crossing(finish.after)[0] - SLACK_S <= finish.latest_s
    is_timed = plan.problem.finish.is_timed
    return is_timed and is_close and plan.position > finish.after


def _without_last_lap(plan: Plan) -> Plan:
    """That lap's energy stays on board."""
    last = plan.stints[-1]
    cone_map = plan.problem.stint(plan.stops).cone_map
    green = max(last.green_laps - 1, LEAST_LAPS)
    lap_kwh = float(flying_kwh(cone_map, last.kind, last.green_laps, last.green_kwh))
    used_kwh = lap_kwh * green + cone_map.sets[last.kind].extra_kwh * min(green, 1.0)
    return _ending_with(plan, Run(last.laps - 1, used_kwh, last.start_kwh, plan.runs[-1].wait_s))


def _eased(finish: Finish, plan: Plan) -> Plan:
    """As far as the map and the limits on time allow. The last charge stays, so what is saved is
    spare."""
    last, limits = plan.stints[-1], plan.problem.stint(plan.stops)
    _, share = plan.crossing(finish.after - 1)
    if share <= 0:
        return plan
    least_kwh, _ = limits.cone_map.energy_range_kwh(last.kind, last.green_laps)
    energies_kwh = np.linspace(last.green_kwh, float(least_kwh), PACES)
    times_s = limits.cone_map.time_s(last.kind, last.green_laps, energies_kwh)
    early_s = too_early_s(finish, plan) + CLEAR_BY_S
    slower_s = min(early_s / share, plan.last_room_s)
    used_kwh = float(np.interp(times_s[0] + slower_s, times_s, energies_kwh))
    return _ending_with(plan, Run(last.laps, used_kwh, last.start_kwh, plan.runs[-1].wait_s))


def waiting(finish: Finish, plan: Plan) -> Plan:
    """With what is still too early spent in the last stop."""
    problem, early_s = plan.problem, too_early_s(finish, plan)
    if not plan.stops or not SLACK_S < early_s <= longest_wait_s(problem):
        return plan
    plan = _charging_on(finish, plan, early_s)
    for _ in range(MOST_WAITS):
        if (early_s := too_early_s(finish, plan)) <= SLACK_S:
            break
        last = plan.runs[-1]
        last = last._replace(leave_kwh=plan.stints[-1].start_kwh, wait_s=last.wait_s + early_s)
        plan = _ending_with(plan, last)
    return plan


def _charging_on(finish: Finish, plan: Plan, wait_s: float) -> Plan:
    """A wait is better spent on the charger: if the crossing comes early after all, that energy
    drives the extra lap. The plan is left as it is if a hot pack would make it late."""
    stop, start_kwh = plan.problem.stop(plan.stops), plan.stints[-1].start_kwh
    leave_kwh = float(stop.charger.reach_kwh(start_kwh, wait_s))
    fuller = _ending_with(plan, plan.runs[-1]._replace(leave_kwh=leave_kwh))
    return plan if faults(fuller) or too_early_s(finish, fuller) < -SLACK_S else fuller


def _ending_with(plan: Plan, last: Run) -> Plan:
    """Its deciding crossing may now fall anywhere until the race is surely over."""
    problem = replace(plan.problem, finish=_widened(plan.problem.finish))
    return play(problem, [*plan.runs[:-1], last])
