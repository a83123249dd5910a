"""The best schedule for every pit lap, and the program's bound on them all."""

import math
import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from advisor.model.check import SLACK_S, faults
from advisor.model.crew import ALONE, Crew
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.planner.current import CurrentStint
from advisor.planner.proof import OPTIMAL_WITHIN_S, Proof
from advisor.planner.schedule.balance import EnergyBalance
from advisor.planner.schedule.completion import Completion
from advisor.planner.schedule.scheduler import Scheduler
from advisor.planner.schedule.schedules import Schedule
from advisor.planner.scip.goal import SELF_CHECK_S
from advisor.planner.scip.pooled import Bound, Effort, pooled_bound
from advisor.planner.scip.solver import OutOfTimeError, Scip
from advisor.planner.search import Options, PitOption, Survey, best_of
from advisor.planner.search.options import hedged

# SCIP's effort: for shares to follow, then to beat the plan, and where a lap more may be there.
FIRST_NODES, NODES, LAP_MORE_NODES = 40, 120, 500


class ScheduleSurvey:
    """Every option is a schedule that has been played. The `search`, which plans for one driver
    at the crew's usual pace, says whether there is any plan, and what heat costs."""

    def __init__(self, problem: Problem, search: Survey, scip: Scip | None) -> None:
        self.problem, self._search, self._scip = problem, search, scip
        self.lap_s, self.heat_binds = search.lap_s, search.heat_binds
        self._any_pit = replace(problem, pits=replace(problem.pits, only=None))
        self._crew = problem.crew or ALONE
        self._solve_s = 0.0
        self._trouble: str | None = None
        self._plans: dict[int | None, Plan | None] = {}
        self._completion, self._bound = self._best_kept_limits()
        self._priced = self._options()
        self.options = hedged(problem, self._priced, self.lap_s)
        self.best = best_of(self.options)

    @property
    def is_hedged(self) -> bool:
        """Whether the risk that a caution ends early has moved the best pit lap."""
        unhedged = best_of(self._priced)
        return bool(self.best and unhedged and self.best.pit != unhedged.pit)

    def plan(self, pit: int | None) -> Plan | None:
        """The best with this next stop, if it passes the check."""
        if pit not in self._plans:
            self._plans[pit] = self._checked(self._completion, pit)
        return self._plans[pit]

    def deciding_s(self, position: float) -> float:
        """The earliest deciding crossing of any schedule that was tried to this position."""
        return self._completion.soonest_s.get(position, math.inf)

    def replanned(self, plan: Plan, problem: Problem) -> Plan | None:
        """With the same next stop and the same shares, under other limits."""
        crew = replace(problem.crew or ALONE, margins=self._completion.crew.margins)
        completion = Completion(problem.stopping_at(plan.pit), crew)
        schedule = Schedule.of(plan, crew)
        if crew.next_driver in (None, schedule.drivers[1]):
            completion.add([schedule])
        if completion.best is None:
            shares = schedule.shares(problem, crew)
            Scheduler(self._search, plan, completion, shares).follow(shares)
        return self._checked(completion, plan.pit)

    def proof(self, plan: Plan) -> Proof:
        """Of the best plan. The program bounds those that stop, and one that does not is exact."""
        if self._bound is None:
            return Proof(plan, solve_s=self._solve_s, trouble=self._trouble)
        gap_laps = self._bound.gap_laps(self.problem, plan.result, self.lap_s)
        if plan.stops and gap_laps * self.lap_s < -SELF_CHECK_S:
            return Proof(plan, solve_s=self._solve_s, trouble="SCIP found no plan as good as this")
        if gap_laps == math.inf:
            return Proof(plan, "time_limit", None, self._solve_s)
        is_optimal = gap_laps * self.lap_s <= OPTIMAL_WITHIN_S
        gap_laps = max(gap_laps, 0.0)
        return Proof(plan, "optimal" if is_optimal else "time_limit", gap_laps, self._solve_s)

    def _checked(self, completion: Completion, pit: int | None) -> Plan | None:
        if (completed := completion.by_pit.get(pit)) is None:
            return None
        problem, crew = completion.problem, completion.crew
        if problem.crew and completed.breach_s > 0:
            judged = replace(problem.crew, is_impossible=self._is_impossible)
            problem = replace(problem, crew=judged)
        plan = completed.schedule.plan(problem, crew)
        return None if faults(plan) else plan

    def _best_kept_limits(self) -> tuple[Completion, Bound | None]:
        """The margins for a flag are given up only where they cannot be kept."""
        crew = self._crew
        bare = replace(crew, margins=replace(crew.margins, flag_s=0.0))
        if self._search.best is None:
            return Completion(self._any_pit, crew), None
        bound = self._solve(self._allowed(crew))
        if crew.with_margins == bare.with_margins:
            return self._scheduled(crew, bound)
        if bound and bound.cost_s == math.inf and None not in self._search.options:
            return self._scheduled(bare, self._solve(self._allowed(bare)))
        kept = self._scheduled(crew, bound)
        if (best := kept[0].best) and best.over_s <= self._allowed_s(crew) + SLACK_S:
            return kept
        given_up = self._scheduled(bare, self._solve(self._allowed(bare)))
        if best is None or (other := given_up[0].best) is None:
            return kept if best else given_up
        is_no_worse = other.breach_s <= best.breach_s + SLACK_S
        helps = other.breach_s < best.breach_s - SLACK_S or other.over_s < best.over_s - SLACK_S
        return given_up if is_no_worse and helps else kept

    def _scheduled(self, crew: Crew, bound: Bound | None) -> tuple[Completion, Bound | None]:
        """The schedules for this crew's limits and margins, and a bound that holds for the best."""
        problem, reference = self._any_pit, self._reference
        completion, shares = Completion(problem, crew), bound.shares if bound else None
        # With no stop, or with one driver, the search's plan is a schedule as it stands.
        plans = map(self._search.plan, {None, None if problem.crew else reference.pit})
        completion.add(Schedule.of(plan, crew) for plan in plans if plan)
        scheduler = Scheduler(self._search, reference, completion, shares)
        scheduler.search(shares, self._allowed_s(crew))
        if completion.best is None:  # a car that can finish is told how, whatever limit that breaks
            quickest = int(crew.slowness.argmin())
            second = quickest if crew.next_driver is None else crew.next_driver
            drivers = (crew.seated, second, *[quickest] * reference.stops)[: reference.stops + 1]
            completion.add([Schedule.of(reference, crew)._replace(drivers=drivers)])
        bound = self._challenged(scheduler, completion, bound)
        scheduler.move_laps()
        if bound and (best := completion.best) and best.over_s > self._allowed_s(crew) + SLACK_S:
            bound = self._solve(crew.with_margins.loosened(best.over_s))
        return completion, bound

    def _challenged(
        self, scheduler: Scheduler, completion: Completion, bound: Bound | None
    ) -> Bound | None:
        """With a plan to beat SCIP prunes far more. It proves the plan, or has better shares."""
        best, crew = completion.best, completion.crew
        if bound is None or best is None or best.over_s > self._allowed_s(crew) + SLACK_S:
            return bound
        gap_laps = bound.gap_laps(self.problem, best.result, self.lap_s)
        if gap_laps * self.lap_s <= OPTIMAL_WITHIN_S or (self.heat_binds and gap_laps >= 1):
            return bound
        nodes = LAP_MORE_NODES if gap_laps >= 1 else NODES
        closer = self._solve(self._allowed(crew), nodes, bound.cost_of(best.result))
        if closer and closer.shares:
            scheduler.follow_alone(closer.shares)
        return max(bound, closer or bound, key=lambda each: each.cost_s)

    def _solve(
        self, crew: Crew, nodes: int = FIRST_NODES, cutoff_s: float = math.inf
    ) -> Bound | None:
        """The program, for these limits. None if there is no word from SCIP."""
        if self._scip is None or self._trouble:
            return None
        started_s = time.perf_counter()
        try:
            until_s = started_s + self._scip.deadline_s - self._solve_s
            effort = Effort(self._scip, until_s, nodes, cutoff_s)
            return pooled_bound(self._any_pit, crew, self._s_per_kwh, effort)
        except OutOfTimeError:
            self._trouble = "SCIP ran out of time"
        except Exception as error:  # whatever SCIP does, the car needs a call
            self._trouble = f"SCIP failed ({error})"
        finally:
            self._solve_s += time.perf_counter() - started_s
        return None

    @cached_property
    def _is_impossible(self) -> bool:
        """Whether it is shown that no plan keeps the limits, with no margin at all."""
        crew = self._crew
        if self._unavoidable_s(crew) > 0:
            return True
        tail_s = 2 * self.problem.finish.after * self.lap_s  # the last laps do count toward a least
        members = tuple(replace(each, least_s=each.least_s - tail_s) for each in crew.members)
        bound = self._solve(replace(crew, members=members), NODES)
        return bound is not None and bound.cost_s == math.inf

    def _allowed(self, crew: Crew) -> Crew:
        """The limits to which the program holds this crew."""
        return crew.with_margins.loosened(self._allowed_s(crew))

    def _allowed_s(self, crew: Crew) -> float:
        """How much of its margins a plan may use, and still be among the best."""
        return crew.margins.grace_s + self._unavoidable_s(crew.with_margins)

    def _unavoidable_s(self, crew: Crew) -> float:
        """By how much the stint under way passes this crew's limits, even if it ends at once."""
        if not self._soonest_stop_s:
            return 0.0
        return max(self._soonest_stop_s - crew.seated_room_s()[1], 0.0)

    @cached_property
    def _soonest_stop_s(self) -> float:
        """0 in the box, and where no stop can be made."""
        quickest_s = CurrentStint.to_the_box(self._any_pit).quickest_s
        return float(quickest_s.min()) if len(quickest_s) else 0.0

    @cached_property
    def _reference(self) -> Plan:
        plan = self._search.best and self._search.plan(self._search.best.pit)
        assert plan
        return plan

    @cached_property
    def _s_per_kwh(self) -> float:
        """What a kWh less would cost the reference plan."""
        plan, setup = self._reference, self.problem.setup
        worth = EnergyBalance(self._search, plan.position).worth(plan.stops)
        s_per_kwh = worth * 3600 / setup.stop.charger.power_kw(0.0)
        if not self.heat_binds:
            return s_per_kwh
        stint, cone_map = plan.stints[(plan.stops + 1) // 2], setup.stint.cone_map
        lap_kwh = max(stint.green_kwh / max(stint.green_laps, 1e-9), cone_map.min_kwh_per_lap)
        lap_s, quicker_s = cone_map.flying_lap_s(np.array([lap_kwh, 1.01 * lap_kwh]))
        return max(float(lap_s - quicker_s) / (0.01 * lap_kwh), s_per_kwh)

    def _options(self) -> Options:
        options: Options = {}
        best, by_pit = self._completion.best, self._completion.by_pit
        for pit in sorted(by_pit, key=lambda pit: math.inf if pit is None else pit):
            assert best
            result = by_pit[pit].result
            loss_s, loss_laps = self.problem.finish.behind(result, best.result, self.lap_s)
            options[pit] = PitOption(pit, result.position, max(loss_s, 0.0), loss_laps)
        return options
