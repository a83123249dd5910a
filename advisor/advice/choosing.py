"""Choosing the next stop: concessions, then orders, then precautions, then offers."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from advisor.advice.relaxing import least_bad_first
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.planner.last_lap import lasts, survey_to_the_end
from advisor.planner.pricing import Priced
from advisor.planner.search import Options, best_of
from advisor.rules.book import RULES
from advisor.rules.rule import Ground
from advisor.rules.situation import Situation

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip


@dataclass(frozen=True)
class Choice:
    """The best plan that was priced, within every limit."""

    survey: Priced
    plan: Plan
    allowed: Options  # what the rules leave of the survey's options
    ground: Ground | None = None  # if they did not leave the best, or it is the engineer's
    refusals: tuple[Notice, ...] = ()
    is_pinned: bool = False


def choose(now: Situation, problem: Problem, scip: "Scip | None") -> Choice | None:
    """None if there is no plan at all."""
    for survey in least_bad_first(now, problem, scip):
        if choice := _within_orders(now, survey, scip):
            is_fixed = choice.is_pinned or now.forced_stops is not None
            return choice if is_fixed else _or_an_offer(now, survey, choice, scip)
    return None


def _or_an_offer(now: Situation, survey: Priced, choice: Choice, scip: "Scip | None") -> Choice:
    # An offer starts from the problem without the orders, which are then put to it afresh.
    unordered = replace(choice.plan, problem=survey.problem)
    for offer in filter(None, (rule.offer(now, unordered) for rule in RULES)):
        offered = survey_to_the_end(offer.problem, scip)
        rival = _within_orders(now, offered, scip) if offered else None
        if rival and offer.is_worth(rival.plan):
            return replace(rival, ground=offer.ground or rival.ground)
    return choice


def _within_orders(now: Situation, survey: Priced, scip: "Scip | None") -> Choice | None:
    """The first order that has a plan is kept. Each fixes the same thing: the next charge."""
    refusals: list[Notice] = []
    for order in filter(None, (rule.order(now, survey.problem) for rule in RULES)):
        ordered = order.problem and survey_to_the_end(order.problem, scip)
        if ordered and (choice := _narrowed(now, ordered)):
            return replace(choice, refusals=(*refusals, *choice.refusals))
        refusals += [order.refusal] if order.refusal else []
    choice = _narrowed(now, survey)
    return choice and replace(choice, refusals=(*refusals, *choice.refusals))


def _narrowed(now: Situation, survey: Priced) -> Choice | None:
    """An option whose plan is unsound or too short is dropped, and the rules asked again."""
    problem = survey.problem
    options = {pit: option for pit, option in survey.options.items() if problem.pits.is_wanted(pit)}
    while options:
        allowed, ground, refusals, is_pinned = _ask_the_rules(now, problem, options)
        best = best_of(allowed)
        assert best
        plan = survey.plan(best.pit)
        if plan and lasts(problem.finish, plan):
            return Choice(survey, plan, allowed, ground, refusals, is_pinned)
        del options[best.pit]
    return None


def _ask_the_rules(
    now: Situation, problem: Problem, options: Options
) -> tuple[Options, Ground | None, tuple[Notice, ...], bool]:
    """The options that are left, the ground for that, the orders refused, and whether one holds."""
    ground, refusals, is_pinned = None, [], False
    for rule in RULES:
        if (narrowing := rule.narrow(now, problem, options)) is None:
            continue
        left = {pit: option for pit, option in options.items() if pit in narrowing.pits}
        if not left:
            refusals += [narrowing.refusal] if narrowing.refusal else []
            continue
        if narrowing.is_order or best_of(left) != best_of(options):
            ground = narrowing.ground
        options, is_pinned = left, is_pinned or narrowing.is_order
    return options, ground, tuple(refusals), is_pinned
