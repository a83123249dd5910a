"""`[thermal]`: the pack never passes its limit, and its temperature goes from stint to stint."""

from collections.abc import Iterator
from dataclasses import replace

from advisor.conemap import ConeMap
from advisor.learning.configured import pack_of
from advisor.model.plan import Plan
from advisor.model.problem import Problem, Setup
from advisor.notices import Notice
from advisor.notices.plan import WILL_DERATE
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation
from advisor.settings import Settings


class Heat(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        pack_of(settings, cone_map)

    def shape(self, now: Situation, setup: Setup) -> Setup:
        return replace(setup, pack=now.knowledge.pack or pack_of(now.settings, now.cone_map))

    def limit(self, now: Situation, problem: Problem) -> Problem:
        if (pack := problem.setup.pack) is None:
            return problem
        battery_c = pack.coolant_c if now.battery_c is None else now.battery_c
        return replace(problem, battery_c=min(battery_c, pack.max_c))

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        """Another rule wants a pace that the pack cannot hold: it will derate by itself."""
        if problem.setup.pack:
            yield replace(problem, setup=replace(problem.setup, pack=None))

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        if problem.setup.pack and plan.problem.setup.pack is None:
            yield WILL_DERATE()
