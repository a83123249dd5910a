"""A question in, an advice out. Pure, so it may run in any thread."""

from dataclasses import replace
from typing import TYPE_CHECKING

from advisor.advice.decision import Decision, decide
from advisor.advice.framing import problem_of
from advisor.advice.output import compose
from advisor.advice.output.message import Advice
from advisor.advice.output.reasons import explain
from advisor.advice.question import Question
from advisor.model.check import UnsoundPlanError
from advisor.model.problem import Problem

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip

LENT_SHARES = (0.5, 0.9)


def answer(question: Question, scip: "Scip | None") -> Advice:
    """Without `scip`, the plan is the search's, labelled as a fallback."""
    advice, _ = solve(question, scip)
    return question.guard.checked(advice, question.settings) if question.guard else advice


def solve(question: Question, scip: "Scip | None") -> tuple[Advice, Decision | None]:
    """The planner's advice, before the guard has seen it, and the decision behind any plan."""
    problem = problem_of(question)
    if problem is None:
        return compose.finished(question), None
    if question.stale:
        return compose.withdrawn(
            question, "No telemetry: the call is withdrawn until it returns."
        ), None
    if problem.finish.most_laps <= 0:
        return compose.at_the_flag(question, problem.next_stop.least_s), None
    try:
        question, decision = _decided(question, problem, scip)
    except UnsoundPlanError as error:
        return compose.withdrawn(question, f"No sound advice: {error}."), None
    if decision is None and _is_almost_over(question, problem):
        return compose.bare(question, "to_flag", "Run to the flag: time is almost up."), None
    if decision is None:
        return compose.withdrawn(
            question, "No plan reaches the end of the race within the limits."
        ), None
    advice = compose.planned(question, decision, scip)
    reason, changed = explain(question, decision, advice)
    return advice.model_copy(update={"reason": reason, "plan_changed": changed}), decision


def _decided(
    question: Question, problem: Problem, scip: "Scip | None"
) -> tuple[Question, Decision | None]:
    """A race is not given up while the reserve of the stints to come would save it. The reserve
    sets the floor of the whole problem, so that is another question, and no rule's concession."""
    decision = decide(question, problem, scip)
    may_lend = problem.most_stops >= 1 and question.overrides.reserve_kwh is None
    if decision and decision.falls_short and may_lend and question.reserve_kwh:
        for share in LENT_SHARES:
            lent = replace(question, lent_share=share)
            looser = problem_of(lent)
            if looser and (rival := decide(lent, looser, scip)) and not rival.falls_short:
                return lent, rival
    return question, decision


def _is_almost_over(question: Question, problem: Problem) -> bool:
    """Whether the clock ends the race before the car is up to speed, which leaves no plan."""
    finish, start_s = problem.finish, question.car_map.loss_s["box", "box"]
    return not (finish.ends_at_the_line or problem.in_box) and finish.time_s < start_s
