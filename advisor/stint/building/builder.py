"""A cone map from a car and a track.

Periodic laps give the lap curve, and a few short stints give each kind's offset from it. Full
solves that the fit never saw then check the map.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy.optimize import least_squares

from advisor.conemap import Array, Cone, ConeMap, ConeSet
from advisor.conemap.cones import KINDS, UNLIMITED_LAPS, Kind
from advisor.stint.building.jobs import CarOnTrack, Pool
from advisor.stint.building.sweep import EnergySweep, Places, sweep_energies
from advisor.stint.cues.tuning import tune_cues
from advisor.stint.fitting.fit import fit_error
from advisor.stint.fitting.heat import fit_heat
from advisor.stint.fitting.offsets import Offset, substituted
from advisor.stint.fitting.pieces import Target, fit_pieces
from advisor.stint.fitting.smoothing import FlyingLaps
from advisor.stint.fitting.stints import StintTimes
from advisor.stint.solving.course import StintSpec
from advisor.stint.solving.optimiser import motor_warnings

FLYING: Kind = ("flying", "flag")
MAX_OFFSET_LAPS = 0.4
# Shifts are freed by degrees, or a cone could sink out of sight between the stints.
SHIFT_PENALTIES = (10.0, 1.0, 0.3)
TUNED_LAPS = 16
ALLOWED_S, ALLOWED_SHARE = 1.0, 0.0015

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
    """A stint that the fit did not see, with its time by the optimiser and by the map."""

    stint: StintSpec
    solved_s: float
    map_s: float

    @classmethod
    def of(cls, cone_map: ConeMap, stint: StintSpec, solved_s: float) -> Self:
        """Price the stint on the map."""
        map_s = cone_map.stint_s(stint.kind, stint.laps, stint.energy_kwh)
        return cls(stint, solved_s, float(map_s))

    @property
    def error_s(self) -> float:
        """The map's time less the solved one."""
        return self.map_s - self.solved_s

    @property
    def allowed_s(self) -> float:
        """The greatest error that gets no warning."""
        return max(ALLOWED_S, ALLOWED_SHARE * self.solved_s)


@dataclass(frozen=True, eq=False)
class Build:
    """A map, and the grounds for trusting it."""

    cone_map: ConeMap
    checks: list[Check]
    warnings: list[str]


def build_map(setup: CarOnTrack, pool: Pool) -> Build:
    """The map, and how it compares with solves that it was not fitted to."""
    sweep = sweep_energies(setup, pool)
    cones = pool.start(partial(_lap_cones, sweep.laps))
    targets_kwh = np.geomspace(sweep.low_kwh, sweep.high_kwh, TUNED_LAPS)
    profiles = pool.start(partial(tune_cues, setup.car, setup.track, setup.step_m, targets_kwh))
    unseen, short = sweep.stints(CHECKS), sweep.stints(SHORT_STINTS)
    stints = sorted([*unseen, *short], key=lambda stint: (-stint.laps, stint.kind))
    optimiser = setup.optimiser()
    line_mps = {stint: optimiser.line_speed_mps(stint, sweep.periodic_mps) for stint in stints}
    results = setup.solve(pool, "Stints and checks", stints, line_mps)
    solved_s = {stint: result.stint_s for stint, result in zip(stints, results, strict=True)}
    cone_map = _fit(setup, sweep, cones.result(), {stint: solved_s[stint] for stint in short})
    checks = [Check.of(cone_map, stint, solved_s[stint]) for stint in unseen]
    error = replace(cone_map.error, checked_worst_s=max(abs(each.error_s) for each in checks))
    warnings = motor_warnings(results)
    if any(abs(check.error_s) > check.allowed_s for check in checks):
        warnings.append(f"some checks are out by over {ALLOWED_S:g} s and over {ALLOWED_SHARE:.2%}")
    return Build(replace(cone_map, error=error, profiles=profiles.result()), checks, warnings)


def _lap_cones(laps: FlyingLaps) -> tuple[Cone, ...]:
    return fit_pieces(laps, laps.curve(), Target())


def _fit(
    setup: CarOnTrack,
    sweep: EnergySweep,
    cones: tuple[Cone, ...],
    solved_s: Mapping[StintSpec, float],
) -> ConeMap:
    laps = sweep.laps
    sets = {FLYING: ConeSet(cones)}
    rows = {FLYING: StintTimes(np.ones_like(laps.lap_s), laps.energy_kwh, laps.lap_s)}
    for kind in SHORT_STINTS:
        table = [(s.laps, s.energy_kwh, time_s) for s, time_s in solved_s.items() if s.kind == kind]
        rows[kind] = StintTimes(*np.array(table).T)
        sets[kind] = _offset_set(cones, rows[kind], sweep.extra_kwh[kind])
    errors_s = [_errors_s(sets[kind], rows[kind]) for kind in KINDS]
    return ConeMap(
        sets={kind: sets[kind] for kind in KINDS},
        min_kwh_per_lap=sweep.low_kwh,
        max_kwh_per_lap=sweep.high_kwh,
        max_laps=UNLIMITED_LAPS,
        lap_length_m=setup.track.length_m,
        origin=f"Built from {setup.car.name} on {setup.track.name}, in steps of {setup.step_m:g} m",
        error=fit_error(np.concatenate(errors_s)),
        lap_heat=fit_heat(laps.energy_kwh, sweep.heat_kwh),
    )


def _offset_set(cones: tuple[Cone, ...], stints: StintTimes, extra_kwh: float) -> ConeSet:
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


def _errors_s(cones: ConeSet, stints: StintTimes) -> Array:
    errors_s: Array = cones.bounds_s(*stints.y.T).max(axis=0) - stints.stint_s
    return errors_s
