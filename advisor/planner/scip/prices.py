"""Lower bounds on each part of a plan, from a price π(E) on the energy in the battery.

Pay each stop the rise in π that it brings, and bill each stint for the fall. The payments cancel,
so a plan's time is the sum of its parts' *priced* times, and each part has a least priced time
whatever the others do. That is true of any price. The plain one is H, the time to charge to E.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from advisor.conemap import Array, ConeMap
from advisor.conemap.cones import Numbers, minimise
from advisor.model.limits import StopLimits
from advisor.model.plan import Plan, PlannedStint
from advisor.model.problem import Problem
from advisor.planner.legs import Legs
from advisor.planner.scip.lengths import Lengths

WORTHS_TRIED = np.array([0.5, 0.75, 1.0, 1.3])  # shares of what a kWh is worth to the plan in hand
WORTH_STEP = 1.04  # that worth is rounded to this ratio, so that one lap's prices serve the next
PART_LAPS = np.linspace(0.0, 1.0, 5)  # where the lengths between two others are sampled


class Price(NamedTuple):
    """dπ/dE = `share` × min(dH/dE, `most_s_per_kwh`) + `s_per_kwh`."""

    share: float = 1.0
    s_per_kwh: float = 0.0
    most_s_per_kwh: float = math.inf


@dataclass(frozen=True)
class Priced:
    """The least priced time of each length: [price, length, sample].

    For lengths that are not whole, the samples run from each to the next, and are lowered so that
    the line between two samples is still a bound.
    """

    lengths: Lengths
    laps: Array
    time_s: Array

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.lengths[index], self.laps[index], self.time_s[:, index])

    def __len__(self) -> int:
        return len(self.lengths)


class _Curves:
    """Piecewise linear functions, a row of pieces for each. They are 0 at `start`."""

    def __init__(self, start: float, widths: Array, slopes: Array) -> None:
        rises = np.array(np.broadcast_arrays(widths, widths * slopes))
        self.corners, self.values = np.concatenate([0 * rises[..., :1], rises.cumsum(-1)], -1)
        self.corners += start

    def __call__(self, at: Array) -> Array:
        """The last axis but one of `at` has an entry for each function."""
        read = np.empty_like(at)
        for row, curve in enumerate(zip(self.corners, self.values, strict=True)):
            read[..., row, :] = np.interp(at[..., row, :], *curve)
        return read


class EnergyPrices:
    """Arrays over the prices have them along the first axis."""

    def __init__(self, stop: StopLimits, prices: tuple[Price, ...], top_kwh: float) -> None:
        self._stop, self._prices = stop, prices
        self._range_kwh = min(stop.least_arrival_kwh, 0.0), top_kwh
        corners_kwh, times_s = stop.charger.pieces(*self._range_kwh)
        self._slopes = np.diff(times_s) / np.diff(corners_kwh)
        share, s_per_kwh, most = np.array(self._prices).T[..., None]
        slopes = share * np.minimum(self._slopes, most) + s_per_kwh
        self._value = _Curves(corners_kwh[0], np.diff(corners_kwh), slopes)
        # A stint is billed as if it used the cheapest stretches of the battery that it may.
        usable_kwh = np.diff(np.maximum(corners_kwh, stop.least_arrival_kwh))
        self._bill = _Curves(0.0, usable_kwh[slopes.argsort()], np.sort(slopes))

    def __len__(self) -> int:
        return len(self._prices)

    def value_s(self, kwh: Array) -> Array:
        """π of each energy, at each price."""
        return self._value(np.tile(kwh, (len(self), 1)))

    @cached_property
    def stop_s(self) -> Array:
        """The least priced time of any stop after the next."""
        stop = self._stop
        most_kwh = min(stop.most_added_kwh, stop.full_kwh - stop.least_arrival_kwh)
        shortest_s = max(stop.least_added_kwh, 0.0) * self._slopes.min()
        charge_s = min(max(stop.free_s, shortest_s), most_kwh * self._slopes.max())
        if stop.swaps:
            charge_s = 0.0
        share, s_per_kwh, _ = np.array(self._prices).T
        return np.asarray(stop.time_s(charge_s) - share * charge_s - s_per_kwh * most_kwh)

    def opening(self, problem: Problem, lengths: Lengths) -> Priced:
        """The current stint and the next stop, less the price of all that the car leaves with."""
        stop, field, green = problem.next_stop, problem.slow_field, lengths.green
        held_kwh = problem.held_kwh - field.used_kwh(lengths.slow_laps)
        slow_s = field.time_s(lengths.slow_laps)
        cap_kwh = np.array([problem.pits.cap_kwh(round(pit)) for pit in lengths.laps])
        corners_kwh = self._corners_kwh(problem)

        def priced_s(used_kwh: Array) -> Array:
            drive_s = 0.0 if problem.in_box else slow_s + green.drive_s(used_kwh)
            arrival_kwh = held_kwh - used_kwh
            least_kwh, most_kwh = stop.leave_range_kwh(arrival_kwh, cap_kwh)
            # The priced time is linear in the charge between these bends.
            cheap_s: list[Numbers] = [stop.free_s] * (stop.free_s > 0)
            cheap_s += [field.left_s - drive_s - stop.service_s] * bool(field)
            cheap_kwh = [stop.charger.reach_kwh(arrival_kwh, time_s) for time_s in cheap_s]
            bends_kwh = np.array(np.broadcast_arrays(least_kwh, most_kwh, *cheap_kwh, *corners_kwh))
            leave_kwh = np.minimum(np.maximum(bends_kwh, least_kwh), most_kwh)
            leave_s = drive_s + stop.time_s(stop.charge_s(arrival_kwh, leave_kwh))
            leave_s = leave_s + field.delay_s(leave_s)
            return np.asarray((leave_s - self._value(leave_kwh)).min(axis=0))

        used_kwh = minimise(priced_s, *self._ranges(green))
        return _whole(lengths, used_kwh, priced_s(used_kwh))

    def _corners_kwh(self, problem: Problem) -> list[float]:
        """The charger's, unless a longer charge costs at least its price on every stretch."""
        chargers = {problem.next_stop.charger, self._stop.charger}
        if (
            len(chargers) == 1
            and not problem.slow_field
            and not any(p.s_per_kwh for p in self._prices)
        ):
            return []
        ranges = (each.pieces(*self._range_kwh)[0] for each in chargers)
        return [kwh for corners_kwh in ranges for kwh in corners_kwh[1:]]

    def between(self, lengths: Lengths) -> Priced:
        """A stint from one stop to another."""

        def priced_s(used_kwh: Array) -> Array:
            return lengths.green.drive_s(used_kwh) + self._bill(used_kwh)

        used_kwh = minimise(priced_s, *self._ranges(lengths.green), rounds=4)
        return _whole(lengths, used_kwh, priced_s(used_kwh))

    def closing(self, problem: Problem, lengths: Lengths, before_flag: int) -> Priced:
        """The last stint, as far as the crossing so many laps before the flag."""
        green = lengths.green if lengths.whole else _sampled(lengths.green)
        fixed_s, share = problem.crossing(lengths.number, 0.0, green.laps, before_flag)

        def priced_s(used_kwh: Array) -> Array:
            return np.asarray(fixed_s + share * green.drive_s(used_kwh) + self._value(used_kwh))

        used_kwh = minimise(priced_s, *self._ranges(green))
        time_s = priced_s(used_kwh)
        if lengths.whole:
            return _whole(lengths, used_kwh, time_s)
        time_s = time_s.reshape(len(self), -1, len(PART_LAPS))
        sag_s = np.abs(np.diff(time_s, 2)).max(axis=-1, keepdims=True)
        likely_kwh = np.interp(lengths.laps, green.laps, used_kwh[0])
        laps = green.laps.reshape(-1, len(PART_LAPS))
        return Priced(replace(lengths, likely_kwh=likely_kwh), laps, time_s - sag_s)

    def unrun(self, last: Priced) -> Priced:
        """The last stint's laps for no time, less its stop: a plan as far as that stop's start."""
        return replace(last, time_s=np.zeros_like(last.time_s) - self.stop_s[:, None, None])

    def _ranges(self, green: Legs) -> tuple[Array, Array]:
        shape = len(self), len(green)
        return np.broadcast_to(green.least_kwh, shape), np.broadcast_to(green.top_kwh, shape)


def worth_trying(like: Plan) -> tuple[Price, ...]:
    """The plain price, and others that should give close bounds on plans like this one. It has
    no say in whether they hold."""
    stop, cone_map = like.problem.setup.stop, like.problem.setup.stint.cone_map
    if stop.swaps:
        return (Price(share=0.0),)
    prices = [Price()]
    corners_kwh, times_s = stop.charger.pieces(stop.least_arrival_kwh, stop.full_kwh)
    slopes = np.diff(times_s) / np.diff(corners_kwh)
    later = like.stints[2:-1] or like.stints[-1:]
    # Energy that is already on a slow stretch of the curve saves only what the car would
    # otherwise have charged.
    top_kwh = min(max(stint.start_kwh for stint in later) * 1.01, stop.full_kwh)
    if (most := 3600 / stop.charger.power_kw(top_kwh)) < 0.999 * slopes.max():
        prices.append(Price(most_s_per_kwh=most))

    # Where energy is forced on the car, or is more than it needs, a kWh is worth less than its
    # charge time. Under a cap it is worth more.
    quickest = float(slopes.min())
    worth = _worth(cone_map, max(later, key=lambda stint: stint.green_laps)) / quickest
    worths = (WORTHS_TRIED * WORTH_STEP ** round(math.log(max(worth, 1e-3), WORTH_STEP))).tolist()
    if stop.least_added_kwh > 0 or stop.gives_free_charge or worth < 1 / WORTH_STEP:
        prices += [Price(0.0), *(Price(each) for each in worths if each < 1)]
    if stop.most_added_kwh < stop.full_kwh:
        prices += [Price(1.0, (each - 1) * quickest) for each in worths if each > 1]
    return tuple(prices)


def _worth(cone_map: ConeMap, stint: PlannedStint) -> float:
    """The seconds that this stint would lose for a kWh less."""
    lap_kwh = max(stint.green_kwh / max(stint.green_laps, 1e-9), cone_map.min_kwh_per_lap)
    slower_s, lap_s = cone_map.flying_lap_s(np.array([0.99 * lap_kwh, lap_kwh]))
    return float(slower_s - lap_s) / (0.01 * lap_kwh)


def _whole(lengths: Lengths, used_kwh: Array, time_s: Array) -> Priced:
    lengths = replace(lengths, likely_kwh=used_kwh[0])
    return Priced(lengths, lengths.laps[:, None], time_s[..., None])


def _sampled(green: Legs) -> Legs:
    """`PART_LAPS` from each length to the next."""
    following = np.append(green.laps[1:], green.laps[-1:])
    laps = (green.laps[:, None] + np.outer(following - green.laps, PART_LAPS)).ravel()
    return Legs.on_the_map(green.limits, green.kind, laps).using(most_kwh=green.most_kwh.max())
