"""The floor of `soe_min` plus the reserve, and when the car may go under it.

Energy is lent to get to the pit or to the flag, and never just to go faster.
"""

from collections.abc import Iterator
from dataclasses import replace

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.model.check import slack_kwh
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import CANNOT_FINISH, CANNOT_REACH_PIT, IN_RESERVE
from advisor.rules.bounds import cruise, frugal_kwh, least_final_position
from advisor.rules.changes import next_stop, pit_laps
from advisor.rules.rule import Offer, Rule
from advisor.rules.situation import Situation
from advisor.settings import Settings

MOST_SPENT = 0.5  # of the reserve, to spare a stop


class Reserve(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        usable_kwh = settings.battery.usable_kwh - settings.battery.reserve_kwh
        least_kwh, _ = cone_map.energy_range_kwh(("box", "box"), 1)
        if usable_kwh < least_kwh:
            raise InputError(
                f"the battery holds {usable_kwh:.3g} kWh above its reserve, and one lap of this "
                f"map needs {least_kwh:.3g}; check battery.capacity_kwh and map"
            )

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        """Whatever it takes to reach the first open pit lap. But a shut lane is better than
        going under `soe_min`."""
        if problem.in_box or problem.next_stop.least_arrival_kwh > 0:
            return
        first = problem.pits.first_open
        if frugal_kwh(problem, "box", first) > problem.held_kwh + now.reserve_kwh:
            first = problem.pits.earliest
            problem = pit_laps(problem, closed=problem.pits.closed - {first})
        if (left_kwh := problem.held_kwh - frugal_kwh(problem, "box", first)) < 0:
            yield pit_laps(next_stop(problem, least_arrival_kwh=left_kwh), latest=first)

    def offer(self, now: Situation, plan: Plan) -> Offer | None:
        """A share x of the reserve is worth x / (1 − x) laps, against a stop that it spares: the
        last of the race, or one more that an earlier pit lap would bring."""
        problem = plan.problem
        lent = _lent_to_the_flag(now, problem) if plan.stops == 1 else None
        if (lent := lent or _lent_to_the_standing_pit(now, problem)) is None:
            return None
        share = -min(lent.least_flag_kwh, lent.next_stop.least_arrival_kwh) / now.reserve_kwh
        lap_s = cruise(problem).average_lap_s
        price_s = lap_s * share / (1 - share)

        def is_worth(rival: Plan) -> bool:
            return rival.stops < plan.stops and rival.lead_s(plan, lap_s) > price_s

        return Offer(lent, is_worth)

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        lent_kwh = now.whole_reserve_kwh - now.reserve_kwh
        if problem.in_box:
            if lent_kwh:
                yield IN_RESERVE(now.energy_text(lent_kwh))
            return
        used_kwh = -plan.stints[0].end_kwh
        # A car that only a slow feed's clock places may be further on than the plan has it.
        unsure_kwh = cruise(problem).lap_kwh * now.state.line_error_s / 2 / cruise(problem).lap_s
        if (short_kwh := used_kwh - now.reserve_kwh) > slack_kwh(plan) + unsure_kwh:
            yield (CANNOT_REACH_PIT if plan.stops else CANNOT_FINISH)(now.energy_text(short_kwh))
        elif lent_kwh or used_kwh > slack_kwh(plan):
            yield IN_RESERVE(now.energy_text(lent_kwh + max(used_kwh, 0.0)))


class ReserveToTheFlag(Rule):
    """Some of the reserve goes before a stop that the race has no time for."""

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        yield from filter(None, [_lent_to_the_flag(now, problem)])


def _lent_to_the_flag(now: Situation, problem: Problem) -> Problem | None:
    if not problem.may_run_to_flag:
        return None
    left_kwh = problem.held_kwh - frugal_kwh(problem, "flag", least_final_position(problem))
    if not -MOST_SPENT * now.reserve_kwh <= left_kwh < 0:
        return None
    return replace(problem, least_flag_kwh=left_kwh)


def _lent_to_the_standing_pit(now: Situation, problem: Problem) -> Problem | None:
    lap = now.standing.pit_lap if now.standing else None
    if lap is None or problem.in_box or problem.next_stop.least_arrival_kwh:
        return None
    if not problem.pits.is_open(pit := lap - now.laps):
        return None
    left_kwh = problem.held_kwh - frugal_kwh(problem, "box", pit)
    if not -MOST_SPENT * now.reserve_kwh <= left_kwh < 0 or problem.reach("box") >= pit:
        return None
    return pit_laps(next_stop(problem, least_arrival_kwh=left_kwh), only=frozenset({pit}))
