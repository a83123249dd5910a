"""From a problem to the plan that is published: choose, prove, steady, fit the last lap, check."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from advisor.advice.choosing import Choice, choose
from advisor.advice.question import Question
from advisor.advice.staffing import staffed
from advisor.advice.steadiness import steadied, topped
from advisor.model.check import checked
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import CANNOT_FINISH
from advisor.planner.last_lap import Driven, as_driven, lasts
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
    proof: Proof  # of the best plan within the choice's limits
    solved: Plan  # that plan, or one nearly as good that keeps the call steady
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
        """The search's prices. Where SCIP did better on another lap, that lap's is corrected."""
        survey, seed, best = self.choice.survey, self.choice.plan, self.proof.plan
        if best is seed or best.problem.turns:
            return survey.options
        gain_s, gain_laps = seed.behind(best, survey.lap_s)
        chosen = survey.options[seed.pit]
        found = PitOption(
            best.pit, best.position, chosen.loss_s - gain_s, chosen.loss_laps - gain_laps
        )
        options = survey.options | {best.pit: found}
        least_s, least_laps = min(found.loss_s, 0.0), min(found.loss_laps, 0.0)
        return {
            pit: replace(each, loss_s=each.loss_s - least_s, loss_laps=each.loss_laps - least_laps)
            for pit, each in options.items()
        }

    @property
    def gap_laps(self) -> float | None:
        """SCIP's gap, plus what a steady call gives away."""
        if self.proof.gap_laps is None:
            return None
        loss_s, loss_laps = self.solved.behind(self.proof.plan, self.choice.survey.lap_s)
        return self.proof.gap_laps + max(loss_s / self.choice.survey.lap_s, loss_laps, 0.0)


def decide(question: Question, problem: Problem, scip: "Scip | None") -> Decision | None:
    """None if there is no plan at all. Raises UnsoundPlanError if the plan fails its check."""
    choice = choose(question, problem)
    if choice is None:
        return None
    proof = _proved(choice, scip)
    solved, is_reshaped = staffed(question, choice, steadied(question, choice, proof.plan))
    if full := topped(question, solved):
        solved, is_reshaped = staffed(question, choice, full)
    if is_reshaped:
        proof = Proof(solved, solve_s=proof.solve_s)
    # Under a red flag the stop holds the suspension, so the last lap waits for the restart.
    waits = question.red_s and solved.pit == 1
    driven = Driven(solved, "clear") if waits else as_driven(problem.finish, solved)
    checked(driven.plan)
    warnings = [notice for rule in RULES for notice in rule.warn(question, problem, driven.plan)]
    by_code = {notice.code: notice for notice in reversed(warnings)}
    worst = [by_code.pop(code) for code in WORST_FIRST if code in by_code]
    notices = (*worst, *reversed(by_code.values()), *choice.refusals)
    return Decision(problem, choice, proof, solved, driven, notices)


def _proved(choice: Choice, scip: "Scip | None") -> Proof:
    crew = choice.plan.problem.crew
    if scip is None or (crew and not crew.are_alike):  # then the rota will reshape the plan
        return Proof(choice.plan)
    from advisor.planner.scip.proof import prove  # SCIP is slow to import, and not always wanted

    proof = prove(choice.plan, choice.survey, scip)
    if proof.plan is choice.plan or lasts(choice.plan.problem.finish, proof.plan):
        return proof
    return Proof(choice.plan, solve_s=proof.solve_s)
