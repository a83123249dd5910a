"""The ways in which a plan could be beaten: by going further, or as far in less time."""

import math
from dataclasses import dataclass, replace
from typing import Self

from advisor.model.check import SLACK_LAPS
from advisor.model.plan import Plan

WORTH_TAKING_S = 0.05  # below this, SCIP's plan ties with the search's, which breaks ties by rule
# The programs hold plans up to this much worse than the one in hand. If SCIP shows that there are
# none, that plan has been left out, and nothing is proved.
SELF_CHECK_S = 0.25


@dataclass(frozen=True)
class Goal:
    """Plans that end between two positions, with their deciding crossing by `deadline_s`.

    They cost their time or, if each lap is worth `lap_s`, minus the worth of their distance. Only
    those that cost less than `cutoff_s` are of interest.
    """

    least_laps: float
    most_laps: float
    deadline_s: float
    lap_s: float = 0.0
    whole: bool = True  # they end at the line
    cutoff_s: float = math.inf

    @property
    def enough_s(self) -> float:
        """A bound that leaves no plan worth taking."""
        return self.cutoff_s - SELF_CHECK_S - WORTH_TAKING_S

    def holds(self, plan: Plan) -> bool:
        return self.least_laps - SLACK_LAPS <= plan.position <= self.most_laps + SLACK_LAPS

    def cost_s(self, plan: Plan) -> float:
        return -self.lap_s * plan.position if self.lap_s else plan.time_s

    def against(self, best: Plan) -> Self:
        """Narrowed to the plans that are about as good as this one, or better."""
        return self.under(self.cost_s(best) + SELF_CHECK_S) if self.holds(best) else self

    def under(self, cutoff_s: float) -> Self:
        """Narrowed to the plans that cost less than this."""
        cutoff_s = min(cutoff_s, self.cutoff_s)
        least_laps = self.least_laps if self.whole else max(-cutoff_s / self.lap_s, 0.0)
        return replace(self, least_laps=least_laps, cutoff_s=cutoff_s)


def goals(plan: Plan, lap_s: float) -> list[Goal]:
    """Between them they hold every plan that is as good as this one. It is in the last."""
    finish, laps = plan.problem.finish, round(plan.position)
    # The check allows a plan a hair more time than there is, so its rivals get the same.
    deadline_s = max(finish.deadline_s(plan.position), plan.deciding_s)
    if not finish.ends_at_the_line and plan.position < finish.most_laps - SLACK_LAPS:
        return [Goal(0.0, finish.most_laps, deadline_s, lap_s, whole=False)]
    further = [
        Goal(max(laps, finish.after) + 1, finish.most_laps, finish.time_s, lap_s),
        # A deciding crossing that is behind the car has no deadline.
        Goal(laps + 1, min(finish.after, finish.most_laps), math.inf, lap_s),
    ]
    return [
        *(goal for goal in further if goal.least_laps <= goal.most_laps),
        Goal(laps, laps, deadline_s),
    ]
