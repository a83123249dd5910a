"""`pit.max_stops`, and a number of stops that is forced in order to see its plan."""

from dataclasses import replace

from advisor.model.problem import Problem
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation


class MostStops(Rule):
    """It is never given up: `Shortfall` warns if the car cannot finish within it."""

    def limit(self, now: Situation, problem: Problem) -> Problem:
        if (most := now.settings.pit.max_stops) is None:
            return problem
        begun = int(problem.in_box)
        return replace(problem, most_stops=max(most - (now.state.stops_done or 0), begun))


class ForcedStops(Rule):
    def limit(self, now: Situation, problem: Problem) -> Problem:
        if now.forced_stops is None:
            return problem
        stops = now.forced_stops + int(problem.in_box)
        return replace(problem, least_stops=stops, most_stops=stops)
