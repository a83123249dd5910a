"""Cones for a run of flying laps, T = N·f(E/N), from the lap curve f.

Each piece of f is a + b·e + c·(e − m)²/(e − h), with c ≥ 0 and the pole h below the range. It is
the cone (T − aN − bE)(E − hN) ≥ c·(E − mN)². For a given pole, the best piece is a small LP.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from advisor.conemap import Array, Cone, ConeSet
from advisor.conemap.store import MAX_CONES
from advisor.stint.fitting.cover import INSIDE, CoveringCone, best_cover, cover_within
from advisor.stint.fitting.smoothing import FlyingLaps, LapCurve

TOLERANCE_S = 0.05
KINK_S = 1.0  # a smooth curve misses a sharp bend by less than this
POINTS = 97
LAPS_PER_CONE = 3  # as many as a piece has free numbers
CLOSE_SHARE = 0.25  # of the tolerance: cones this near the curve gain nothing by being nearer
POLES = (0.0, 0.5, 0.8)  # as shares of the least energy


@dataclass(frozen=True)
class Target:
    """When to stop adding cones: at this error a lap, or at this many if that is given."""

    tolerance_s: float = TOLERANCE_S
    cones: int | None = None


def fit_pieces(laps: FlyingLaps, curve: LapCurve, target: Target) -> tuple[Cone, ...]:
    """The fewest cones that meet the target, or that follow the curve as well as it is known."""
    energy_kwh = np.geomspace(curve.low_kwh, curve.high_kwh, POINTS)
    fit = cache(partial(_best_piece, energy_kwh, curve.lap_s(energy_kwh)))
    if target.cones:
        return _cones(best_cover(fit, POINTS, target.cones))
    tolerance_s = target.tolerance_s
    misfit_s = np.abs(curve.lap_s(laps.energy_kwh) - laps.lap_s).max()
    if tolerance_s <= misfit_s < KINK_S and (direct := _cover_laps(laps, tolerance_s)):
        return _cones(direct)
    # No number of cones takes the map nearer the laps than the curve is.
    enough_s = max(curve.uncertainty_s, tolerance_s)
    if misfit_s < tolerance_s:
        enough_s = CLOSE_SHARE * tolerance_s
    for count in range(1, MAX_CONES + 1):
        runs = best_cover(fit, POINTS, count)
        gap_s = max(run.error_s for run in runs)
        fitted_s = ConeSet(_cones(runs)).bounds_s(1.0, laps.energy_kwh, 1.0).max(axis=0)
        if gap_s < enough_s or max(gap_s, np.abs(fitted_s - laps.lap_s).max()) < tolerance_s:
            break
    return _cones(runs)


def _cover_laps(laps: FlyingLaps, tolerance_s: float) -> list[CoveringCone] | None:
    """Exact laps with a sharp bend, which a smooth curve rounds off, are fitted directly."""
    order = laps.energy_kwh.argsort()
    fit = cache(partial(_best_piece, laps.energy_kwh[order], laps.lap_s[order]))
    most_cones = min(len(order) // LAPS_PER_CONE, MAX_CONES)
    return cover_within(fit, len(order), INSIDE * tolerance_s, most_cones)


def _cones(runs: Sequence[CoveringCone]) -> tuple[Cone, ...]:
    return tuple(run.cone for run in runs)


def _best_piece(energy_kwh: Array, lap_s: Array, first: int, last: int) -> CoveringCone:
    runs = (_piece(energy_kwh, lap_s, first, last, share * energy_kwh[0]) for share in POLES)
    # Rounding gives ties to the first pole on every machine.
    return min(runs, key=lambda run: round(run.error_s, 6))


def _piece(e: Array, lap_s: Array, first: int, last: int, pole_kwh: float) -> CoveringCone:
    middle_kwh = e[(first + last) // 2]
    terms = np.column_stack([np.ones_like(e), e, (e - middle_kwh) ** 2 / (e - pole_kwh)])
    run = slice(first, last + 1)
    sides = np.vstack([terms, -terms[run]])
    # A battery lasts more laps on less energy, so there an error a lap counts for more.
    leeway = np.minimum(e / e[len(e) // 2], 1.0)
    within_error = LinearConstraint(
        np.column_stack([sides, -np.concatenate([leeway, leeway[run]])]),
        ub=np.concatenate([lap_s, -lap_s[run]]),
    )
    # With no integers, `milp` is `linprog` without its costly checks.
    result = milp(
        c=[0, 0, 0, 1],
        constraints=within_error,
        bounds=Bounds([-np.inf, -np.inf, 0, 0]),
        options={"presolve": False},
    )
    if result.x is None:
        raise ArithmeticError(f"no piece fits the lap curve: {result.message}")
    a, b, c, error_s = result.x
    root = np.array([0.0, 1.0, -middle_kwh])
    divisor = np.array([0.0, 1.0, -pole_kwh])
    return CoveringCone(
        Cone(np.array([0.0, b, a]), divisor, max(c, 0.0) * np.outer(root, root)), error_s
    )
