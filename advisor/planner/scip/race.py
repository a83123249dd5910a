"""A bound on every plan for one driver, from programs that write out the stints that matter."""

import math

from advisor.model.plan import play
from advisor.planner.proof import MOST_STOPS_WRITTEN_OUT, OPTIMAL_WITHIN_S
from advisor.planner.scip.bounds import shortlist
from advisor.planner.scip.chain import Chain
from advisor.planner.scip.challenge import Challenge
from advisor.planner.scip.goal import Goal, goals
from advisor.planner.scip.parts import Parts

NODES = 1000
FAR_S, MOST_LEAPS = 3.0, 5  # each leap is twice the last


def race_gap_s(challenge: Challenge) -> float:
    """How much better than the best plan another could be; -inf if SCIP cannot match it.

    A better plan suggests closer bounds, and may leave other ways to beat it, so one that
    SCIP finds but cannot prove is taken up afresh.
    """
    challenge.nodes = NODES
    while True:
        seed, parts = challenge.best, Parts(challenge.best)
        sought = goals(seed, challenge.lap_s)
        gap_s = -math.inf
        for goal in sought:
            gap_s = max(gap_s, _gap_s(challenge, parts, goal))
            if not _same_kind(goals(challenge.best, challenge.lap_s), sought):
                break
        else:
            if gap_s <= OPTIMAL_WITHIN_S:
                return gap_s
            is_spent = challenge.best is seed or challenge.nodes <= 0
            if is_spent and not _leaps(challenge, parts, goal, gap_s):
                return gap_s


def _leaps(challenge: Challenge, parts: Parts, goal: Goal, gap_s: float) -> bool:
    """A plan that is far from the best prunes too little. So aim near the least cost that the
    bounds allow, and if a plan is there, start again from it."""
    seed = challenge.best
    cost_s, gain_s = goal.cost_s(seed), 0.0
    for leap_s in (FAR_S * 2**power for power in reversed(range(MOST_LEAPS))):
        aim = goal.under(cost_s - gain_s - leap_s)
        if gain_s + leap_s < gap_s and shortlist(parts, aim, 3, math.inf):
            gain_s += leap_s
    if gain_s:
        challenge.nodes = NODES // 4
        _bound_s(challenge, parts, goal.under(cost_s - gain_s), 3, math.inf)
        challenge.nodes = NODES
    return challenge.best is not seed


def _same_kind(these: list[Goal], those: list[Goal]) -> bool:
    return these[-1].least_laps == those[-1].least_laps


def _gap_s(challenge: Challenge, parts: Parts, goal: Goal) -> float:
    """Middle stints are counted. If that leaves a gap and there are few, each is written out."""
    few = sorted(range(3), key=lambda stops: abs(stops - challenge.best.stops))
    few_s = min(_bound_s(challenge, parts, goal, stops, stops) for stops in few)
    many_s = _bound_s(challenge, parts, goal, 3, math.inf)
    is_open = goal.cost_s(challenge.best) - many_s > OPTIMAL_WITHIN_S
    if is_open and challenge.nodes > 0 and challenge.best.stops <= MOST_STOPS_WRITTEN_OUT:
        written = range(3, MOST_STOPS_WRITTEN_OUT + 1)
        bounds_s = [_bound_s(challenge, parts, goal, stops, stops) for stops in written]
        many_s = max(
            many_s, min(*bounds_s, _bound_s(challenge, parts, goal, written.stop, math.inf))
        )
    return goal.cost_s(challenge.best) - min(few_s, many_s)


def _bound_s(challenge: Challenge, parts: Parts, goal: Goal, least: int, most: float) -> float:
    """On plans of one number of stops, with every stint written out, or of a range."""
    goal = goal.against(challenge.best)
    listed = shortlist(parts, goal, least, most)
    if listed is None:
        return math.inf

    def build(chain: Chain) -> None:
        *head, last = listed.stints
        for lengths in head:
            chain.add(lengths)
        if listed.middle and least < most:
            chain.add_middle(listed.middle, parts.prices, listed.least_stops, listed.most_stops)
        elif listed.middle:
            for _ in range(least - 2):
                chain.add(listed.middle.lengths)
        chain.add(last)
        chain.finish(goal)

    bound_s, solved = challenge.solve(build, goal)
    if solved:
        challenge.offer(play(parts.problem, solved.runs()))
    return bound_s
