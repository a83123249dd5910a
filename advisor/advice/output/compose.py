"""Putting a decision, or the lack of one, into the fields of an advice."""

import math
from typing import TYPE_CHECKING

from advisor.advice.costs import costs
from advisor.advice.decision import Decision
from advisor.advice.output import message
from advisor.advice.output.drivers import driver_names, driver_times
from advisor.advice.output.forecast import forecast
from advisor.advice.output.message import Advice, Call, StopKind
from advisor.advice.output.targets import lap_targets
from advisor.advice.question import Question
from advisor.advice.unseen_stop import hedged
from advisor.learning.knowledge import significant
from advisor.model.plan import Plan, PlannedStint
from advisor.notices import Notice
from advisor.notices.plan import EASE_OFF, EXTRA_LAP, HELD_FOR_CLOCK, SOLVER_FALLBACK
from advisor.rules.closed_lane import is_lane_open
from advisor.settings import Settings
from advisor.words import count

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip

VALID_LAPS = 2
VALID_IN_BOX_S = 60.0
VALID_WITHOUT_PLAN_S = 200.0
RELEASE_SLACK_S = 0.05
OVERRUN_SLACK_S = 1.0


def bare(question: Question, call: Call, reason: str) -> Advice:
    """An advice with no plan."""
    state, known, thermal = question.state, question.knowledge, question.settings.thermal
    left_s = question.flag_left_s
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
            pit_open=is_lane_open(question),
            stops_done=state.stops_done,
            stint_start_s=state.stint_start_s and round(state.stint_start_s, 3),
            driver=state.driver,
            battery_c=_battery_c(question),
            caution_end_s=None if left_s is None else round(state.race_time_s + left_s, 1),
        ),
        call=call,
        stop_kind=_stop_kind(question.settings),
        battery_max_c=thermal and thermal.max_c,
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
            reserve_kwh=question.reserve_kwh,
            laps=known.fit.laps,
        ),
        last_lap=question.last_lap,
    )


def withdrawn(question: Question, reason: str) -> Advice:
    """No call. The other fields hold the last plan, and the commands that are now in force."""
    now = bare(question, "none", reason)
    fresh = ("seq", "session", "issued_at", "basis", "call", "reason", "warnings", "plan_changed")
    fields = {name: getattr(now, name) for name in (*fresh, "assumptions")}
    fields["overrides"] = _unpriced_overrides(question)
    return (question.standing or now).model_copy(update=fields)


def _unpriced_overrides(question: Question) -> tuple[message.Override, ...]:
    """The overrides in force, for an advice with no plan. Each keeps the price that it last had."""
    standing, given = question.standing, question.overrides
    priced = {(str(x.action), x.value): x for x in standing.overrides} if standing else {}
    by_length = standing.charge_to_soe if standing and given.charge_s is not None else None
    values = {
        "pit_lap": given.pit_lap,
        "charge": given.charge_to_soe or by_length,
        "reserve": given.reserve_kwh,
        "caution_end": given.caution_end_s,
    }
    unknown = {"loss_s": None, "loss_laps": None}
    return tuple(
        priced.get((action, value))
        or message.Override.model_validate({"action": action, "value": value, **unknown})
        for action, value in values.items()
        if value is not None
    )


def at_the_flag(question: Question, least_s: float) -> Advice:
    """For a car whose box is just before the end of its race. It owes only the stop's time, and
    that of a change of driver that the crew has begun."""
    state, standing = question.state, question.standing
    incoming = standing.next_driver if standing and standing.next_driver != state.driver else None
    if incoming and state.pit:
        stood_s = state.race_time_s - state.pit.arrived_s
        least_s = max(least_s, question.settings.driving.change_s - stood_s)
    if least_s <= RELEASE_SLACK_S:
        return bare(question, "go", "Go: the flag is at the line, just past the box.")
    advice = bare(question, "charge", "Hold for the least stop: the flag is just past the box.")
    return advice.model_copy(update={"release_in_s": round(least_s, 2), "next_driver": incoming})


def finished(question: Question) -> Advice:
    """The result."""
    state, standing = question.state, question.standing
    laps = float(state.laps)
    if standing and standing.call == "finished" and standing.total_laps is not None:
        laps = standing.total_laps  # the slowing-down lap does not count
    elif question.settings.race.finish == "clock":
        lap_s = (standing and standing.target_lap_s) or math.inf
        laps = max(round(laps + state.lap_fraction + min(state.remaining_s, 0) / lap_s, 3), 0.0)
    laps = min(laps, question.settings.race.max_laps or math.inf)
    advice = bare(question, "finished", f"The race is over, after {count(laps, 'lap')}.")
    return advice.model_copy(
        update={"total_laps": laps, "stops_left": 0, "drivers": driver_times(question, None)}
    )


def planned(question: Question, decision: Decision, scip: "Scip | None") -> Advice:
    """Everything but the reason."""
    plan, problem = decision.plan, decision.plan.problem
    names = driver_names(plan)
    pairs = zip(plan.stints[int(problem.in_box) :], names, strict=True)
    stints = tuple(_stint(question, plan, stint, name) for stint, name in pairs)
    call, overshoot = _call(question, plan), question.knowledge.fit.overshoot
    target_kwh, target_lap_s = lap_targets(plan, question.car_map.min_kwh_per_lap, overshoot)
    if not problem.slow_field:
        target_kwh /= overshoot
    total_laps = round(question.laps + _position(decision), 4)
    spread_laps, total_laps_range = forecast(question, stints, total_laps)
    stint_end = question.laps + round(problem.lap_fraction + stints[0].laps)
    after_stop = stints[0] if problem.in_box or not plan.stops else stints[1]
    fields: dict[str, object] = {
        "valid_for_s": VALID_IN_BOX_S
        if problem.in_box
        else float(round(VALID_LAPS * target_lap_s)),
        "pit_lap": stint_end if len(stints) > 1 else None,
        "target_kwh": round(target_kwh, 4) if target_kwh >= 1 else significant(target_kwh, 4),
        "target_lap_s": round(target_lap_s, 2),
        "stops_left": len(stints) - 1,
        "total_laps": total_laps,
        "spread_laps": spread_laps,
        "total_laps_range": total_laps_range,
        "stop_now_gain_s": _stop_now_gain_s(decision),
        "stints": stints,
        "options": _options(question, decision),
        "warnings": _warnings(question, decision),
        "overrides": costs(question, decision, after_stop.soe_start, scip),
        "next_driver": after_stop.driver if plan.stops else None,
        "drivers": driver_times(question, plan),
        "solver": _solver(decision),
    }
    is_forbidden = question.red_s and not question.settings.cautions.red.charging_allowed
    if plan.stops and not (problem.in_box and is_forbidden):
        fields |= {"charge_s": after_stop.charge_s, "charge_to_soe": after_stop.soe_start}
    if problem.in_box:
        fields["release_in_s"] = 0.0 if call == "go" else max(after_stop.stop_s, 0.1)
    return bare(question, call, "").model_copy(update=fields)


def _stop_kind(settings: Settings) -> StopKind:
    if settings.charger.swap_s is not None:
        return "swap"
    return "charge" if settings.pit.fixed_kwh is None else "boost"


def _battery_c(question: Question) -> float | None:
    if (thermal := question.settings.thermal) is None:
        return None
    return round(thermal.coolant_c if question.battery_c is None else question.battery_c, 2)


def _call(question: Question, plan: Plan) -> Call:
    if plan.problem.in_box:
        is_held = question.state.flag == "red" or plan.stints[1].stop_s > RELEASE_SLACK_S
        return "charge" if is_held else "go"
    if plan.pit is None:
        return "to_flag"
    return "box" if plan.pit == 1 else "stay_out"


def _position(decision: Decision) -> float:
    """Where the car is at the flag. A stop that outlasts the clock cuts the plan short."""
    plan, finish = decision.plan, decision.problem.finish
    if finish.ends_at_the_line:
        return float(round(plan.position))
    over_s, last = plan.time_s - finish.time_s, plan.stints[-1]
    if over_s < OVERRUN_SLACK_S or not plan.problem.finish.ends_at_the_line:
        return plan.position
    return plan.position - last.laps * min(over_s / last.drive_s, 1.0)


def _stint(
    question: Question, plan: Plan, stint: PlannedStint, driver: str | None
) -> message.Stint:
    has_heat = plan.problem.setup.pack is not None
    return message.Stint(
        charge_s=round(stint.charge_s, 2),
        laps=round(stint.laps, 4),
        drive_s=round(stint.drive_s, 2),
        # Up, since a stint at the map's least energy has none to spare.
        soe_start=math.ceil(round(question.soe(stint.start_kwh) * 1e5, 1)) / 1e5,
        soe_end=round(max(question.soe(stint.end_kwh), 0.0), 5),
        stop_s=round(stint.stop_s, 2),
        delay_s=round(stint.delay_s, 2),
        driver=driver,
        battery_start_c=round(stint.start_c, 2) if has_heat else None,
        battery_end_c=round(stint.end_c, 2) if has_heat else None,
    )


def _options(question: Question, decision: Decision) -> tuple[message.Option, ...]:
    return tuple(
        message.Option(
            pit_lap=question.laps + option.pit,
            loss_s=round(option.loss_s, 2) + 0.0,
            loss_laps=round(option.loss_laps, 3) + 0.0,
        )
        for option in decision.options.values()
        if option.pit
    )


def _stop_now_gain_s(decision: Decision) -> float | None:
    options = decision.options
    later_s = [option.loss_s for pit, option in options.items() if pit != 1]
    if not decision.problem.slow_field or 1 not in options or not later_s:
        return None
    return round(min(later_s) - options[1].loss_s, 1)


def _solver(decision: Decision) -> message.Solver:
    proof, gap_laps = decision.proof, decision.gap_laps
    return message.Solver(
        status=proof.status,
        gap_laps=None if gap_laps is None else round(gap_laps, 3),
        solve_ms=round(proof.solve_s * 1000, 1),
    )


def _warnings(question: Question, decision: Decision) -> tuple[Notice, ...]:
    notices = [*hedged(question, decision.notices), *question.state.notices, *question.notices]
    plan, last_lap = decision.driven
    # Hours from the end, a few seconds either way mean nothing yet.
    if last_lap == "spare" and plan.stops <= 1 and EXTRA_LAP() not in notices:
        notices.append(EXTRA_LAP())
    if last_lap == "eased" and plan.stops <= plan.problem.in_box:
        notices.append(EASE_OFF())
    if last_lap == "held" and plan.stops == 1 and plan.problem.in_box:
        notices.append(HELD_FOR_CLOCK())
    if trouble := decision.proof.trouble:
        notices.append(SOLVER_FALLBACK(trouble))
    return tuple(notices)
