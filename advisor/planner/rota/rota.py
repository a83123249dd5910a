"""From the search's plan to one with its drivers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from advisor.model.check import SLACK_S, faults
from advisor.model.crew import Crew
from advisor.model.limits import StopLimits
from advisor.model.plan import Plan, Run, play
from advisor.model.problem import Problem, Turn
from advisor.planner.current import Arrivals
from advisor.planner.last_lap import lasts, waiting
from advisor.planner.rota.beam import BREACH_FLOOR_S, Beam, Course, StandingRota, first_courses
from advisor.planner.rota.menu import AnyStints, SameStints
from advisor.planner.search import Options, Survey
from advisor.planner.search.last_stint import last_run

# Tried in turn, while the plan that is played breaks a limit.
SPARES = (0.0, 0.01, 0.03, 0.08, 0.15, 0.3, 0.6)
MOST_PITS = 40  # of which to try each; past that, every few


class Rota(NamedTuple):
    plan: Plan
    is_reshaped: bool  # its stints are no longer those of the search's plan


def rota_for(survey: Survey, allowed: Options, plan: Plan, standing: StandingRota) -> Rota:
    """The next stop stays among the allowed options. Drivers who are alike, and whose limits
    the plan's stints can keep, leave it as it is."""
    crew = plan.problem.crew
    assert crew
    same = _with_the_same_stints(plan, crew, survey.lap_s, standing) if crew.are_alike else None
    rivals = [same] if same and not _hurries_a_change(same, crew) else []
    if not rivals or over_s(rivals[0]):
        rivals += _reshaped(survey, allowed, plan, crew, standing)
        if all(map(over_s, rivals)) and survey.with_heat is not survey:  # other stints may be hot
            rivals += _reshaped(survey.with_heat, allowed, plan, crew, standing)
        if None in allowed and (to_the_flag := survey.plan(None)):
            rivals.append(to_the_flag)
        rivals = [rival for rival in rivals if lasts(survey.problem.finish, rival)]
    if not rivals:  # the times are then those of the crew's usual pace
        same = same or _with_the_same_stints(plan, crew, survey.lap_s, standing)
        if _hurries_a_change(same, crew):
            return Rota(_unhurried(same, crew), is_reshaped=True)
        return Rota(same, is_reshaped=False)
    best = rivals[0]
    for rival in rivals[1:]:
        better_s = over_s(best) - over_s(rival)
        if better_s > SLACK_S or (better_s >= 0 and rival.lead_s(best, survey.lap_s) > SLACK_S):
            best = rival
    return Rota(best, is_reshaped=best is not same)


def over_s(plan: Plan) -> float:
    """By how much the plan breaks the drivers' limits, in all."""
    return sum(breach.by_s for breach in plan.breaches)


def _with_the_same_stints(plan: Plan, crew: Crew, lap_s: float, standing: StandingRota) -> Plan:
    problem, first = plan.problem, plan.stints[0]
    if not plan.stops:
        return plan
    courses = first_courses(
        crew, np.array([plan.pit], float), np.array([first.time_s]), StandingRota()
    )
    course = Beam(SameStints(plan, crew, lap_s), crew, standing._replace(stops=()), 0.0).search(
        courses
    )
    drivers = [shift.driver for shift in course.shifts] if course else [crew.seated] * plan.stops
    turns = (Turn(each, problem.stop(n), problem.stint(n)) for n, each in enumerate(drivers, 1))
    return replace(plan, problem=replace(problem, turns=tuple(turns)))


def _hurries_a_change(plan: Plan, crew: Crew) -> bool:
    """Whether some stop is too short for the change of driver in it."""
    drivers = [turn.driver for turn in plan.problem.turns]
    stops = _stops(replace(plan.problem, turns=()), crew, drivers)
    pairs = zip(stops, plan.stints[1:], strict=True)
    return any(stop.least_s > stint.stop_s + SLACK_S for stop, stint in pairs)


def _unhurried(plan: Plan, crew: Crew) -> Plan:
    """With each stop long enough for its change of driver, and all after it that much later."""
    problem = plan.problem
    stops = _stops(replace(problem, turns=()), crew, [turn.driver for turn in problem.turns])
    turns = (turn._replace(stop=stop) for turn, stop in zip(problem.turns, stops, strict=True))
    problem = replace(problem, turns=tuple(turns))
    late_s = play(problem, plan.runs).time_s - plan.time_s
    finish = replace(problem.finish, time_s=problem.finish.time_s + late_s)
    return play(replace(problem, finish=finish, closes_s=problem.closes_s + late_s), plan.runs)


def _reshaped(
    survey: Survey, allowed: Options, plan: Plan, crew: Crew, standing: StandingRota
) -> Iterator[Plan]:
    prices = survey.prices
    rows = [row for row, pit in enumerate(prices.pits) if pit in allowed]
    if not rows or plan.problem.finish != survey.problem.finish:
        return
    favoured = {plan.pit, *standing.stops[:1], prices.pits[rows[-1]]}
    every = -(-len(rows) // MOST_PITS)
    rows = [row for row in rows if row % every == 0 or prices.pits[row] in favoured]
    now, used_kwh = prices.now[rows], prices.best_used_kwh(plan.position)[rows]
    used_kwh[now.position == plan.pit] = plan.runs[0].used_kwh
    if (room_s := crew.seated_room_s()[1] - 2 * crew.margin_s) < np.inf:  # more pace may fit a lap
        in_time = now.green.within(room_s - now.slow_s)
        used_kwh = np.where(in_time.possible, np.maximum(used_kwh, in_time.least_kwh), used_kwh)
    arrivals = Arrivals(*(each + np.zeros(len(rows)) for each in now.arrive(used_kwh)))
    starts = Arrivals(*(np.asarray(each)[:, None] for each in arrivals))
    menu = AnyStints(survey, plan, crew, starts, now.position)
    courses = first_courses(crew, now.position, np.asarray(arrivals.time_s), standing)
    late_s = 0.0
    for spare in SPARES:
        course = Beam(menu, crew, standing, spare, late_s).search(courses)
        if course is None:
            return
        pit, kwh = float(now.position[course.start]), float(used_kwh[course.start])
        arrival = Arrivals(*(float(np.asarray(each)[course.start]) for each in arrivals))
        played = _played(menu, course, Run(pit - plan.problem.lap_fraction, kwh), arrival)
        if played and over_s(played):  # the beam counts on any wait for the end as a rest
            played = min(played, waiting(plan.problem.finish, played), key=over_s)
        if played and not faults(played):
            yield played
            if not over_s(played) or course.cost_s > BREACH_FLOOR_S / 2:
                return
        elif played:
            late_s += 2 * max(played.deciding_s - plan.problem.finish.time_s, 0.0)


def _played(menu: AnyStints, course: Course, first: Run, arrival: Arrivals) -> Plan | None:
    """The course's stints, each with the energy that is best from its true arrival."""
    problem, runs = menu.problem, [first]
    drivers = [shift.driver for shift in course.shifts]
    stops = _stops(problem, menu.crew, drivers)
    position = float(round(problem.lap_fraction + first.laps))
    for number, (driver, laps) in enumerate(course.shifts[:-1], start=1):
        at = menu.stopped(number, driver, stops[number - 1], arrival)
        moves = at.onward(slice(int(laps) - 1, int(laps)), menu.table.keeps_kwh)
        best = int((moves.end_s + menu.state_cost_s(moves, number + 1, position)).argmin())
        runs.append(moves.run(best))
        arrival, position = moves.arrival(best), position + laps
        if arrival.time_s == np.inf:
            return None
    at = menu.stopped(len(drivers), drivers[-1], stops[-1], arrival)
    last = last_run(at, problem.finish, position, position + course.shifts[-1].laps)
    if last is None:
        return None
    turns = (
        Turn(driver, stop, menu.stints_of(driver).setup.stint)
        for driver, stop in zip(drivers, stops, strict=True)
    )
    return play(replace(problem, turns=tuple(turns)), [*runs, last])


def _stops(problem: Problem, crew: Crew, drivers: Sequence[int]) -> list[StopLimits]:
    """The limits of the stop before each driver's stint."""
    stops = []
    for number, (before, after) in enumerate(pairwise([crew.seated, *drivers]), start=1):
        stop, change_s = problem.stop(number), crew.next_change_s if number == 1 else crew.change_s
        needs_longer = before != after and change_s > stop.least_s
        stops.append(replace(stop, least_s=change_s) if needs_longer else stop)
    return stops
