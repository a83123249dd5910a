"""A feed that speaks only at the line tells of a green flag up to a lap late.

If that adds a lap to the race, it is then too late to stop for it. So the last stint under a
caution carries the energy for the laps that there would be if the green came now.
"""

import math
from dataclasses import replace

from advisor.model.finish import DistanceFinish
from advisor.model.plan import Plan
from advisor.model.slow_field import SlowField
from advisor.rules.bounds import frugal_kwh, least_final_position
from advisor.rules.changes import next_stop, pit_laps
from advisor.rules.rule import Ground, Offer, Rule
from advisor.rules.situation import Situation

LAST_LAPS = 2  # in a longer stint, there is still a line at which to hear of it and to stop
GROUND = Ground("A green flag could add a lap before the next message", shows_cost=False)


class UnheardGreen(Rule):
    def offer(self, now: Situation, plan: Plan) -> Offer | None:
        problem, last = plan.problem, plan.stints[-1]
        is_exposed = now.state.is_sparse and problem.slow_field.end_risk and problem.finish.is_timed
        if not is_exposed or plan.stops > 1 or last.laps > (LAST_LAPS if plan.stops else 1):
            return None
        finish = replace(problem.finish, time_s=problem.finish.time_s - last.stop_s)
        green = replace(problem, slow_field=SlowField(), finish=finish)
        position = least_final_position(green)
        if plan.stops:
            need_kwh = (position - (plan.pit or 0)) * problem.setup.stint.cone_map.min_kwh_per_lap
            if need_kwh <= last.start_kwh or problem.next_stop.swaps:
                return None
            fuller = next_stop(problem, to_kwh=min(need_kwh, problem.next_stop.full_kwh))
            return Offer(fuller, lambda rival: rival.stops == 1)
        is_short = frugal_kwh(green, "flag", position) > problem.held_kwh + now.reserve_kwh
        if not (is_short and position > 1 and problem.finish.ends_at_the_line):
            return None
        longer = replace(problem, finish=DistanceFinish.of(math.ceil(position)), least_stops=1)
        return Offer(pit_laps(longer, latest=1), lambda _: True, GROUND)
