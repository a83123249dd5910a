"""What each lap was told to do, kept until the lap is over and can be judged against it."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import fmean

from advisor.advice.output.message import Advice, LastLap
from advisor.learning.knowledge import significant
from advisor.learning.metering import LapTarget
from advisor.race.state import LapDone

SAME_TARGET = 0.02
AT_THE_LINE = 0.05  # a target given this early in a lap is the whole lap's
LAPS_AHEAD = 2  # a lap may be reported after the advice for the next, or for the out-lap


@dataclass(frozen=True)
class TargetSpell:
    """A target, and the point of a lap from which it stood."""

    lap: int
    fraction: float
    kwh: float
    planned_kwh: float
    lap_s: float
    is_green: bool
    is_carried: bool = False  # from the lap before, so `lap_s` is that lap's


@dataclass
class LapLog:
    """On a fast feed the target moves during a lap, so each counts for as far as it stood."""

    legs: list[TargetSpell] = field(default_factory=list)
    last_lap: LastLap | None = None

    def note_advice(self, advice: Advice, line_ahead: bool) -> None:
        """`line_ahead` is whether the car stands in a box before the line."""
        if advice.target_kwh is None or advice.target_lap_s is None or advice.call == "none":
            return
        basis = advice.basis
        lap = basis.laps + 1 + line_ahead
        fraction = 0.0 if basis.in_pit or basis.lap_fraction < AT_THE_LINE else basis.lap_fraction
        planned_kwh = advice.target_kwh * advice.learnt.overshoot
        earlier = [
            leg
            for leg in self.legs
            if (lap - LAPS_AHEAD, 0.0) <= (leg.lap, leg.fraction) < (lap, fraction)
        ]
        if fraction and earlier and earlier[-1].lap == lap - 1:
            # Until this advice, the driver had the target of the lap before.
            earlier.append(replace(earlier[-1], lap=lap, fraction=0.0, is_carried=True))
        leg = TargetSpell(
            lap,
            fraction,
            advice.target_kwh,
            planned_kwh,
            advice.target_lap_s,
            basis.flag == "green",
        )
        self.legs = [*earlier, leg]

    def close(self, lap: LapDone) -> LapTarget | None:
        """The target of a lap that is over. None unless it had a green one from its start."""
        legs = [leg for leg in self.legs if leg.lap == lap.lap]
        target = _mean(legs) if legs and legs[0].fraction == 0 else None
        was_steady = target is not None and all(
            abs(leg.kwh / legs[0].kwh - 1) <= SAME_TARGET for leg in legs
        )
        self.last_lap = LastLap(
            lap=lap.lap,
            lap_s=round(lap.lap_s - lap.stationary_s, 3),
            used_kwh=None if lap.used_kwh is None else _shown(lap.used_kwh),
            target_lap_s=target.lap_s if target and was_steady else None,
            target_kwh=legs[0].kwh if was_steady else None,
        )
        return target if all(leg.is_green for leg in legs) else None


def _mean(legs: list[TargetSpell]) -> LapTarget | None:
    shares = [end - start for start, end in pairwise([*(leg.fraction for leg in legs), 1.0])]
    kwh = fmean([leg.kwh for leg in legs], shares)
    if kwh <= 0:
        return None
    spread = math.sqrt(fmean([(leg.kwh / kwh - 1) ** 2 for leg in legs], shares))
    first = next(leg for leg in legs if not leg.is_carried)
    lap_s = first.lap_s if spread <= SAME_TARGET else None
    return LapTarget(kwh, fmean([leg.planned_kwh for leg in legs], shares), spread, lap_s)


def _shown(kwh: float) -> float:
    return round(kwh, 3) if kwh >= 1 else significant(kwh, 4)
