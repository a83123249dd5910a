"""What a class's stops cost, how far its cars go between them, and so when each will stop next.

Every stint that ran its course under green is a sample of how far a car of the class can go. A
car that charges goes as far as its stop was long, so each sample is scaled by

    (this stop's loss / that stop's loss) ** elasticity

The elasticity is fitted to the class: about 1 where stops are charges, and 0 for fuel or a swap.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil, exp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from advisor.field.competitor import Competitor, Stop, quantile

Array = NDArray[np.float64]

LEAST_STOP_S = 20.0  # a lap with less excess holds a mistake, and no stop
DRIVE_THROUGH_S = 45.0  # a visit that costs more has refilled the car
DRIVE_THROUGH_SHARE = 0.55  # and so has one that costs this share of the usual stop
CHARGING_S = 150.0  # until stints show otherwise, stops this long are taken to be charges
CHARGE_SHARE, FUEL_SHARE = 0.9, 0.7  # of a stop's loss, that grows with what it puts in
USUAL_CHARGE = 0.8  # of the full battery with which a car starts, until stints show better
ELASTICITY_PRIOR = 0.3  # what the class's stints must outweigh, in summed errors of the log

STINTS_KEPT = 6  # of each car
CLASS_STINTS = 200  # and fewer in a class so large that it would have more than this
CLASS_WEIGHT = 4.0  # all the other cars' stints count for this many of a car's own
OLDER = 0.7  # the weight of a stint against the one after it
LONG = 0.8  # the quantile of stints that stands for a car's range
SHORT = 0.15  # a stint that falls short of that by this share has probably been cut short
DOUBTFUL = 0.1  # the weight of a stint that may not show the car's range

STINT_SCATTER = 0.04  # of a stint, by which a driver may stretch it or cut it
OVERDUE_LAPS = 3  # past the longest stint, after which the next stop is not known
QUANTILES = (np.arange(20) + 0.5) / 20

_ELASTICITIES = np.linspace(0, 1.25, 6)


class Sample(NamedTuple):
    """A whole stint."""

    car: int  # its place in the class's list
    used: float  # in racing laps
    loss_s: float  # of the stop before it; 0 if that tells nothing
    weight: float
    is_racing: bool  # it ended under green


@dataclass(frozen=True, slots=True)
class Habit:
    """A car's usual stint and stop, as far as they are known or told."""

    stint_laps: float | None = None
    loss_s: float | None = None
    pit_lap: int | None = None  # of its next stop
    first_laps: int | None = None  # of the race's first stint


class Stints:
    """One class's stops and stints so far. It is made anew when a car of the class stops."""

    def __init__(self, cars: Sequence[Competitor]) -> None:
        self._index = {car: index for index, car in enumerate(cars)}
        kept = min(max(CLASS_STINTS // max(len(cars), 1), 2), STINTS_KEPT)
        stops = [s for car in cars for s in car.stops[-kept:] if s.loss_s and s.refills]
        stops = [stop for stop in stops if stop.is_racing] or stops
        self.stops = len(stops)
        losses_s = [stop.loss_s or 0.0 for stop in stops]
        self.loss_s = max(quantile(losses_s), LEAST_STOP_S) if stops else None
        self.entry_s = quantile([stop.entry_s for stop in stops]) if stops else 0.0
        samples = [each for index, car in enumerate(cars) for each in _samples(index, car, kept)]
        columns: list[Array] = list(np.array(samples).reshape(-1, 5).T)
        self._car, self._used, loss_s, self._weight, self._is_racing = columns
        self._loss_s = np.where(loss_s > 0, loss_s, (self.loss_s or 1.0) / USUAL_CHARGE)
        self.elasticity = self._fit_elasticity(loss_s * self._is_racing > 0)
        # Until a stint has followed a charge, nothing says how far a charge goes.
        self.is_guess = self.elasticity > 0.5 and not (loss_s > 0).any()
        if self.elasticity > 0.5:
            self._weight = self._weight * np.where(loss_s > 0, 1.0, DOUBTFUL)

    @property
    def least_s(self) -> float:
        """The least that a stop costs if it refills the car."""
        usual_s = DRIVE_THROUGH_SHARE * (self.loss_s or 0.0)
        return min(max(usual_s, LEAST_STOP_S), DRIVE_THROUGH_S)

    @property
    def by_energy(self) -> float:
        """The share of a stop's loss that grows with what it puts in. A swap's does not."""
        is_long = (self.loss_s or 0.0) > CHARGING_S
        return CHARGE_SHARE * min(self.elasticity, 1.0) if is_long else FUEL_SHARE

    def habit(self, car: Competitor) -> Habit:
        """The car's usual stint and stop: its own, drawn toward the class's."""
        if self.loss_s is None:
            return Habit()
        own_s = [stop.loss_s for stop in car.stops[-4:] if stop.loss_s and stop.is_racing]
        typical_s = quantile([*own_s, self.loss_s], 0.4)
        is_charging = self.loss_s > CHARGING_S
        loss_s = max(typical_s, LEAST_STOP_S) if is_charging else self.loss_s
        if not len(self._used):
            return Habit(None, loss_s)
        reach = self._reach(loss_s)
        return Habit(_weighted_quantile(reach, self._weights(car, reach), 0.5), loss_s)

    def reach(self, car: Competitor, habit: Habit) -> tuple[Array, Array]:
        """How far this stint may go, in racing laps, with the weight of each figure."""
        stop = car.last_refill
        if not len(self._used):
            return self._used, self._weight
        if stop is None:  # it started full, and the first cars to stop show how far that goes
            return self._used, self._weights(car, self._used)
        reach = self._reach(max(stop.loss_s or habit.loss_s or 0.0, LEAST_STOP_S))
        weight = self._weights(car, reach)
        if self.elasticity:
            reach = reach + min(self.elasticity, 1.0) * self._unused(car, stop)
        return np.minimum(reach, self._used.max()), weight

    def _unused(self, car: Competitor, stop: Stop) -> float:
        """What a car still had as it came in, if it came early: for a caution, or for repairs."""
        before = [each for each in car.stops if each.refills and each.at < stop.at]
        used = car.laps[stop.at].used - (car.laps[before[-1].at].used if before else 0.0)
        loss_s = before[-1].loss_s if before else None
        reach = self._reach(max(loss_s, LEAST_STOP_S)) if loss_s else self._used
        laps = _weighted_quantile(reach, self._weights(car, reach), 0.5)
        return max(laps - used, 0.0) if used < laps / 2 or not stop.is_racing else 0.0

    def _reach(self, loss_s: float) -> Array:
        """What each sample says of the stint after such a stop. None gives more than a battery."""
        scaled: Array = self._used * (loss_s / self._loss_s) ** self.elasticity
        return np.minimum(scaled, float(self._used.max()))

    def _weights(self, car: Competitor, reach: Array) -> Array:
        """A car's own stints count for most. One that fell well short of the long ones was cut
        short, by a caution, a puncture or the weather, and says little of the next."""
        is_own = self._car == self._index.get(car, -1)
        others = float(self._weight[~is_own].sum())
        weight = self._weight * np.where(is_own, 1.0, CLASS_WEIGHT / max(others, CLASS_WEIGHT))
        short = np.maximum(1 - reach / _weighted_quantile(reach, weight, LONG), 0.0)
        ran_out: Array = np.exp(-((short / SHORT) ** 2))
        return weight * (ran_out * (DOUBTFUL + self._is_racing) + DOUBTFUL * self._is_racing)

    def _fit_elasticity(self, is_paired: NDArray[np.bool_]) -> float:
        """By least absolute error, each car against its own mean, with a weak prior."""
        prior = 1.0 if (self.loss_s or 0.0) > CHARGING_S else 0.0
        errors = ELASTICITY_PRIOR * np.abs(_ELASTICITIES - prior)
        if is_paired.sum() > 1:
            used, loss_s = np.log(self._used[is_paired]), np.log(self._loss_s[is_paired])
            rest = used - _ELASTICITIES[:, None] * loss_s
            _, cars, counts = np.unique(
                self._car[is_paired], return_inverse=True, return_counts=True
            )
            means = np.add.reduceat(rest, np.cumsum(counts) - counts, axis=1) / counts
            errors += np.abs(rest - means[:, cars]).sum(axis=1)
        return float(_ELASTICITIES[errors.argmin()])


def _samples(index: int, car: Competitor, kept: int) -> Iterator[Sample]:
    refills = [stop for stop in car.stops if stop.refills]
    weight = 1.0
    for at in range(len(refills) - 1, max(len(refills) - 1 - kept, -1), -1):
        stop, before = refills[at], refills[at - 1] if at else None
        used = car.laps[stop.at].used - (car.laps[before.at].used if before else 0.0)
        if used >= 2 and (before or car.is_whole):
            loss_s = before.loss_s if before and before.is_racing else None
            trust = DOUBTFUL if _may_be_misread(car, before, stop) else 1.0
            yield Sample(index, used, max(loss_s or 0.0, 0.0), trust * weight, stop.is_racing)
            weight *= OLDER


def _may_be_misread(car: Competitor, before: Stop | None, stop: Stop) -> bool:
    """Whether a stint rests on lap times under a caution, in which a short stop can hide."""
    if not stop.inferred or (stop.loss_s or stop.entry_s) > CHARGING_S:
        return False
    laps = car.laps[(before.at if before else 0) + 2 : stop.at]
    return any(lap.is_caution for lap in laps) or (before is not None and not before.is_racing)


def _weighted_quantile(values: Array, weight: Array, share: float) -> float:
    order = values.argsort()
    sums = weight[order].cumsum()
    return float(values[order[sums.searchsorted(share * sums[-1])]])


def laps_left(reach: Array, weight: Array, used: float, scatter: float) -> Array | None:
    """The chance that a car comes in after 1, 2, 3... more laps, if the race stays green.

    Each sample of its `reach` is blurred by the share `scatter`. It is None once the car has
    outrun them all.
    """
    if not len(reach) or (longest := float(reach.max())) < used - OVERDUE_LAPS:
        return None
    scatter_laps = max(scatter * longest, 0.3)
    side = ceil(3 * scatter_laps)
    blur = np.exp(-0.5 * (np.arange(-side, side + 1) / scatter_laps) ** 2)
    laps = np.maximum(np.rint(reach - used).astype(int) + side, 0)
    chances = np.bincount(laps, weight, minlength=side + 1)
    chances = np.convolve(chances, blur / blur.sum())[2 * side + 1 :]
    chances[0] += 0.01 * weight.sum()  # a car that is overdue comes in next
    return chances / float(chances.sum())


def with_surprises(chances: Array, hazard: float) -> Array:
    """The same chances, when on each lap a caution or a puncture may bring the car in sooner."""
    still_out = (1 - np.cumsum(chances)) * exp(-hazard) ** np.arange(1, len(chances) + 1)
    return -np.diff(still_out, prepend=1.0)


def percentiles(chances: Array, shares: Array) -> Array:
    """The laps at which the chances add up to these shares."""
    return (np.searchsorted(np.cumsum(chances), shares) + 1).astype(float)
