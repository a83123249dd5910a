"""The best that the car could have done, had it known itself, its luck and every flag to come.

A dynamic program over laps and energy that shares nothing with the planner: for each energy at
the line it keeps the earliest time, since being earlier never hurts. It keeps no reserve, and
ignores mandatory stops and the longest stint, so under those rules it is only an upper bound.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from advisor.conemap import Array
from advisor.simulation.cautions import Period, flag_at
from advisor.simulation.world import World

STEPS_PER_LEAST_LAP = 12


@dataclass(frozen=True)
class Result:
    laps: float
    time_s: float

    def gap(self, best: "Result") -> float:
        """The share of average speed by which this falls short."""
        return 1 - (self.laps / self.time_s) / (best.laps / best.time_s)


class Hindsight:
    def __init__(self, world: World) -> None:
        self._world, battery, cone_map = world, world.settings.battery, world.map
        self._floor_kwh = battery.soe_min * battery.capacity_kwh
        cells = min(
            round(STEPS_PER_LEAST_LAP * battery.usable_kwh / cone_map.min_kwh_per_lap), 1500
        )
        self._step_kwh = battery.usable_kwh / cells
        self._held_kwh = self._step_kwh * np.arange(cells + 1)
        top_kwh = float(cone_map.useful_kwh(("flying", "flag"), 1.0))
        self._spends = np.arange(
            math.ceil(cone_map.min_kwh_per_lap / self._step_kwh), int(top_kwh / self._step_kwh) + 1
        )
        self._green_s = cone_map.flying_lap_s(self._spends * self._step_kwh)
        self._clock_s = world.charger.time_s(self._floor_kwh, self._floor_kwh + self._held_kwh)
        self._kwh_s = float(self._clock_s[-1] / battery.usable_kwh)
        self._periods, self._frozen = _without_frozen_time(world)

    def race(self) -> Result:
        race, world = self._world.settings.race, self._world
        soe, end_s = world.settings.battery.soe_max, self._thawed_s(world.flag_s)
        if race.finish == "clock":
            return Result(self.distance(0.0, soe, world.flag_s), world.flag_s)
        after = {"lap+1": 2, "distance": 0}.get(race.finish, 1)
        last_laps = self._held_kwh >= after * self._spends[0] * self._step_kwh - 1e-9
        laps, starts_s = 0, self._start_s(0.0, soe)
        for lap, times_s in enumerate(self._lines(starts_s)):
            if race.finish == "distance" and lap == race.laps:
                return Result(lap, self._real_s(float(times_s.min())))
            if times_s.min() > end_s:
                break
            if (in_time := last_laps & (times_s <= end_s)).any():
                laps, starts_s = lap, np.where(in_time, times_s, np.inf)
        for lap in range(laps, laps + after):
            starts_s = self._lap(starts_s, lap)
        return Result(laps + after, max(self._real_s(float(starts_s.min())), world.flag_s))

    def distance(self, from_s: float, soe: float, until_s: float, last_soe: float = 0.0) -> float:
        """The most laps between two times, from the line, ending with at least `last_soe`."""
        keep_kwh = max(last_soe * self._world.settings.battery.capacity_kwh - self._floor_kwh, 0.0)
        end_s, best = self._thawed_s(until_s), 0.0
        for lap, times_s in enumerate(self._lines(self._start_s(from_s, soe))):
            if times_s.min() > end_s:
                break
            if times_s[np.isfinite(times_s)].max() + 10 * self._green_s[0] > end_s:
                _, used_kwh, driven = self._drive(times_s, lap, end_s)
                fits = (self._held_kwh[:, None] - used_kwh >= keep_kwh - 1e-9) & (
                    times_s[:, None] <= end_s
                )
                best = max(best, lap + float(np.where(fits, driven, -np.inf).max()))
        return best

    def _start_s(self, from_s: float, soe: float) -> Array:
        held_kwh = soe * self._world.settings.battery.capacity_kwh - self._floor_kwh
        if from_s <= 0:
            held_kwh -= self._world.map.sets["box", "flag"].extra_kwh
        start_s = self._thawed_s(from_s) if from_s > 0 else self._world.map.loss_s["box", "flag"]
        return np.where(self._held_kwh <= max(held_kwh, 0) + self._step_kwh / 2, start_s, np.inf)

    def _lines(self, times_s: Array) -> Iterator[Array]:
        """For each lap count, the earliest time to set off from the line with each energy."""
        lap = 0
        while np.isfinite(times_s).any():
            yield times_s
            times_s = self._lap(times_s, lap)
            times_s, lap = np.minimum(times_s, self._stop(times_s)), lap + 1

    def _lap(self, times_s: Array, lap: int) -> Array:
        cells, known_s = len(times_s), times_s[np.isfinite(times_s)]
        flag, change_s = flag_at(self._periods, float(known_s.min()))
        green_s = self._green_s * self._world.luck(lap)[0]
        if flag == "green" and change_s > known_s.max() + green_s[0]:
            padded_s = np.concatenate([times_s, np.full(self._spends[-1], np.inf)])
            return np.asarray(
                (padded_s[self._spends[:, None] + np.arange(cells)] + green_s[:, None]).min(axis=0)
            )
        ends_s, used_kwh, _ = self._drive(times_s, lap, math.inf)
        left = (self._held_kwh[:, None] - used_kwh) / self._step_kwh
        cell = np.rint(left).astype(np.intp)
        # Rounding to the grid is paid for in charge time, so that it is no gain and no loss.
        ends_s += (cell - left) * self._step_kwh * self._kwh_s
        after_s = np.full(cells, np.inf)
        np.minimum.at(after_s, cell[left >= 0], ends_s[left >= 0])
        return after_s

    def _drive(self, times_s: Array, lap: int, until_s: float) -> tuple[Array, Array, Array]:
        """End time, energy and distance of a lap, by starting energy and by green pace."""
        green = (self._green_s * self._world.luck(lap)[0], self._spends * self._step_kwh)
        known = np.isfinite(times_s)
        now_s = np.where(known, times_s, times_s.min())[:, None] + np.zeros(len(self._spends))
        driven, used_kwh, from_s = np.zeros_like(now_s), np.zeros_like(now_s), float(times_s.min())
        while from_s < until_s and driven.min() < 1 - 1e-9:
            flag, change_s = flag_at(self._periods, from_s)
            from_s = min(change_s, until_s)
            lap_s, lap_kwh = green if flag == "green" else self._world.slow_lap(flag)
            spent_s = np.maximum(from_s - now_s, 0.0) * (driven < 1 - 1e-9 if flag == "red" else 1)
            if flag != "red":
                spent_s = np.minimum(spent_s, (1 - driven) * lap_s)
            now_s += spent_s
            driven += spent_s / lap_s
            used_kwh += spent_s / lap_s * lap_kwh
        return np.where(known[:, None], now_s, np.inf), used_kwh, driven

    def _stop(self, times_s: Array) -> Array:
        pit, cone_map = self._world.settings.pit, self._world.map
        if pit.min_stop_s <= pit.service_s:
            leave_s = np.minimum.accumulate(times_s - self._clock_s) + self._clock_s + pit.service_s
        else:
            stop_s = np.maximum(
                pit.service_s + self._clock_s[:, None] - self._clock_s, pit.min_stop_s
            )
            leave_s = (times_s + stop_s).min(axis=1)
        extra_s = cone_map.sets["box", "box"].extra_kwh * self._kwh_s
        return np.asarray(leave_s + cone_map.loss_s["box", "box"] + extra_s)

    def _thawed_s(self, time_s: float) -> float:
        return time_s - sum(max(min(red.end_s, time_s) - red.start_s, 0) for red in self._frozen)

    def _real_s(self, thawed_s: float) -> float:
        for red in self._frozen:
            thawed_s += (red.end_s - red.start_s) * (thawed_s > red.start_s)
        return thawed_s


def _without_frozen_time(world: World) -> tuple[list[Period], list[Period]]:
    """A red flag that allows no charging freezes everything, so it is cut out of the timeline."""
    periods, frozen, cut_s = [], [], 0.0
    for period in world.cautions:
        if period.flag == "red" and not world.settings.cautions.red.charging_allowed:
            frozen.append(period)
            cut_s += period.end_s - period.start_s
        else:
            periods.append(Period(period.start_s - cut_s, period.end_s - cut_s, period.flag))
    return periods, frozen
