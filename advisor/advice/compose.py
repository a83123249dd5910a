"""Putting a decision, or the lack of one, into the fields of an advice."""

import math

from advisor.advice.costs import costs
from advisor.advice.decision import Decision
from advisor.advice.framing import Frame
from advisor.advice.output import message
from advisor.advice.output.message import Advice, Call
from advisor.advice.question import Question
from advisor.advice.targets import lap_targets
from advisor.notices import Notice
from advisor.planner.plan import Plan, Stint

VALID_LAPS = 2
VALID_IN_BOX_S = 60.0
VALID_WITHOUT_PLAN_S = 200.0
RELEASE_SLACK_S = 0.05
CHARGER_ERROR = 0.05  # of its power, until a charge has been seen


def bare(question: Question, call: Call, reason: str, framed: Frame | None = None) -> Advice:
    state, known = question.state, question.knowledge
    left_s = framed.outlook.flag_left_s if framed else None
    limits = framed.outlook if framed else question.settings.battery
    return Advice(
        seq=question.seq,
        session=state.session,
        issued_at=message.timestamp(question.now_s),
        valid_for_s=VALID_WITHOUT_PLAN_S,
        basis=message.Basis(
            race_time_s=round(state.race_time_s, 3),
            remaining_s=round(state.remaining_s, 3),
            laps=state.laps,
            soe=round(state.soe, 6),
            flag=state.flag,
            lap_fraction=round(state.lap_fraction, 4),
            in_pit=state.pit is not None,
            pit_open=state.pit_open,
            driver=state.driver,
            battery_c=question.battery_c,
            caution_end_s=None if left_s is None else round(state.race_time_s + left_s, 1),
        ),
        call=call,
        reason=reason,
        warnings=(*state.notices, *question.notices),
        assumptions=question.assumptions,
        learnt=message.Learnt(
            pace=known.fit.pace,
            thirst=known.fit.thirst,
            overshoot=known.fit.overshoot,
            pit_loss_s=known.pit_loss_s,
            charger=known.charger or 1.0,
            noise_kwh=known.fit.noise_kwh,
            reserve_kwh=limits.reserve_kwh,
            laps=known.fit.laps,
        ),
        last_lap=question.last_lap,
    )


def withdrawn(question: Question, reason: str) -> Advice:
    """No call, with the last plan still in the other fields."""
    now = bare(question, "none", reason)
    if question.standing is None:
        return now
    fresh = ("seq", "session", "issued_at", "basis", "call", "reason", "warnings", "plan_changed")
    return question.standing.model_copy(update={name: getattr(now, name) for name in fresh})


def finished(question: Question) -> Advice:
    state, standing = question.state, question.standing
    laps = float(state.laps)
    if standing and standing.call == "finished" and standing.total_laps is not None:
        laps = standing.total_laps  # the slowing-down lap does not count
    elif question.settings.race.finish == "clock":
        lap_s = (standing and standing.target_lap_s) or math.inf
        laps = max(round(laps + state.lap_fraction + min(state.remaining_s, 0) / lap_s, 3), 0.0)
    advice = bare(question, "finished", f"The race is over, after {laps:g} laps.")
    return advice.model_copy(update={"total_laps": laps, "stops_left": 0})


def planned(question: Question, decision: Decision) -> Advice:
    framed, plan, solution = decision.framed, decision.plan, decision.solution
    problem = decision.survey.problem
    target_kwh, target_lap_s = lap_targets(problem, plan)
    if not problem.caution.left_s:
        target_kwh /= question.knowledge.fit.overshoot
    stints = [_stint(question, framed, stint) for stint in plan.stints[problem.in_box :]]
    call = _call(question, plan, problem.in_box)
    total_laps = question.laps + _position(framed, plan)
    stint_end = question.laps + round(problem.lap_fraction + stints[0].laps)
    valid_on_track_s = float(round(VALID_LAPS * target_lap_s))
    fields: dict[str, object] = {
        "valid_for_s": VALID_IN_BOX_S if problem.in_box else valid_on_track_s,
        "pit_lap": stint_end if len(stints) > 1 else None,
        "target_kwh": round(target_kwh, 4),
        "target_lap_s": round(target_lap_s, 2),
        "stops_left": len(stints) - 1,
        "total_laps": round(total_laps, 4),
        "spread_laps": _spread_laps(question, plan),
        "stop_now_gain_s": _stop_now_gain_s(decision),
        "stints": tuple(stints),
        "options": _options(question, decision),
        "warnings": _warnings(question, decision),
        "overrides": costs(question, stints[min(not problem.in_box, len(stints) - 1)].soe_start),
        "solver": message.Solver(
            status=solution.status,
            gap_laps=None if solution.gap_laps is None else round(solution.gap_laps, 3),
            solve_ms=round(solution.solve_s * 1000, 1),
        ),
    }
    if plan.stops:
        stop = stints[not problem.in_box]
        fields |= {"charge_s": stop.charge_s, "charge_to_soe": stop.soe_start}
    if problem.in_box:
        fields["release_in_s"] = 0.0 if call == "go" else max(stints[0].stop_s, 0.1)
        if question.state.flag == "red" and not question.settings.cautions.red.charging_allowed:
            fields |= {"charge_s": None, "charge_to_soe": None}
    return bare(question, call, "", framed).model_copy(update=fields)


def _call(question: Question, plan: Plan, in_box: bool) -> Call:
    if in_box:
        held = question.state.flag == "red" or plan.stints[1].stop_s > RELEASE_SLACK_S
        return "charge" if held else "go"
    if plan.pit is None:
        return "to_flag"
    return "box" if plan.pit == 1 else "stay_out"


def _position(framed: Frame, plan: Plan) -> float:
    """Where the car is at the flag. A stop that outlasts the clock cuts the plan short."""
    finish = framed.problem.finish
    if finish.kind != "clock":
        return float(round(plan.position))
    last = plan.stints[-1]
    over_s = plan.time_s - finish.time_s
    if over_s < 1 or framed.outlook.flag_left_s:
        return plan.position
    return plan.position - last.laps * min(over_s / last.drive_s, 1.0)


def _stint(question: Question, framed: Frame, stint: Stint) -> message.Stint:
    floor_kwh, capacity_kwh = framed.problem.setup.floor_kwh, question.settings.battery.capacity_kwh
    return message.Stint(
        charge_s=round(stint.charge_s, 2),
        laps=round(stint.laps, 4),
        drive_s=round(stint.drive_s, 2),
        soe_start=round((floor_kwh + stint.start_kwh) / capacity_kwh, 5),
        soe_end=round(max(floor_kwh + stint.end_kwh, 0.0) / capacity_kwh, 5),
        stop_s=round(stint.stop_s, 2),
        delay_s=round(stint.delay_s, 2),
    )


def _options(question: Question, decision: Decision) -> tuple[message.Option, ...]:
    return tuple(
        message.Option(
            pit_lap=question.laps + option.pit,
            loss_s=round(option.loss_s, 2),
            loss_laps=round(option.loss_laps, 3),
        )
        for option in decision.survey.options.values()
        if option.pit
    )


def _stop_now_gain_s(decision: Decision) -> float | None:
    options = decision.survey.options
    later_s = [option.loss_s for pit, option in options.items() if pit != 1]
    if not decision.survey.problem.caution.left_s or 1 not in options or not later_s:
        return None
    return round(min(later_s) - options[1].loss_s, 1)


def _spread_laps(question: Question, plan: Plan) -> float:
    """From what is not known of the pace and the charger. Cautions to come are not in it."""
    known = question.knowledge
    drive_s = sum(stint.drive_s for stint in plan.stints)
    charge_s = sum(stint.charge_s for stint in plan.stints)
    laps = sum(stint.laps for stint in plan.stints)
    spread_s = math.hypot(
        drive_s * known.fit.pace_error,
        drive_s * known.fit.time_noise / math.sqrt(max(laps, 1)),
        charge_s * (CHARGER_ERROR if known.charger is None else 0.003),
    )
    return round(spread_s * laps / max(plan.time_s, 1.0), 2)


def _warnings(question: Question, decision: Decision) -> tuple[Notice, ...]:
    notices = [*decision.notices, *question.state.notices, *question.notices]
    notices += decision.framed.notices
    # Hours from the end, a few seconds either way mean nothing yet.
    if decision.plan.stops <= 1 and decision.last_lap == "spare":
        notices.append(
            Notice("extra_lap", "An extra lap is too close to call: carrying the energy for it.")
        )
    if decision.plan.stops <= decision.framed.problem.in_box and decision.last_lap == "eased":
        notices.append(
            Notice("ease_off", "Keep to the target lap time: crossing sooner may add a lap.")
        )
    if trouble := decision.solution.trouble:
        notices.append(Notice("solver_fallback", f"{trouble}: this is the table search's plan."))
    return tuple(notices)
