"""When no plan keeps to every limit: what is given up."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from advisor.model.problem import Problem
from advisor.planner.last_lap import survey_to_the_end
from advisor.planner.pricing import Priced
from advisor.rules.book import RULES
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip


def least_bad_first(now: Situation, problem: Problem, scip: "Scip | None") -> Iterator[Priced]:
    """The survey of each problem that has a plan. Forced stops give nothing up."""
    tried: set[Problem] = set()
    for looser in _loosened(now, problem, RULES if now.forced_stops is None else ()):
        if looser not in tried and (survey := survey_to_the_end(looser, scip)):
            yield survey
        tried.add(looser)


def _loosened(now: Situation, problem: Problem, rules: Sequence[Rule]) -> Iterator[Problem]:
    """A rule gives way only when all before it together were not enough, and then each of those
    is asked again, so that none is given up for nothing."""
    yield problem
    for number, rule in enumerate(rules):
        for looser in rule.concede(now, problem):
            # A nearer finish that stands for one more stop is no plan at all without that stop.
            needed_stops = min(looser.least_stops, int(looser.finish != problem.finish))
            further = _loosened(now, looser, rules[:number])
            yield from (each for each in further if each.least_stops >= needed_stops)
