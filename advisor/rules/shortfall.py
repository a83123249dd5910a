"""The last resort: no stops that the rules allow get the car to the flag."""

import math
from collections.abc import Iterator
from dataclasses import replace

from advisor.model.finish import DistanceFinish, Finish
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import CANNOT_FINISH
from advisor.planner.last_lap import TOO_EARLY_S, too_early_s
from advisor.planner.search.layout import furthest_laps
from advisor.planner.search.table import POSSIBLE_S
from advisor.rules.bounds import frugal_kwh, least_final_position, slowest_lap_s
from advisor.rules.changes import next_stop, pit_laps, this_stint
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation


class Shortfall(Rule):
    """The plan saves all that it can, and says by how much it falls short."""

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        finish = problem.finish
        end = least_final_position(problem)
        left_kwh = min(problem.held_kwh - frugal_kwh(problem, "flag", end), 0.0)
        crawl = this_stint(replace(problem, least_flag_kwh=left_kwh), longest_s=math.inf)
        crawl = replace(crawl, least_stops=0)
        if left_kwh >= -now.reserve_kwh and not problem.in_box:
            yield crawl
        if problem.most_stops < 1 and _is_about_to_strand(now, problem, left_kwh):
            problem = pit_laps(replace(problem, most_stops=1), latest=problem.pits.earliest)
            yield replace(problem, least_stops=1)
        if problem.most_stops >= 1 and (problem.in_box or end > problem.pits.earliest):
            # As many laps as its stops can give it.
            time_s = min(max(finish.latest_s, 0.0) + slowest_lap_s(problem), POSSIBLE_S / 10)
            laps = math.floor(furthest_laps(problem))
            yield replace(problem, finish=Finish(time_s=time_s, most_laps=laps), least_stops=1)
            one_lap_on = DistanceFinish.of(1 if problem.in_box else problem.pits.earliest + 1)
            one_stop = replace(problem, finish=one_lap_on, least_stops=1)
            yield next_stop(one_stop, to_kwh=max(problem.next_stop.full_kwh, problem.held_kwh))
            yield one_stop
        if not problem.in_box:
            yield crawl

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        finish = problem.finish
        laps = finish.most_laps - plan.position
        if finish.is_timed:
            early_s = too_early_s(finish, plan) - finish.window_s - TOO_EARLY_S
            laps = min(laps, early_s / slowest_lap_s(problem))
        laps = max(laps, finish.least_laps - plan.position)
        if laps > 0 and not (now.red_s and plan.pit == 1):
            lap_kwh = problem.current.cone_map.min_kwh_per_lap
            yield CANNOT_FINISH(now.energy_text(laps * lap_kwh))


def _is_about_to_strand(now: Situation, problem: Problem, left_kwh: float) -> bool:
    """Whether a car that has made its last stop would run flat, with this its last chance to come
    in. A race with no stops has no charger to come to."""
    spare_kwh = problem.held_kwh + now.reserve_kwh
    is_last_chance = frugal_kwh(problem, "box", problem.pits.earliest + 1) > spare_kwh
    would_run_flat = -left_kwh > (now.reserve_kwh + now.floor_kwh) / 2
    return bool(now.settings.pit.max_stops) and would_run_flat and is_last_chance
