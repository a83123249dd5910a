"""A call that people are working to moves only for a gain of `planner.switch_margin_s`."""

from dataclasses import replace

from advisor.advice.choosing import Choice
from advisor.advice.question import Question
from advisor.model.check import SLACK_S
from advisor.model.plan import Plan
from advisor.planner.last_lap import lasts
from advisor.race.state import Change
from advisor.rules.charge_under_way import ended
from advisor.rules.fixed_charge import charging_to

SAME_IN_BOX = 1e-3  # of the battery
SAME_ON_TRACK = 0.01
FULL_ENOUGH_STEPS = 0.4


def steadied(question: Question, choice: Choice, best: Plan) -> Plan:
    """The plan with the standing pit lap, driver and charge, where that is nearly as good."""
    plan = best
    if question.standing and question.standing.total_laps is not None and not question.commanded:
        for keep in (_standing_pit, _standing_driver, _standing_charge):
            kept = keep(question, choice, plan)
            if kept and _is_nearly_as_good(question, choice, kept, best):
                plan = kept
    return plan


def _is_nearly_as_good(question: Question, choice: Choice, kept: Plan, best: Plan) -> bool:
    loss_s = best.lead_s(kept, choice.survey.lap_s)
    if choice.survey.problem.slow_field.end_risk and kept.pit != best.pit:
        prices = choice.survey.options  # which allow for an early green, as the plans do not
        if kept.pit in prices and best.pit in prices and prices[kept.pit].loss_laps < 1:
            loss_s = prices[kept.pit].loss_s - prices[best.pit].loss_s
    is_as_legal = kept.over_margins_s <= best.over_margins_s + SLACK_S
    is_near = loss_s <= question.settings.planner.switch_margin_s
    return is_near and is_as_legal and lasts(kept.problem.finish, kept)


def _standing_pit(question: Question, choice: Choice, plan: Plan) -> Plan | None:
    standing = question.standing
    if standing is None or plan.problem.in_box:
        return None
    pit = None if standing.pit_lap is None else standing.pit_lap - question.laps
    return choice.survey.plan(pit) if pit != plan.pit and pit in choice.allowed else None


def _standing_driver(question: Question, choice: Choice, plan: Plan) -> Plan | None:
    standing, crew = question.standing, plan.problem.crew
    if standing is None or crew is None or crew.next_driver is not None or not plan.stops:
        return None
    # Once the stop that it named has been made, the driver is that of the stint after.
    names = [stint.driver for stint in standing.stints[0 if standing.basis.in_pit else 1 :]]
    is_made = standing.basis.in_pit or (standing.pit_lap or 0) <= question.laps
    told = next(iter(names[is_made and not plan.problem.in_box :]), None)
    driver = next((i for i, each in enumerate(crew.members) if each.name == told), None)
    if driver in (None, plan.problem.turns[0].driver):
        return None
    problem = replace(plan.problem, turns=(), crew=replace(crew, next_driver=driver))
    return choice.survey.replanned(plan, problem)


def _standing_charge(question: Question, choice: Choice, plan: Plan) -> Plan | None:
    standing, problem = question.standing, replace(plan.problem, turns=())
    if standing is None or standing.charge_to_soe is None or Change.FLAG in question.changes:
        return None
    is_ahead = not standing.basis.in_pit and (standing.pit_lap or 0) > question.laps
    stop = problem.next_stop
    is_fixed = stop.to_kwh is not None or stop.for_s is not None
    if plan.pit is None or is_fixed or stop.least_added_kwh or not (problem.in_box or is_ahead):
        return None
    moved = abs(question.soe(plan.stints[1].start_kwh) - standing.charge_to_soe)
    if moved < (SAME_IN_BOX if problem.in_box else SAME_ON_TRACK):
        return None
    return choice.survey.replanned(plan, charging_to(question, problem, standing.charge_to_soe))


def with_charge_ended(question: Question, choice: Choice, plan: Plan) -> Plan | None:
    """The plan with its charge at an end, if that is within the gauge's error of its target."""
    problem = replace(plan.problem, turns=())
    if not problem.in_box or problem.next_stop.swaps:
        return None
    short_kwh = plan.stints[1].start_kwh - problem.held_kwh
    gauge_soe = question.state.soe_error if question.state.soe_is_read else 0.0
    error_kwh = gauge_soe * question.settings.battery.capacity_kwh
    if not 1e-9 < short_kwh <= max(FULL_ENOUGH_STEPS * question.energy_step_kwh, error_kwh):
        return None
    full = choice.survey.replanned(plan, ended(problem))
    is_enough = (
        full
        and full.stops <= plan.stops
        and len(full.breaches) <= len(plan.breaches)
        and lasts(problem.finish, full)
    )
    return full if is_enough else None
