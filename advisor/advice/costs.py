"""What the engineer's overrides cost against the free optimum."""

from dataclasses import replace
from typing import Literal

from advisor.advice.decision import Decision, decide
from advisor.advice.framing import problem_of
from advisor.advice.output.message import Override
from advisor.advice.question import Overrides, Question
from advisor.model.check import UnsoundPlanError
from advisor.rules.pit_entry import is_past_call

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


def costs(question: Question, planned_soe: float) -> tuple[Override, ...]:
    """Each override alone, against the plan with none. A cost is negative where the override
    frees the plan, as a smaller reserve does. A length of charge is shown as `planned_soe`."""
    priced = []
    for action, names in FIELDS.items():
        for name in names:
            if (value := getattr(question.overrides, name)) is not None:
                loss_s, loss_laps = price(question, Overrides(**{name: value})) or (None, None)
                value = planned_soe if name == "charge_s" else value
                priced.append(
                    Override(action=action, value=value, loss_s=loss_s, loss_laps=loss_laps)
                )
    return tuple(priced)


def price(question: Question, overrides: Overrides) -> tuple[float, float] | None:
    """Seconds and laps that these overrides lose. None if they cannot be kept."""
    if question.state.pit and overrides.pit_lap is not None:
        question = _on_leaving(question)
    free, ordered = (_decide_afresh(question, each) for each in (Overrides(), overrides))
    if free is None or ordered is None or _breaches(ordered) - _breaches(free):
        return None
    survey = ordered.choice.survey
    loss_s, loss_laps = ordered.solved.behind(free.solved, survey.lap_s)
    if survey.problem == free.choice.survey.problem and survey.problem.crew is None:
        # Prices allow for an early green, as plans do not.
        loss_s = ordered.options[ordered.solved.pit].loss_s
    return round(loss_s, 1) + 0.0, round(loss_laps, 3) + 0.0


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
        return "No plan keeps to that within the limits and the other overrides."
    pit = lap - question.laps
    if question.is_called_in and is_past_call(question, problem) and problem.pits.is_open(1):
        return "It is too late to reverse the call to box this lap."
    if pit < problem.pits.earliest:
        return "The car is too near the pit entry to be called in on this lap."
    if pit in problem.pits.closed:
        return "The pit lane is closed."
    return f"Energy, the stop rules or the time left rule out a stop on lap {lap}."


def _decide_afresh(question: Question, overrides: Overrides) -> Decision | None:
    question = replace(question, overrides=overrides, commanded=True)
    problem = problem_of(question)
    try:
        return decide(question, problem, None) if problem else None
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
    return replace(question, state=leaving)
