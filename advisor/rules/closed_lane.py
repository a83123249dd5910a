"""The pit lane shuts: by `pit_open` in the feed, or for `pit_closed_s` as a flag comes out."""

import math
from collections.abc import Iterator

from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import EMERGENCY_STOP
from advisor.rules.bounds import cruise
from advisor.rules.changes import pit_laps
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation

EARLY_SHARE = 0.15  # the car may reach the entry this much sooner than the flag's pace says
SPARE_S = 1.0


class ClosedLane(Rule):
    def limit(self, now: Situation, problem: Problem) -> Problem:
        if problem.in_box:
            return problem
        closed = set() if now.state.pit_open else {1}
        for from_s, until_s, may_go_on in _closures(now, problem):
            closed |= _laps_between(now, problem, from_s, until_s)
            closed |= {1} if may_go_on else set()
        is_past_entry = now.state.lap_fraction > now.settings.pit.entry_fraction
        if now.is_called_in and is_past_entry and not now.state.missed_pit:
            closed -= {1}  # it has come in, or else it is too late to say
        return pit_laps(problem, closed=frozenset(closed))

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        """If no open lap is in reach, the car comes in on the last that is: the lane may open."""
        pits, reach = problem.pits, math.floor(problem.reach("box"))
        if pits.first_open > pits.earliest and reach < pits.first_open:
            yield pit_laps(problem, closed=pits.closed - {max(reach, pits.earliest)})

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        if plan.pit in problem.pits.closed:
            yield EMERGENCY_STOP()


def is_lane_open(now: Situation) -> bool:
    """At this moment, as the feed says or else as the rule has it."""
    if now.state.sees_lane or not now.state.pit_open or now.caution is None:
        return now.state.pit_open
    return now.state.race_time_s - now.state.flag_since_s >= now.caution.pit_closed_s


def _closures(now: Situation, problem: Problem) -> Iterator[tuple[float, float, bool]]:
    """From when until when the lane is shut, and whether that is now and has no known end."""
    start_s = 0.0
    age_s = max(now.state.race_time_s - now.state.flag_since_s, 0.0)
    spells = zip(now.slow_flags, problem.slow_field.spells, strict=False)
    for number, (flag, spell) in enumerate(spells):
        is_out = number == 0
        shut_s = getattr(now.settings.cautions, flag).pit_closed_s - (age_s if is_out else 0.0)
        is_open_ended = shut_s == math.inf and not now.green_is_known
        if shut_s == math.inf or now.green_is_known:
            shut_s = min(shut_s, spell.left_s)
        if shut_s > 0 and not (is_out and is_lane_open(now)):
            yield start_s, start_s + shut_s, is_out and is_open_ended
        start_s += spell.left_s


def _laps_between(now: Situation, problem: Problem, from_s: float, until_s: float) -> set[int]:
    """The laps whose pit entry the car may reach between these times."""
    field, green_s = problem.slow_field, cruise(problem).lap_s
    laps: set[int] = set()
    pit = 1
    while True:
        ahead = max(pit - 1 + now.settings.pit.entry_fraction - problem.lap_fraction, 0.0)
        entry_s = float(field.time_s(ahead)) + max(ahead - field.laps, 0.0) * green_s
        if entry_s - EARLY_SHARE * min(entry_s, field.spells[0].lap_s) - SPARE_S >= until_s:
            return laps
        if entry_s >= from_s and (pit > 1 or from_s == 0):  # an open lane is taken while it is
            laps.add(pit)
        pit += 1
