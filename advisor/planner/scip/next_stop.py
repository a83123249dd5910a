"""Scope `next_stop`: this stint, the next stop and the stint after it, against the search's price
for the rest. It asks whether any such plan reaches the best one's position sooner, or a lap more.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from advisor.conemap import Array
from advisor.model.check import faults
from advisor.model.plan import Plan, Run, play
from advisor.planner.scip import lengths
from advisor.planner.scip.beyond import Beyond
from advisor.planner.scip.bounds import MARGIN_S
from advisor.planner.scip.chain import Chain
from advisor.planner.scip.challenge import Challenge
from advisor.planner.scip.goal import SELF_CHECK_S, Goal, goals
from advisor.planner.scip.lengths import Lengths
from advisor.planner.scip.parts import Parts
from advisor.planner.scip.patches import HotOpening
from advisor.planner.search import Survey

OPTIMAL_WITHIN_S = 0.5  # the search's table is no finer
NODES = 300
MOST_PAIRS = 3000  # of lengths, for a hot pack
STRETCHES = (1.0, 0.8, 0.5)  # shares of a time saved that a longer last stint may take up


class TooLargeError(Exception):
    """Even this program would take too long."""


class Found(NamedTuple):
    """A bound on the cost of some plans, and the first runs of SCIP's best among them."""

    bound_s: float = math.inf
    runs: Sequence[Run] = ()
    goes_on: bool = False  # to a second stop


class NextStop:
    def __init__(self, challenge: Challenge, survey: Survey) -> None:
        self._challenge, self._survey = challenge, survey
        self._problem, self._parts = challenge.best.problem, Parts(challenge.best)
        challenge.nodes = NODES

    def gap_s(self) -> tuple[float, bool]:
        """By how much the best plan could be beaten, and whether it is as good as SCIP's optimum.
        The first can be the table's own error, where that optimum is no better when played."""
        challenge, seed = self._challenge, self._challenge.best
        *further, _ = goals(seed, challenge.lap_s)
        for goal in further:
            laps = goal.least_laps
            found = self._best(Goal(laps, laps, goal.deadline_s))
            if found.bound_s < math.inf:
                challenge.offer(self._completed(found, laps))
                return (challenge.lap_s, False) if challenge.best is seed else self.gap_s()

        position, finish = seed.position, self._problem.finish
        deadline_s = finish.deadline_s(position) if finish.ends_at_the_line else math.inf
        times_s = self._priced_s(seed.runs, seed.stops > 1, position)
        # By the table, the seed may be a shade late. Its rivals are allowed as much.
        deadline_s = max(deadline_s, times_s[1].min())
        seed_s = self._cost_s(times_s, deadline_s)
        found = self._best(Goal(position, position, deadline_s, cutoff_s=seed_s + SELF_CHECK_S))
        if found.bound_s == math.inf:
            return -math.inf, False
        if seed_s - found.bound_s <= SELF_CHECK_S or not found.runs:
            return seed_s - found.bound_s, seed_s - found.bound_s <= OPTIMAL_WITHIN_S
        found_s = self._cost_s(self._priced_s(found.runs, found.goes_on, position), math.inf)
        challenge.offer(played := self._completed(found, position))
        gap_s = (seed_s if challenge.best is seed else found_s) - found.bound_s
        is_sound = played is not None and not faults(played)
        is_solved = is_sound and found_s - found.bound_s <= OPTIMAL_WITHIN_S
        return gap_s, is_solved or gap_s <= OPTIMAL_WITHIN_S

    def _priced_s(self, runs: Sequence[Run], goes_on: bool, position: float) -> Array:
        """[time, variant] as in `Beyond`, for the plan that begins with these runs."""
        if not goes_on:
            plan = play(self._problem, runs)
            return np.array([[plan.time_s], [plan.deciding_s], [-np.inf]])
        head = play(self._problem, [*runs[:2], Run(1.0, 0.0)]).stints[:2]
        lap = round(self._problem.lap_fraction + head[0].laps + head[1].laps)
        beyond = Beyond.of(self._survey, self._problem, position, lap)
        carried = head[1].end_c if beyond.is_hot else head[1].end_kwh
        return beyond.at(lap, carried) + head[0].time_s + head[1].time_s

    def _cost_s(self, times_s: Array, deadline_s: float) -> float:
        flag_s, deciding_s, last_stop_s = times_s
        in_time = (deciding_s <= deadline_s) & (
            last_stop_s <= self._problem.closes_s + SELF_CHECK_S
        )
        return float(flag_s[in_time].min(initial=np.inf))

    def _completed(self, found: Found, position: float) -> Plan | None:
        problem = self._problem
        if not found.runs:
            return None
        if found.goes_on:
            plan = self._survey.completed(found.runs, position)
            return plan and play(problem, plan.runs)
        plan = play(problem, found.runs)
        if problem.finish.ends_at_the_line:
            return plan
        *before, last = found.runs
        for share in STRETCHES:
            more = share * (problem.finish.time_s - plan.time_s) / self._challenge.lap_s
            self._challenge.offer(
                play(problem, [*before, last._replace(laps=last.laps + max(more, 0))])
            )
        return plan

    def _best(self, goal: Goal) -> Found:
        return min(self._shapes(goal), key=lambda found: found.bound_s, default=Found())

    def _shapes(self, goal: Goal) -> Iterator[Found]:
        """With no stop, with one, and with more."""
        problem, parts, position = self._problem, self._parts, goal.most_laps
        if only := lengths.to_the_flag(problem, position, position, whole=True):
            yield self._written_out(goal, only)
        if not (pits := parts.pits):
            return
        if problem.least_stops <= 1 and position <= parts.furthest(1):
            shortest = 1.0 if problem.finish.ends_at_the_line else 0.0
            laps = position - pits.laps[position - pits.laps >= shortest]
            if last := lengths.last_of(problem, laps, parts.start_kwh(1)):
                is_hot = self._survey.heat_binds
                yield self._hot(goal, last, None) if is_hot else self._written_out(goal, pits, last)
        if problem.most_stops >= 2 and (second := parts.between(1).lengths):
            beyond = Beyond.of(self._survey, problem, position, pits.laps[-1] + second.laps[-1])
            yield self._hot(goal, second, beyond) if beyond.is_hot else self._cool(goal, beyond)

    def _written_out(self, goal: Goal, *stints: Lengths) -> Found:
        def build(chain: Chain) -> None:
            for each in stints:
                chain.add(each)
            chain.finish(goal)

        return self._solved(build, goal, goes_on=False)

    def _cool(self, goal: Goal, beyond: Beyond) -> Found:
        pits, second, beyond = _sifted(self._parts, goal, beyond)
        if not pits:
            return Found()

        def build(chain: Chain) -> None:
            chain.add(pits)
            chain.add(second)
            to_go, carried_kwh, times = beyond.add(chain.program)
            slack_kwh = 1e-5 * self._problem.setup.stop.full_kwh
            chain.program.keep(chain.level.kwh - carried_kwh, -slack_kwh, slack_kwh)
            chain.finish_by_table(goal, to_go, times)

        return self._solved(build, goal, goes_on=True)

    def _hot(self, goal: Goal, second: Lengths, beyond: Beyond | None) -> Found:
        pits = self._parts.pits
        opening = HotOpening(self._problem, goal, pits, second, beyond)
        if len(whole := opening.whole()) > MOST_PAIRS:
            raise TooLargeError
        patches, others_s = opening.narrowed(whole) if whole else (whole, math.inf)
        if not patches:
            return Found(others_s)

        def build(chain: Chain) -> None:
            end_c = opening.add(chain, patches)
            if beyond is None:
                chain.finish(goal)
                return
            ends = pits.laps[patches.rows[0]] + second.laps[patches.rows[1]]
            reached = np.isin(np.arange(beyond.times_s.shape[1]), ends)
            to_go, carried_c, times = beyond.only(reached[:, None, None]).add(chain.program)
            chain.program.require(carried_c >= end_c - 1e-4)
            chain.finish_by_table(goal, to_go, times)

        found = self._solved(build, goal, goes_on=beyond is not None)
        runs = opening.driven(found.runs) if found.runs else ()
        return Found(min(max(found.bound_s, patches.bound_s[0]), others_s), runs, found.goes_on)

    def _solved(self, build: Callable[[Chain], None], goal: Goal, goes_on: bool) -> Found:
        bound_s, solved = self._challenge.solve(build, goal)
        return Found(bound_s, solved.runs() if solved else (), goes_on)


def _sifted(parts: Parts, goal: Goal, beyond: Beyond) -> tuple[Lengths, Lengths, Beyond]:
    """The lengths, and the cells of the table, that could be in a plan within the cutoff."""
    opening, second = parts.opening, parts.between(1)
    lap = (opening.lengths.laps[:, None] + second.lengths.laps).astype(int)
    pairs_s = opening.time_s + second.time_s.swapaxes(1, 2)
    heads_s = np.full((len(pairs_s), beyond.times_s.shape[1]), np.inf)
    for head_s, pair_s in zip(heads_s, pairs_s, strict=True):
        np.minimum.at(head_s, lap, pair_s)

    # By time, price, lap, variant and the stretch from each node to the next.
    limits_s = np.array([goal.cutoff_s, goal.deadline_s, parts.problem.closes_s])
    limits_s = np.minimum(limits_s, 1e9)[:, None, None, None, None] + MARGIN_S
    over_s = beyond.times_s[:, None] + parts.prices.value_s(beyond.nodes)[:, None, None] - limits_s
    over_s = np.minimum(over_s[..., :-1], over_s[..., 1:]).max(axis=0)
    stretches = (over_s + heads_s[..., None, None] <= 0).all(axis=0)

    tails_s = np.where(stretches, over_s, np.inf).min(axis=(2, 3))
    pairs = (pairs_s + tails_s[:, lap] <= 0).all(axis=0)
    nodes = np.pad(stretches, ((0, 0), (0, 0), (0, 1))) | np.pad(
        stretches, ((0, 0), (0, 0), (1, 0))
    )
    return opening.lengths[pairs.any(axis=1)], second.lengths[pairs.any(axis=0)], beyond.only(nodes)
