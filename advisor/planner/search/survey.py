"""Every option of a problem with its price, and the checked plan behind any of them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from advisor.model.check import SLACK_S, faults
from advisor.model.plan import Plan, Run, play
from advisor.model.problem import Problem
from advisor.planner.search.openings import Openings, Pick
from advisor.planner.search.options import TIE_S, Options, best_of, hedged
from advisor.planner.search.prices import Prices
from advisor.planner.search.trials import closer, thrift_pays

ZOOMS = (1 / 8, 1 / 64)  # shares of the current stint's range of energies
NEARLY_IN_TIME_S = 15  # a last stint that is fitted exactly may make up this much
RIVAL_S = 1.0  # a way that is priced this near the best is played too
CLOSE_CALLS = 2  # pit laps to try for a lap that the table says is only just in time


class Survey:
    """Every feasible option, whatever pit laps the problem wants. `best` is None if there is
    none. `options` and `best` allow for the risk that a caution ends early."""

    def __init__(self, problem: Problem, prices: Prices | None = None) -> None:
        self.problem = problem
        self.prices = prices or Prices(problem)
        self.lap_s = self.prices.lap_s
        self._plans: dict[tuple[int | None, float], Plan | None] = {}
        self._priced = self._sound_options()
        self.options = hedged(problem, self._priced, self.lap_s)
        self.best = best_of(self.options)

    @property
    def heat_binds(self) -> bool:
        """Whether the best plan for a cool pack would reach the limit."""
        return self.prices.problem.setup.pack is not None

    @property
    def is_hedged(self) -> bool:
        """Whether that risk has moved the best pit lap."""
        unhedged = best_of(self._priced)
        return bool(self.best and unhedged and self.best.pit != unhedged.pit)

    def plan(self, pit: int | None) -> Plan | None:
        """The best with this next stop, if it has a sound one."""
        if pit not in self.options:
            return None
        position = self.options[pit].position
        plan = self._plan_to(pit, position)
        if plan is None and self._may_end_sooner and position - 1 > (pit or 0):
            return self._plan_to(pit, position - 1)
        return plan

    def deciding_s(self, position: float) -> float:
        """The earliest that any plan to this position makes its deciding crossing."""
        return self.prices.deciding_s(position)

    def replanned(self, plan: Plan, problem: Problem) -> Plan | None:
        """With the same next stop, under other limits."""
        return survey_of(problem.stopping_at(plan.pit)).plan(plan.pit)

    @property
    def _may_end_sooner(self) -> bool:
        return self.problem.finish.ends_at_the_line and self.problem.finish.is_timed

    def _sound_options(self) -> Options:
        """Prices are read between a table's nodes, so the best is played before it is believed."""
        reached = self.prices.reached()
        for failures in range(len(reached) + CLOSE_CALLS + 1):
            options = self.prices.options(reached)
            best = best_of(options)
            if best is None or self._plan_to(best.pit, best.position):
                return options
            if self._may_end_sooner and failures < CLOSE_CALLS:
                doubtful = list(reached) if failures == CLOSE_CALLS - 1 else [best.pit]
                reached |= {pit: min(reached[pit], best.position - 1) for pit in doubtful}
                reached = {pit: at for pit, at in reached.items() if at > (pit or 0)}
            else:
                del reached[best.pit]
        return {}

    def _plan_to(self, pit: int | None, position: float) -> Plan | None:
        if (pit, position) not in self._plans:
            self._plans[pit, position] = self._best(self._candidates(pit, position))
        return self._plans[pit, position]

    def _candidates(self, pit: int | None, position: float) -> Iterator[list[Run] | None]:
        prices = self.prices
        if pit is None:
            yield [prices.to_the_flag(position)]
            return
        openings, row = prices.openings_at(pit, position)
        deadline_s = prices.deadline_s(position)
        picks = openings.picks(position, deadline_s, row)
        picks = [pick for pick in picks if pick.flag_s <= picks[0].flag_s + RIVAL_S]
        for pick in picks:
            yield _refined(openings, pick, position, deadline_s)
        if deadline_s < math.inf:
            for pick in openings.picks(position, deadline_s + NEARLY_IN_TIME_S, row)[:1]:
                if pick not in picks:
                    yield _refined(openings, pick, position, deadline_s + NEARLY_IN_TIME_S)

    def _best(self, candidates: Iterable[list[Run] | None]) -> Plan | None:
        best = None
        for runs in filter(None, candidates):
            plan = self._played(runs)
            if plan and (best is None or plan.lead_s(best, self.lap_s) > 0):
                best = plan
        return best

    def _played(self, runs: Sequence[Run]) -> Plan | None:
        plan = play(self._any_pit, runs)
        return None if faults(plan) else plan

    @cached_property
    def _any_pit(self) -> Problem:
        return replace(self.problem, pits=replace(self.problem.pits, only=None))


def _refined(
    openings: Openings, pick: Pick, position: float, deadline_s: float
) -> list[Run] | None:
    """The runs behind a pick, with the current stint's energy sought more finely."""
    for share in () if thrift_pays(openings.problem) else ZOOMS:
        finer = closer(openings, pick, share)
        if (picks := finer.picks(position, deadline_s)) and picks[0].flag_s <= pick.flag_s + TIE_S:
            openings, pick = finer, picks[0]
    return openings.runs(pick, position)


class _Cool(Survey):
    """Of a pack whose limit the best plan never reaches, so that it is priced as having none."""

    def __init__(self, problem: Problem, cool: Survey) -> None:
        self._cool = cool
        self.problem, self.prices, self.lap_s = problem, cool.prices, cool.lap_s
        self._priced, self.options, self.best = cool._priced, cool.options, cool.best

    def plan(self, pit: int | None) -> Plan | None:
        return self.unheated(self._cool.plan(pit)) or self._with_heat.plan(pit)

    def unheated(self, cool: Plan | None) -> Plan | None:
        """The plan with its temperatures, if they change nothing."""
        if cool is None:
            return None
        pairs = zip(cool.runs, cool.stints, strict=True)
        plan = self._played([run._replace(leave_kwh=stint.start_kwh) for run, stint in pairs])
        return plan if plan and plan.time_s <= cool.time_s + SLACK_S else None

    @cached_property
    def _with_heat(self) -> Survey:
        return Survey(self.problem)


def survey_of(problem: Problem) -> Survey:
    """Temperature is carried only if it matters, so a limit that is never reached is as none."""
    if problem.setup.pack is None:
        return Survey(problem)
    cool = _Cool(problem, Survey(replace(problem, setup=replace(problem.setup, pack=None))))
    if cool.best is None or cool.unheated(cool._cool.plan(cool.best.pit)):
        return cool
    return Survey(problem)
