"""The last stint of a plan, fitted exactly to the time that is left for it."""

import numpy as np

from advisor.conemap import Array
from advisor.conemap.cones import minimise
from advisor.model.finish import Finish
from advisor.model.plan import Run
from advisor.planner.search.furthest import furthest
from advisor.planner.search.moves import Moves, Stopped
from advisor.planner.search.table import SHORTEST_LAPS

LATE_WEIGHT = 1e3  # a second past the deadline costs this many


def last_run(stopped: Stopped, finish: Finish, start: float, position: float) -> Run | None:
    """From the last stop, at position `start`. Under the clock it gets as far as it can."""
    laps = position - start
    if not finish.ends_at_the_line:
        longest = min(stopped.stints.longest_last, finish.most_laps - start)
        (laps,) = furthest(
            lambda trial: _quickest(stopped, trial, 0, np.inf).end_s,
            finish.time_s,
            np.array([SHORTEST_LAPS]),
            longest,
            guess=laps,
            lap_s=stopped.stints.cruise.average_lap_s,
            whole=False,
        )
    deadline_s = finish.deadline_s(position) if finish.after else np.inf
    moves = _quickest(stopped, np.array([laps]), finish.after, deadline_s)
    return moves.run(0) if np.isfinite(moves.end_s[0]) else None


def _quickest(stopped: Stopped, laps: Array, after: int, deadline_s: float) -> Moves:
    """The least time to the flag, with the deciding crossing by its deadline."""
    if stopped.stints.setup.pack is None:
        calm = stopped.last(laps, may_hurry=False)
        if calm.to_the_flag(after).deciding_s[0] <= deadline_s:
            return calm
    legs = stopped.stints.last(laps)

    def cost_s(wanted_kwh: Array) -> Array:
        times = stopped.moves(legs, wanted_kwh).to_the_flag(after)
        if deadline_s == np.inf:
            return times.flag_s
        return times.flag_s + LATE_WEIGHT * np.maximum(times.deciding_s - deadline_s, 0.0)

    return stopped.moves(legs, minimise(cost_s, legs.least_kwh, legs.top_kwh, rounds=4))
