"""`pit.min_stops`: the race has at least so many stops."""

import math
from collections.abc import Iterator
from dataclasses import replace

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import STOPS_MISSING, STOPS_UNKNOWN
from advisor.planner.search import Options
from advisor.planner.search.layout import furthest_laps
from advisor.rules.bounds import cruise
from advisor.rules.energy_window import OutsideEnergyWindow
from advisor.rules.lap_window import OutsideLapWindow
from advisor.rules.late_stop import LateStop
from advisor.rules.rule import Narrowing, Rule, no_later_than
from advisor.rules.situation import Situation
from advisor.rules.time_window import OutsideTimeWindow
from advisor.settings import Settings

OWED_IN_LAP = 1.5  # the lap itself, and part of one more for a late flag
LONG_CAUTION = 2  # times the longest usual length
DROPS = (1, 2, 3, 4, 6, 8, 16, 64)  # growing, so that a hopeless rule costs few surveys


class MandatoryStops(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        pit = settings.pit
        if pit.max_stops is not None and pit.min_stops > pit.max_stops:
            raise InputError("pit.min_stops is more than pit.max_stops")

    def limit(self, now: Situation, problem: Problem) -> Problem:
        owed = now.settings.pit.min_stops - (now.state.stops_done or 0)
        return replace(problem, least_stops=max(owed, 0))

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        """A window is given up before a stop is."""
        if owed := problem.least_stops:
            for window in (OutsideEnergyWindow(), OutsideTimeWindow(), OutsideLapWindow()):
                yield from window.concede(now, problem)
        start = min(owed, math.ceil(furthest_laps(problem)))
        for stops in sorted({owed, 0, *(max(start - drop, 0) for drop in DROPS)}, reverse=True):
            if stops == 0 < owed and problem.finish.ends_at_the_line:
                yield from LateStop().concede(now, problem)
            if stops < owed:
                yield replace(problem, least_stops=stops)
            # The planner books the rest of a caution's cost at the pit exit, which can make a
            # stop that fits look too late.
            if stops and problem.slow_field.loss_share:
                hopeful = replace(problem.slow_field, loss_share=0.0)
                yield replace(problem, least_stops=stops, slow_field=hopeful)

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        """No later than the last in-lap at whose start a caution still leaves time for them."""
        is_at_risk = problem.least_stops > 0 and problem.finish.is_timed
        if not is_at_risk or problem.in_box or now.forced_stops:
            return None
        words = "A caution could leave no time for a later mandatory stop"
        return no_later_than(_last_pit(now, problem), options, words)

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        if (missing := problem.least_stops - plan.stops) > 0:
            yield STOPS_MISSING(missing)
        pit = now.settings.pit
        if now.state.stops_done is None and (pit.min_stops or pit.max_stops):
            yield STOPS_UNKNOWN()


def _last_pit(now: Situation, problem: Problem) -> int:
    field, lap_s = problem.slow_field, cruise(problem).lap_s
    spare_s = problem.finish.time_s - _time_for_stops_s(now, problem, lap_s)
    slow_laps = slow_s = 0.0
    if field:
        slow_lap_s = field.spells[0].lap_s
        slow_laps = min(max(field.laps, 1 - problem.lap_fraction), spare_s / slow_lap_s)
        slow_s = slow_laps * slow_lap_s
    return math.floor(problem.lap_fraction + slow_laps + (spare_s - slow_s) / lap_s) + 1


def _time_for_stops_s(now: Situation, problem: Problem, lap_s: float) -> float:
    """For the stops owed on successive laps, with no charge, in a long caution of the slowest
    kind that begins with the longest closure of the lane."""
    flags, stops = now.every_caution, problem.least_stops
    pace = max(flag.pace for flag in flags)
    caution_s = LONG_CAUTION * max(flag.expected_s for flag in flags)
    shut_s = max(min(flag.pit_closed_s, LONG_CAUTION * flag.expected_s) for flag in flags)
    green_s = (stops - 1 + OWED_IN_LAP) * lap_s
    stop_s = float(problem.setup.stop.time_s(0.0)) + problem.current.cone_map.loss_s["box", "box"]
    return shut_s + stops * stop_s + green_s + min(green_s, caution_s / pace) * (pace - 1)
