"""`pit.fixed_kwh`: each stop adds exactly this, so the battery must have room for it."""

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.model.problem import Problem, Setup
from advisor.rules.changes import every_stop, next_stop
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation
from advisor.settings import Settings


class Boost(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        pit, battery = settings.pit, settings.battery
        if pit.fixed_kwh is None:
            return
        if pit.max_kwh is not None and pit.fixed_kwh > pit.max_kwh:
            raise InputError("pit.fixed_kwh is more than pit.max_kwh")
        if pit.fixed_kwh > battery.usable_kwh - battery.reserve_kwh:
            raise InputError("pit.fixed_kwh is more than battery.capacity_kwh has room for")
        least_soe = pit.soe_window[0] if pit.soe_window else 0.0
        if least_soe + pit.fixed_kwh / battery.capacity_kwh > battery.soe_max:
            raise InputError("pit.fixed_kwh does not fit in the battery inside pit.soe_window")

    def shape(self, now: Situation, setup: Setup) -> Setup:
        if (kwh := now.settings.pit.fixed_kwh) is None:
            return setup
        kwh = min(kwh, setup.stop.full_kwh)  # a grown reserve must not rule out every stop
        most_kwh = min(setup.stop.most_arrival_kwh, setup.stop.full_kwh - kwh)
        return every_stop(setup, least_added_kwh=kwh, most_added_kwh=kwh, most_arrival_kwh=most_kwh)

    def limit(self, now: Situation, problem: Problem) -> Problem:
        """In the box, what is left of it."""
        visit, stop = now.state.pit, problem.next_stop
        if visit is None or not stop.least_added_kwh:
            return problem
        left_kwh = min(stop.least_added_kwh - now.added_kwh, stop.full_kwh - problem.held_kwh)
        left_kwh = max(left_kwh, 0.0)
        return next_stop(problem, least_added_kwh=left_kwh, most_added_kwh=left_kwh)
