"""`pit.window_s`: a stop may begin only between two race times."""

import math
from collections.abc import Iterator
from dataclasses import replace

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.model.check import SLACK_S
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import OUTSIDE_WINDOW
from advisor.planner.search import Options, best_of
from advisor.rules.bounds import cruise
from advisor.rules.longest_stint import flag_margin_s, second_chance_s
from advisor.rules.rule import Narrowing, Rule, no_later_than
from advisor.rules.situation import Situation
from advisor.settings import Settings

MOST_MARGIN = 0.25  # of the window, at each end
INSIDE_S = 0.1  # so that rounding never puts a stop outside
NEARLY_FREE_S = 0.25
WIDER_LAPS = (0.125, 0.25, 0.5, 1, 2, 8, math.inf)


class TimeWindow(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        if settings.pit.window_s is None:
            return
        (opens_s, closes_s), race = settings.pit.window_s, settings.race
        if opens_s >= closes_s:
            raise InputError('pit.window_s is [opens, closes], such as ["10min", "35min"]')
        if race.finish != "distance" and opens_s >= race.duration_s:
            raise InputError("pit.window_s opens after race.duration_s")

    def limit(self, now: Situation, problem: Problem) -> Problem:
        """With room at each end for a bad in-lap."""
        if now.settings.pit.window_s is None:
            return problem
        opens_s, closes_s = _window_s(now)
        margin_s = min(now.scatter_s, MOST_MARGIN * (closes_s - opens_s)) + INSIDE_S
        late_s = min(now.slip_s, MOST_MARGIN * (closes_s - opens_s)) + INSIDE_S
        return replace(problem, opens_s=opens_s + margin_s, closes_s=closes_s - late_s)

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        """The margins go before any stop that the rules ask for."""
        opens_s, closes_s = _window_s(now)
        if problem.opens_s > opens_s and problem.closes_s < closes_s:
            yield replace(problem, opens_s=opens_s, closes_s=closes_s)

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        """Under a caution, a chance goes by only if the next is in time at its pace. Under green,
        the stop leaves room for a flag on the in-lap if that costs next to nothing."""
        best, field = best_of(options), problem.slow_field
        if problem.in_box or problem.closes_s == math.inf or best is None or best.pit is None:
            return None
        words = "A caution could make a later stop miss the window"
        if field and field.end_risk:
            is_last_chance = second_chance_s(problem) > problem.closes_s
            return (
                no_later_than(problem.pits.first_open, options, words) if is_last_chance else None
            )
        opens_s, closes_s = _window_s(now)
        safe_s = problem.closes_s - flag_margin_s(now, closes_s - opens_s)
        safe = no_later_than(problem.lap_fraction + safe_s / cruise(problem).lap_s, options, words)
        rival = best_of({pit: options[pit] for pit in safe.pits}) or best
        is_free = rival.loss_s - best.loss_s <= NEARLY_FREE_S and rival.loss_laps < 1
        return safe if is_free else None

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        opens_s, closes_s = _window_s(now)
        if visit := now.state.pit:
            late_s = visit.arrived_s - visit.unsure_s - now.state.race_time_s - closes_s
            if late_s > SLACK_S:
                yield OUTSIDE_WINDOW(f"{late_s:.0f} s late", "pit.window_s")
        if plan.stops <= problem.in_box:
            return
        if not problem.in_box and (early_s := opens_s - plan.stints[0].drive_s) > SLACK_S:
            yield OUTSIDE_WINDOW(f"{early_s:.0f} s early", "pit.window_s")
        elif (late_s := plan.last_stop_s - closes_s) > SLACK_S:
            yield OUTSIDE_WINDOW(f"{late_s:.0f} s late", "pit.window_s")


class OutsideTimeWindow(Rule):
    """A car that cannot finish without a stop makes one, as near to the window as it can."""

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        if now.settings.pit.window_s is None:
            return
        for laps in WIDER_LAPS:
            by_s = laps * cruise(problem).lap_s
            yield replace(
                problem, opens_s=problem.opens_s - by_s, closes_s=max(problem.closes_s, 0.0) + by_s
            )


def _window_s(now: Situation) -> tuple[float, float]:
    """From now, on the plan's clock, which leaves out a red flag's wait on track."""
    opens_s, closes_s = now.settings.pit.window_s or (-math.inf, math.inf)
    waits = now.settings.cautions.red.clock_runs and not now.state.pit
    now_s = max(now.state.race_time_s, 0.0) + (now.red_s if waits else 0.0)
    return opens_s - now_s, closes_s - now_s
