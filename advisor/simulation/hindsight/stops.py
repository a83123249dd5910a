"""Every stop that the rules allow, from each of many ways."""

import math
from dataclasses import replace

import numpy as np

from advisor.conemap import Array
from advisor.model.pack import LEAST_COOLING_KW_PER_K, Pack
from advisor.model.problem import ROUNDING_KWH
from advisor.simulation.hindsight.laps import TrueLaps
from advisor.simulation.hindsight.ways import Sieve, Ways
from advisor.simulation.world import World

ARRIVALS = 24  # energies on arrival from which every length of charge is tried
ARRIVALS_WITH_HEAT = 6
MOST_LEVELS, MOST_LEVELS_WITH_HEAT = 400, 48
HEAT_SLICES = 4  # of a tapering charge, each at its mean power
LEAST_KW = 1e-6


class TrueStops:
    """A way that comes too early for the lane or the window waits, so earlier is never worse."""

    def __init__(self, world: World, laps: TrueLaps, sieve: Sieve) -> None:
        self._world, self._laps, self._sieve = world, laps, sieve
        battery, cone_map = world.settings.battery, world.map
        self._floor_kwh = battery.soe_min * battery.capacity_kwh
        self._full_kwh = min(battery.soe_max, world.truth.full_soe) * battery.capacity_kwh
        self._full_kwh -= self._floor_kwh
        levels = min(sieve.energy_bins, MOST_LEVELS_WITH_HEAT if world.pack else MOST_LEVELS)
        self._levels_kwh = np.linspace(0, self._full_kwh, levels + 1)[None, 1:]
        self._in_s = cone_map.loss_s["flying", "box"]
        self._out_s = cone_map.loss_s["box", "box"] - self._in_s
        may_work = world.settings.cautions.red.charging_allowed
        self._halts = [each for each in world.cautions if each.flag == "red" and not may_work]

    def after(self, ways: Ways, counts_stops: bool) -> list[Ways]:
        """Back at the line, after each stop worth making there."""
        settings, sieve = self._world.settings, self._sieve
        ways = self._arrivals(ways, counts_stops)
        if not len(ways):
            return []
        held_kwh = ways.held_kwh[:, None]
        if settings.charger.swap_s is not None:
            return [self._leave(ways, np.full_like(held_kwh, self._full_kwh))]
        most_kwh = self._most_kwh(ways)
        if settings.pit.fixed_kwh is not None:
            return [self._leave(ways, most_kwh)]
        # The charge that takes no extra time, and the greatest, are tried from every way.
        free_s = max(self._world.least_stop_s - settings.pit.service_s, 0.0)
        free_kwh = (
            self._world.charger.reach_kwh(self._floor_kwh + held_kwh, free_s) - self._floor_kwh
        )
        ends = self._leave(ways, np.hstack([np.minimum(free_kwh, most_kwh), most_kwh]))
        coarser = sieve.energy_bins // (ARRIVALS_WITH_HEAT if self._world.pack else ARRIVALS)
        few = sieve.best(ways, coarser, worth_s=self._charge_s(0.0, ways.held_kwh))
        return [
            ends,
            self._leave(few, self._levels_kwh.clip(few.held_kwh[:, None], self._most_kwh(few))),
        ]

    def _arrivals(self, ways: Ways, counts_stops: bool) -> Ways:
        """Those that may stop, as they come to rest in the box."""
        world, pit = self._world, self._world.settings.pit
        entry_s = open_s = self._laps.entry_s(ways.time_s)
        for shut in world.closures:
            open_s = np.where((shut.start_s <= open_s) & (open_s < shut.end_s), shut.end_s, open_s)
        opens_s, closes_s = pit.window_s or (0.0, math.inf)
        arrived_s = np.maximum(ways.time_s + open_s - entry_s + self._in_s, opens_s)
        least_soe, most_soe = pit.soe_window or (-math.inf, math.inf)
        soe = (self._floor_kwh + ways.held_kwh) / world.settings.battery.capacity_kwh
        may_stop = (arrived_s <= closes_s) & (least_soe <= soe) & (soe <= most_soe)
        if pit.fixed_kwh is not None:  # a boost is made whole, so it needs the room
            may_stop &= ways.held_kwh + pit.fixed_kwh <= self._full_kwh + ROUNDING_KWH
        if counts_stops and pit.max_stops is not None:
            may_stop &= ways.stops < pit.max_stops
        return replace(ways, time_s=arrived_s)[may_stop]

    def _most_kwh(self, ways: Ways) -> Array:
        """The most that each may leave with, as a column."""
        world = self._world
        caps_kwh = np.full(len(ways), world.most_added_kwh("green"))
        for period in world.cautions:
            if (cap_kwh := world.most_added_kwh(period.flag)) < world.most_added_kwh("green"):
                caps_kwh[(period.start_s <= ways.time_s) & (ways.time_s < period.end_s)] = cap_kwh
        full_kwh = np.maximum(ways.held_kwh, self._full_kwh)
        return np.asarray(np.minimum(ways.held_kwh + caps_kwh, full_kwh))[:, None]

    def _leave(self, ways: Ways, to_kwh: Array) -> Ways:
        world, settings, start = self._world, self._world.settings, ways.column()
        pack, battery_c = world.pack, start.battery_c
        work_s = np.full_like(to_kwh, settings.pit.service_s + (settings.charger.swap_s or 0.0))
        if settings.charger.swap_s is not None:
            battery_c = np.full_like(to_kwh, pack.coolant_c) if pack else battery_c
        elif pack:
            battery_c = pack.after_c(battery_c, 0.0, settings.pit.service_s, in_box=True)
            charge_s, battery_c = self._hot_charge(pack, start.held_kwh, to_kwh, battery_c)
            work_s += charge_s
        else:
            work_s += self._charge_s(start.held_kwh, to_kwh)
        done_s = start.time_s + work_s
        for red in self._halts:
            is_halted = (start.time_s < red.end_s) & (done_s > red.start_s)
            done_s = done_s + is_halted * (red.end_s - np.maximum(start.time_s, red.start_s))
        left_s = np.maximum(done_s, start.time_s + world.least_stop_s)
        if pack:
            battery_c = pack.after_c(battery_c, 0.0, left_s - start.time_s - work_s, in_box=True)
        return Ways(
            time_s=left_s + self._out_s,
            held_kwh=to_kwh - world.map.sets["box", "box"].extra_kwh,
            battery_c=battery_c,
            stops=start.stops + 1,
            stint_laps=np.zeros_like(start.stint_laps),
            stint_start_s=left_s - self._in_s,  # a stint's limit counts its way into the box
        )

    def _charge_s(self, from_kwh: Array | float, to_kwh: Array) -> Array:
        return self._world.charger.time_s(self._floor_kwh + from_kwh, self._floor_kwh + to_kwh)

    def _hot_charge(
        self, pack: Pack, from_kwh: Array, to_kwh: Array, battery_c: Array
    ) -> tuple[Array, Array]:
        """Its length, and the temperature after it: full power up to the limit, then derated."""
        slices = HEAT_SLICES if self._world.settings.charger.curve else 1
        slice_kwh, charge_s = (to_kwh - from_kwh) / slices, np.zeros_like(to_kwh)
        cooling = max(pack.box_cooling_kw_per_k, LEAST_COOLING_KW_PER_K)
        for index in range(slices):
            low_kwh = from_kwh + index * slice_kwh
            full_s = np.maximum(self._charge_s(low_kwh, low_kwh + slice_kwh), 1e-9)
            power_kw = 3600 * slice_kwh / full_s
            heat_kw = pack.charge_heat_kw(power_kw)
            beyond_k = np.maximum(pack.coolant_c + heat_kw / cooling - pack.max_c, 1e-12)
            cool_s = (
                pack.capacity_kj_per_k / cooling * np.log1p((pack.max_c - battery_c) / beyond_k)
            )
            derated_s = np.maximum(full_s - cool_s, 0.0)
            slower = np.maximum(power_kw / max(pack.derated_kw, LEAST_KW), 1.0)
            charge_s += full_s + derated_s * (slower - 1)
            battery_c = np.minimum(
                pack.after_c(battery_c, heat_kw, full_s, in_box=True), pack.max_c
            )
        return charge_s, battery_c
