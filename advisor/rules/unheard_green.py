"""A feed that speaks only at the line tells of a green flag up to a lap late, and one whose flag
is stuck later still.

If that adds a lap to the race, it is then too late to stop for it. So the last laps under a
caution are planned for the distance that there would be if the green came now.
"""

from dataclasses import replace

from advisor.model.finish import DistanceFinish
from advisor.model.plan import Plan
from advisor.rules.bounds import cruise
from advisor.rules.changes import pit_laps
from advisor.rules.rule import Ground, Offer, Rule
from advisor.rules.situation import Situation

LAST_LAPS = 2  # after a stop; a longer stint still has a line at which to hear of it and to box
GROUND = Ground("A green flag could add a lap before it is heard of", shows_cost=False)


class UnheardGreen(Rule):
    def offer(self, now: Situation, plan: Plan) -> Offer | None:
        problem, finish, last = plan.problem, plan.problem.finish, plan.stints[-1]
        may_be_stuck = now.flag_may_be_stuck(cruise(problem).lap_kwh)
        may_hear_late = now.state.speaks_at_line_only or may_be_stuck
        is_exposed = may_hear_late and problem.slow_field.end_risk and finish.after
        if not is_exposed or plan.stops > 1 or last.laps > (LAST_LAPS if plan.stops else 1):
            return None
        # One lap more is driven if the crossing that should end the race comes in time.
        laps = round(plan.position) + 1
        crossing = laps - finish.after
        green_s = (crossing - problem.lap_fraction) * cruise(problem).lap_s
        if plan.pit is not None and crossing > plan.pit:
            green_s += last.stop_s
        if green_s >= finish.latest_s or crossing < 1 or laps > finish.most_laps:
            return None
        longer = replace(problem, finish=DistanceFinish.of(laps))
        return Offer(pit_laps(longer, latest=plan.pit or 1), lambda _: True, GROUND)
