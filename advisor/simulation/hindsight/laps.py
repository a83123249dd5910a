"""One lap from each of many ways, at each of many paces, through whatever flags it meets."""

import math
from dataclasses import dataclass, replace

import numpy as np

from advisor.conemap import Array
from advisor.simulation.hindsight.ways import Ways
from advisor.simulation.world import World

PACE_STEP = 1.03  # between the energies that are tried
LEAST_PACES, MOST_PACES, MOST_PACES_WITH_HEAT = 24, 56, 28
CURVE_POINTS = 400
WHOLE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class _Driven:
    end_s: Array
    used_kwh: Array
    heat_kwh: Array
    laps: Array


class TrueLaps:
    """The true car on the track, with its quickest driver."""

    def __init__(self, world: World) -> None:
        self._world, cone_map = world, world.map
        low_kwh, top_kwh = (
            cone_map.min_kwh_per_lap,
            float(cone_map.useful_kwh(("flying", "flag"), 1)),
        )
        if world.settings.pit.soe_window:  # it may pay to burn energy, to get into the window
            top_kwh = cone_map.max_kwh_per_lap
        paces = round(math.log(top_kwh / low_kwh, PACE_STEP))
        most = MOST_PACES_WITH_HEAT if world.pack else MOST_PACES
        self._paces_kwh = np.geomspace(low_kwh, top_kwh, min(max(paces, LEAST_PACES), most))
        self._curve_kwh = np.geomspace(low_kwh, top_kwh, CURVE_POINTS)
        quickest = min((world.driver_pace(each.name) for each in world.settings.drivers), default=1)
        self._curve_s = quickest * cone_map.flying_lap_s(self._curve_kwh)
        # Stretch 2k is green, and 2k + 1 is the caution after it.
        edges_s = [s for period in world.cautions for s in (period.start_s, period.end_s)]
        self._ends_s = np.array([*edges_s, np.inf])
        slow_laps = [world.slow_lap(period.flag) for period in world.cautions]
        self._slow_s, self._slow_kwh = np.repeat([*slow_laps, (np.inf, 0.0)], 2, axis=0).T

    def after(self, ways: Ways, lap: int) -> Ways:
        """At the next line, with a row for each way and a column for each pace."""
        driven, start = self._drive(ways, lap, math.inf), ways.column()
        end_s, battery_c = driven.end_s, start.battery_c
        if pack := self._world.pack:
            lap_s = end_s - start.time_s
            battery_c = pack.after_c(battery_c, 3600 * driven.heat_kwh / lap_s, lap_s)
            # Heat that would pass the limit must be waited out.
            shed_kw = pack.cooling_kw_per_k * (pack.max_c - pack.coolant_c)
            end_s = end_s + np.maximum(battery_c - pack.max_c, 0) * pack.capacity_kj_per_k / shed_kw
            battery_c = np.minimum(battery_c, pack.max_c)
        held_kwh = start.held_kwh - driven.used_kwh
        is_possible = held_kwh >= -1e-9
        if self._world.longest_stint_s < math.inf:
            # No plan is held to the limit through a flag, which may leave it no way to comply.
            stint_s = end_s - start.stint_start_s - self._flagged_s(start.stint_start_s, end_s)
            is_possible &= stint_s <= self._world.longest_stint_s
        return replace(
            start,
            time_s=np.where(is_possible, end_s, np.inf),
            held_kwh=held_kwh,
            battery_c=battery_c,
            stint_laps=start.stint_laps + 1,
        )

    def furthest(self, ways: Ways, lap: int, until_s: float, keep_kwh: float) -> float:
        """The greatest part of the next lap that any way drives by then; -inf if none can."""
        driven = self._drive(ways, lap, until_s)
        fits = ways.held_kwh[:, None] - driven.used_kwh >= keep_kwh - 1e-9
        return float(np.where(fits, driven.laps, -np.inf).max(initial=-np.inf))

    def entry_s(self, line_s: Array) -> Array:
        """When a car that reaches the line at these times passed the pit entry."""
        stretch = self._ends_s.searchsorted(line_s, "right")
        is_slow = (stretch % 2 == 1) & np.isfinite(self._slow_s[stretch])
        lap_s = np.where(is_slow, self._slow_s[stretch], self._world.cruise.lap_s)
        return line_s - (1 - self._world.settings.pit.entry_fraction) * lap_s

    def _flagged_s(self, from_s: Array, to_s: Array) -> Array | float:
        if len(self._ends_s) == 1:
            return 0.0
        edges_s = self._ends_s[:-1]
        is_flag = np.arange(1, len(edges_s)) % 2
        so_far_s = np.cumsum([0, *(np.diff(edges_s) * is_flag)])
        return np.asarray(np.interp(to_s, edges_s, so_far_s) - np.interp(from_s, edges_s, so_far_s))

    def _drive(self, ways: Ways, lap: int, until_s: float) -> _Driven:
        world = self._world
        time_luck, energy_luck = world.luck(lap)
        # The last pace is the one that empties the battery.
        green_kwh = np.empty((len(ways), len(self._paces_kwh) + 1))
        green_s = np.empty_like(green_kwh)
        green_kwh[:, :-1] = self._paces_kwh
        green_kwh[:, -1] = ways.held_kwh.clip(*self._paces_kwh[[0, -1]])
        green_s[:, :-1] = time_luck * np.interp(self._paces_kwh, self._curve_kwh, self._curve_s)
        green_s[:, -1] = time_luck * np.interp(green_kwh[:, -1], self._curve_kwh, self._curve_s)
        if wear_s := world.settings.tyres.wear_s_per_lap:
            green_s += wear_s * ways.stint_laps[:, None]
        driven = _Driven(
            ways.time_s[:, None] + green_s,
            green_kwh,
            self._heat_kwh(green_kwh),
            np.ones(green_s.shape),
        )
        stretch = self._ends_s.searchsorted(ways.time_s, "right")
        green_until_s = np.minimum(self._ends_s[stretch], until_s)
        rows = np.flatnonzero((stretch % 2 == 1) | (driven.end_s[:, 0] > green_until_s))
        if len(rows):
            green = (green_s[rows], green_kwh[rows])
            flagged = self._through_flags(ways.time_s[rows], green, energy_luck, until_s)
            for name, values in vars(flagged).items():
                getattr(driven, name)[rows] = values
        return driven

    def _through_flags(
        self, start_s: Array, green: tuple[Array, Array], energy_luck: float, until_s: float
    ) -> _Driven:
        """Stretch by stretch of the timeline. Under red a lap takes for ever."""
        now_s = np.repeat(start_s[:, None], green[0].shape[1], axis=1)
        used_kwh, heat_kwh, laps = np.zeros((3, *now_s.shape))
        stretch = self._ends_s.searchsorted(start_s, "right")[:, None]
        while (is_driving := (laps < WHOLE) & (now_s < until_s)).any():
            is_green = stretch % 2 == 0
            lap_s = np.where(is_green, green[0], self._slow_s[stretch])
            lap_kwh = np.where(is_green, green[1], self._slow_kwh[stretch] * energy_luck)
            left_s = np.minimum(self._ends_s[stretch], until_s) - now_s
            spent_s = np.where(
                is_driving, np.minimum(left_s, np.maximum(1 - laps, 1e-12) * lap_s), 0
            )
            part = spent_s / lap_s
            now_s += spent_s
            laps += part
            used_kwh += part * lap_kwh
            heat_kwh += part * self._heat_kwh(lap_kwh)
            stretch = np.minimum(stretch + 1, len(self._ends_s) - 1)
        return _Driven(now_s, used_kwh, heat_kwh, laps)

    def _heat_kwh(self, lap_kwh: Array) -> Array:
        pack = self._world.pack
        return pack.lap_heat_kwh(lap_kwh) if pack else np.zeros(lap_kwh.shape)
