"""What the engineer's overrides cost against the free optimum."""

from dataclasses import replace
from typing import Literal

from advisor.advice.decision import Decision, decide
from advisor.advice.framing import frame
from advisor.advice.output.message import Override
from advisor.advice.question import Overrides, Question

Action = Literal["pit_lap", "charge", "reserve", "caution_end"]
FIELDS: dict[Action, tuple[str, ...]] = {
    "pit_lap": ("pit_lap",),
    "charge": ("charge_to_soe", "charge_s"),
    "reserve": ("reserve_kwh",),
    "caution_end": ("caution_end_s",),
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
    if (
        free is None
        or ordered is None
        or any(n.code == "override_ignored" for n in ordered.notices)
    ):
        return None
    loss_s, loss_laps = ordered.survey.behind(free.survey, ordered.option.pit)
    if ordered.survey.problem == free.survey.problem:
        loss_s = ordered.option.loss_s
    return round(loss_s, 1) + 0.0, round(loss_laps, 3) + 0.0


def why_not(question: Question, overrides: Overrides) -> str:
    """Why no plan keeps to these overrides, which a command would put in place of the
    question's."""
    framed = frame(question)
    if framed is None:
        return "The race is over."
    lap = overrides.pit_lap
    if lap is None or replace(question.overrides, pit_lap=lap) != overrides:
        return "No plan keeps to that within the limits and the other overrides."
    pit = lap - question.laps
    if framed.committed:
        return "It is too late to reverse the call to box this lap."
    if pit < framed.reachable_pit:
        return "The car is too near the pit entry to be called in on this lap."
    if pit < framed.problem.earliest_pit:
        return "The pit lane is closed."
    return f"Energy, the longest stint or the time left rule out a stop on lap {lap}."


def _decide_afresh(question: Question, overrides: Overrides) -> Decision | None:
    question = replace(question, overrides=overrides, commanded=True)
    framed = frame(question)
    return decide(question, framed, None) if framed else None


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
    )
    return replace(question, state=leaving)
