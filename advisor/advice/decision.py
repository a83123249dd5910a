"""Choosing among the feasible plans: the engineer's orders first, then a steady call."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from advisor.advice.concessions import Conceded, broken_limits, least_bad, repaid
from advisor.advice.framing import Frame, charging_under_red
from advisor.advice.outlook import soe_after
from advisor.advice.question import Question
from advisor.planner.last_lap import has_spare_lap, slowed, survey_to_the_end, without_spare_lap
from advisor.planner.options import Option
from advisor.planner.plan import Plan
from advisor.planner.search import Survey
from advisor.planner.solve import Solution, solve
from advisor.race.state import Change, Notice

if TYPE_CHECKING:
    from advisor.planner.misocp import Scip

FULL_ENOUGH_KWH = 0.02

Ground = Literal["best", "pinned", "committed", "standing", "red"]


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
    survey, notices = _with_charge(question, framed, conceded)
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
    notices[:0] = broken_limits(framed, plan)
    option = survey.options.get(plan.pit, survey.options[pit])
    return Decision(framed, survey, option, ground, solution, plan, last_lap, tuple(notices))


def _choose_pit(question: Question, framed: Frame, survey: Survey) -> tuple[int | None, Ground]:
    assert survey.best
    options, standing, planner = survey.options, question.standing, question.settings.planner
    pinned = question.overrides.pit_lap
    if framed.committed and 1 in options:
        return 1, "pinned" if pinned == question.laps + 1 else "committed"
    if pinned is not None and not framed.problem.in_box and pinned - question.laps in options:
        return pinned - question.laps, "pinned"
    if (
        standing is None
        or standing.total_laps is None
        or framed.problem.in_box
        or question.commanded
    ):
        return survey.best.pit, "best"
    pit = None if standing.pit_lap is None else standing.pit_lap - question.laps
    if pit not in options or pit == survey.best.pit:
        return survey.best.pit, "best"
    late = standing.call == "box" and question.state.lap_fraction >= planner.commit_fraction
    if late and not question.changes & {Change.FLAG, Change.PIT_LANE}:
        return pit, "committed"
    if options[pit].loss_s <= planner.switch_margin_s and options[pit].loss_laps < 1:
        return pit, "standing"
    return survey.best.pit, "best"


def _with_charge(
    question: Question, framed: Frame, conceded: Conceded
) -> tuple[Survey, list[Notice]]:
    """The survey with the next charge fixed, if a command or the standing call fixes it."""
    free = conceded.survey
    overrides, standing = question.overrides, question.standing
    if overrides.charge_to_soe is not None or overrides.charge_s is not None:
        if fixed := _as_ordered(question, free):
            return _topped(question, fixed), []
        return _topped(question, free), [
            Notice("override_ignored", "The fixed charge cannot be kept.")
        ]
    if (
        not framed.problem.in_box
        or standing is None
        or question.commanded
        or Change.FLAG in question.changes
    ):
        return _topped(question, free), []
    # The crew is working to a target: it moves only for a real gain, and `go` stands.
    target_soe = question.state.soe if standing.call == "go" else standing.charge_to_soe
    if target_soe is None or abs(_soe(question, free) - target_soe) < 1e-3:
        return _topped(question, free), []
    kept = _charging_to(question, free, target_soe)
    if kept is None:
        return _topped(question, free), []
    loss_s, loss_laps = loss(free, kept)
    margin_s = math.inf if standing.call == "go" else question.settings.planner.switch_margin_s
    return _topped(question, kept if loss_s <= margin_s and loss_laps < 1 else free), []


def _as_ordered(question: Question, survey: Survey) -> Survey | None:
    problem, visit, overrides = survey.problem, question.state.pit, question.overrides
    if overrides.charge_s is None:
        return _charging_to(question, survey, overrides.charge_to_soe or 0.0)
    if visit:
        return _charging_to(
            question, survey, soe_after(question, visit.arrival_soe, overrides.charge_s)
        )
    fixed = survey_to_the_end(
        replace(problem, next_stop=replace(problem.next_stop, for_s=overrides.charge_s))
    )
    return fixed if fixed.best else None


def _topped(question: Question, survey: Survey) -> Survey:
    """A charge that is within the gauge's error of its target is over."""
    if not survey.problem.in_box:
        return survey
    state, capacity_kwh = question.state, question.settings.battery.capacity_kwh
    short_kwh = (_soe(question, survey) - state.soe) * capacity_kwh
    if 1e-6 < short_kwh <= max(FULL_ENOUGH_KWH, state.soe_error * capacity_kwh):
        return _charging_to(question, survey, state.soe) or survey
    return survey


def _soe(question: Question, survey: Survey) -> float:
    """The state of energy with which the best plan leaves the box."""
    held_kwh = survey.plan(0).stints[1].start_kwh
    return (survey.problem.setup.floor_kwh + held_kwh) / question.settings.battery.capacity_kwh


def _charging_to(question: Question, survey: Survey, soe: float) -> Survey | None:
    problem = survey.problem
    to_kwh = min(
        soe * question.settings.battery.capacity_kwh - problem.setup.floor_kwh,
        problem.setup.full_kwh,
    )
    if problem.in_box:
        to_kwh = max(to_kwh, problem.held_kwh)
    fixed = survey_to_the_end(replace(problem, next_stop=replace(problem.next_stop, to_kwh=to_kwh)))
    return fixed if fixed.best else None


def _red_stop(question: Question, framed: Frame, staying: Survey) -> Survey | None:
    """Charging under red is free, so the car comes in unless it has no use for the energy."""
    problem = charging_under_red(question, framed)
    if problem is None or not staying.best or 1 not in (survey := Survey(problem)).options:
        return None
    gain_laps = survey.options[1].position - staying.best.position
    return survey if gain_laps > 0 or (gain_laps == 0 and staying.best.pit is not None) else None


def loss(
    free: Survey, other: Survey, pit: int | Literal["best"] | None = "best"
) -> tuple[float, float]:
    """Seconds and laps by which an option of one survey is worse than another survey's best."""
    assert free.best
    assert other.best
    option = other.best if pit == "best" else other.options[pit]
    loss_laps = free.best.position - option.position
    extra_s = other.time_s(option.pit, option.position) - free.time_s(
        free.best.pit, free.best.position
    )
    return extra_s + loss_laps * free.endings.tables.lap_s, loss_laps
