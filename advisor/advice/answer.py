"""A question in, an advice out. Pure, so it may run in any thread."""

from typing import TYPE_CHECKING

from advisor.advice import compose
from advisor.advice.decision import decide
from advisor.advice.framing import frame
from advisor.advice.output.message import Advice
from advisor.advice.question import Question
from advisor.advice.reasons import explain
from advisor.planner.solve import UnsoundPlanError

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip


def answer(question: Question, scip: "Scip | None") -> Advice:
    """Without `scip`, the plan is the table search's, labelled as a fallback."""
    framed = frame(question)
    if framed is None:
        return compose.finished(question)
    if question.stale:
        return compose.withdrawn(question, "No telemetry: the call is withdrawn until it returns.")
    if framed.problem.finish.kind == "distance" and framed.problem.finish.laps <= 0:
        return compose.bare(question, "go", "Go: the flag is at the line, just past the box.")
    try:
        decision = decide(question, framed, scip)
    except UnsoundPlanError as error:
        return compose.withdrawn(question, f"No sound advice: {error}.")
    if decision is None:
        return compose.withdrawn(question, "No plan reaches the end of the race within the limits.")
    advice = compose.planned(question, decision)
    reason, changed = explain(question, decision, advice)
    return advice.model_copy(update={"reason": reason, "plan_changed": changed})
