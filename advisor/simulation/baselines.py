"""Strategies that a pit wall might follow without the advisor.

None is a straw man: each shares out the energy that it really has, stops before it runs flat,
skips a stop that it does not need, and charges no more than the rest of the race can use.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from itertools import accumulate

from advisor.advice.output.message import Advice
from advisor.conemap import ConeMap
from advisor.learning.configured import charger_of
from advisor.simulation.car import Car, Orders

FRUGAL = 1.15  # times the map's least energy per lap: what a wall dares to count on
STRETCH = 0.85  # of its usual energy per lap: how far it saves to skip the last stop


class Baseline(ABC):
    """It knows the map and the plan made before the race, and learns nothing."""

    def __init__(self, plan: Advice, car: Car, cone_map: ConeMap) -> None:
        self.car, self.plan, self.map = car, plan, cone_map
        self.settings = car.world.settings
        battery = self.settings.battery
        self.charger = charger_of(self.settings.charger, battery)
        self.floor_kwh = battery.soe_min * battery.capacity_kwh + battery.reserve_kwh
        self.full_kwh = battery.usable_kwh - battery.reserve_kwh
        self.stint_from_lap = 0

    @abstractmethod
    def pit_lap(self) -> int: ...

    def charge_to_soe(self) -> float:
        return self.settings.battery.soe_max

    @property
    def lap_kwh(self) -> float:
        return self.car.world.cruise.lap_kwh

    @cached_property
    def _lap_s(self) -> float:
        return float(self.map.flying_lap_s(self.lap_kwh))

    @property
    def held_kwh(self) -> float:
        return self.car.soe * self.settings.battery.capacity_kwh - self.floor_kwh

    def orders(self) -> Orders:
        car = self.car
        if car.in_pit:
            self.stint_from_lap = car.laps
            target_soe = min(self.charge_to_soe(), self._soe_for_the_flag())
            return Orders(self.lap_kwh, charge_to_soe=target_soe, go=car.soe >= target_soe - 1e-3)
        to_flag = self._laps_to_flag()
        owes_stop = car.stops < self.settings.pit.min_stops
        if (
            self.held_kwh >= to_flag * self.lap_kwh * STRETCH
            and not owes_stop
            and self._has_time(to_flag)
        ):
            return Orders(self.held_kwh / to_flag)
        frugal_kwh = FRUGAL * self.map.min_kwh_per_lap
        to_line = 1 - car.lap_fraction
        must_stop = self.held_kwh < (to_line + 1) * frugal_kwh or not self._has_time(to_line + 1)
        must_stop |= owes_stop and to_flag < 3 * (self.settings.pit.min_stops - car.stops)
        pit_lap = car.laps + 1 if must_stop else max(self.pit_lap(), car.laps + 1)
        target_kwh = max(self.held_kwh / (pit_lap - car.distance_laps), frugal_kwh)
        return Orders(min(target_kwh, self.map.max_kwh_per_lap), box=pit_lap == car.laps + 1)

    def _has_time(self, laps: float) -> bool:
        lap_s = (
            self.car.world.cruise.lap_s
            if self.car.flag == "green"
            else 2 * self.car.world.cruise.lap_s
        )
        return self.car.race_time_s - self.car.stint_start_s + 1.1 * laps * lap_s < (
            self.settings.pit.max_stint_s or math.inf
        )

    def _laps_to_flag(self, after_s: float = 0.0) -> float:
        car, race = self.car, self.settings.race
        if race.finish == "distance":
            return max((race.laps or 0) - car.distance_laps, 1e-3)
        laps = max(car.world.flag_s - car.race_time_s - after_s, 0.0) / self._lap_s
        if race.finish == "clock":
            return max(laps, 1e-3)
        return (
            math.floor(car.lap_fraction + laps)
            + (2 if race.finish == "lap+1" else 1)
            - car.lap_fraction
        )

    def _soe_for_the_flag(self) -> float:
        """Charging shortens the race that is left, so the two are brought to agree."""
        wanted_kwh = self.held_kwh
        for _ in range(8):
            ends_kwh = (self.floor_kwh + self.held_kwh, self.floor_kwh + wanted_kwh)
            charge_s = max(float(self.charger.time_s(*ends_kwh)), 0.0)
            wanted_kwh = min(self._laps_to_flag(charge_s) * self.lap_kwh, self.full_kwh)
        return (self.floor_kwh + wanted_kwh) / self.settings.battery.capacity_kwh


class FlatOut(Baseline):
    """No saving, and a full charge."""

    @property
    def lap_kwh(self) -> float:
        return min(self._flat_out_kwh, self.full_kwh)

    @cached_property
    def _flat_out_kwh(self) -> float:
        return float(self.map.useful_kwh(("flying", "flag"), 1.0))

    def pit_lap(self) -> int:
        return math.floor(self.car.distance_laps + self.held_kwh / self.lap_kwh + 0.25)


class BlindPlan(Baseline):
    """The pit laps and charges of the plan made before the race, whatever happens."""

    def pit_lap(self) -> int:
        ends = accumulate(round(stint.laps) for stint in self.plan.stints)
        return next(
            (end for end in ends if end > self.car.laps),
            self.stint_from_lap + round(self.plan.stints[0].laps),
        )

    def charge_to_soe(self) -> float:
        stints, index = self.plan.stints, self.car.stops + 1
        return stints[index].soe_start if index < len(stints) else self.settings.battery.soe_max


class PitWallRule(Baseline):
    """Equal stints and a full charge, with a stop under any caution past half a battery."""

    def pit_lap(self) -> int:
        if self.car.flag not in ("green", "red") and self.held_kwh < self.full_kwh / 2:
            return self.car.laps + 1
        return self.stint_from_lap + math.ceil(
            (self.plan.total_laps or 0) / len(self.plan.stints) - 0.5
        )


BASELINES: dict[str, type[Baseline]] = {
    "flat_out": FlatOut,
    "blind_plan": BlindPlan,
    "pit_wall_rule": PitWallRule,
}
