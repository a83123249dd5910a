"""A cone map from a lap curve or a table of box-to-box stints."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from advisor.conemap import Array, ConeMap, ConeSet, FitError
from advisor.conemap.cones import KINDS, TYPICAL_LAPS, UNLIMITED_LAPS, Kind
from advisor.conemap.store import MAX_CONES
from advisor.errors import InputError
from advisor.stint.fitting.free_cones import fit_free_cones, fit_single_cone
from advisor.stint.fitting.heat import fit_heat
from advisor.stint.fitting.offsets import SHARES, Offset, substituted
from advisor.stint.fitting.pieces import Target, fit_pieces
from advisor.stint.fitting.samples import Samples
from advisor.stint.fitting.smoothing import FlyingLaps
from advisor.stint.fitting.stints import LAP_S, LEAST_ENERGIES, StintTimes

OFFSET_PENALTY = 0.01  # stiffness of the lap curve while the offset is sought
OFFSET_LEAST_ROWS = 6
# The offset's time, energy and laps, as shares of one lap's.
OFFSET_LEAST, OFFSET_MOST = np.array([0.0, -0.3, -0.2]), np.array([0.9, 0.3, 0.2])
FIRST_TIME_SHARE = 0.15
EARNED_SHARE = 0.25  # of the misfit: energy and laps must leave less, or they only follow noise


@dataclass(frozen=True)
class FitOptions:
    """What the user knows beside the rows, and how closely to fit them."""

    pit_loss_s: float | None = None
    lap_length_m: float | None = None
    target: Target = field(default_factory=Target)


@dataclass(frozen=True, eq=False)
class Fit:
    """A map beside the rows that it was fitted to. `errors_s` is the map's time less each row's.

    `left_out` has the places, from 0, of the rows that were too far from the rest to be fitted.
    """

    cone_map: ConeMap
    kind: Kind
    stints: StintTimes
    errors_s: Array
    left_out: tuple[int, ...] = ()

    @property
    def worst_per_lap_s(self) -> float:
        """The greatest error, shared over its stint's laps."""
        return float(np.abs(self.errors_s / self.stints.laps).max())

    @property
    def saving_s(self) -> float:
        """How much longer a lap takes on the least energy than on the most."""
        cone_map = self.cone_map
        slow_s, fast_s = cone_map.flying_lap_s([cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap])
        return float(slow_s - fast_s)

    @property
    def normalised_rmse(self) -> float:
        """The RMSE as a share of the mean time."""
        return self.cone_map.error.rmse_s / float(self.stints.stint_s.mean())


def fit_laps(
    energy_kwh: ArrayLike, lap_s: ArrayLike, options: FitOptions, *, keep_all: bool = False
) -> Fit:
    """The map of these flying laps, valid from the least of their energies to the most.

    Laps far from the rest are left out, unless `keep_all` says that the caller has seen to that.
    """
    energies_kwh = np.asarray(energy_kwh, dtype=float)
    laps = StintTimes(np.ones_like(energies_kwh), energies_kwh, np.asarray(lap_s, dtype=float))
    if laps.energies < LEAST_ENERGIES:
        raise InputError(f"a map needs laps at {LEAST_ENERGIES} or more different energies")
    far = np.zeros(len(laps), dtype=bool) if keep_all else Offset().as_laps(laps).outliers()
    kept = laps[~far]
    sets = _offset_sets(Offset().as_laps(kept), Offset(options.pit_loss_s or 0.0), options.target)
    fit = _measured(sets, ("flying", "flag"), kept, UNLIMITED_LAPS)
    cone_map = replace(
        fit.cone_map, origin=f"Fitted to {len(kept)} laps", lap_length_m=options.lap_length_m
    )
    return replace(fit, cone_map=cone_map, left_out=tuple(np.flatnonzero(far).tolist()))


def fit_map(samples: Samples, options: FitOptions) -> Fit:
    """The map of a table of laps or stints."""
    if samples.flying:
        _refuse_running_totals(samples)
        fit = fit_laps(samples.stints.energy_kwh, samples.stints.stint_s, options)
    else:
        fit = _fit_stint_table(samples, options)
    notes = [f"{len(fit.stints)} {'laps' if samples.flying else 'stints'} in {samples.path.name}"]
    if fit.left_out:
        notes.append(f"{len(fit.left_out)} more left out as outliers")
    heat_kwh = np.delete(samples.heat_kwh, fit.left_out) / fit.stints.laps
    cone_map = replace(
        fit.cone_map,
        origin="Fitted to " + "; ".join(notes),
        lap_length_m=options.lap_length_m,
        lap_heat=fit_heat(fit.stints.kwh_per_lap, heat_kwh),
    )
    return replace(fit, cone_map=cone_map)


def _refuse_running_totals(samples: Samples) -> None:
    """No car takes twice as long over a lap for using more energy, row after row."""
    energy_kwh, time_s = samples.stints.energy_kwh, samples.stints.stint_s
    if all(np.diff(energy_kwh) > 0) and all(np.diff(time_s) > 0) and time_s[-1] > 2 * time_s[0]:
        raise InputError(
            f"{samples.path}: its times and energies are running totals; give each lap's own"
        )


def _measured(sets: Mapping[Kind, ConeSet], kind: Kind, stints: StintTimes, max_laps: int) -> Fit:
    """The map of these cones over the range that the stints span, and its error on them."""
    kwh_per_lap = (stints.energy_kwh - sets[kind].extra_kwh) / stints.laps
    low_kwh, high_kwh = float(kwh_per_lap.min()), float(kwh_per_lap.max())
    draft = ConeMap(sets, low_kwh, high_kwh, max_laps, None, "", FitError(0.0, 0.0))
    errors_s = draft.time_s(kind, stints.laps, stints.energy_kwh) - stints.stint_s
    return Fit(replace(draft, error=fit_error(errors_s)), kind, stints, errors_s)


def fit_error(errors_s: Array) -> FitError:
    """The RMSE and the worst of these errors."""
    return FitError(float(np.sqrt(np.mean(errors_s**2))), float(np.abs(errors_s).max()))


def _fit_stint_table(samples: Samples, options: FitOptions) -> Fit:
    """Prefer a lap curve and an offset, which also say how flying starts go. Free cones are for
    tables that this cannot explain, as when tyres fade a little."""
    stints, target = samples.stints, options.target
    if target.cones == 1:
        return _box_to_box(_paper_sets(stints), stints)
    if options.pit_loss_s is None and np.ptp(stints.laps) == 0:
        raise InputError(
            f"{samples.path}: stints of one length cannot show what the pit lane costs; "
            "add other lengths, or give --pit-loss-s"
        )
    if Offset(options.pit_loss_s or 0.0).as_laps(stints).lap_s.min() < LAP_S[0]:
        raise InputError(f"{samples.path}: --pit-loss-s leaves a stint no time to drive; lower it")
    offset = _find_offset(stints, options.pit_loss_s)
    fit = _box_to_box(_offset_sets(offset.as_laps(stints), offset, target), stints)
    if fit.worst_per_lap_s < target.tolerance_s:
        return fit
    if cones := fit_free_cones(stints, target.tolerance_s, target.cones or MAX_CONES):
        loss = Offset(fit.cone_map.loss_s["box", "box"])
        sets = {kind: ConeSet(loss.share(part - 1).applied(cones)) for kind, part in SHARES.items()}
        return _box_to_box(sets, stints)
    far = offset.as_laps(stints).outliers()
    if far.any():
        offset = _find_offset(stints[~far], options.pit_loss_s)
        fit = _box_to_box(_offset_sets(offset.as_laps(stints[~far]), offset, target), stints[~far])
    return replace(fit, left_out=tuple(np.flatnonzero(far).tolist()))


def _box_to_box(sets: Mapping[Kind, ConeSet], stints: StintTimes) -> Fit:
    return _measured(sets, ("box", "box"), stints, int(np.ceil(stints.laps.max())))


def _offset_sets(laps: FlyingLaps, offset: Offset, target: Target) -> dict[Kind, ConeSet]:
    curve = laps.curve()
    cones = fit_pieces(laps, curve, target)
    shares = {kind: offset.share(part) for kind, part in SHARES.items()}
    # Extra energy is taken at the least energy, so that no kind's range reaches below the curve's.
    return {
        kind: ConeSet(each.applied(cones), each.extra_kwh(curve.low_kwh))
        for kind, each in shares.items()
    }


def _paper_sets(stints: StintTimes) -> dict[Kind, ConeSet]:
    """One cone knows no flying start, so that is priced as its share of a typical stint."""
    cone = fit_single_cone(stints)
    flying = substituted(cone, np.array([[0, 0, 1 / TYPICAL_LAPS], [0, 1, 0], [0, 0, 1]]))
    return {kind: ConeSet((cone if kind[0] == "box" else flying,)) for kind in KINDS}


def _find_offset(stints: StintTimes, pit_loss_s: float | None) -> Offset:
    """The offset that best lines the stints up on one smooth lap curve."""
    if pit_loss_s is not None:
        return Offset(pit_loss_s)
    lap_s, lap_kwh = (stints.stint_s / stints.laps).min(), stints.kwh_per_lap.min()
    scale = np.array([lap_s, lap_kwh, 1.0])
    low, high = OFFSET_LEAST, OFFSET_MOST

    def offset(shares: Array) -> Offset:
        return Offset(*(shares * scale[: len(shares)]).tolist())

    def misfit(shares: Array) -> Array:
        laps = offset(shares).as_laps(stints)
        return laps.residuals(np.ones(len(stints)), OFFSET_PENALTY)

    best = least_squares(misfit, [FIRST_TIME_SHARE], bounds=(low[:1], high[:1]), loss="soft_l1")
    if len(stints) >= OFFSET_LEAST_ROWS:
        full = least_squares(misfit, [best.x[0], 0, 0], bounds=(low, high), loss="soft_l1")
        best = full if full.cost < EARNED_SHARE * best.cost else best
    return offset(best.x)
