"""Choosing among the feasible plans: the engineer's orders, then precautions, then steadiness."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from advisor.advice.charge import with_charge
from advisor.advice.concessions import broken_limits, least_bad, repaid
from advisor.advice.framing import Frame, charging_under_red
from advisor.advice.precautions import Rule, precaution, stint_risk
from advisor.advice.question import Question
from advisor.notices import Notice
from advisor.planner.last_lap import has_spare_lap, slowed, without_spare_lap
from advisor.planner.options import Option, Options, best_of
from advisor.planner.plan import Plan
from advisor.planner.search import Survey
from advisor.planner.solve import Solution, solve
from advisor.race.state import Change

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip


Ground = Literal["best", "pinned", "committed", "standing", "red"] | Rule


@dataclass(frozen=True)
class Decision:
    framed: Frame
    survey: Survey
    option: Option
    ground: Ground
    solution: Solution
    plan: Plan  # the solution's, as it is to be driven
    last_lap: Literal["clear", "spare", "eased"]
    notices: tuple[Notice, ...]


def decide(question: Question, framed: Frame, scip: "Scip | None") -> Decision | None:
    """None if there is no plan at all."""
    conceded = least_bad(framed, may_concede=question.forced_stops is None)
    if conceded is None:
        return None
    survey, notices = with_charge(question, conceded.survey)
    pit, ground = _choose_pit(question, framed, survey)
    if (pinned := question.overrides.pit_lap) and not framed.problem.in_box and ground != "pinned":
        notices.append(
            Notice("override_ignored", f"The pinned stop on lap {pinned} cannot be kept.")
        )
    if ground != "pinned" and (red := _red_stop(question, framed, survey)):
        survey, pit, ground = red, 1, "red"

    solution = solve(survey, pit, scip)
    finish, problem, plan = framed.problem.finish, survey.problem, solution.plan
    last_lap: Literal["clear", "spare", "eased"] = "clear"
    if ground == "red":
        pass  # its clock counts the suspension, so the finish waits for the plan in the box
    elif problem.finish.kind == "line" and has_spare_lap(finish, plan):
        plan, last_lap = without_spare_lap(problem, plan), "spare"
    elif problem.finish.kind == "line" and (eased := slowed(finish, problem, plan)) is not plan:
        plan, last_lap = eased, "eased"
    plan = repaid(framed, plan, conceded.borrowed_kwh)
    notices[:0] = [*broken_limits(framed, plan), *stint_risk(framed.problem, solution.plan)]
    option = survey.options.get(plan.pit, survey.options[pit])
    return Decision(framed, survey, option, ground, solution, plan, last_lap, tuple(notices))


def _choose_pit(question: Question, framed: Frame, survey: Survey) -> tuple[int | None, Ground]:
    assert survey.best
    options, pinned = survey.options, question.overrides.pit_lap
    if framed.committed and 1 in options:
        return 1, "pinned" if pinned == question.laps + 1 else "committed"
    if pinned is not None and not framed.problem.in_box and pinned - question.laps in options:
        return pinned - question.laps, "pinned"
    prudent = precaution(question, framed.problem)
    options = prudent.allowed(options)
    if survey.best.pit in options:
        return _standing(question, options, survey.best) or (survey.best.pit, "best")
    best = best_of(options)
    assert best
    pit, _ = _standing(question, options, best) or (best.pit, None)
    return pit, prudent.rule


def _standing(
    question: Question, options: Options, best: Option
) -> tuple[int | None, Ground] | None:
    """The standing pit lap, if it is to be kept although another is the best."""
    standing, planner = question.standing, question.settings.planner
    if standing is None or standing.total_laps is None or question.state.pit or question.commanded:
        return None
    pit = None if standing.pit_lap is None else standing.pit_lap - question.laps
    if pit not in options or pit == best.pit:
        return None
    late = standing.call == "box" and question.state.lap_fraction >= planner.commit_fraction
    if late and not question.changes & {Change.FLAG, Change.PIT_LANE}:
        return pit, "committed"
    close = options[pit].loss_s - best.loss_s <= planner.switch_margin_s
    return (pit, "standing") if close and options[pit].loss_laps - best.loss_laps < 1 else None


def _red_stop(question: Question, framed: Frame, staying: Survey) -> Survey | None:
    """Charging under red is free, so the car comes in unless it has no use for the energy."""
    problem = charging_under_red(question, framed)
    if problem is None or not staying.best or 1 not in (survey := Survey(problem)).options:
        return None
    gain_laps = survey.options[1].position - staying.best.position
    return survey if gain_laps > 0 or (gain_laps == 0 and staying.best.pit is not None) else None
