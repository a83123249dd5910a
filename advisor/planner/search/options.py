"""The priced choices of pit lap, and which is best."""

import math
from dataclasses import dataclass, replace

from advisor.model.problem import Problem

TIE_S = 0.02
TIE_LAPS = 0.01


@dataclass(frozen=True, slots=True)
class PitOption:
    """The best plan with its next stop at `pit`, or with no stop if that is None."""

    pit: int | None
    position: float
    loss_s: float  # extra time to cover the best plan's distance
    loss_laps: float

    @property
    def lateness(self) -> float:
        """No stop is the latest of all."""
        return math.inf if self.pit is None else self.pit


Options = dict[int | None, PitOption]


def best_of(options: Options) -> PitOption | None:
    """Ties go to the later pit lap."""
    ranked = sorted(options.values(), key=lambda o: (int(o.loss_laps), o.loss_s, o.loss_laps))
    tied = [
        o
        for o in ranked
        if o.loss_s - ranked[0].loss_s <= TIE_S and o.loss_laps - ranked[0].loss_laps < TIE_LAPS
    ]
    return max(tied, key=lambda option: option.lateness, default=None)


def hedged(problem: Problem, options: Options, lap_s: float) -> Options:
    """The options with the risk in waiting priced in: a stop planned for later in a caution
    may find it over, and then the car has only the best green option."""
    field = problem.slow_field
    last_slow = problem.lap_fraction + field.laps
    green_s = [option.loss_s for option in options.values() if option.lateness > last_slow]
    if not field.end_risk or not green_s or problem.in_box:
        return options

    def expected_s(option: PitOption) -> float:
        waited = 0 if option.pit is None else option.pit - problem.pits.first_open
        risk = min(max(waited, 0) * field.end_risk, 1.0)
        return option.loss_s + risk * max(min(green_s) - option.loss_s, 0.0)

    least_s = min(expected_s(option) for option in options.values() if option.loss_laps < 1)

    def repriced(option: PitOption) -> PitOption:
        loss_s = max(expected_s(option) - least_s, 0.0)
        loss_laps = option.loss_laps if problem.finish.ends_at_the_line else loss_s / lap_s
        return replace(option, loss_s=loss_s, loss_laps=loss_laps)

    return {pit: repriced(option) for pit, option in options.items()}
