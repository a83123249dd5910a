"""When no plan keeps to every limit: what to give up, least harmful first, and how to say so."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from advisor.advice.framing import Frame
from advisor.conemap import End
from advisor.notices import Notice
from advisor.planner.last_lap import survey_to_the_end
from advisor.planner.plan import SLACK_S, Plan
from advisor.planner.problem import Finish, Problem
from advisor.planner.search import Survey


@dataclass(frozen=True)
class Conceded:
    """A survey with a feasible plan. It may count on energy below the floor."""

    survey: Survey
    borrowed_kwh: float


def least_bad(framed: Frame, may_concede: bool = True) -> Conceded | None:
    for problem in _problems(framed) if may_concede else [framed.problem]:
        if (survey := survey_to_the_end(problem)).best:
            return Conceded(survey, problem.held_kwh - framed.problem.held_kwh)
    return None


def _problems(framed: Frame) -> Iterator[Problem]:
    """Each concession applies only where its limit is what stands in the way."""
    problem = framed.problem
    yield problem
    if eased := _enter_closed_lane(problem, framed.reachable_pit):
        yield (problem := eased)
    if eased := _overrun_stint(problem):
        yield (problem := eased)
    to_pit = _borrow(problem, "box", problem.earliest_pit)
    for stops in _fewer(problem.least_stops):
        if stops < problem.least_stops:
            yield replace(problem, least_stops=stops)
        # The planner books the rest of a caution's cost at the pit exit, which can make a stop
        # that fits look too late.
        if stops and problem.caution.loss_share:
            hopeful = replace(problem.caution, loss_share=0.0)
            yield replace(problem, least_stops=stops, caution=hopeful)
        # Energy is borrowed to get to the pit, and never just to go faster.
        if to_pit is not problem:
            yield replace(to_pit, least_stops=max(stops, 1))
    if eased := _stop_anyway(to_pit):
        yield eased
    yield _borrow_to_flag(replace(problem, least_stops=0))


def _fewer(stops: int) -> list[int]:
    """One fewer at a time at first, then faster, so that a hopeless rule costs few surveys."""
    drops = (0, 1, 2, 3, 4, 6, 8, 16, 64, stops)
    return sorted({max(stops - drop, 0) for drop in drops}, reverse=True)


def _enter_closed_lane(problem: Problem, reachable_pit: int) -> Problem | None:
    if problem.in_box or problem.earliest_pit == reachable_pit:
        return None
    if _shortfall_kwh(problem, "box", problem.earliest_pit) <= 0:
        return None
    return replace(problem, earliest_pit=reachable_pit)


def _overrun_stint(problem: Problem) -> Problem | None:
    if problem.stint_left_s == math.inf:
        return None
    borrowed = _borrow(problem, "box", problem.earliest_pit)
    slow, green = map(float, problem.split(problem.earliest_pit))
    held_kwh = borrowed.held_kwh - slow * problem.caution.lap_kwh
    green_s = float(problem.setup.cone_map.stint_s(problem.kind("box"), green, held_kwh))
    soonest_s = slow * problem.caution.lap_s + green_s + SLACK_S
    return replace(problem, stint_left_s=soonest_s) if soonest_s > problem.stint_left_s else None


def _stop_anyway(problem: Problem) -> Problem | None:
    """The car cannot last until time is up, and a stop will not be over by then."""
    if problem.finish.kind == "distance":
        return None
    pit = 0 if problem.in_box else problem.earliest_pit
    slowest_s = _slowest_lap_s(problem)
    if (pit - problem.lap_fraction) * slowest_s > max(
        problem.finish.time_s, 0
    ) + problem.finish.window_s:
        return None
    last_pit = pit if problem.in_box else max(int(problem.reach("box")), pit)
    laps = last_pit + max(problem.finish.after, 1)
    return replace(problem, finish=Finish("distance", laps=laps), least_stops=1)


def _borrow_to_flag(problem: Problem) -> Problem:
    finish = problem.finish
    problem = replace(problem, stint_left_s=math.inf)
    if finish.kind == "distance":
        return _borrow(problem, "flag", finish.laps)
    slowest_s = _slowest_lap_s(problem)
    position = problem.lap_fraction + max(finish.time_s + finish.window_s, 0) / slowest_s
    if finish.kind == "clock":
        return _borrow(problem, "flag", position + 1e-3)
    return _borrow(problem, "flag", math.floor(position) + finish.after)


def _slowest_lap_s(problem: Problem) -> float:
    cone_map = problem.setup.cone_map
    return float(cone_map.flying_lap_s(cone_map.min_kwh_per_lap))


def _shortfall_kwh(problem: Problem, end: End, position: float) -> float:
    """What the car lacks to get there at the map's most frugal pace."""
    cone_map, kind = problem.setup.cone_map, problem.kind(end)
    slow, green = problem.split(position)
    frugal_kwh = cone_map.energy_range_kwh(kind, slow + green)[0]
    slowed_kwh = slow * problem.caution.lap_kwh + cone_map.energy_range_kwh(kind, green)[0]
    return float(max(frugal_kwh, slowed_kwh)) - problem.held_kwh


def _borrow(problem: Problem, end: End, position: float) -> Problem:
    short_kwh = _shortfall_kwh(problem, end, position)
    if short_kwh <= 0 or problem.in_box:
        return problem
    return replace(problem, held_kwh=problem.held_kwh + short_kwh + 1e-4)


def repaid(framed: Frame, plan: Plan, borrowed_kwh: float) -> Plan:
    """The plan with its true energies: what was borrowed is charged back at the next stop."""
    if borrowed_kwh <= 0:
        return plan
    current, *later = plan.stints
    current = replace(
        current, start_kwh=current.start_kwh - borrowed_kwh, end_kwh=current.end_kwh - borrowed_kwh
    )
    if later:
        charge_s = float(framed.problem.setup.charge_s(current.end_kwh, later[0].start_kwh))
        stop_s = float(framed.problem.next_stop.time_s(charge_s))
        later[0] = replace(later[0], charge_s=charge_s, stop_s=stop_s)
    return replace(plan, stints=(current, *later))


def broken_limits(framed: Frame, plan: Plan) -> list[Notice]:
    """A warning for each limit of the race that the plan does not keep, worst first."""
    problem, current, notices = framed.problem, plan.stints[0], []
    below_kwh = -current.end_kwh - framed.outlook.reserve_kwh
    if below_kwh > 1e-3 and not problem.in_box:
        code, goal = ("cannot_reach_pit", "pit") if plan.stops else ("cannot_finish", "flag")
        text = f"NOT ENOUGH ENERGY to reach the {goal}: {_kwh(below_kwh)} short at best."
        notices.append(Notice(code, text))
    elif current.end_kwh < -1e-3 and not problem.in_box:
        text = f"Using {_kwh(-current.end_kwh)} of the reserve: save energy now."
        notices.append(Notice("in_reserve", text))
    if plan.pit is not None and not problem.in_box and plan.pit < problem.earliest_pit:
        notices.append(
            Notice(
                "emergency_stop", "Emergency stop: the pit lane is closed, and the car cannot wait."
            )
        )
    if (over_s := current.drive_s - problem.stint_left_s) > SLACK_S:
        notices.append(
            Notice("stint_too_long", f"This stint will pass the longest allowed by {over_s:.0f} s.")
        )
    if (missing := problem.least_stops - plan.stops) > 0:
        notices.append(
            Notice("stops_missing", f"No time is left for {missing} of the mandatory stops.")
        )
    return notices


def _kwh(short_kwh: float) -> str:
    return f"{max(short_kwh, 0.01):.2f} kWh"
