"""A question in, an advice out. Pure, so it may run in any thread."""

from typing import TYPE_CHECKING

from advisor.advice.decision import decide
from advisor.advice.framing import problem_of
from advisor.advice.output import compose
from advisor.advice.output.message import Advice
from advisor.advice.output.reasons import explain
from advisor.advice.question import Question
from advisor.model.check import UnsoundPlanError
from advisor.model.problem import Problem

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip


def answer(question: Question, scip: "Scip | None") -> Advice:
    """Without `scip`, the plan is the search's, labelled as a fallback."""
    problem = problem_of(question)
    if problem is None:
        return compose.finished(question)
    if question.stale:
        return compose.withdrawn(question, "No telemetry: the call is withdrawn until it returns.")
    if problem.finish.most_laps <= 0:
        return compose.at_the_flag(question, problem.next_stop.least_s)
    try:
        decision = decide(question, problem, scip)
    except UnsoundPlanError as error:
        return compose.withdrawn(question, f"No sound advice: {error}.")
    if decision is None and _is_almost_over(question, problem):
        return compose.bare(question, "to_flag", "Run to the flag: time is almost up.")
    if decision is None:
        return compose.withdrawn(question, "No plan reaches the end of the race within the limits.")
    advice = compose.planned(question, decision)
    reason, changed = explain(question, decision, advice)
    return advice.model_copy(update={"reason": reason, "plan_changed": changed})


def _is_almost_over(question: Question, problem: Problem) -> bool:
    """Whether the clock ends the race before the car is up to speed, which leaves no plan."""
    finish, start_s = problem.finish, question.car_map.loss_s["box", "box"]
    return not (finish.ends_at_the_line or problem.in_box) and finish.time_s < start_s
