"""One plain sentence on what changed, and why."""

from advisor.advice.costs import Price, price_of
from advisor.advice.decision import Decision
from advisor.advice.output.message import Advice
from advisor.advice.question import Question
from advisor.advice.unseen_stop import may_be_in_the_box
from advisor.race.state import Change
from advisor.rules.closed_lane import is_lane_open
from advisor.words import count, duration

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
OFF_PLAN_STEPS = 2  # of `energy_step_kwh`
SAME_TARGET = 0.01  # of the battery


def explain(question: Question, decision: Decision, advice: Advice) -> tuple[str, bool]:
    """The sentence, and whether it tells of a change of plan."""
    standing = question.standing
    if standing is not None and standing.total_laps is None:
        standing = None
    action = _action(advice)
    if advice.basis.in_pit:
        return _in_box(question, decision, advice, standing)
    moved = standing is not None and standing.pit_lap != advice.pit_lap
    if may_be_in_the_box(question):
        return f"No charge is seen yet: if the car did not stop, {action}.", moved
    for notice in decision.notices:
        if notice.code in ALARMS:
            repeated = standing is not None and any(
                old.code == notice.code for old in standing.warnings
            )
            return ALARMS[notice.code].format(action=action), moved or not repeated
    if standing is None:
        stop = "stop" if advice.stop_kind == "charge" else advice.stop_kind
        stops = count(advice.stops_left, stop) if advice.stops_left else "no stop"
        stops += ", set by the battery's heat" if decision.choice.survey.heat_binds else ""
        flag = question.state.flag
        opening = "New plan" if flag == "green" else f"{FLAG_NAMES[flag]}, and a new plan"
        return f"{opening} with {stops}: {action}.", True
    if ground := decision.choice.ground:
        cost = f", at a cost of {price_of(decision).in_words}" if ground.shows_cost else ""
        return f"{ground.words}: {action}{cost}.", moved
    if moved:
        cause = _cause(question, decision, standing) or _drift(question, decision, advice, standing)
        return f"{cause}: {action} {_instead(question, decision, standing)}.", True
    return _unchanged(question, decision, advice), False


def _has_stopped(question: Question, standing: Advice) -> bool:
    return question.state.from_box or question.state.soe > standing.basis.soe


def _action(advice: Advice) -> str:
    if advice.pit_lap is None:
        return "run to the flag"
    if advice.call != "box":
        return f"box on lap {advice.pit_lap}"
    is_change = advice.next_driver not in (None, advice.basis.driver)
    return f"box this lap for {advice.next_driver}" if is_change else "box this lap"


def _cause(question: Question, decision: Decision, standing: Advice) -> str | None:
    """The event behind a change, if there was one."""
    state, changes = question.state, question.changes
    if question.commanded:
        return "After the command"
    if standing.basis.flag != state.flag:
        return FLAG_NAMES[state.flag]
    pits, is_open = decision.problem.pits, is_lane_open(question)
    if (standing.pit_lap or 0) - question.laps in pits.closed:
        return "Pit lane closed"
    if standing.basis.pit_open != is_open:
        return "Pit lane open" if is_open else "Pit lane closed"
    if standing.pit_lap is not None and standing.pit_lap < question.laps + pits.earliest:
        return "New stint" if _has_stopped(question, standing) else "The stop was missed"
    if Change.CLOCK in changes:
        return "The time left has changed"
    if state.flag != "green":
        return f"{FLAG_NAMES[state.flag]} still out"
    jumped = Change.ENERGY in changes and Change.LAP not in changes
    return "The energy reading has moved" if jumped else None


def _drift(question: Question, decision: Decision, advice: Advice, standing: Advice) -> str:
    last = question.last_lap
    if last and last.used_kwh is not None and last.target_kwh is not None:
        off_kwh = last.used_kwh - last.target_kwh * standing.learnt.overshoot
        if abs(off_kwh) >= OFF_PLAN_STEPS * question.energy_step_kwh:
            side = "more" if off_kwh > 0 else "less"
            return f"The last lap used {question.energy_text(abs(off_kwh))} {side} than planned"
    if decision.choice.survey.heat_binds:
        return "For the battery's heat"
    if decision.plan.problem.crew and standing.next_driver != advice.next_driver:
        return "For the drivers' time"
    if (advice.learnt.pace, advice.learnt.thirst) != (standing.learnt.pace, standing.learnt.thirst):
        return "With the car's pace as now measured"
    return "With the time and energy now left"


def _instead(question: Question, decision: Decision, standing: Advice) -> str:
    old_pit = None if standing.pit_lap is None else standing.pit_lap - question.laps
    old = "running to the flag" if old_pit is None else f"lap {standing.pit_lap}"
    option = decision.options.get(old_pit)
    if option is None:
        needless = decision.plan.pit is None and decision.problem.least_stops <= 0
        return f"instead of {old}, which is no longer {'needed' if needless else 'possible'}"
    chosen = decision.options[decision.plan.pit]
    gain = Price(
        max(option.loss_s - chosen.loss_s, 0.0), max(option.loss_laps - chosen.loss_laps, 0.0)
    ).in_words
    return f"instead of {old}" if gain == "0.0 s" else f"instead of {old}, gaining {gain}"


def _unchanged(question: Question, decision: Decision, advice: Advice) -> str:
    state, action, gain_s = question.state, _action(advice), advice.stop_now_gain_s
    if not advice.basis.pit_open and advice.call == "stay_out":
        return f"Pit lane closed: stay out, and {action}."
    if not advice.basis.pit_open and advice.call == "box":
        return "Box this lap: the pit lane will have opened by then."
    if gain_s is not None and advice.call == "box":
        gain = f", gaining {gain_s:.0f} s on staying out" if gain_s >= 0 else ", as planned"
        return f"{FLAG_NAMES[state.flag]}: box this lap{gain}."
    if gain_s is not None:
        worth = f"lose {-gain_s:.1f} s" if gain_s < 0 else f"gain only {gain_s:.1f} s"
        worth = worth if gain_s else "gain nothing"
        return f"{FLAG_NAMES[state.flag]}: {action}, since stopping now would {worth}."
    if state.flag != "green" or Change.FLAG in question.changes:
        return f"{FLAG_NAMES[state.flag]}: the plan stands, {action}."
    if advice.pit_lap is None and decision.driven.last_lap == "spare":
        return "Run to the flag, with energy for an extra lap that is too close to call."
    if advice.pit_lap is None and decision.driven.last_lap == "eased":
        return "Run to the flag, easing off so as to cross the line after time is up."
    if advice.call == "box" and advice.stop_kind != "charge":
        return f"On plan: {action}, and {advice.stop_kind}."
    return f"On plan: {action}."


def _in_box(
    question: Question, decision: Decision, advice: Advice, standing: Advice | None
) -> tuple[str, bool]:
    state, target = question.state, advice.charge_to_soe or 0.0
    stint, is_swap = advice.stints[0], advice.stop_kind == "swap"
    onward = "the flag" if advice.pit_lap is None else f"lap {advice.pit_lap}"
    if advice.call == "go":
        return f"Go: the car has the energy to reach {onward}.", False
    if state.flag == "red":
        allowed = question.settings.cautions.red.charging_allowed
        work = "swap the battery" if is_swap else f"charge to {target:.0%}"
        work = work if allowed else "charging is not allowed, so hold"
        return f"Red flag: {work}, and wait for the restart.", False
    if is_swap:
        return f"Swap the battery, and leave in {duration(stint.stop_s)}, to reach {onward}.", False
    if not advice.charge_s and question.settings.pit.max_kwh == 0:
        return f"No charge: hold {duration(stint.stop_s)} more before leaving.", False
    if not advice.charge_s:
        return f"Charged: hold {duration(stint.stop_s)} more before leaving.", False
    before = standing.charge_to_soe if standing else None
    if before is None or abs(before - target) < SAME_TARGET:
        return (
            f"{advice.stop_kind.capitalize()} to {target:.0%}, to reach {onward}.",
            standing is None,
        )
    cause = _charge_cause(question, decision, advice, is_longer=target > before)
    return f"{cause}: charge to {target:.0%} instead of {before:.0%}, to reach {onward}.", True


def _charge_cause(question: Question, decision: Decision, advice: Advice, is_longer: bool) -> str:
    flag = question.state.flag
    if any(override.action == "charge" for override in advice.overrides):
        return "Fixed by command"
    if question.commanded:
        return "After the command"
    if flag != "green" and is_longer:
        return f"{FLAG_NAMES[flag]} makes time in the box cheap"
    if question.standing and question.standing.basis.flag != flag:
        return FLAG_NAMES[flag]
    if decision.choice.survey.heat_binds:
        return "For the battery's heat"
    return "With the time and energy now left"
