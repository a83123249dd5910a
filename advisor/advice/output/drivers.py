"""The drivers, as an advice shows them."""

import math

from advisor.advice.output.message import DriverTime
from advisor.advice.question import Question
from advisor.model.plan import Plan
from advisor.rules.drivers import crew_of


def driver_names(plan: Plan) -> list[str | None]:
    """Of each stint that is still to be driven."""
    crew = plan.problem.crew
    if crew is None:
        return [None] * (len(plan.stints) - plan.problem.in_box)
    return [crew.members[drive.driver].name for drive in plan.drives]


def driver_times(question: Question, plan: Plan | None) -> tuple[DriverTime, ...]:
    """Each driver's clocks, now and at the end of the plan."""
    crew = plan.problem.crew if plan else crew_of(question)
    if crew is None:
        return ()
    now, driving = crew.clocks, question.settings.driving
    planned_s = now.through(plan.drives if plan else ()).driven_s[0]
    times = []
    for number, member in enumerate(crew.members):
        is_seated = number == crew.seated
        drives = [drive for drive in crew.past if drive.driver == number]
        in_window_s = sum(
            max(end_s - max(start_s, -crew.window_s), 0.0) for _, start_s, end_s in drives
        )
        rest_left_s = 0.0 if is_seated else max(now.out_since_s[0, number] + crew.rest_s, 0.0)
        has_window = crew.window_s < math.inf
        times.append(
            DriverTime(
                name=member.name,
                driven_s=round(now.driven_s[0, number], 1),
                planned_s=round(planned_s[number], 1),
                min_s=question.settings.drivers[number].min_s,
                max_s=question.settings.drivers[number].max_s,
                continuous_s=round(now.run_s[0], 1) if is_seated else 0.0,
                max_continuous_s=driving.max_continuous_s,
                in_window_s=round(in_window_s, 1) if has_window else None,
                max_in_window_s=crew.most_in_window_s if has_window else None,
                rest_left_s=round(rest_left_s, 1),
                pace=member.pace,
            )
        )
    return tuple(times)
