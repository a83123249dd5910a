"""The first solves of a build: the map's range of energy, and periodic laps across it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from advisor.conemap import Array
from advisor.conemap.cones import KINDS, Kind
from advisor.stint.building.jobs import CarOnTrack, Pool
from advisor.stint.fitting.smoothing import FlyingLaps
from advisor.stint.solving.course import StintSpec
from advisor.stint.solving.optimiser import StintResult
from advisor.stint.units import KWH

SLOWEST_PACE = 1.4  # the range ends at laps this many times as long as the fastest
ABOVE_LEAST = 1.5  # and stays this far above the least energy, where lap time soars
CURVE_MARGINS = (0.8, 1.05)  # the curve runs past the range, as offsets reach beyond it
CURVE_LAPS = 20
# On a short, fast lap, slowing for the box gives back much of a lap's energy. The range counts on
# no more than this share, as a lone in-lap cannot spend what it only gets at its end.
MAX_IN_LAP_CREDIT = 0.25
LEAST_RANGE = 1.1  # the most energy over the least
AMPLE_FORCES = 4.0  # a lap with this many times the motor's force, all the way, is flat out
CRAWL_MPS = 1.0

# Stints are given as laps and a place in the range of energy: 0 is the least, 1 the most.
Places: TypeAlias = Mapping[Kind, Sequence[tuple[int, float]]]


@dataclass(frozen=True, eq=False)
class EnergySweep:
    """The map's range, and the periodic laps across it."""

    low_kwh: float
    high_kwh: float
    extra_kwh: Mapping[Kind, float]
    laps: FlyingLaps
    line_mps: Array
    heat_kwh: Array

    def stints(self, places: Places) -> list[StintSpec]:
        """The stints at these places in the range."""
        low_kwh, high_kwh = self.low_kwh, self.high_kwh
        return [
            StintSpec(laps, laps * _between(low_kwh, high_kwh, place) + self.extra_kwh[kind], *kind)
            for kind, each in places.items()
            for laps, place in each
        ]

    def periodic_mps(self, energy_kwh: float) -> float:
        """The speed at the line of the periodic lap on this energy."""
        return float(np.interp(energy_kwh, self.laps.energy_kwh, self.line_mps))


def sweep_energies(setup: CarOnTrack, pool: Pool) -> EnergySweep:
    """Find the range, then solve laps across it."""
    low_kwh, high_kwh = _range_kwh(setup, pool)
    lap_kwh = np.geomspace(low_kwh * CURVE_MARGINS[0], high_kwh * CURVE_MARGINS[1], CURVE_LAPS)
    # What starts and ends add is measured at the least energy, where the range's edge matters.
    three_laps = pool.start(partial(setup.rough().solve_series, [StintSpec(3, 3 * low_kwh)], {}))
    stints = [StintSpec(1, energy_kwh, periodic=True) for energy_kwh in lap_kwh]
    periodic = setup.solve(pool, "Flying laps", stints)
    extra_kwh = _extra_kwh(*three_laps.result())
    laps = FlyingLaps(lap_kwh, np.array([lap.stint_s for lap in periodic]))
    line_mps = np.array([lap.line_mps for lap in periodic])
    heat_kwh = np.array([lap.audit.balance.battery for lap in periodic])
    return EnergySweep(low_kwh, high_kwh, extra_kwh, laps, line_mps, heat_kwh)


def _extra_kwh(three_laps: StintResult) -> dict[Kind, float]:
    at_line_kwh = three_laps.trace.energy_kwh[:: three_laps.course.steps_per_lap]
    out_lap, middle, in_lap = (-np.diff(at_line_kwh)).tolist()
    start_kwh = {"box": out_lap - middle, "flying": 0.0}
    end_kwh = {"box": in_lap - middle, "flag": 0.0}
    floor_kwh = -MAX_IN_LAP_CREDIT * middle
    return {(start, end): max(start_kwh[start] + end_kwh[end], floor_kwh) for start, end in KINDS}


def _range_kwh(setup: CarOnTrack, pool: Pool) -> tuple[float, float]:
    lap = StintSpec(1, 0.0, periodic=True)
    least = [
        pool.start(partial(setup.rough().least_kwh, each)) for each in (lap, StintSpec(1, 0.0))
    ]
    (flat_out,) = setup.solve(pool, "Fastest lap", [StintSpec(1, _ample_kwh(setup), periodic=True)])
    slowest = partial(setup.least_kwh, lap, SLOWEST_PACE * flat_out.stint_s)
    (slow_kwh,) = pool.run("Slowest lap", [slowest])
    low_kwh = max(slow_kwh, *(ABOVE_LEAST * each.result() for each in least))
    return low_kwh, max(flat_out.audit.used_kwh, LEAST_RANGE * low_kwh)


def _ample_kwh(setup: CarOnTrack) -> float:
    auxiliary_n = 1e3 * setup.car.electrics.auxiliary_kw / CRAWL_MPS
    return (AMPLE_FORCES * setup.car.max_force_n + auxiliary_n) * setup.track.length_m / KWH


def _between(low: float, high: float, place: float) -> float:
    return float(low * (high / low) ** place)
