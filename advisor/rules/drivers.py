"""`[[drivers]]` and `[driving]`: each driver's pace, and the limits on their time.

The setup is at the crew's usual pace. `advisor.planner.schedule` gives each stint its driver.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.learning.knowledge import stepped
from advisor.model.crew import Breach, Crew, CrewDrive, Margins, Member
from advisor.model.plan import Plan
from advisor.model.problem import Problem, Setup
from advisor.notices import Notice
from advisor.notices.plan import (
    DRIVER_AT_RISK,
    DRIVER_DUE,
    DRIVER_LIMIT,
    DRIVER_MARGIN,
    DRIVER_OWED,
)
from advisor.planner.search import Options
from advisor.race.record import Drive
from advisor.rules.bounds import cruise
from advisor.rules.changes import every_stint, this_stint
from advisor.rules.longest_stint import flag_delay_s, one_lap_s, second_chance_s
from advisor.rules.rule import Narrowing, Rule, no_later_than
from advisor.rules.situation import Situation
from advisor.settings import Settings
from advisor.words import duration

PACE_STEP = 0.004  # each new figure needs new tables
LEAST_MARGIN_S = 0.5
LATE_S = 2  # once the car is running, a stint that is a moment late takes that from its margin
SHOWN, NOT_FOUND = "No plan keeps", "No plan was found that keeps"
DUE_LAPS = 2.5  # so that the warning comes while there is still a stop to bring forward
OWED_LAPS = 2
DRIVING_SHARE = 0.85  # of the time left, roughly: it only weights the paces


class Drivers(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        drivers, driving, race = settings.drivers, settings.driving, settings.race
        if not drivers and driving != type(driving)():
            raise InputError("[driving] limits the drivers' time, but no [[drivers]] are listed")
        lap_s = float(cone_map.stint_s(("box", "box"), 1, math.inf))
        if (driving.max_continuous_s or math.inf) < lap_s:
            raise InputError(f"driving.max_continuous_s is less than one lap ({lap_s:.0f} s)")
        if race.finish != "distance" and sum(each.min_s for each in drivers) > race.duration_s:
            raise InputError("the drivers' min_s add up to more than race.duration_s")
        if settings.pit.max_stops is not None:
            others = sum(each.min_s > 0 for each in drivers[1:])
            if others > settings.pit.max_stops:
                raise InputError("pit.max_stops is too few for each driver with a min_s to get in")

    def shape(self, now: Situation, setup: Setup) -> Setup:
        if (crew := crew_of(now)) is None:
            return setup
        run_s = crew.longest_run_s - crew.margins.lap_s if crew.can_change else math.inf
        cone_map = setup.stint.at_pace(crew.usual_pace).cone_map
        return every_stint(setup, cone_map=cone_map, longest_s=min(setup.stint.longest_s, run_s))

    def limit(self, now: Situation, problem: Problem) -> Problem:
        if (crew := crew_of(now)) is None:
            return problem
        cone_map = problem.current.at_pace(crew.members[crew.seated].pace).cone_map
        return this_stint(replace(problem, crew=crew), cone_map=cone_map)

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        """One chance to stop may go by only if the next is in time at the caution's pace."""
        crew = problem.crew
        if crew is None or not crew.can_change:
            return None
        if not 0 < crew.seated_room_s()[1] < second_chance_s(problem) + crew.margins.lap_s:
            return None
        words = "If the caution lasts, a later stop passes the driver's limit"
        return no_later_than(problem.pits.first_open, options, words)

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        if (crew := plan.problem.crew) is None:
            return
        name, (limit, room_s) = crew.members[crew.seated].name, crew.seated_room_s()
        due = _due(problem, plan, crew)
        if plan.breaches and not (due and _are_within_a_moment(plan.breaches)):
            is_open = room_s > 0 and _hang_on_the_caution(plan.breaches, problem)
            words = _in_words(crew, plan.breaches[0])
            finding = SHOWN if crew.is_impossible else NOT_FOUND
            yield DRIVER_AT_RISK(words) if is_open else DRIVER_LIMIT(finding, words)
        elif (visit := now.state.pit) and -room_s > visit.unsure_s + LEAST_MARGIN_S:
            yield DRIVER_LIMIT(SHOWN, f"{name} has passed {limit} by {duration(-room_s)}")
        else:
            yield from filter(None, [due, _margin_given_up(crew, plan)])
        if plan.stops and not (plan.breaches or problem.in_box) and _is_last_chance(crew, plan):
            yield DRIVER_OWED(crew.members[plan.drives[1].driver].name)


def crew_of(now: Situation) -> Crew | None:
    """None if the config lists no drivers."""
    drivers, driving, state = now.settings.drivers, now.settings.driving, now.state
    if not drivers:
        return None
    lane_s = now.car_map.loss_s["box", "box"] if driving.lane_s is None else driving.lane_s
    members = tuple(_member(now, number, lane_s) for number in range(len(drivers)))
    most_in_window_s, window_s = driving.max_in_window_s or (math.inf, math.inf)
    stood_s = max(state.race_time_s - state.pit.arrived_s, 0.0) if state.pit else 0.0
    past, standing = _past(now), now.standing
    if standing and standing.call == "charge" and standing.next_driver == state.driver:
        stood_s = 0.0  # nobody has begun to change
    crew = Crew(
        members=members,
        past=past,
        longest_run_s=driving.max_continuous_s or math.inf,
        rest_s=driving.min_rest_s,
        window_s=window_s,
        most_in_window_s=most_in_window_s,
        lane_s=lane_s,
        change_s=driving.change_s,
        next_change_s=0.0
        if state.pit and state.pit.leaving
        else max(driving.change_s - stood_s, 0),
        next_driver=_next_driver(now, past[-1].driver),
        margins=Margins(
            lap_s=now.slip_s + LEAST_MARGIN_S,
            flag_s=round(flag_delay_s(now)),
            shortest_s=round(one_lap_s(now) * max(each.pace for each in members)),
            grace_s=now.slip_s + LATE_S if state.race_time_s > 0 else 0.0,
        ),
    )
    return replace(crew, usual_pace=_usual_pace(now, crew))


def _number(now: Situation, name: str | None) -> int | None:
    names = [each.name for each in now.settings.drivers]
    return names.index(name) if name in names else None


def _member(now: Situation, number: int, lane_s: float) -> Member:
    """Their least time grows by the lane of each stint so far, which our clocks count."""
    driver, state = now.settings.drivers[number], now.state
    stints = [each for each in _drives(now) if each.driver == driver.name]
    more_s, since_s = 0.0, -math.inf
    for official in (each for each in state.official if each.driver == driver.name):
        spells = (spell for stint in stints for spell in _spells(now, stint))
        since_s = official.at_s
        more_s = official.driven_s - sum(
            max(min(end_s, since_s) - start_s, 0.0) for start_s, end_s in spells
        )
    lanes_s = lane_s * sum(stint.end_s >= since_s for stint in stints)
    pace = now.knowledge.driver_pace.get(driver.name, driver.pace)
    return Member(
        driver.name, pace, driver.min_s and driver.min_s + lanes_s, driver.max_s or math.inf, more_s
    )


def _drives(now: Situation) -> tuple[Drive, ...]:
    """Before the start, the first driver is in the car and has driven for no time."""
    state, now_s = now.state, max(now.state.race_time_s, 0.0)
    return state.drives or (Drive(state.driver or now.settings.drivers[0].name, now_s, now_s),)


def _spells(now: Situation, drive: Drive) -> Iterator[tuple[float, float]]:
    """The parts of a stint that count as driving. The last may have no length."""
    start_s = drive.start_s
    for period in () if now.settings.driving.counts_red else now.state.flag_periods:
        end_s = drive.end_s if period.end_s is None else min(period.end_s, drive.end_s)
        if period.flag == "red" and max(period.start_s, start_s) < end_s:
            yield start_s, max(period.start_s, start_s)
            start_s = end_s
    yield start_s, drive.end_s


def _past(now: Situation) -> tuple[CrewDrive, ...]:
    now_s = max(now.state.race_time_s, 0.0)
    return tuple(
        CrewDrive(_number(now, drive.driver) or 0, start_s - now_s, end_s - now_s)
        for drive in _drives(now)
        for start_s, end_s in _spells(now, drive)
    )


def _next_driver(now: Situation, seated: int) -> int | None:
    """Whoever is seen in the car at a stop, or is pinned, or has been released."""
    state, standing = now.state, now.standing
    if state.pit and (in_the_car := _number(now, state.driver)) not in (None, seated):
        return in_the_car
    if state.pit and standing and (now.is_released or state.pit.leaving):
        return _number(now, standing.next_driver)
    return _number(now, now.overrides.next_driver)


def _usual_pace(now: Situation, crew: Crew) -> float:
    """The average over the driving that is left, shared in the quickest way."""
    paces = [each.pace for each in crew.members]
    if len(set(paces)) == 1:
        return paces[0]
    race = now.settings.race
    left_s = DRIVING_SHARE * now.state.remaining_s
    if race.finish == "distance":
        left_s = ((race.laps or 0) - now.laps) * now.usual_lap_s
    shares_s = crew.quickest_shares_s(
        crew.owed_s[:, None], crew.room_s[:, None], np.array([max(left_s, 1.0)])
    )
    return stepped(float(np.average(paces, weights=shares_s[:, 0] + 1e-9)), PACE_STEP)


def _margin_given_up(crew: Crew, plan: Plan) -> Notice | None:
    if not plan.margins_used:
        return None
    used = plan.margins_used[0]
    return DRIVER_MARGIN(crew.members[used.driver].name, used.limit)


def _due(problem: Problem, plan: Plan, crew: Crew) -> Notice | None:
    """Of the stint being planned, if its driver comes to a limit within a few laps at the pace of
    the flag that is out, and would pass it by staying out a lap longer."""
    if not plan.drives:
        return None
    driver, start_s, end_s = plan.drives[0]
    limit, room_s = min(crew.clocks.rooms_of(driver, start_s).items(), key=lambda each: each[1])
    field = problem.slow_field
    lap_s = field.spells[0].lap_s if field else cruise(problem).lap_s
    laps = plan.stints[int(problem.in_box)].laps
    drive_s = max(end_s - start_s, laps * lap_s if field else 0.0)
    is_due = room_s < min(
        DUE_LAPS * lap_s + problem.current.cone_map.loss_s["box", "box"], drive_s + lap_s
    )
    return DRIVER_DUE(crew.members[driver].name, room_s, limit) if is_due else None


def _is_last_chance(crew: Crew, plan: Plan) -> bool:
    """Whether the next driver would fall short of min_s if they got in a stop later."""
    driver = plan.drives[1].driver
    owed_s = crew.owed_s[driver]
    later_s = sum(drive.end_s - drive.start_s for drive in plan.drives[2:])
    return bool(driver != crew.seated and owed_s > later_s and plan.runs[0].laps <= OWED_LAPS)


def _are_within_a_moment(breaches: list[Breach]) -> bool:
    """No lap is foretold so closely, so the limit may yet be kept."""
    return all(breach.by_s < LEAST_MARGIN_S for breach in breaches)


def _hang_on_the_caution(breaches: list[Breach], problem: Problem) -> bool:
    """Whether they are less than the time that a caution of unknown length is only guessed to
    have left."""
    field = problem.slow_field
    return bool(field.end_risk) and all(breach.by_s <= field.left_s for breach in breaches)


def _in_words(crew: Crew, breach: Breach) -> str:
    name = crew.members[breach.driver].name
    if breach.limit in ("min_s", "min_rest_s"):
        return f"{name} will be {duration(breach.by_s)} short of {breach.limit}"
    return f"{name} will pass {breach.limit} by {duration(breach.by_s)}, in {duration(breach.at_s)}"
