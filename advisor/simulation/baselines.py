"""Strategies that a pit wall might follow without the advisor.

None is a straw man: each shares out the energy that it really has, stops before it runs flat,
skips a stop that it does not need, and charges no more than the rest of the race can use. Each
keeps the stop rules, and waits for a shut lane for as long as it can. None plans for heat.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from itertools import accumulate

from advisor.advice.output.message import Advice
from advisor.learning.configured import charger_of
from advisor.simulation.car import Car, Orders

FRUGAL = 1.15  # times the map's least energy per lap: what a wall dares to count on
STRETCH = 0.85  # of its usual energy per lap: how far it saves to skip the last stop
SLOW_LAP = 1.1  # times the usual: what a wall allows for when a time limit is near
LAPS_A_LATE_STOP = 3


class Baseline(ABC):
    """It knows the map and the plan made before the race, and learns nothing."""

    def __init__(self, plan: Advice, car: Car) -> None:
        self.car, self.plan, self.world = car, plan, car.world
        self.settings, self.map = car.world.settings, car.world.nominal_map
        battery = self.settings.battery
        self.floor_kwh = battery.soe_min * battery.capacity_kwh + battery.reserve_kwh
        self.full_kwh = battery.usable_kwh - battery.reserve_kwh
        self._charger = charger_of(self.settings.charger, battery)

    @abstractmethod
    def pit_lap(self) -> int:
        """The lap on which it would like to stop."""

    def charge_to_soe(self) -> float:
        """Where it would like the charge to end."""
        return self.settings.battery.soe_max

    @property
    def lap_kwh(self) -> float:
        return self.world.cruise.lap_kwh

    @property
    def held_kwh(self) -> float:
        return self.car.soe * self.settings.battery.capacity_kwh - self.floor_kwh

    @property
    def stint_from_lap(self) -> int:
        return self.car.laps - self.car.stint_laps

    def orders(self) -> Orders:
        """What it tells the car now."""
        car = self.car
        if car.in_pit:
            target_soe = min(self.charge_to_soe(), self._soe_for_the_flag())
            stint = self.plan.stints[(car.stops + 1) % len(self.plan.stints)]
            return Orders(self.lap_kwh, charge_to_soe=target_soe, go=True, driver=stint.driver)
        to_flag = self._laps_to_flag()
        owed = self.settings.pit.min_stops - car.stops
        reaches_flag = self.held_kwh >= to_flag * self.lap_kwh * STRETCH and self._has_time(to_flag)
        if (reaches_flag and owed <= 0) or not self._stops_left():
            return Orders(self.held_kwh / to_flag)
        frugal_kwh = FRUGAL * self.map.min_kwh_per_lap
        to_line = 1 - car.lap_fraction
        must_stop = (
            self.held_kwh < (to_line + 1) * frugal_kwh
            or not self._has_time(to_line + 1)
            or to_flag < LAPS_A_LATE_STOP * owed
            or (self._may_stop(to_line) and not self._may_stop(SLOW_LAP * (to_line + 1)))
        )
        pit_lap = car.laps + 1 if must_stop else max(self.pit_lap(), car.laps + 1)
        while not self._may_stop(pit_lap - car.distance_laps) and pit_lap < car.laps + to_flag:
            pit_lap += 1
        target_kwh = min(self._share_kwh(pit_lap), self._budget_kwh() / to_flag)
        return Orders(
            min(max(target_kwh, frugal_kwh), self.map.max_kwh_per_lap),
            box=pit_lap == car.laps + 1 and self._may_stop(to_line),
        )

    def _share_kwh(self, pit_lap: int) -> float:
        """A lap's share of the energy until the stop. For a small charge it need not be empty."""
        share_kwh = self.held_kwh / (pit_lap - self.car.distance_laps)
        is_capped = self.world.most_added_kwh("green") < self.full_kwh
        if is_capped or self.settings.pit.soe_window:
            return min(share_kwh, self.lap_kwh)
        return share_kwh

    def _stops_left(self) -> float:
        pit, car = self.settings.pit, self.car
        is_too_late = pit.window_s is not None and car.race_time_s > pit.window_s[1]
        is_too_late |= pit.window_laps is not None and car.laps >= pit.window_laps[1]
        if is_too_late or (pit.soe_window and car.soe < pit.soe_window[0]):
            return 0
        return math.inf if pit.max_stops is None else pit.max_stops - car.stops

    def _budget_kwh(self) -> float:
        """All the energy that the rules leave it."""
        a_stop_kwh = min(self.world.most_added_kwh("green"), self.full_kwh)
        return self.held_kwh + self._stops_left() * a_stop_kwh

    def _may_stop(self, in_laps: float) -> bool:
        car = self.car
        soe = car.soe - in_laps * self.lap_kwh / self.settings.battery.capacity_kwh
        time_s, lap = car.race_time_s + in_laps * self._lap_s, round(car.distance_laps + in_laps)
        return self.world.allows_stop(time_s, soe, lap, car.stops)

    @cached_property
    def _lap_s(self) -> float:
        return float(self.map.flying_lap_s(self.lap_kwh))

    def _has_time(self, laps: float) -> bool:
        car, lap_s = self.car, self.world.cruise.lap_s
        if car.flag != "green":
            lap_s *= 2
        stint_s = car.race_time_s - car.stint_start_s + SLOW_LAP * laps * lap_s
        return stint_s < self.world.longest_stint_s

    def _laps_to_flag(self, after_s: float = 0.0) -> float:
        car, finish = self.car, self.settings.race.finish
        laps = max(self.world.flag_s - car.race_time_s - after_s, 0.0) / self._lap_s
        if finish not in ("clock", "distance"):
            crossings = 2 if finish == "lap+1" else 1
            laps = math.floor(car.lap_fraction + laps) + crossings - car.lap_fraction
        return max(min(laps, self.world.last_lap - car.distance_laps), 1e-3)

    def _soe_for_the_flag(self) -> float:
        """Charging shortens the race that is left, so the two are brought to agree."""
        wanted_kwh = self.held_kwh
        for _ in range(8):
            ends_kwh = (self.floor_kwh + self.held_kwh, self.floor_kwh + wanted_kwh)
            charge_s = max(float(self._charger.time_s(*ends_kwh)), 0.0)
            wanted_kwh = min(self._laps_to_flag(charge_s) * self.lap_kwh, self.full_kwh)
        return (self.floor_kwh + wanted_kwh) / self.settings.battery.capacity_kwh


class FlatOut(Baseline):
    """No saving, and a full charge."""

    @cached_property
    def lap_kwh(self) -> float:
        return min(float(self.map.useful_kwh(("flying", "flag"), 1.0)), self.full_kwh)

    def pit_lap(self) -> int:
        return math.floor(self.car.distance_laps + self.held_kwh / self.lap_kwh + 0.25)


class BlindPlan(Baseline):
    """The pit laps and charges of the plan made before the race, whatever happens."""

    def pit_lap(self) -> int:
        ends = accumulate(round(stint.laps) for stint in self.plan.stints)
        return next(
            (end for end in ends if end > self.stint_from_lap + self.plan.stints[0].laps / 4),
            self.stint_from_lap + round(self.plan.stints[0].laps),
        )

    def charge_to_soe(self) -> float:
        stints, index = self.plan.stints, self.car.stops + 1
        return stints[index].soe_start if index < len(stints) else self.settings.battery.soe_max


class PitWallRule(Baseline):
    """Equal stints and a full charge, with a stop under any caution past half a battery."""

    def pit_lap(self) -> int:
        car = self.car
        is_cheap = car.flag not in ("green", "red") and car.lane_open
        if is_cheap and self.held_kwh < self.full_kwh / 2:
            return car.laps + 1
        return self.stint_from_lap + math.ceil(
            (self.plan.total_laps or 0) / len(self.plan.stints) - 0.5
        )


BASELINES: dict[str, type[Baseline]] = {
    "flat_out": FlatOut,
    "blind_plan": BlindPlan,
    "pit_wall_rule": PitWallRule,
}
