"""A cone map from a car and a track.

Periodic laps give the lap curve, and a few short stints give each kind's offset from it. Full
solves that the fit never saw then check the map.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeAlias

import numpy as np
from scipy.optimize import least_squares

from advisor.conemap import Array, Cone, ConeMap, ConeSet
from advisor.conemap.cones import KINDS, UNLIMITED_LAPS, Kind
from advisor.stint.building.bench import Bench
from advisor.stint.building.pool import Pool
from advisor.stint.fitting.fit import fit_error
from advisor.stint.fitting.heat import fit_heat
from advisor.stint.fitting.offsets import Offset, substituted
from advisor.stint.fitting.pieces import Target, fit_pieces
from advisor.stint.fitting.smoothing import Laps
from advisor.stint.fitting.stints import Stints
from advisor.stint.solving.course import Stint
from advisor.stint.solving.optimiser import Result, motor_warnings
from advisor.stint.units import KWH

FLYING: Kind = ("flying", "flag")
SLOWEST_PACE = 1.4  # the range ends at laps this many times as long as the fastest
ABOVE_LEAST = 1.5  # and stays this far above the least energy, where lap time soars
CURVE_MARGINS = (0.8, 1.05)  # the curve runs past the range, as offsets reach beyond it
CURVE_LAPS = 20
# On a short, fast lap, slowing for the box gives back much of a lap's energy. The range counts on
# no more than this share, as a lone in-lap cannot spend what it only gets at its end.
MAX_IN_LAP_CREDIT = 0.25
MAX_OFFSET_LAPS = 0.4
# Shifts are freed by degrees, or a cone could sink out of sight between the stints.
SHIFT_PENALTIES = (10.0, 1.0, 0.3)
LEAST_RANGE = 1.1  # the most energy over the least
AMPLE_FORCES = 4.0  # a lap with this many times the motor's force, all the way, is flat out
CRAWL_MPS = 1.0
ALLOWED_S, ALLOWED_SHARE = 1.0, 0.0015

# Stints are given as laps and a place in the range of energy: 0 is the least, 1 the most.
Places: TypeAlias = Mapping[Kind, Sequence[tuple[int, float]]]
SHORT_STINTS: Places = {
    kind: ((2, 0.05), (2, 0.3), (1, 0.0), (1, 0.1), (1, 0.2), (1, 0.4), (1, 0.65), (1, 1.0))
    for kind in KINDS
    if kind != FLYING
}
CHECKS: Places = {
    ("box", "box"): ((20, 0.4), (5, 0.0), (3, 0.7), (1, 0.05), (1, 0.3), (1, 0.85)),
    ("box", "flag"): ((2, 0.75), (1, 0.05)),
    ("flying", "box"): ((3, 0.2), (1, 0.05)),
    FLYING: ((2, 0.55), (1, 0.0)),
}


@dataclass(frozen=True)
class Check:
    stint: Stint
    solved_s: float
    map_s: float

    @classmethod
    def of(cls, cone_map: ConeMap, stint: Stint, solved_s: float) -> Self:
        map_s = cone_map.stint_s(stint.kind, stint.laps, stint.energy_kwh)
        return cls(stint, solved_s, float(map_s))

    @property
    def error_s(self) -> float:
        return self.map_s - self.solved_s

    @property
    def allowed_s(self) -> float:
        return max(ALLOWED_S, ALLOWED_SHARE * self.solved_s)


@dataclass(frozen=True, eq=False)
class Build:
    cone_map: ConeMap
    checks: list[Check]
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Survey:
    """The map's range, and the periodic laps across it."""

    low_kwh: float
    high_kwh: float
    extra_kwh: Mapping[Kind, float]
    laps: Laps
    line_mps: Array
    heat_kwh: Array

    def stints(self, places: Places) -> list[Stint]:
        low_kwh, high_kwh = self.low_kwh, self.high_kwh
        return [
            Stint(laps, laps * _between(low_kwh, high_kwh, place) + self.extra_kwh[kind], *kind)
            for kind, each in places.items()
            for laps, place in each
        ]

    def periodic_mps(self, energy_kwh: float) -> float:
        return float(np.interp(energy_kwh, self.laps.energy_kwh, self.line_mps))


def build_map(bench: Bench, pool: Pool, checked: Places = CHECKS) -> Build:
    """The map, and how it compares with solves of the `checked` stints, which it does not see."""
    survey = _survey(bench, pool)
    unseen, short = survey.stints(checked), survey.stints(SHORT_STINTS)
    optimiser = bench.optimiser()
    line_mps = {stint: optimiser.line_speed_mps(stint, survey.periodic_mps) for stint in short}
    stints = [*unseen, *short]
    results = bench.solve(pool, "Stints and checks", stints, line_mps)
    solved_s = {stint: result.stint_s for stint, result in zip(stints, results, strict=True)}
    cone_map = _fit(bench, survey, {stint: solved_s[stint] for stint in short})
    checks = [Check.of(cone_map, stint, solved_s[stint]) for stint in unseen]
    error = replace(cone_map.error, checked_worst_s=max(abs(each.error_s) for each in checks))
    warnings = motor_warnings(results)
    if any(abs(check.error_s) > check.allowed_s for check in checks):
        warnings.append(f"some checks are out by over {ALLOWED_S:g} s and over {ALLOWED_SHARE:.2%}")
    return Build(replace(cone_map, error=error), checks, warnings)


def _survey(bench: Bench, pool: Pool) -> Survey:
    low_kwh, high_kwh = _range_kwh(bench, pool)
    lap_kwh = np.geomspace(low_kwh * CURVE_MARGINS[0], high_kwh * CURVE_MARGINS[1], CURVE_LAPS)
    # What starts and ends add is measured at the least energy, where the range's edge matters.
    stints = [Stint(3, 3 * low_kwh)]
    stints += [Stint(1, energy_kwh, periodic=True) for energy_kwh in lap_kwh]
    three_laps, *periodic = bench.solve(pool, "Flying laps", stints)
    extra_kwh = _extra_kwh(three_laps)
    laps = Laps(lap_kwh, np.array([lap.stint_s for lap in periodic]))
    line_mps = np.array([lap.line_mps for lap in periodic])
    heat_kwh = np.array([lap.audit.ledger.battery for lap in periodic])
    return Survey(low_kwh, high_kwh, extra_kwh, laps, line_mps, heat_kwh)


def _extra_kwh(three_laps: Result) -> dict[Kind, float]:
    at_line_kwh = three_laps.trace.energy_kwh[:: three_laps.course.steps_per_lap]
    out_lap, middle, in_lap = (-np.diff(at_line_kwh)).tolist()
    start_kwh = {"box": out_lap - middle, "flying": 0.0}
    end_kwh = {"box": in_lap - middle, "flag": 0.0}
    floor_kwh = -MAX_IN_LAP_CREDIT * middle
    return {(start, end): max(start_kwh[start] + end_kwh[end], floor_kwh) for start, end in KINDS}


def _range_kwh(bench: Bench, pool: Pool) -> tuple[float, float]:
    (flat_out,) = bench.solve(pool, "Fastest lap", [Stint(1, _ample_kwh(bench), periodic=True)])
    lap = Stint(1, 0.0, periodic=True)
    cases = ((lap, SLOWEST_PACE * flat_out.stint_s), (lap, None), (Stint(1, 0.0), None))
    slow, *least = pool.run("Slowest laps", [partial(bench.least_kwh, *case) for case in cases])
    low_kwh = max(slow, ABOVE_LEAST * max(least))
    return low_kwh, max(flat_out.audit.used_kwh, LEAST_RANGE * low_kwh)


def _ample_kwh(bench: Bench) -> float:
    auxiliary_n = 1e3 * bench.car.electrics.auxiliary_kw / CRAWL_MPS
    return (AMPLE_FORCES * bench.car.max_force_n + auxiliary_n) * bench.track.length_m / KWH


def _fit(bench: Bench, survey: Survey, solved_s: Mapping[Stint, float]) -> ConeMap:
    cones = fit_pieces(survey.laps, survey.laps.curve(), Target())
    sets = {FLYING: ConeSet(cones)}
    rows = {FLYING: Stints(np.ones(CURVE_LAPS), survey.laps.energy_kwh, survey.laps.lap_s)}
    for kind in SHORT_STINTS:
        table = [(s.laps, s.energy_kwh, time_s) for s, time_s in solved_s.items() if s.kind == kind]
        rows[kind] = Stints(*np.array(table).T)
        sets[kind] = _offset_set(cones, rows[kind], survey.extra_kwh[kind])
    errors_s = [_errors_s(sets[kind], rows[kind]) for kind in KINDS]
    return ConeMap(
        sets={kind: sets[kind] for kind in KINDS},
        min_kwh_per_lap=survey.low_kwh,
        max_kwh_per_lap=survey.high_kwh,
        max_laps=UNLIMITED_LAPS,
        lap_length_m=bench.track.length_m,
        origin=f"Built from {bench.car.name} on {bench.track.name}, in steps of {bench.step_m:g} m",
        error=fit_error(np.concatenate(errors_s)),
        lap_heat=fit_heat(survey.laps.energy_kwh, survey.heat_kwh),
    )


def _offset_set(cones: tuple[Cone, ...], stints: Stints, extra_kwh: float) -> ConeSet:
    """One offset for all cones, and then a small shift in time for each."""

    def moved(numbers: Array) -> ConeSet:
        shifted = (substituted(c, np.eye(3), s) for c, s in zip(cones, numbers[3:], strict=True))
        return ConeSet(Offset(*numbers[:3]).applied(tuple(shifted)), extra_kwh)

    def misfit_s(numbers: Array, penalty: float) -> Array:
        return np.concatenate([_errors_s(moved(numbers), stints), penalty * numbers[3:]])

    best = np.pad([0.0, extra_kwh, 0.0], (0, len(cones)))
    most = np.where(np.arange(len(best)) == 2, MAX_OFFSET_LAPS, np.inf)
    for penalty in SHIFT_PENALTIES:
        best = least_squares(partial(misfit_s, penalty=penalty), best, bounds=(-most, most)).x
    return moved(best)


def _errors_s(cones: ConeSet, stints: Stints) -> Array:
    errors_s: Array = cones.bounds_s(*stints.y.T).max(axis=0) - stints.stint_s
    return errors_s


def _between(low: float, high: float, place: float) -> float:
    return float(low * (high / low) ** place)
