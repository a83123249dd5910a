"""`pit.service_s` and `pit.min_stop_s`: a stop takes max(least, service + charge)."""

import math

from advisor.model.limits import SHORTEST_STOP_S
from advisor.model.problem import Problem, Setup
from advisor.rules.changes import every_stop, next_stop
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation


class StopTime(Rule):
    def shape(self, now: Situation, setup: Setup) -> Setup:
        pit = now.settings.pit
        return every_stop(
            setup, service_s=pit.service_s, least_s=max(pit.min_stop_s, SHORTEST_STOP_S)
        )

    def limit(self, now: Situation, problem: Problem) -> Problem:
        """In the box, what is left of them. It is too late to limit the arrival."""
        visit, stop = now.state.pit, problem.next_stop
        if visit is None:
            return problem
        stood_s = math.inf if visit.leaving else max(now.state.race_time_s - visit.arrived_s, 0.0)
        worked_s = max(stood_s - visit.charging_s, 0.0)
        if stop.swaps and visit.charge_over:  # the new pack shows that it came in the sooner
            worked_s += visit.unsure_s / 2
        service_s = max(stop.service_s - worked_s, 0.0)
        return next_stop(problem, service_s=service_s, least_s=max(stop.least_s - stood_s, 0.0))
