"""`pit.soe_window`: a stop may begin only between two states of energy."""

import math
from collections.abc import Iterator
from dataclasses import replace

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.model.check import slack_kwh
from advisor.model.plan import Plan
from advisor.model.problem import Problem, Setup
from advisor.notices import Notice
from advisor.notices.plan import OUTSIDE_WINDOW
from advisor.planner.search import Options
from advisor.rules.changes import every_stop, next_stop
from advisor.rules.rule import Ground, Narrowing, Rule
from advisor.rules.situation import KNOWN_LAPS, Situation
from advisor.settings import Settings

MOST_MARGIN = 0.25  # of the window, at each end
UNKNOWN_SCATTER = 0.05  # of a lap's energy, until enough have been fitted
INSIDE = 1e-4  # of the battery, so that rounding never puts a stop outside


class EnergyWindow(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        if settings.pit.soe_window is None:
            return
        (least, most), battery = settings.pit.soe_window, settings.battery
        if not 0 <= least < most <= 1:
            raise InputError("pit.soe_window is [least, most], from 0 to 1, such as [0.4, 0.6]")
        if most <= battery.soe_min + battery.reserve_kwh / battery.capacity_kwh:
            raise InputError("pit.soe_window lies under battery.soe_min and battery.reserve_kwh")
        if least >= battery.soe_max:
            raise InputError("pit.soe_window lies above battery.soe_max")

    def shape(self, now: Situation, setup: Setup) -> Setup:
        """With room at each end for a bad in-lap and for the gauge."""
        if now.settings.pit.soe_window is None:
            return setup
        return _within(now, setup, _margin_kwh(now), setup.stop.most_arrival_kwh)

    def limit(self, now: Situation, problem: Problem) -> Problem:
        """A car that has raced scatters, though too few laps may have shown by how much. By the
        stop after the next, they will have."""
        is_unknown = now.state.laps > 0 and now.knowledge.fit.laps < KNOWN_LAPS
        if now.settings.pit.soe_window is None or problem.in_box or not is_unknown:
            return problem
        margin_kwh = _margin_kwh(now, UNKNOWN_SCATTER * now.cone_map.typical_kwh_per_lap)
        setup = replace(problem.setup, stop=problem.next_stop)
        stop = _within(now, setup, margin_kwh, problem.next_stop.most_arrival_kwh).stop
        return replace(problem, next_stop=stop)

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        """The margins go before any stop that the rules ask for."""
        if now.settings.pit.soe_window is None:
            return
        least_kwh, most_kwh = _window_kwh(now)
        if not problem.in_box:
            next_kwh = min(max(least_kwh, 0.0), problem.next_stop.least_arrival_kwh)
            problem = next_stop(problem, least_arrival_kwh=next_kwh, most_arrival_kwh=most_kwh)
            yield problem
        if _margin_kwh(now) and problem.setup.stop.most_arrival_kwh < math.inf:
            yield replace(problem, setup=_within(now, problem.setup, 0.0, math.inf))

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        """A caution that lasts leaves the battery fuller than a plan that counts on the green."""
        field = problem.slow_field
        if now.settings.pit.soe_window is None or problem.in_box or not (field and field.end_risk):
            return None
        above_kwh = problem.held_kwh - _window_kwh(now)[1]
        first = problem.lap_fraction + above_kwh / field.spells[0].lap_kwh
        if problem.pits.first_open >= first:
            return None
        pits = frozenset(options) - {problem.pits.first_open}
        return Narrowing(pits, Ground("If the caution lasts, the car is too full to stop sooner"))

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        if now.settings.pit.soe_window is None:
            return
        (least_kwh, most_kwh), slack = _window_kwh(now), slack_kwh(plan)
        arrivals_kwh = [stint.end_kwh for stint in plan.stints[int(problem.in_box) : -1]]
        if (visit := now.state.pit) and not (visit.unsure_s or now.state.soe_error):
            arrivals_kwh.insert(0, now.held_kwh(visit.arrival_soe))
        for arrival_kwh in arrivals_kwh:
            if not least_kwh - slack <= arrival_kwh <= most_kwh + slack:
                yield OUTSIDE_WINDOW(f"at {now.soe(arrival_kwh):.0%}", "pit.soe_window")
                return


class OutsideEnergyWindow(Rule):
    """A car that cannot finish without a stop makes one, inside the window or not."""

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        if now.settings.pit.soe_window is None:
            return
        anywhere = {"least_arrival_kwh": 0.0, "most_arrival_kwh": math.inf}
        if not problem.in_box:
            problem = next_stop(problem, **anywhere)
            yield problem
        yield replace(problem, setup=every_stop(problem.setup, **anywhere))


def _margin_kwh(now: Situation, least_kwh: float = 0.0) -> float:
    """For a lap that scatters by at least so much."""
    misplaced_laps = now.misplaced_s / now.usual_lap_s
    misplaced_kwh = now.stepped_kwh(misplaced_laps * now.cone_map.typical_kwh_per_lap)
    return max(now.scatter_kwh, least_kwh) + now.gauge_kwh + misplaced_kwh


def _within(now: Situation, setup: Setup, margin_kwh: float, cap_kwh: float) -> Setup:
    least_kwh, most_kwh = _window_kwh(now)
    margin_kwh = min(margin_kwh, MOST_MARGIN * (most_kwh - least_kwh))
    margin_kwh += INSIDE * now.settings.battery.capacity_kwh
    least_kwh = max(least_kwh + margin_kwh, 0.0)
    most_kwh = min(max(most_kwh - margin_kwh, least_kwh), cap_kwh)
    return every_stop(setup, least_arrival_kwh=least_kwh, most_arrival_kwh=most_kwh)


def _window_kwh(now: Situation) -> tuple[float, float]:
    least, most = now.settings.pit.soe_window or (0.0, 1.0)
    return now.held_kwh(least), now.held_kwh(most)
