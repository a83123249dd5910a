"""A driver who uses more than is asked: no lap is planned on less than is really used."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from advisor.conemap import ConeMap
from advisor.model.plan import Plan
from advisor.model.problem import Problem, Setup
from advisor.notices import Notice
from advisor.notices.plan import MUST_SAVE
from advisor.planner.cycles import stints_for
from advisor.planner.search import Options
from advisor.rules.bounds import cruise
from advisor.rules.changes import every_stint, next_stop, this_stint
from advisor.rules.rule import Narrowing, Offer, Rule, no_later_than
from advisor.rules.situation import Situation

MOST_OF_THE_RANGE = 0.995  # the planner needs some range of energies
IN_HAND = 0.005  # of a lap's least energy
STOP_RISK = 0.25  # of the time that a stop costs without its charge


class Habit(Rule):
    def shape(self, now: Situation, setup: Setup) -> Setup:
        return every_stint(setup, cone_map=map_ahead(now))

    def limit(self, now: Situation, problem: Problem) -> Problem:
        return this_stint(problem, cone_map=habitual_map(now))

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        least_kwh = now.car_map.min_kwh_per_lap
        if problem.current.cone_map.min_kwh_per_lap > least_kwh:
            later = every_stint(
                problem.setup, cone_map=_with_least(problem.setup.stint.cone_map, least_kwh)
            )
            yield this_stint(
                replace(problem, setup=later),
                cone_map=_with_least(problem.current.cone_map, least_kwh),
            )

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        """A driver who is over the target may not come down. So a chance to stop goes by only if
        laps like the last would reach the next above `soe_min`."""
        lap_kwh, first = now.knowledge.heavy_lap_kwh, problem.pits.first_open
        if lap_kwh is None or problem.in_box or now.green_is_known:
            return None
        flag = options.get(None)
        reach = min(first + 1, flag.position) if flag else first + 1
        need_kwh = (reach - problem.lap_fraction) * lap_kwh
        if reach <= first or need_kwh <= problem.held_kwh + now.reserve_kwh:
            return None
        return no_later_than(first, options, "At the last lap's use, a later stop is out of reach")

    def offer(self, now: Situation, plan: Plan) -> Offer | None:
        """Each in-lap of such a driver is a risk to the reserve, so a stop on every lap must gain
        more than a little over one on every other."""
        problem, cycles = plan.problem, stints_for(plan.problem.setup).middle
        stops_each_lap = plan.stops > 1 and plan.runs[1].laps == 1
        if habitual_map(now) is now.car_map or not stops_each_lap or len(cycles.time_s) < 2:
            return None
        stop_s = problem.setup.stop.service_s + problem.current.cone_map.loss_s["box", "box"]
        lap_s, risk_s = cruise(problem).average_lap_s, STOP_RISK * stop_s
        longer = next_stop(
            problem, to_kwh=max(float(cycles.leave_kwh[1]), plan.stints[1].start_kwh)
        )
        return Offer(longer, lambda rival: plan.lead_s(rival, lap_s) < risk_s)

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        least_kwh = problem.current.cone_map.min_kwh_per_lap
        if plan.problem.current.cone_map.min_kwh_per_lap < least_kwh or _is_overdue(now, plan):
            yield MUST_SAVE()


def _is_overdue(now: Situation, plan: Plan) -> bool:
    """Whether a driver who has missed the pit, or the target, would not reach the pit or the flag
    on another such lap."""
    standing, problem, lap_kwh = now.standing, plan.problem, now.knowledge.last_lap_kwh
    is_last_lap = plan.pit == 1 or (plan.position == 1 and problem.finish.ends_at_the_line)
    if standing is None or lap_kwh is None or not is_last_lap:
        return False
    if problem.in_box or now.state.from_box:
        return False
    has_missed = standing.pit_lap == now.laps and standing.basis.flag == now.state.flag == "green"
    is_heavy = now.knowledge.heavy_lap_kwh is not None and now.state.flag == "green"
    unsure_laps = 0.0 if now.is_off_plan else now.misplaced_s / cruise(problem).lap_s
    need_kwh = (1 - problem.lap_fraction - unsure_laps) * lap_kwh
    is_short = need_kwh > problem.held_kwh + now.reserve_kwh
    return is_short and (has_missed or is_heavy or MUST_SAVE() in standing.warnings)


def habitual_map(now: Situation) -> ConeMap:
    """The car's map, from the least that a lap really uses."""
    cone_map, least_kwh = now.car_map, now.knowledge.least_lap_kwh or 0.0
    return _with_least(cone_map, least_kwh) if least_kwh > cone_map.min_kwh_per_lap else cone_map


def map_ahead(now: Situation) -> ConeMap:
    """For stints to come. Once laps scatter, one that is planned at the least energy needs a
    little in hand, or the first bad lap would cost it a lap."""
    cone_map = habitual_map(now)
    if not now.knowledge.fit.noise_kwh:
        return cone_map
    return _with_least(cone_map, (1 + IN_HAND) * cone_map.min_kwh_per_lap)


@lru_cache(maxsize=16)
def _with_least(cone_map: ConeMap, kwh: float) -> ConeMap:
    return replace(cone_map, min_kwh_per_lap=min(kwh, MOST_OF_THE_RANGE * cone_map.max_kwh_per_lap))
