"""How late the next stop may be, if the stop rules are to survive a caution.

The plan counts on no caution to come, and on a short one if it has begun. That is right for lap
time, but a broken rule costs more than any pit lap gains.
"""

import math
from dataclasses import dataclass
from typing import Literal

from advisor.advice.question import Question
from advisor.notices import Notice
from advisor.planner.options import Options
from advisor.planner.plan import Plan
from advisor.planner.problem import Problem
from advisor.planner.tables import tables_for
from advisor.settings.race import SLOW_FLAGS

SPARE_LAPS = 0.2  # the pace under a flag is a guess until a whole lap of it has been seen
OWED_IN_LAP = 1.5  # the lap itself, and part of one more for a late flag or a closed pit lane
LONG_CAUTION = 2  # times the longest usual length

Rule = Literal["longest_stint", "mandatory_stops"]


@dataclass(frozen=True)
class Precaution:
    rule: Rule
    last_pit: float

    def allowed(self, options: Options) -> Options:
        """Those that stop in time, or else the soonest."""
        pits = {pit: math.inf if pit is None else pit for pit in options}
        last_pit = max(self.last_pit, min(pits.values()))
        return {pit: option for pit, option in options.items() if pits[pit] <= last_pit}


def precaution(question: Question, problem: Problem) -> Precaution:
    """The stricter of the two."""
    return min(
        Precaution("longest_stint", _last_pit_of_stint(problem)),
        Precaution("mandatory_stops", _last_pit_for_stops(question, problem)),
        key=lambda each: each.last_pit,
    )


def stint_risk(problem: Problem, plan: Plan) -> list[Notice]:
    """A warning if the plan keeps to the longest stint only because the caution may end."""
    current = plan.stints[0]
    laps = min(current.laps, problem.earliest_pit + 1 - problem.lap_fraction)
    over_s = _slow_overrun_s(problem, laps)
    if over_s < 1 or current.drive_s > problem.stint_left_s:
        return []
    text = f"If the caution lasts, this stint will pass the longest allowed by {over_s:.0f} s."
    return [Notice("stint_at_risk", text)]


def _last_pit_of_stint(problem: Problem) -> float:
    """One chance to stop may go by only if the next is in time at the caution's pace."""
    laps = problem.earliest_pit + 1 - problem.lap_fraction + SPARE_LAPS
    return problem.earliest_pit if _slow_overrun_s(problem, laps) > 0 else math.inf


def _slow_overrun_s(problem: Problem, laps: float) -> float:
    """By how much so many laps pass the longest stint, if a caution of unknown length lasts."""
    if problem.in_box or not problem.caution.end_risk:
        return -math.inf
    slow_s = laps * problem.caution.lap_s + problem.setup.cone_map.loss_s[problem.kind("box")]
    if problem.finish.kind == "clock":
        slow_s = min(slow_s, problem.finish.time_s)
    return slow_s - problem.stint_left_s


def _last_pit_for_stops(question: Question, problem: Problem) -> float:
    """The last in-lap at whose start a caution would still leave time for every stop owed."""
    finish, caution = problem.finish, problem.caution
    stops = problem.least_stops - max(finish.after - 1, 0)  # `lap+1` has room for one after time
    if stops <= 0 or problem.in_box or finish.kind == "distance" or question.forced_stops:
        return math.inf
    lap_s = tables_for(problem.setup).cruise_s
    spare_s = finish.time_s - _time_for_stops_s(question, problem, stops, lap_s)
    slow_laps = 0.0
    if caution.left_s:
        slow_laps = max(caution.left_s / caution.lap_s, 1 - problem.lap_fraction)
        slow_laps = min(slow_laps, spare_s / caution.lap_s)
    laps = slow_laps + (spare_s - slow_laps * caution.lap_s) / lap_s
    return math.floor(problem.lap_fraction + laps) + 1


def _time_for_stops_s(question: Question, problem: Problem, stops: int, lap_s: float) -> float:
    """For stops on successive laps, with no charge, in a long caution of the slowest kind."""
    flags = [getattr(question.settings.cautions, flag) for flag in SLOW_FLAGS]
    pace: float = max(flag.pace for flag in flags)
    caution_s: float = LONG_CAUTION * max(flag.expected_s for flag in flags)
    green_s = (stops - 1 + OWED_IN_LAP) * lap_s
    stop_s = float(problem.setup.stop.time_s(0.0)) + problem.setup.cone_map.loss_s["box", "box"]
    return stops * stop_s + green_s + min(green_s, caution_s / pace) * (pace - 1)
