"""The priced choices of pit lap, and which is best."""

import math
from dataclasses import dataclass, replace

from advisor.planner.problem import Problem

TIE_S = 0.02


@dataclass(frozen=True, slots=True)
class Option:
    """The best plan with its next stop at `pit`, or with no stop if that is None."""

    pit: int | None
    position: float
    loss_s: float  # extra time to cover the best plan's distance
    loss_laps: float


Options = dict[int | None, Option]


def best_of(options: Options) -> Option | None:
    """Ties go to the later pit lap, and no stop is the latest of all."""
    ranked = sorted(options.values(), key=lambda o: (int(o.loss_laps), o.loss_s, o.loss_laps))
    tied = [
        o
        for o in ranked
        if o.loss_s - ranked[0].loss_s <= TIE_S and o.loss_laps - ranked[0].loss_laps < 0.01
    ]
    return max(tied, key=lambda o: math.inf if o.pit is None else o.pit, default=None)


def hedged(problem: Problem, options: Options, lap_s: float) -> Options:
    """The options with the risk in waiting priced in: a stop planned for later in a caution
    may find it over, and then the car has only the best green option."""
    caution = problem.caution
    last_slow = problem.lap_fraction + caution.left_s / caution.lap_s
    green_s = [o.loss_s for pit, o in options.items() if pit is None or pit > last_slow]
    if not caution.end_risk or not green_s or problem.in_box:
        return options

    def expected_s(option: Option) -> float:
        waited = 0 if option.pit is None else option.pit - problem.earliest_pit
        return option.loss_s + min(waited * caution.end_risk, 1) * max(
            min(green_s) - option.loss_s, 0
        )

    least_s = min(expected_s(o) for o in options.values() if o.loss_laps < 1)
    losses_s = {pit: max(expected_s(option) - least_s, 0.0) for pit, option in options.items()}
    by_clock = problem.finish.kind == "clock"
    return {
        pit: replace(
            o, loss_s=losses_s[pit], loss_laps=losses_s[pit] / lap_s if by_clock else o.loss_laps
        )
        for pit, o in options.items()
    }
