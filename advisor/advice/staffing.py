"""Putting drivers to a plan, and keeping to what the crew has already been told."""

from dataclasses import replace

from advisor.advice.choosing import Choice
from advisor.advice.question import Question
from advisor.model.plan import Plan
from advisor.planner.rota import Rota, StandingRota, rota_for


def staffed(question: Question, choice: Choice, plan: Plan) -> Rota:
    """The plan as it is, if the race has no drivers listed."""
    problem, limits = plan.problem, choice.plan.problem
    if problem.crew is None:
        return Rota(plan, is_reshaped=False)
    if not problem.in_box:  # the rota may move the stop, and then the charge moves with it
        pits = limits.pits
        if pits.only is not None:  # a steady call may have kept another lap
            pits = replace(pits, only=pits.only | {plan.pit})
        plan = replace(plan, problem=replace(problem, pits=pits, next_stop=limits.next_stop))
    return rota_for(choice.survey, choice.allowed, plan, _standing(question))


def _standing(question: Question) -> StandingRota:
    standing, names = question.standing, [driver.name for driver in question.settings.drivers]
    if (
        standing is None
        or (standing.pit_lap is None and not standing.basis.in_pit)
        or question.commanded
    ):
        return StandingRota()
    stops = [0] if standing.basis.in_pit else []
    if standing.pit_lap is not None:
        stops.append(standing.pit_lap - question.laps)
        onward = standing.stints[1:-1]
        stops += [stops[-1] + round(onward[0].laps)] if onward else []
    drivers = [stint.driver for stint in standing.stints[0 if standing.basis.in_pit else 1 :]]
    if question.state.pit:
        stops[0] = 0
    elif stops[0] <= 0:  # that stop has been made, or missed
        stops, drivers = stops[1:], drivers[1:]
    next_driver = names.index(drivers[0]) if drivers and drivers[0] in names else None
    return StandingRota(tuple(stops[:2]), next_driver, question.settings.planner.switch_margin_s)
