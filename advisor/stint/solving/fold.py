"""A few laps that stand for a stint of any length.

A corner taken at its limit wipes out what came before it, so a stint's middle laps are all alike.
A fold keeps some laps at each end, and between them one lap that counts as all the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.stint.solving.course import StintCourse
from advisor.stint.solving.solution import Solution

MAX_SOLVED_STEPS = 250_000  # about 7 GB
AT_THE_LIMIT = 0.9995  # share of the speed limit
ROUNDING_SHARE = 1e-5  # of the stint's energy


@dataclass(frozen=True, eq=False)
class Fold:
    """The stint `whole`, with one middle lap standing for `repeats` of them. 1 is no fold."""

    whole: StintCourse
    repeats: int = 1

    @cached_property
    def course(self) -> StintCourse:
        """The laps that are solved."""
        stint = self.whole.stint
        return replace(self.whole, stint=replace(stint, laps=stint.laps - self.repeats + 1))

    @property
    def middle(self) -> range:
        """The steps that are driven more than once."""
        if self.repeats == 1:
            return range(0)
        count = self.course.steps_per_lap
        first = self.course.stint.laps // 2 * count
        return range(first, first + count)

    @cached_property
    def times_driven(self) -> Array:
        """How many of the whole stint's steps each solved step stands for."""
        return np.bincount(self._steps).astype(float)

    @cached_property
    def trapezoid_m(self) -> Array:
        """How much of the whole stint's distance each solved point stands for."""
        return np.asarray(np.bincount(self._points, self.whole.trapezoid_m), dtype=float)

    def unfolded(self, solved: Solution) -> Solution:
        """The whole stint, with the middle lap written out each time."""
        steps, points = self._steps, self._points
        gains_j = (np.diff(solved.battery_j) / self.times_driven)[steps]
        return Solution(
            kinetic_j=solved.kinetic_j[points],
            lethargy_s_per_m=solved.lethargy_s_per_m[points],
            battery_j=np.cumsum(np.append(solved.battery_j[0], gains_j)),
            motor_n=solved.motor_n[steps],
            motor_loss_n=solved.motor_loss_n[steps],
            inverter_loss_n=solved.inverter_loss_n[steps],
            battery_loss_n=solved.battery_loss_n[steps],
        )

    def keeps_to_battery(self, energy_kwh: Array) -> bool:
        """Whether the unfolded stint stays within the limits that its middle lap was spared."""
        stint = self.whole.stint
        if self.repeats == 1 or stint.periodic:
            return True
        slack_kwh = ROUNDING_SHARE * stint.energy_kwh
        full_kwh = self.whole.car.electrics.usable_kwh
        return bool(energy_kwh.min() >= -slack_kwh and energy_kwh.max() <= full_kwh + slack_kwh)

    def is_exact(self, speed_mps: Array) -> bool:
        """Whether a corner at its limit parts each end of the unfolded stint from the middle."""
        if self.repeats == 1 or self.whole.stint.periodic:
            return True
        at_limit = speed_mps >= AT_THE_LIMIT * self.whole.limit_mps
        laps = at_limit[:-1].reshape(self.whole.stint.laps, -1)
        first = self.course.stint.laps // 2
        before, middle, after = laps[[first - 1, first, first + self.repeats]]
        return bool((before & middle).any() and (middle & after).any())

    @cached_property
    def _steps(self) -> NDArray[np.intp]:
        """The solved step that stands for each of the whole stint's."""
        again = np.tile(np.array(self.middle, dtype=np.intp), self.repeats - 1)
        return np.insert(np.arange(self.course.steps), self.middle.stop, again)

    @cached_property
    def _points(self) -> NDArray[np.intp]:
        return np.append(self._steps, self.course.steps)


def folds(whole: StintCourse) -> Iterator[Fold]:
    """Folds with 1, 2, 4… laps at each end, and at last the whole stint, while they fit in memory.

    Periodic laps have no ends, so one stands for them all.
    """
    laps = whole.stint.laps
    if whole.stint.periodic:
        yield Fold(whole, laps)
        return
    end_laps = 1
    while True:
        fold = Fold(whole, max(laps - 2 * end_laps, 1))
        if fold.course.steps > MAX_SOLVED_STEPS:
            return
        yield fold
        if fold.repeats == 1:
            return
        end_laps *= 2
