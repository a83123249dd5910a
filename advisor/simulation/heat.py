"""The true temperature of a simulated pack, and the power that it allows."""

import math
from functools import cached_property

import numpy as np

from advisor.conemap import Array
from advisor.model.pack import LEAST_COOLING_KW_PER_K, Pack
from advisor.simulation.world import World

AT_LIMIT_K = 1e-6
DERATING_POINTS = 200


class PackHeat:
    """The pack never passes its limit: there it cuts the power to what holds the temperature."""

    def __init__(self, world: World, pack: Pack) -> None:
        self.battery_c = self.hottest_c = pack.coolant_c
        self._world, self._pack = world, pack
        self._sensor = np.random.default_rng([world.seed, 1])

    @property
    def at_limit(self) -> bool:
        return self.battery_c >= self._pack.max_c - AT_LIMIT_K

    def reading_c(self) -> float:
        """What its sensor says."""
        noise_k = self._world.truth.sensor_noise_k
        if noise_k is None:
            return self.battery_c
        return float(round(self.battery_c + noise_k * self._sensor.standard_normal()))

    def lap_heat_kw(self, flying_kwh: float, lap_s: float) -> float:
        """The heat of driving at this rate."""
        return 3600 * float(self._pack.lap_heat_kwh(flying_kwh)) / lap_s

    def charge_heat_kw(self, charge_kw: float) -> float:
        """The heat of charging at this power."""
        return float(self._pack.charge_heat_kw(charge_kw))

    def allowed_charge_kw(self, charge_kw: float) -> float:
        """As much of this power as the pack will take now."""
        return min(charge_kw, self._pack.derated_kw) if self.at_limit else charge_kw

    def allowed_lap(self, flying_kwh: float, slowness: float) -> tuple[float, float]:
        """Seconds and kWh of a flying lap at the limit, for a driver who takes `slowness` times
        the map's time. If even the map's least energy is too hot, the car crawls on that."""
        energies_kwh, heats_kw = self._lap_heats
        pack = self._pack
        holds_kw = slowness * pack.cooling_kw_per_k * (pack.max_c - pack.coolant_c)
        allowed_kwh = min(flying_kwh, float(np.interp(holds_kw, heats_kw, energies_kwh)))
        crawl = max(float(heats_kw[0]) / holds_kw, 1.0)
        return float(self._world.map.flying_lap_s(allowed_kwh)) * slowness * crawl, allowed_kwh

    def until_limit_s(self, heat_kw: float, *, in_box: bool = False) -> float:
        """How long this heat takes to bring on derating; inf if it will not, or already has."""
        pack = self._pack
        cooling = pack.box_cooling_kw_per_k if in_box else pack.cooling_kw_per_k
        cooling = max(cooling, LEAST_COOLING_KW_PER_K)
        beyond_k = pack.coolant_c + heat_kw / cooling - pack.max_c
        if self.at_limit or beyond_k <= 0:
            return math.inf
        headroom_k = pack.max_c - self.battery_c
        return pack.capacity_kj_per_k / cooling * math.log1p(headroom_k / beyond_k)

    def renew(self) -> None:
        """A swapped pack comes at the coolant's temperature."""
        self.battery_c = self._pack.coolant_c

    def run(self, heat_kw: float, time_s: float, *, in_box: bool = False) -> None:
        """Spend this long at a constant heat."""
        after_c = float(self._pack.after_c(self.battery_c, heat_kw, time_s, in_box=in_box))
        self.battery_c = min(after_c, self._pack.max_c)
        self.hottest_c = max(self.hottest_c, self.battery_c)

    @cached_property
    def _lap_heats(self) -> tuple[Array, Array]:
        cone_map = self._world.map
        kwh = np.linspace(cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap, DERATING_POINTS)
        heats_kw = 3600 * self._pack.lap_heat_kwh(kwh) / cone_map.flying_lap_s(kwh)
        return kwh, np.maximum.accumulate(heats_kw)
