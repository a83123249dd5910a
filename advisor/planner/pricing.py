"""The one way from a problem to its priced pit laps, and to what is proved of the best."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias, Union

from advisor.model.check import SLACK_S, slack_kwh
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.planner.proof import MOST_STOPS_WRITTEN_OUT, Proof
from advisor.planner.search import Survey, survey_of

if TYPE_CHECKING:
    from advisor.planner.schedule.survey import ScheduleSurvey
    from advisor.planner.scip.solver import Scip

Priced: TypeAlias = Union[Survey, "ScheduleSurvey"]


def priced(problem: Problem, scip: "Scip | None") -> Priced:
    """The search's table is enough where any stint may follow any other, and each is charged for
    in full. Drivers, a window of laps, heat and carried energy need whole schedules."""
    search = survey_of(replace(problem, crew=None, last_pit=math.inf))
    is_ordered = problem.crew is not None or problem.last_pit < math.inf
    if not (is_ordered or (scip and _carries_far(search))):
        return search
    from advisor.planner.schedule.survey import ScheduleSurvey  # its solvers are slow to import

    return ScheduleSurvey(problem, search, scip)


def proved(survey: Priced, best: Plan, scip: "Scip | None") -> Proof:
    """The survey's best plan with a bound on the whole race, or a better plan. Never raises."""
    if not isinstance(survey, Survey):
        return survey.proof(best)
    if scip is None:
        return Proof(best)
    from advisor.planner.scip.proof import prove

    return prove(best, scip)


def _carries_far(search: Survey) -> bool:
    """Whether heat limits the best plan, or a rule sets its charge at a stop after the next and
    it is too long to write out."""
    plan = search.plan(search.best.pit) if search.best else None
    stop = search.problem.setup.stop
    if plan is None or search.heat_binds:
        return plan is not None
    return (
        plan.stops > MOST_STOPS_WRITTEN_OUT
        and not stop.swaps
        and any(
            stint.start_kwh - before.end_kwh > stop.most_added_kwh - slack_kwh(plan)
            or (stop.gives_free_charge and stint.charge_s < stop.free_s + SLACK_S)
            for before, stint in pairwise(plan.stints[1:])
        )
    )
