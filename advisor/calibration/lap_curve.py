"""The map: fitted to the laps if they span enough energy, else the config's, scaled to them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from advisor.calibration.estimate import Estimate, Points, kept, rounded
from advisor.calibration.pace import Paces
from advisor.calibration.regression import Regression
from advisor.conemap import Array, ConeMap, ConeSet
from advisor.stint.fitting.fit import FitOptions, fit_error, fit_laps
from advisor.stint.fitting.offsets import SHARES, Offset
from advisor.words import count

KEY = "map.lap_curve"
LEAST_SPREAD = 1.1  # most energy over least: less is one pace, with its scatter
WORST_CURVE_ERROR = 0.015
OWN_MAP = 1.25  # laps this near a map's range are taken to be of the car that it was made for
PACE_PRIOR, THIRST_PRIOR = 0.1, 0.05  # standard deviations, as shares
POINTS_SHOWN, POINTS_FITTED = 5, 24


@dataclass(frozen=True, eq=False)
class CurveFit:
    """A map whose pit loss is still the config's, and the range of energy that was driven."""

    cone_map: ConeMap
    estimate: Estimate
    driven_kwh: tuple[float, float] | None

    def lap_s(self, used_kwh: float) -> float:
        """A flying lap's time. Outside the map's range it is that at the nearest end."""
        return float(_lap_s(self.cone_map, np.array(used_kwh)))


def fit_curve(paces: Paces, given: ConeMap) -> CurveFit:
    """Fit a map to the laps, or else scale `given`, the config's map, to meet them."""
    regression, energy_kwh = paces.regression, paces.energy_kwh
    if regression is None:
        return CurveFit(given, kept(KEY, _points(given), "too few flying laps"), None)
    driven_kwh = (float(energy_kwh.min()), float(energy_kwh.max()))
    laps = count(len(energy_kwh), "lap")
    across_kwh = np.geomspace(*driven_kwh, POINTS_FITTED)
    error = float(regression.curve_error(across_kwh).max())
    low_kwh, high_kwh = np.quantile(energy_kwh, [0.1, 0.9])
    is_curve = high_kwh >= LEAST_SPREAD * low_kwh and error <= WORST_CURVE_ERROR
    if is_curve:
        # Fitted to the laps themselves, the map would follow their noise between two paces.
        across_s = np.minimum.accumulate(regression.lap_s(across_kwh))
        cone_map = fit_laps(across_kwh, across_s, FitOptions(), keep_all=True).cone_map
        basis = f"{laps}, which scatter by {regression.scatter:.1%}"
    else:
        pace, thirst = _scales(paces, regression, given)
        cone_map = given.corrected(pace, thirst)
        error = regression.scatter / np.sqrt(len(energy_kwh))
        basis = f"the config's map at {pace:.3f} of its time and {thirst:.3f} of its energy; {laps}"
    estimate = Estimate(
        key=KEY,
        value=_points(cone_map),
        error=error * float(paces.lap_s.mean()),
        error_unit="s",
        source="measured" if is_curve else "scaled",
        basis=basis,
    )
    errors_s = _lap_s(cone_map, energy_kwh) - paces.lap_s
    cone_map = replace(cone_map, origin=f"Calibrated: {basis}", error=fit_error(errors_s))
    return CurveFit(with_pit_loss(cone_map, pit_loss_s(given)), estimate, driven_kwh)


def scaled_to(paces: Paces, given: ConeMap) -> ConeMap:
    """The config's map at the pace and thirst of these laps, if there are enough of them."""
    if paces.regression is None:
        return given
    return given.corrected(*_scales(paces, paces.regression, given))


def pit_loss_s(cone_map: ConeMap) -> float:
    """What a stop costs on this map, bar standing."""
    return cone_map.loss_s["box", "box"]


def with_pit_loss(cone_map: ConeMap, loss_s: float) -> ConeMap:
    """The same map with another pit loss."""
    more = Offset(loss_s - pit_loss_s(cone_map))
    sets = {
        kind: ConeSet(more.share(SHARES[kind]).applied(each.cones), each.extra_kwh)
        for kind, each in cone_map.sets.items()
    }
    return replace(cone_map, sets=sets)


def _lap_s(cone_map: ConeMap, used_kwh: Array) -> Array:
    return cone_map.flying_lap_s(used_kwh.clip(cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap))


def _points(cone_map: ConeMap) -> Points:
    energies_kwh = np.geomspace(cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap, POINTS_SHOWN)
    return tuple((rounded(kwh), round(float(_lap_s(cone_map, kwh)), 2)) for kwh in energies_kwh)


def _scales(paces: Paces, regression: Regression, given: ConeMap) -> tuple[float, float]:
    """The factors on the map's time and energy. Laps at one energy cannot tell them apart, so that
    on energy is held near 1, or near what centres another car's map on the laps."""
    low_kwh, high_kwh = given.min_kwh_per_lap, given.max_kwh_per_lap
    is_own = low_kwh / OWN_MAP < regression.median_kwh < high_kwh * OWN_MAP
    usual_thirst = 1.0 if is_own else regression.median_kwh / given.typical_kwh_per_lap
    # The laps must end up within the map's range, as far as they can.
    least, most = sorted([paces.energy_kwh.max() / high_kwh, paces.energy_kwh.min() / low_kwh])

    def log_paces(log_thirst: float) -> Array:
        return np.log(paces.lap_s / _lap_s(given, paces.energy_kwh / np.exp(log_thirst)))

    def surprise(log_thirst: Array) -> Array:
        logs = log_paces(log_thirst[0])
        priors = [(log_thirst[0] - np.log(usual_thirst)) / THIRST_PRIOR]
        if is_own:
            priors.append(logs.mean() / PACE_PRIOR)
        return np.concatenate([(logs - logs.mean()) / regression.scatter, priors])

    bounds = np.log([least, most]) + np.array([0, 1e-9])
    start = np.clip(np.log(usual_thirst), *bounds)
    log_thirst = float(least_squares(surprise, [start], bounds=tuple(bounds)).x[0])
    return float(np.exp(log_paces(log_thirst).mean())), float(np.exp(log_thirst))
