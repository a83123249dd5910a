"""When the next charge is not the planner's free choice: by command, or to keep a call steady."""

from dataclasses import replace

from advisor.advice.belief import soe_after
from advisor.advice.question import Question
from advisor.notices import Notice
from advisor.planner.last_lap import survey_to_the_end
from advisor.planner.search import Survey
from advisor.race.state import Change

FULL_ENOUGH_KWH = 0.02


def with_charge(question: Question, free: Survey) -> tuple[Survey, list[Notice]]:
    overrides, notices = question.overrides, []
    survey = _leaving(question, free)
    if survey is None and (overrides.charge_to_soe, overrides.charge_s) != (None, None):
        survey = _as_ordered(question, free)
        notices = [] if survey else [Notice("override_ignored", "The fixed charge cannot be kept.")]
    return _topped(question, survey or _steady(question, free) or free), notices


def _leaving(question: Question, free: Survey) -> Survey | None:
    """`go` stands, unless a command or a flag comes before the car has moved."""
    standing, soe = question.standing, question.state.soe
    if not free.problem.in_box or standing is None or standing.call != "go" or question.commanded:
        return None
    if Change.FLAG in question.changes and soe >= standing.basis.soe - 1e-6:
        return None
    return _charging_to(question, free, soe)


def _steady(question: Question, free: Survey) -> Survey | None:
    """The crew is working to a target, so it moves only for a real gain."""
    target_soe = question.standing.charge_to_soe if question.standing else None
    if not free.problem.in_box or question.commanded or Change.FLAG in question.changes:
        return None
    if target_soe is None or abs(_soe(question, free) - target_soe) < 1e-3:
        return None
    if (kept := _charging_to(question, free, target_soe)) is None:
        return None
    loss_s, loss_laps = kept.behind(free, 0)
    return kept if loss_s <= question.settings.planner.switch_margin_s and loss_laps < 1 else None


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
