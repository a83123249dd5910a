"""`pit.max_kwh`: each stop adds at most this."""

from advisor.model.problem import Problem, Setup
from advisor.rules.changes import every_stop, next_stop
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation


class ChargeCap(Rule):
    def shape(self, now: Situation, setup: Setup) -> Setup:
        if (kwh := now.settings.pit.max_kwh) is None:
            return setup
        return every_stop(setup, most_added_kwh=min(setup.stop.most_added_kwh, kwh))

    def limit(self, now: Situation, problem: Problem) -> Problem:
        """In the box, what is left of it."""
        if (kwh := now.settings.pit.max_kwh) is None or not problem.in_box:
            return problem
        left_kwh = max(kwh - now.added_kwh, 0.0)
        return next_stop(problem, most_added_kwh=min(problem.next_stop.most_added_kwh, left_kwh))
