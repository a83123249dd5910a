"""`cautions.*.max_kwh`: the most that a stop may add if it begins under that flag."""

import math

from advisor.model.problem import Problem
from advisor.rules.changes import next_stop, pit_laps
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation
from advisor.settings.race import SLOW_FLAGS


class CautionCap(Rule):
    def limit(self, now: Situation, problem: Problem) -> Problem:
        if visit := now.state.pit:
            return self._in_the_box(now, problem, visit.flag)
        caps_kwh: dict[int, float] = {}
        start = end = problem.lap_fraction
        for flag, spell in zip(now.slow_flags, problem.slow_field.spells, strict=False):
            start, end = end, end + spell.left_s / spell.lap_s
            if (kwh := getattr(now.settings.cautions, flag).max_kwh) is not None:
                # A flag may outlast its forecast, so it caps the next lap to end whatever that is.
                first = math.floor(start) + 1
                last = math.floor(end) if now.green_is_known else max(math.floor(end), first)
                caps_kwh = dict.fromkeys(range(first, last + 1), kwh) | caps_kwh
        return pit_laps(problem, caps_kwh=tuple(caps_kwh.items())) if caps_kwh else problem

    def _in_the_box(self, now: Situation, problem: Problem, flag: str) -> Problem:
        kwh = getattr(now.settings.cautions, flag).max_kwh if flag in SLOW_FLAGS else None
        if kwh is None:
            return problem
        stop = problem.next_stop
        most_kwh = min(stop.most_added_kwh, max(kwh - now.added_kwh, 0.0))
        least_kwh = min(stop.least_added_kwh, most_kwh)
        return next_stop(problem, least_added_kwh=least_kwh, most_added_kwh=most_kwh)
