"""From a question to the planner's problem, with every rule in force."""

import math
from dataclasses import dataclass, replace

from advisor.advice.belief import Outlook
from advisor.advice.finish import finish_of
from advisor.advice.question import Question
from advisor.notices import Notice
from advisor.planner.problem import Finish, Problem, Stop
from advisor.planner.tables import tables_for
from advisor.race.state import PitVisit

STILL_AT_BOX_LAPS = 0.02
LAST_FRACTION = 0.999


@dataclass(frozen=True)
class Frame:
    problem: Problem
    outlook: Outlook
    reachable_pit: int  # the first pit lap that the car can be called in on, open lane or not
    committed: bool  # `box` stands, and the driver is past the point of being told otherwise
    notices: tuple[Notice, ...]


def frame(question: Question) -> Frame | None:
    """None once the race is over."""
    state, battery = question.state, question.settings.battery
    outlook = Outlook.of(question)
    setup, tables = outlook.setup, tables_for(outlook.setup)
    red_s = (outlook.flag_left_s or 0.0) if state.flag == "red" else 0.0
    # In the box a red flag lengthens the stop. On track it is time that no plan can use.
    gained_s = red_s * (bool(state.pit) - question.settings.cautions.red.clock_runs)
    finish, notices = finish_of(question, tables.cruise_s, gained_s)
    if finish is None:
        return None
    fraction = 0.0 if state.pit else min(state.lap_fraction, LAST_FRACTION)
    from_box = bool(state.pit) or (state.from_box and fraction < STILL_AT_BOX_LAPS)
    lap_s = outlook.caution.lap_s if outlook.caution.left_s else tables.cruise_s
    reachable_pit, committed = _reachable_pit(question, lap_s)
    held_kwh = state.soe * battery.capacity_kwh - setup.floor_kwh
    stops_owed, stint_s, unknown = _history(question, outlook, held_kwh)
    forced = question.forced_stops
    problem = Problem(
        setup,
        finish,
        held_kwh,
        start="box" if from_box else "flying",
        lap_fraction=fraction,
        in_box=bool(state.pit),
        next_stop=_rest_of_stop(question, state.pit, red_s) if state.pit else setup.stop,
        stint_left_s=math.inf if state.pit else outlook.stint_limit_s - stint_s,
        earliest_pit=reachable_pit if state.pit_open else 2,
        least_stops=stops_owed if forced is None else forced + bool(state.pit),
        most_stops=math.inf if forced is None else forced + bool(state.pit),
        caution=replace(
            outlook.caution, left_s=min(outlook.caution.left_s, _time_left_s(finish, lap_s))
        ),
    )
    return Frame(
        problem, outlook, reachable_pit, committed and state.pit_open, (*notices, *unknown)
    )


def charging_under_red(question: Question, framed: Frame) -> Problem | None:
    """The problem of a car on track that comes in to charge while the race is suspended."""
    problem, state, red = framed.problem, question.state, question.settings.cautions.red
    if state.flag != "red" or not red.charging_allowed or state.pit or problem.earliest_pit > 1:
        return None
    red_s = framed.outlook.flag_left_s or 0.0
    stop = replace(problem.next_stop, least_s=max(problem.next_stop.least_s, red_s))
    finish = replace(problem.finish, time_s=problem.finish.time_s + red_s)
    return replace(problem, finish=finish, next_stop=stop, pinned_pit=1)


def _time_left_s(finish: Finish, lap_s: float) -> float:
    return max(finish.time_s + finish.window_s + finish.after * lap_s, 0.0)


def _reachable_pit(question: Question, lap_s: float) -> tuple[int, bool]:
    state, pit, standing = question.state, question.settings.pit, question.standing
    last_call = max(pit.entry_fraction - pit.call_lead_s / lap_s, 0.0)
    if state.pit or (state.lap_fraction <= last_call and not state.missed_pit):
        return 1, False
    called = standing is not None and standing.call == "box" and standing.pit_lap == state.laps + 1
    return (1, True) if called and not state.missed_pit else (2, False)


def _rest_of_stop(question: Question, visit: PitVisit, red_s: float) -> Stop:
    pit = question.settings.pit
    stood_s = max(question.state.race_time_s - visit.arrived_s, 0.0)
    service_s = max(pit.service_s - max(stood_s - visit.charging_s, 0.0), 0.0)
    if not question.settings.cautions.red.charging_allowed:
        service_s += red_s
    return Stop(service_s, max(pit.min_stop_s - stood_s, red_s, 0.0))


def _history(
    question: Question, outlook: Outlook, held_kwh: float
) -> tuple[int, float, list[Notice]]:
    """Mandatory stops still owed, and the age of the current stint."""
    state, pit = question.state, question.settings.pit
    notices = []
    if state.stops_done is None and pit.min_stops:
        text = "Earlier stops are unknown, so none count as mandatory ones: send stops_done."
        notices.append(Notice("stops_unknown", text))
    if state.stint_start_s is not None:
        stint_s = state.race_time_s - state.stint_start_s
    else:
        tables = tables_for(outlook.setup)
        laps = max(outlook.setup.full_kwh - held_kwh, 0.0) / tables.cruise_kwh
        stint_s = min(laps * tables.cruise_s, state.race_time_s)
        if pit.max_stint_s and not state.pit:
            text = (
                "The stint's start is unknown, so it is estimated from energy: send stint_start_s."
            )
            notices.append(Notice("stint_start_unknown", text))
    return max(pit.min_stops - (state.stops_done or 0), 0), max(stint_s, 0.0), notices
