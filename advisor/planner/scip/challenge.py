"""The best plan so far, and the programs that try to beat it."""

import math
import time
from collections.abc import Callable

from advisor.model.check import faults
from advisor.model.plan import Plan
from advisor.planner.scip.chain import Chain
from advisor.planner.scip.goal import WORTH_TAKING_S, Goal
from advisor.planner.scip.program import Program
from advisor.planner.scip.solver import Scip

LEAST_NODES = 20  # each program gets so many, however many the others took


class Challenge:
    """`nodes` is the effort left. Counting nodes, not seconds, gives the same answer on any
    machine that meets the deadline."""

    def __init__(self, seed: Plan, scip: Scip) -> None:
        self.best, self.nodes = seed, 0
        self._scip, self._until_s = scip, time.perf_counter() + scip.deadline_s
        cone_map = seed.problem.setup.stint.cone_map
        self.lap_s = float(cone_map.flying_lap_s(cone_map.typical_kwh_per_lap))

    def offer(self, plan: Plan | None) -> None:
        """Take a plan if it is better, and sound."""
        if plan and plan.lead_s(self.best, self.lap_s) > WORTH_TAKING_S and not faults(plan):
            self.best = plan

    def solve(self, build: Callable[[Chain], None], goal: Goal) -> tuple[float, Chain | None]:
        """A bound on the program's cost, which is inf if nothing costs less than the cutoff, and
        the chain if it holds a solution.

        A lean program is a relaxation, so its optimum is the true one if it keeps to the map.
        If it does not, the program is solved again with every cone.
        """
        bound_s, enough_s = -math.inf, goal.enough_s
        for lean in (True, False):
            chain = Chain(Program(self._scip.blank()), self.best, lean)
            build(chain)
            left_s, nodes = self._until_s - time.perf_counter(), max(self.nodes, LEAST_NODES)
            verdict = self._scip.minimise(chain.cost_s, (enough_s, goal.cutoff_s), left_s, nodes)
            self.nodes -= verdict.nodes
            bound_s = max(bound_s, verdict.bound_s)
            if not verdict.found or bound_s >= enough_s or chain.is_true():
                break
        return bound_s, chain if verdict.found else None
