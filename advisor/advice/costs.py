"""What the engineer's overrides cost against the free optimum."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

from advisor.advice.decision import Decision, decide
from advisor.advice.framing import problem_of
from advisor.advice.output.message import Override
from advisor.advice.question import Overrides, Question
from advisor.model.check import UnsoundPlanError
from advisor.race.record import Drive
from advisor.rules.pit_entry import is_past_call
from advisor.words import count

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip

Action = Literal["pit_lap", "charge", "reserve", "caution_end"]
FIELDS: dict[Action, tuple[str, ...]] = {
    "pit_lap": ("pit_lap",),
    "charge": ("charge_to_soe", "charge_s"),
    "reserve": ("reserve_kwh",),
    "caution_end": ("caution_end_s",),
}
# An override that brings one of these warnings cannot be kept.
BREACHES = {
    "override_ignored",
    "in_reserve",
    "cannot_reach_pit",
    "cannot_finish",
    "emergency_stop",
    "driver_limit",
}


class Price(NamedTuple):
    """Seconds and laps behind another plan. Both are negative for a gain."""

    loss_s: float
    loss_laps: float

    @property
    def in_words(self) -> str:
        """Its size. Whole laps outweigh any time."""
        laps = abs(self.loss_laps)
        return count(round(laps), "lap") if laps >= 1 else f"{abs(self.loss_s):.1f} s"

    @property
    def is_gain(self) -> bool:
        return (self.loss_laps if abs(self.loss_laps) >= 1 else self.loss_s) < 0


def price_of(decision: Decision, against: Decision | None = None) -> Price:
    """The one price of a decision. Among the plans of one problem it is the bar of its pit lap,
    and otherwise it is by how much its plan is behind the other's."""
    if against is None or decision.choice.survey.problem == against.choice.survey.problem:
        option = decision.options[decision.solved.pit]
        loss_s, loss_laps = round(option.loss_s, 2), option.loss_laps
    else:
        loss_s, loss_laps = decision.solved.behind(against.solved, against.choice.survey.lap_s)
    return Price(round(loss_s, 1) + 0.0, round(loss_laps, 3) + 0.0)


def costs(
    question: Question, decision: Decision, planned_soe: float, scip: "Scip | None"
) -> tuple[Override, ...]:
    """Each override alone, against the plan with none. A cost is negative where the override
    frees the plan, as a smaller reserve does. A length of charge is shown as `planned_soe`."""
    priced = []
    for action, names in FIELDS.items():
        for name in names:
            if (value := getattr(question.overrides, name)) is None:
                continue
            if name == "pit_lap" and decision.choice.is_pinned:
                cost: Price | None = price_of(decision)
            else:
                cost = price(question, Overrides(**{name: value}), scip)
            loss_s, loss_laps = cost or (None, None)
            value = planned_soe if name == "charge_s" else value
            priced.append(Override(action=action, value=value, loss_s=loss_s, loss_laps=loss_laps))
    return tuple(priced)


def price(
    question: Question, overrides: Overrides, scip: "Scip | None", *, of_pin: bool = False
) -> Price | None:
    """What these overrides lose, or their pin alone. None if they cannot be kept."""
    if question.state.pit and overrides.pit_lap is not None:
        question = _on_leaving(question)
    ordered = _decide_afresh(question, overrides, scip)
    if ordered and of_pin and not _breaches(ordered):
        return price_of(ordered)
    free = _decide_afresh(
        question, replace(overrides, pit_lap=None) if of_pin else Overrides(), scip
    )
    if free is None or ordered is None or _breaches(ordered) - _breaches(free):
        return None
    return price_of(ordered, None if of_pin else free)


def own_scip(question: Question) -> "Scip":
    """A solver for a job that runs beside the advice, so that its prices are the advice's."""
    from advisor.planner.scip.solver import Scip  # it is slow to import, and not always wanted

    return Scip(question.settings.planner.deadline_s)


def _breaches(decision: Decision) -> set[str]:
    codes = {notice.code for notice in decision.notices}
    # Telling it when a caution ends may turn the one into the other, and breaks nothing more.
    return (codes | {"driver_limit"} if "driver_at_risk" in codes else codes) & BREACHES


def why_not(question: Question, overrides: Overrides) -> str:
    """Why no plan keeps to these overrides, which a command would put in place of the
    question's."""
    problem = problem_of(question)
    if problem is None:
        return "The race is over."
    lap = overrides.pit_lap
    if lap is None or replace(question.overrides, pit_lap=lap) != overrides:
        return "No plan was found that keeps to that within the limits and the other overrides."
    pit = lap - question.laps
    if question.is_called_in and is_past_call(question, problem) and problem.pits.is_open(1):
        return "It is too late to reverse the call to box this lap."
    if pit < problem.pits.earliest:
        return "The car is too near the pit entry to be called in on this lap."
    if pit in problem.pits.closed:
        return "The pit lane is closed."
    return f"Energy, the rules, the drivers' limits or the time left rule out a stop on lap {lap}."


def _decide_afresh(
    question: Question, overrides: Overrides, scip: "Scip | None"
) -> Decision | None:
    question = replace(question, overrides=overrides, commanded=True)
    problem = problem_of(question)
    try:
        return decide(question, problem, scip) if problem else None
    except UnsoundPlanError:
        return None


def _on_leaving(question: Question) -> Question:
    """A pit lap that is pinned from the box is priced for the car as it will leave."""
    state, standing = question.state, question.standing
    wait_s = (standing and standing.release_in_s) or 0.0
    leaving = replace(
        state,
        race_time_s=state.race_time_s + wait_s,
        remaining_s=state.remaining_s - wait_s,
        laps=question.laps,
        soe=max(state.soe, (standing and standing.charge_to_soe) or 0.0),
        lap_fraction=0.0,
        from_box=True,
        pit=None,
        stops_done=(state.stops_done or 0) + 1,
        stint_start_s=state.race_time_s + wait_s,
        stint_laps=0,
    )
    if standing and standing.next_driver:  # who will then have begun a stint
        drive = Drive(standing.next_driver, leaving.race_time_s, leaving.race_time_s)
        leaving = replace(leaving, driver=drive.driver, drives=(*state.drives, drive))
    return replace(question, state=leaving)
