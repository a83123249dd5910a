"""`charger.swap_s`: a stop exchanges the battery for a full one, in a fixed time."""

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.model.problem import Problem, Setup
from advisor.rules.changes import every_stop, next_stop
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation
from advisor.settings import Settings
from advisor.settings.race import SLOW_FLAGS


class Swap(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        amounts = {"pit.fixed_kwh": settings.pit.fixed_kwh, "pit.max_kwh": settings.pit.max_kwh}
        for flag in SLOW_FLAGS:
            amounts[f"cautions.{flag}.max_kwh"] = getattr(settings.cautions, flag).max_kwh
        for key, kwh in amounts.items():
            if settings.charger.swap_s is not None and kwh is not None:
                raise InputError(
                    f"charger.swap_s contradicts {key}: a swap always gives a full battery"
                )

    def shape(self, now: Situation, setup: Setup) -> Setup:
        if (swap_s := now.settings.charger.swap_s) is None:
            return setup
        stop = setup.stop
        return every_stop(
            setup, swaps=True, to_kwh=stop.full_kwh, service_s=stop.service_s + swap_s
        )

    def limit(self, now: Situation, problem: Problem) -> Problem:
        """Once the new pack is read, its own energy counts."""
        visit, stop = now.state.pit, problem.next_stop
        if not (visit and stop.swaps):
            return problem
        to_kwh = problem.held_kwh if visit.charge_over else max(problem.held_kwh, stop.full_kwh)
        return next_stop(problem, to_kwh=to_kwh)
