"""Ways of reaching one line, and how to keep only the best of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.simulation.world import World

BINS_PER_LEAST_LAP = 12
BINS_PER_RANGE = 16  # of the energies that a lap can use
LEAST_ENERGY_BINS, MOST_ENERGY_BINS = 120, 1500
HEAT_BINS = 40
AGE_BINS = 8
MOST_BINS = 6000  # energy gives up its resolution to stay near this
HEAT_PRICE = 0.05  # of the time that the radiator takes to shed a degree at the limit


@dataclass(frozen=True, eq=False, kw_only=True)
class Ways:
    """Arrays that broadcast together, with one entry for each way."""

    time_s: Array
    held_kwh: Array  # above `soe_min`
    battery_c: Array
    stops: Array
    stint_laps: Array
    stint_start_s: Array

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, index: NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        return type(self)(**{name: values[index] for name, values in vars(self).items()})

    @classmethod
    def joined(cls, parts: Sequence["Ways"]) -> Self:
        """All of these, in one dimension."""
        names = vars(parts[0])
        return cls(**{name: np.concatenate([vars(p)[name] for p in parts]) for name in names})

    def column(self) -> Self:
        """With a second axis, for the choices that each way has."""
        return type(self)(**{name: values[:, None] for name, values in vars(self).items()})

    def at(self, flat_index: NDArray[np.intp]) -> Self:
        """Some of the entries of `time_s`, counted row by row, in one dimension."""
        if self.time_s.ndim == 1:
            return self[flat_index]
        rows, columns = np.divmod(flat_index, self.time_s.shape[1])
        return type(self)(
            **{
                name: values[rows, columns if values.shape[1] > 1 else 0]
                for name, values in vars(self).items()
            }
        )


class Sieve:
    """Sorts ways into bins, and keeps one from each: the earliest, after allowing for what its
    energy, heat and tyres are worth within the bin."""

    def __init__(self, world: World, counted_stops: int) -> None:
        """Ways with up to `counted_stops` stops are kept apart."""
        settings, cone_map, cruise = world.settings, world.map, world.cruise
        usable_kwh = settings.battery.usable_kwh
        self._pack = pack = world.pack
        self._counted_stops = counted_stops
        self._wear_s = settings.tyres.wear_s_per_lap
        self._cruise_kwh = cruise.lap_kwh * world.truth.thirst
        self._longest_laps = min(
            usable_kwh / cone_map.min_kwh_per_lap, world.longest_stint_s / cruise.lap_s
        )
        is_limited = world.longest_stint_s < math.inf
        self._age_bins = 1
        if self._wear_s or is_limited:
            self._age_bins = min(math.ceil(self._longest_laps) + 1, AGE_BINS)
        stop_s = cone_map.loss_s["box", "box"] + settings.pit.service_s
        self._age_price_s = stop_s / max(self._longest_laps, 1) if is_limited else 0.0
        self._heat_bins = HEAT_BINS if pack else 1
        others = self._heat_bins * self._age_bins * (counted_stops + 1)
        range_kwh = cone_map.max_kwh_per_lap - cone_map.min_kwh_per_lap
        finest_kwh = min(cone_map.min_kwh_per_lap / BINS_PER_LEAST_LAP, range_kwh / BINS_PER_RANGE)
        wanted = min(usable_kwh / finest_kwh, MOST_ENERGY_BINS)
        self.energy_bins = max(round(min(wanted, MOST_BINS / others)), LEAST_ENERGY_BINS)
        self._bin_kwh = usable_kwh / self.energy_bins
        near_kwh = np.clip(
            self._cruise_kwh * np.array([0.98, 1.02]),
            cone_map.min_kwh_per_lap,
            cone_map.max_kwh_per_lap,
        )
        self._kwh_price_s = float(
            np.ptp(cone_map.flying_lap_s(near_kwh)) / max(np.ptp(near_kwh), 1e-9)
        )
        self._wants_low_energy = bool(settings.pit.soe_window or settings.pit.fixed_kwh)

    def best(self, ways: Ways, coarser: int = 1, worth_s: Array | None = None) -> Ways:
        """The best of each bin. An impossible way has an infinite time. `worth_s` is what each
        way's energy is worth, if not the usual."""
        if not ways.time_s.size:
            return ways.at(np.empty(0, dtype=np.intp))
        scores = ways.time_s - (self._kwh_price_s * ways.held_kwh if worth_s is None else worth_s)
        energy_bins = self.energy_bins // coarser + 2
        bins = (ways.held_kwh / (self._bin_kwh * coarser) + 0.5).astype(np.intp)
        bins = bins.clip(0, energy_bins - 1)
        stride = energy_bins
        if pack := self._pack:
            headroom_k = pack.max_c - pack.coolant_c
            shedding_s = pack.capacity_kj_per_k / (pack.cooling_kw_per_k * headroom_k)
            share = (ways.battery_c - pack.coolant_c) / headroom_k
            scores = scores + HEAT_PRICE * shedding_s * headroom_k * share
            bins = bins + stride * (share * HEAT_BINS).astype(np.intp).clip(0, HEAT_BINS - 1)
            stride *= HEAT_BINS
        if self._age_bins > 1:
            laps_left = ways.held_kwh / self._cruise_kwh
            scores = scores + ways.stint_laps * (self._wear_s * laps_left + self._age_price_s)
            age = ways.stint_laps * (self._age_bins - 1) / self._longest_laps
            bins = bins + stride * np.ceil(age).astype(np.intp).clip(0, self._age_bins - 1)
            stride *= self._age_bins
        if self._counted_stops:
            bins = bins + stride * np.minimum(ways.stops, self._counted_stops).astype(np.intp)
            stride *= self._counted_stops + 1
        winners = _least_in_each(
            np.broadcast_to(bins, scores.shape).ravel(), scores.ravel(), stride
        )
        return ways.at(winners)

    def undominated(self, ways: Ways) -> Ways:
        """Without those that are later than another that is no worse in any other respect."""
        if self._wants_low_energy or not len(ways):
            return ways
        spent = self.energy_bins - np.rint(ways.held_kwh / self._bin_kwh).astype(np.intp)
        place = (
            np.minimum(ways.stops, self._counted_stops).astype(np.intp),
            spent - spent.min(),
            _ranks(ways.battery_c, self._heat_bins),
            _ranks(ways.stint_laps, self._age_bins),
        )
        earliest_s = np.full([int(each.max()) + 1 for each in place], np.inf)
        np.minimum.at(earliest_s, place, ways.time_s)
        for axis in (1, 2, 3):
            np.minimum.accumulate(earliest_s, axis=axis, out=earliest_s)
        stops, spent, heat, age = place
        # A rival in the same bin may be a little worse, so only one with more energy counts.
        rivals_s = np.where(spent > 0, earliest_s[stops, spent - 1, heat, age], np.inf)
        return ways[ways.time_s <= rivals_s]


def _ranks(values: Array, bins: int) -> NDArray[np.intp]:
    shares = (values - values.min()) / max(float(np.ptp(values)), 1e-9)
    return np.asarray(shares * (bins - 1), dtype=np.intp)


def _least_in_each(bins: NDArray[np.intp], scores: Array, count: int) -> NDArray[np.intp]:
    """The index of the least finite score in each bin that has one."""
    least = np.full(count, np.finfo(float).max)
    np.minimum.at(least, bins, scores)
    ties = np.flatnonzero(scores == least[bins])
    winners = np.full(count, -1)
    winners[bins[ties]] = ties
    return winners[winners >= 0]
