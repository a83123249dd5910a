"""`pit.window_laps`: a stop may come only at the end of these laps."""

import math
from collections.abc import Iterator
from dataclasses import replace

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import OUTSIDE_WINDOW
from advisor.rules.changes import pit_laps
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation
from advisor.settings import Settings

WIDER_LAPS = (1, 2, 4, 16, math.inf)


class LapWindow(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        if settings.pit.window_laps is None:
            return
        (first, last), race = settings.pit.window_laps, settings.race
        if not 1 <= first <= last:
            raise InputError("pit.window_laps is [first, last], from lap 1, such as [8, 10]")
        if first >= min(
            race.laps if race.finish == "distance" and race.laps else math.inf,
            race.max_laps or math.inf,
        ):
            raise InputError("pit.window_laps opens after the race's last chance to stop")
        if settings.pit.min_stops > last - first + 1:
            raise InputError("pit.window_laps has fewer laps than pit.min_stops")

    def limit(self, now: Situation, problem: Problem) -> Problem:
        if now.settings.pit.window_laps is None:
            return problem
        first, last = (lap - now.laps for lap in now.settings.pit.window_laps)
        return _within(problem, first, last)

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        if now.settings.pit.window_laps is None or plan.pit is None:
            return
        first, last = now.settings.pit.window_laps
        for lap in (now.laps + plan.pit, now.laps + round(plan.position - plan.runs[-1].laps)):
            if not first <= lap <= last:
                yield OUTSIDE_WINDOW(f"on lap {lap}", "pit.window_laps")
                return


class OutsideLapWindow(Rule):
    """A car that must stop does so on the nearest lap, inside the window or not."""

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        if now.settings.pit.window_laps is None:
            return
        first, last = (lap - now.laps for lap in now.settings.pit.window_laps)
        for laps in WIDER_LAPS:
            yield _within(problem, first - laps, max(last, 0) + laps)


def _within(problem: Problem, first: float, last: float) -> Problem:
    """With every stop that has not begun between these positions."""
    return pit_laps(replace(problem, last_pit=last), opens=max(first, 1))
