"""The time that a stop loses beyond the map's pit lane and the stop's rules.

It is all that the in-lap and the out-lap took, less what is known of their driving and of the
stop. That holds wherever the line and the box are, and whatever `in_pit` spans.
"""

import math
from dataclasses import dataclass, field
from statistics import median

from advisor.learning.knowledge import stepped
from advisor.race.state import LapDone

STOPS_KEPT = 6
ODD_STOP_S = 60  # a stop this far from its forecast was a repair or a queue, not the pit lane
PRIOR_STOPS = 0.5  # the weight of the map's own figure
STEP_S = 0.5


@dataclass(frozen=True, kw_only=True)
class InLap:
    """An in-lap, until its out-lap is over."""

    lap: int
    unexplained_s: float  # its time, less that of its driving
    arrival_soe: float
    driver: str | None = None


@dataclass
class PitLossEstimator:
    """`loss_s` is the time to add to each stop."""

    losses_s: list[float] = field(default_factory=list)
    loss_s: float = 0.0
    in_lap: InLap | None = None
    arrival_soe: float | None = None  # of the latest stop
    odd_stop: int | None = None  # the latest in-lap whose stop took long for a known reason

    def see_in_lap(self, lap: LapDone, unexplained_s: float, soe: float) -> None:
        """Keep an in-lap that ended at this state of energy, for its out-lap."""
        if lap.stationary_s and self.arrival_soe is not None:
            soe = min(soe, self.arrival_soe)  # the box is before the line
        self.in_lap = InLap(
            lap=lap.lap, unexplained_s=unexplained_s, arrival_soe=soe, driver=lap.driver
        )

    def update(self, extra_s: float, least_s: float) -> None:
        """Take one stop's loss. The lane cannot be quicker than the map's by over `-least_s`."""
        if abs(extra_s) >= ODD_STOP_S:
            return
        self.losses_s = [*self.losses_s, extra_s][-STOPS_KEPT:]
        trust = len(self.losses_s) / (len(self.losses_s) + PRIOR_STOPS)
        loss_s = trust * median(self.losses_s)
        if abs(loss_s - self.loss_s) > STEP_S:
            self.loss_s = max(stepped(loss_s, STEP_S), math.ceil(least_s))
