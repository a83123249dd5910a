"""A red flag holds the car, and `cautions.red.charging_allowed` makes that time free to charge."""

from dataclasses import replace

from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.rules.changes import next_stop, pit_laps
from advisor.rules.rule import Ground, Offer, Rule
from advisor.rules.situation import Situation

FREE_CHARGE = Ground("Red flag, and the stop is free while the race is suspended", shows_cost=False)


class RedFlag(Rule):
    def limit(self, now: Situation, problem: Problem) -> Problem:
        if not (problem.in_box and now.red_s):
            return problem
        stop = problem.next_stop
        idle_s = 0.0 if now.settings.cautions.red.charging_allowed else now.red_s
        return next_stop(
            problem, service_s=stop.service_s + idle_s, least_s=max(stop.least_s, now.red_s)
        )

    def offer(self, now: Situation, plan: Plan) -> Offer | None:
        """A car on track comes in, unless it has no use for the energy."""
        problem = plan.problem
        may_charge = now.red_s and now.settings.cautions.red.charging_allowed
        if not may_charge or problem.in_box or not problem.pits.is_open(1):
            return None
        # The wait moves into the stop, so the plan's clocks get it back.
        finish = replace(problem.finish, time_s=problem.finish.time_s + now.red_s)
        problem = replace(problem, finish=finish, closes_s=problem.closes_s + now.red_s)
        problem = next_stop(problem, least_s=max(problem.next_stop.least_s, now.red_s))

        def is_worth(rival: Plan) -> bool:
            gain_laps = rival.position - plan.position
            return rival.pit == 1 and (gain_laps > 0 or (gain_laps == 0 and plan.stops > 0))

        return Offer(pit_laps(problem, only=frozenset({1})), is_worth, FREE_CHARGE)
