"""`pit.max_stops`, and a number of stops that is forced in order to see its plan."""

from collections.abc import Iterator
from dataclasses import replace

from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import TOO_MANY_STOPS
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation
from advisor.words import count


class MostStops(Rule):
    """`Shortfall` warns if the car cannot finish within it, and gives it up only on the last lap
    that the car can drive."""

    def limit(self, now: Situation, problem: Problem) -> Problem:
        if (most := now.settings.pit.max_stops) is None:
            return problem
        begun = int(problem.in_box)
        return replace(problem, most_stops=max(most - (now.state.stops_done or 0), begun))

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        if plan.stops > problem.most_stops:
            yield TOO_MANY_STOPS()


class ForcedStops(Rule):
    def limit(self, now: Situation, problem: Problem) -> Problem:
        if now.forced_stops is None:
            return problem
        stops = now.forced_stops + int(problem.in_box)
        return replace(problem, least_stops=stops, most_stops=stops)


def why_not_so_many_stops(now: Situation) -> str | None:
    """The rule that the forced number of stops would break, if any."""
    if now.forced_stops is None:
        return None
    pit = now.settings.pit
    stops = (now.state.stops_done or 0) + (now.state.pit is not None) + now.forced_stops
    if stops < pit.min_stops:
        return f"the race would have {count(stops, 'stop')}, and pit.min_stops is {pit.min_stops}"
    if pit.max_stops is not None and stops > pit.max_stops:
        return f"the race would have {count(stops, 'stop')}, and pit.max_stops is {pit.max_stops}"
    return None
