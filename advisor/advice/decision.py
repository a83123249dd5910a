"""From a problem to the plan that is published: choose, prove, steady, fit the last lap, check."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from advisor.advice.choosing import Choice, choose
from advisor.advice.question import Question
from advisor.advice.steadiness import steadied, with_charge_ended
from advisor.model.check import checked
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import CANNOT_FINISH
from advisor.planner.last_lap import Driven, as_driven, lasts
from advisor.planner.pricing import Priced, proved
from advisor.planner.proof import Proof
from advisor.planner.search import Options, PitOption
from advisor.rules.book import RULES

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip

WORST_FIRST = (
    "cannot_reach_pit",
    "cannot_finish",
    "too_many_stops",
    "in_reserve",
    "emergency_stop",
)


@dataclass(frozen=True)
class Decision:
    problem: Problem  # with every rule in force, before any was given up
    choice: Choice
    proof: Proof  # of the best plan of all
    solved: (
        Plan  # the best that the choice allows, or one nearly as good that keeps the call steady
    )
    driven: Driven
    notices: tuple[Notice, ...]

    @property
    def plan(self) -> Plan:
        """The one that is published."""
        return self.driven.plan

    @property
    def falls_short(self) -> bool:
        """Whether the energy does not last to the flag."""
        return any(notice.code == CANNOT_FINISH.code for notice in self.notices)

    @cached_property
    def options(self) -> Options:
        """The price of each pit lap, corrected where SCIP did better than the search."""
        survey, best = self.choice.survey, self.proof.plan
        seed = survey.plan(survey.best.pit) if survey.best and not survey.is_hedged else None
        if seed is None or best is seed or best is self.choice.plan:
            return survey.options
        gain_s, gain_laps = seed.behind(best, survey.lap_s)
        found = PitOption(best.pit, best.position, -gain_s, -gain_laps)
        options = survey.options | {best.pit: found}
        least_s, least_laps = min(found.loss_s, 0.0), min(found.loss_laps, 0.0)
        return {
            pit: replace(each, loss_s=each.loss_s - least_s, loss_laps=each.loss_laps - least_laps)
            for pit, each in options.items()
        }

    @property
    def gap_laps(self) -> float | None:
        """SCIP's gap, plus what a pin, a precaution or a steady call gives away."""
        if self.proof.gap_laps is None:
            return None
        loss_s, loss_laps = self.solved.behind(self.proof.plan, self.choice.survey.lap_s)
        return self.proof.gap_laps + max(loss_s / self.choice.survey.lap_s, loss_laps, 0.0)


def decide(question: Question, problem: Problem, scip: "Scip | None") -> Decision | None:
    """None if there is no plan at all. Raises UnsoundPlanError if the plan fails its check."""
    choice = choose(question, problem, scip)
    if choice is None:
        return None
    proof = _proved(choice.survey, choice.plan, scip)
    is_allowed = proof.plan.pit == choice.plan.pit or (
        proof.plan.pit in choice.allowed and not choice.survey.is_hedged
    )
    solved = steadied(question, choice, proof.plan if is_allowed else choice.plan)
    solved = with_charge_ended(question, choice, solved) or solved
    # Under a red flag the stop holds the suspension, so the last lap waits for the restart.
    waits = question.red_s and solved.pit == 1
    driven = Driven(solved, "clear") if waits else as_driven(problem.finish, solved)
    checked(driven.plan)
    warnings = [notice for rule in RULES for notice in rule.warn(question, problem, driven.plan)]
    by_code = {notice.code: notice for notice in reversed(warnings)}
    worst = [by_code.pop(code) for code in WORST_FIRST if code in by_code]
    notices = (*worst, *reversed(by_code.values()), *choice.refusals)
    return Decision(problem, choice, proof, solved, driven, notices)


def _proved(survey: Priced, chosen: Plan, scip: "Scip | None") -> Proof:
    """The proof is of the best plan of all, so that a pin or a precaution changes no price."""
    finish = survey.problem.finish
    best = survey.best and not survey.is_hedged and survey.plan(survey.best.pit)
    seed = best if best and lasts(finish, best) else chosen
    proof = proved(survey, seed, scip)
    if proof.plan is seed or lasts(finish, proof.plan):
        return proof
    return Proof(seed, solve_s=proof.solve_s)
