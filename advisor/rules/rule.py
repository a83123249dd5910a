"""What a rule may do. It overrides the steps that it has a part in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from advisor.conemap import ConeMap
from advisor.model.plan import Plan
from advisor.model.problem import Problem, Setup
from advisor.notices import Notice
from advisor.planner.search import Options
from advisor.rules.situation import Situation
from advisor.settings import Settings


@dataclass(frozen=True)
class Ground:
    """Why the next stop is not simply the quickest: the opening words of the advice's reason."""

    words: str
    shows_cost: bool = True


class Order(NamedTuple):
    """A stricter problem, which is dropped if it has no plan."""

    problem: Problem | None  # None if it plainly has none
    refusal: Notice | None = None  # what to say then


class Narrowing(NamedTuple):
    """The options to choose from, unless none of them is left."""

    pits: frozenset[int | None]
    ground: Ground
    refusal: Notice | None = None
    is_order: bool = False  # the engineer's, so no offer replaces it


class Offer(NamedTuple):
    """Another problem, whose plan replaces the chosen one if it `is_worth` it."""

    problem: Problem
    is_worth: Callable[[Plan], bool]
    ground: Ground | None = None


class Rule:
    """The steps come in this order. Each does nothing unless a rule says otherwise."""

    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        """Raise InputError, naming the keys, if the config contradicts itself or the map."""

    def shape(self, now: Situation, setup: Setup) -> Setup:
        """Limit every stint and stop to come."""
        return setup

    def limit(self, now: Situation, problem: Problem) -> Problem:
        """Limit the stint under way, the next stop, the pit laps or the number of stops."""
        return problem

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        """The problem has no plan. Yield looser ones, mildest first, if this rule is in the way."""
        return iter(())

    def order(self, now: Situation, problem: Problem) -> Order | None:
        """Fix what the next stop does, if a plan can keep to that."""
        return None

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        """Keep the next stop to some of the laps that have a plan."""
        return None

    def offer(self, now: Situation, plan: Plan) -> Offer | None:
        """Propose what the chosen plan's problem could not express."""
        return None

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        """Say where the plan breaks this rule, or may. `problem` is as before any concession."""
        return iter(())


def no_later_than(last_pit: float, options: Options, words: str) -> Narrowing:
    """A precaution: the options that stop by this lap, or else the soonest."""
    last_pit = max(last_pit, min(option.lateness for option in options.values()))
    pits = frozenset(pit for pit, option in options.items() if option.lateness <= last_pit)
    return Narrowing(pits, Ground(words))
