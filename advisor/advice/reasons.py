"""One plain sentence on what changed, and why."""

from advisor.advice.decision import Decision
from advisor.advice.output.message import Advice
from advisor.advice.question import Question
from advisor.race.state import Change

FLAG_NAMES = {
    "green": "Green flag",
    "fcy": "Full-course yellow",
    "vsc": "Virtual safety car",
    "code60": "Code 60",
    "sc": "Safety car",
    "red": "Red flag",
    "chequered": "Chequered flag",
}
ALARMS = {
    "cannot_reach_pit": "Not enough energy to reach the pit: save all you can and {action}.",
    "cannot_finish": "Not enough energy to reach the flag: save all you can.",
    "emergency_stop": "Emergency stop in a closed pit lane: the car cannot make another lap.",
}
AT_A_COST = {
    "pinned": "Pinned by command",
    "longest_stint": "If the caution lasts, a later stop passes the longest stint",
    "mandatory_stops": "A caution could leave no time for a later mandatory stop",
}
OFF_PLAN_KWH = 0.1


def explain(question: Question, decision: Decision, advice: Advice) -> tuple[str, bool]:
    """The sentence, and whether it tells of a change of plan."""
    standing = question.standing
    if standing is not None and standing.total_laps is None:
        standing = None
    action = _action(advice)
    if advice.basis.in_pit:
        return _in_box(question, advice, standing)
    moved = standing is not None and standing.pit_lap != advice.pit_lap
    if standing and standing.call == "box" and moved and _may_be_in_the_box(question, standing):
        return f"No charge is seen yet: if the car did not stop, {action}.", True
    for notice in decision.notices:
        if notice.code in ALARMS:
            repeated = standing is not None and any(
                old.code == notice.code for old in standing.warnings
            )
            return ALARMS[notice.code].format(action=action), moved or not repeated
    if standing is None:
        stops = f"{advice.stops_left} stop{'s' * (advice.stops_left != 1)}"
        flag = question.state.flag
        opening = "New plan" if flag == "green" else f"{FLAG_NAMES[flag]}, and a new plan"
        return f"{opening} with {stops}: {action}.", True
    if decision.ground in AT_A_COST:
        return f"{AT_A_COST[decision.ground]}: {action}, at a cost of {_cost(decision)}.", moved
    if decision.ground == "red":
        return "Red flag: box now, since charging is free while the race is suspended.", moved
    if moved:
        cause = _cause(question, decision, standing) or _drift(question, advice, standing)
        return f"{cause}: {action} {_instead(question, decision, standing)}.", True
    return _unchanged(question, decision, advice), False


def _may_be_in_the_box(question: Question, standing: Advice) -> bool:
    state = question.state
    return (
        not state.sees_pit
        and standing.pit_lap == state.laps
        and not _has_stopped(question, standing)
    )


def _has_stopped(question: Question, standing: Advice) -> bool:
    return question.state.from_box or question.state.soe > standing.basis.soe


def _action(advice: Advice) -> str:
    if advice.pit_lap is None:
        return "run to the flag"
    return "box this lap" if advice.call == "box" else f"box on lap {advice.pit_lap}"


def _cost(decision: Decision) -> str:
    option = decision.option
    if option.loss_laps >= 1:
        return f"{option.loss_laps:.0f} lap{'s' * (option.loss_laps >= 1.5)}"
    return f"{option.loss_s:.1f} s"


def _cause(question: Question, decision: Decision, standing: Advice) -> str | None:
    """The event behind a change, if there was one."""
    state, changes = question.state, question.changes
    if question.commanded:
        return "After the command"
    if standing.basis.flag != state.flag:
        return FLAG_NAMES[state.flag]
    if standing.basis.pit_open != state.pit_open or (
        not state.pit_open and standing.pit_lap == state.laps + 1
    ):
        return "Pit lane open" if state.pit_open else "Pit lane closed"
    if (
        standing.pit_lap is not None
        and standing.pit_lap < question.laps + decision.framed.reachable_pit
    ):
        return "New stint" if _has_stopped(question, standing) else "The stop was missed"
    if Change.CLOCK in changes:
        return "The time left has changed"
    if state.flag != "green":
        return f"{FLAG_NAMES[state.flag]} still out"
    jumped = Change.ENERGY in changes and Change.LAP not in changes
    return "The energy reading has moved" if jumped else None


def _drift(question: Question, advice: Advice, standing: Advice) -> str:
    last = question.last_lap
    if last and last.used_kwh is not None and last.target_kwh is not None:
        off_kwh = last.used_kwh - last.target_kwh * advice.learnt.overshoot
        if abs(off_kwh) >= OFF_PLAN_KWH:
            side = "more" if off_kwh > 0 else "less"
            return f"The last lap used {abs(off_kwh):.1f} kWh {side} than planned"
    if (advice.learnt.pace, advice.learnt.thirst) != (standing.learnt.pace, standing.learnt.thirst):
        return "With the car's pace as now measured"
    return "With the time and energy now left"


def _instead(question: Question, decision: Decision, standing: Advice) -> str:
    old_pit = None if standing.pit_lap is None else standing.pit_lap - question.laps
    old = "running to the flag" if old_pit is None else f"lap {standing.pit_lap}"
    option = decision.survey.options.get(old_pit)
    if option is None:
        needless = decision.plan.pit is None and decision.framed.problem.least_stops <= 0
        return f"instead of {old}, which is no longer {'needed' if needless else 'possible'}"
    gain_s = max(option.loss_s - decision.option.loss_s, 0)
    and_a_lap = " and a lap" * (option.loss_laps - decision.option.loss_laps >= 1)
    return f"instead of {old}, gaining {gain_s:.1f} s{and_a_lap}"


def _unchanged(question: Question, decision: Decision, advice: Advice) -> str:
    state, action, gain_s = question.state, _action(advice), advice.stop_now_gain_s
    if decision.ground == "committed":
        return "Box this lap: it is too late in the lap to change the call."
    if not state.pit_open and advice.pit_lap is not None:
        return f"Pit lane closed: stay out, and {action}."
    if gain_s is not None and advice.call == "box":
        gain = f", gaining {gain_s:.0f} s on staying out" if gain_s >= 0 else ", as planned"
        return f"{FLAG_NAMES[state.flag]}: box this lap{gain}."
    if gain_s is not None:
        worth = f"lose {-gain_s:.1f} s" if gain_s < 0 else f"gain only {gain_s:.1f} s"
        worth = worth if gain_s else "gain nothing"
        return f"{FLAG_NAMES[state.flag]}: {action}, since stopping now would {worth}."
    if state.flag != "green" or Change.FLAG in question.changes:
        return f"{FLAG_NAMES[state.flag]}: the plan stands, {action}."
    if advice.pit_lap is None and decision.last_lap == "spare":
        return "Run to the flag, with energy for an extra lap that is too close to call."
    if advice.pit_lap is None and decision.last_lap == "eased":
        return "Run to the flag, easing off so as to cross the line after time is up."
    return f"On plan: {action}."


def _in_box(question: Question, advice: Advice, standing: Advice | None) -> tuple[str, bool]:
    state, target = question.state, advice.charge_to_soe or 0.0
    stint = advice.stints[0]
    onward = "the flag" if advice.pit_lap is None else f"lap {advice.pit_lap}"
    if advice.call == "go":
        return f"Go: the car has the energy to reach {onward}.", False
    if state.flag == "red":
        allowed = question.settings.cautions.red.charging_allowed
        work = f"charge to {target:.0%}" if allowed else "charging is not allowed, so hold"
        return f"Red flag: {work}, and wait for the restart.", False
    if not advice.charge_s:
        return f"Charged: hold {stint.stop_s:.0f} s more before leaving.", False
    before = standing.charge_to_soe if standing else None
    if before is None or abs(before - target) < 0.01:
        return f"Charge to {target:.0%}, to reach {onward}.", standing is None
    if any(override.action == "charge" for override in advice.overrides):
        cause = "Fixed by command"
    elif question.commanded:
        cause = "After the command"
    elif state.flag != "green" and target > before:
        cause = f"{FLAG_NAMES[state.flag]} makes time in the box cheap"
    elif standing and standing.basis.flag != state.flag:
        cause = FLAG_NAMES[state.flag]
    else:
        cause = "With the time and energy now left"
    return f"{cause}: charge to {target:.0%} instead of {before:.0%}, to reach {onward}.", True
