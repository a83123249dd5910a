"""From the race's finishing rule and its state to what the planner aims for."""

import math

from advisor.advice.question import Question
from advisor.notices import Notice
from advisor.planner.problem import Finish

CROSSING_SLACK_S = 1e-3


def finish_of(
    question: Question, lap_s: float, gained_s: float
) -> tuple[Finish | None, list[Notice]]:
    """None once the race is over. `gained_s` is time that a stopped clock will not count."""
    state = question.state
    finish, notices = _by_the_rule(question, lap_s, gained_s)
    if finish is None or state.flag != "chequered":
        return finish, notices
    if finish.kind == "clock":
        return None, []
    if state.flag_is_new:
        return _laps_more(1, question), []
    # The flag is shown at the line, so it may be reported with the crossing that took it.
    return _after_crossings(question, state.flag_since_s, 1, lap_s), []


def _by_the_rule(
    question: Question, lap_s: float, gained_s: float
) -> tuple[Finish | None, list[Notice]]:
    race, state = question.settings.race, question.state
    now_s = max(state.race_time_s, 0.0)
    end_s = state.race_time_s + state.remaining_s
    if race.finish == "distance":
        return _laps_more((race.laps or 0) - state.laps, question), []
    if race.finish == "clock":
        over = state.remaining_s <= CROSSING_SLACK_S
        return None if over else Finish("clock", end_s - now_s + gained_s), []

    notices: list[Notice] = []
    if race.finish == "leader":
        end_s, notices = _leader_finish_s(question, end_s, lap_s)
    after = 2 if race.finish == "lap+1" else 1
    if now_s >= end_s:
        return _after_crossings(question, end_s, after, lap_s), notices
    margin_s = race.finish_margin_s
    return Finish(
        "line", end_s - now_s + gained_s - margin_s, after, window_s=2 * margin_s
    ), notices


def _after_crossings(
    question: Question, since_s: float, crossings: int, lap_s: float
) -> Finish | None:
    """The race ends at the car's nth crossing since a moment that has passed."""
    state = question.state
    line_s = state.line_s
    if line_s is None:
        line_s = state.race_time_s - state.lap_fraction * lap_s
    before_s = line_s - lap_s if state.previous_line_s is None else state.previous_line_s
    made = sum(at_s >= since_s - CROSSING_SLACK_S for at_s in (line_s, before_s)[: state.laps])
    return _laps_more(crossings - made, question)


def _laps_more(crossings: int, question: Question) -> Finish | None:
    if crossings <= 0:
        return None
    return Finish("distance", laps=crossings - (question.laps - question.state.laps))


def _leader_finish_s(question: Question, end_s: float, lap_s: float) -> tuple[float, list[Notice]]:
    """When the leader takes the flag. In doubt, the later time: it needs more energy."""
    state, margin_s = question.state, question.settings.race.finish_margin_s
    line_s, leader_lap_s = state.leader_line_s, state.leader_lap_s or lap_s
    if line_s is None:
        text = "No leader timing: allowing for the leader to finish a whole lap after time is up."
        return end_s + lap_s, [Notice("leader_unknown", text)]
    finish_s = line_s + math.ceil((end_s - line_s) / leader_lap_s) * leader_lap_s
    if line_s < end_s and finish_s < end_s + margin_s:
        finish_s += leader_lap_s
    if (
        line_s < end_s
        and finish_s - leader_lap_s > max(end_s - margin_s, line_s)
        and end_s - line_s < 5 * lap_s
    ):
        text = "The leader will cross close to the end of time: allowing for its extra lap."
        return finish_s, [Notice("leader_close", text)]
    return finish_s, []
