"""The car cannot last until the flag, and a stop will not be over when time is up."""

import math
from collections.abc import Iterator
from dataclasses import replace

from advisor.model.finish import DistanceFinish
from advisor.model.problem import Problem
from advisor.rules.bounds import cruise, frugal_kwh, least_final_position, slowest_lap_s, soonest_s
from advisor.rules.changes import pit_laps
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation

LAPS_TRIED = 4


class LateStop(Rule):
    """It stops all the same, on the last lap that it can, and finishes after that. A lap that
    ends at the flag has no stop."""

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        finish = problem.finish
        if not finish.is_timed or problem.most_stops < 1:
            return
        # With `lap+1`, the first crossing after time is up is not yet the flag.
        last_arrival_s = finish.latest_s + max(finish.after - 1, 0) * slowest_lap_s(problem)
        is_owed, problem = problem.least_stops > 0, replace(problem, least_stops=1, most_stops=1)
        pits = self._pits(now, problem, last_arrival_s)
        for pit in (_surest_first(pits, now, problem) if is_owed else pits)[:LAPS_TRIED]:
            laps = min(pit + max(finish.after, 1), finish.most_laps)
            closes_s = min(problem.closes_s, last_arrival_s)
            late = replace(problem, finish=DistanceFinish.of(int(laps)), closes_s=closes_s)
            yield late if problem.in_box else pit_laps(late, earliest=pit, latest=pit)

    def _pits(self, now: Situation, problem: Problem, last_arrival_s: float) -> list[int]:
        """Those after which time is up, the latest first."""
        if problem.in_box:
            pits = [0]
        else:
            end = math.ceil(least_final_position(problem)) + LAPS_TRIED
            near = [pit for pit in problem.open_pits() if pit <= end][-3 * LAPS_TRIED :]
            first = problem.pits.first_open
            if not near and frugal_kwh(problem, "box", first) <= problem.held_kwh + now.reserve_kwh:
                near = [first] if first < problem.finish.most_laps else []  # on the reserve
            pits = [pit for pit in near if soonest_s(problem, pit) <= last_arrival_s]
        stop, lap_s = problem.next_stop, slowest_lap_s(problem)
        fullest_kwh = min(stop.full_kwh, stop.most_added_kwh)
        longest_s = float(stop.time_s(stop.charge_s(min(problem.held_kwh, 0.0), fullest_kwh)))
        longest_s += problem.slow_field.left_s + (problem.finish.after + 2) * lap_s
        late = [pit for pit in pits if pit * lap_s + longest_s >= problem.finish.time_s]
        return late[::-1]


def _surest_first(pits: list[int], now: Situation, problem: Problem) -> list[int]:
    """A mandatory stop must come before the flag even if that falls early, and the leader's finish
    is forecast on the late side. So the latest that is sure of it, or else the soonest."""
    finish, lap_s = problem.finish, cruise(problem).lap_s
    spare_laps = finish.after - 1 - (now.settings.race.finish == "leader")
    spare_s = finish.time_s - now.slip_s - problem.current.cone_map.loss_s["box", "box"]
    last_pit = problem.lap_fraction + spare_s / lap_s + spare_laps
    return sorted(pits, key=lambda pit: (max(pit, last_pit), -pit))
