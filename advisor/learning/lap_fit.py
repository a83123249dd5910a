"""Pace, thirst and the driver's habits, from clean laps.

A lap on E kWh takes pace × f(E / thirst), with f the map's flying lap. Laps at one energy cannot
tell pace from thirst, so priors share the error between them until the energies spread.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.conemap import Array, ConeMap
from advisor.learning.knowledge import PACE_PRIOR, TIME_FLOOR, LapFit

LEAST_LAPS = 3
THIRST_PRIOR = 0.05  # standard deviations, as shares
OUTLIER_SIGMAS, OUTLIER_FLOOR = 3.5, 0.01
CHANGE_LAPS = 4
STEADY_THIRST = 0.025
THIRSTS = np.round(np.arange(0.8, 1.4, 0.01), 2)


@dataclass(frozen=True)
class CleanLap:
    lap_s: float
    used_kwh: float
    target_kwh: float | None
    noisy_gauge: bool


def fit_laps(cone_map: ConeMap, laps: Sequence[CleanLap]) -> LapFit:
    if len(laps) < LEAST_LAPS:
        return LapFit()
    overshoot, noise_kwh = _habit(laps)
    errors = _errors(cone_map, _without_loner(laps), THIRSTS[:, None], overshoot)
    scatter = np.abs(errors - _median(errors)[:, None])
    surest = scatter[scatter.sum(axis=1).argmin()]
    errors = errors[:, surest <= _outlier_limit(surest)]
    count = errors.shape[1]
    paces, variances = errors.mean(axis=1), errors.var(axis=1)
    noise = max(float(variances.min()) * count / max(count - 2, 1), TIME_FLOOR**2)
    surprise = (
        count * variances / noise
        + (paces / PACE_PRIOR) ** 2
        + (np.log(THIRSTS) / THIRST_PRIOR) ** 2
    )
    best = int(surprise.argmin())
    return LapFit(
        pace=round(float(np.clip(np.round(np.exp(paces[best]) / 0.0005) * 0.0005, 0.5, 3)), 4),
        thirst=float(THIRSTS[best]),
        overshoot=overshoot,
        noise_kwh=noise_kwh,
        time_noise=round(math.sqrt(variances[best]), 5),
        laps=count,
    )


def steadied(cone_map: ConeMap, old: LapFit, new: LapFit, at_kwh: float) -> LapFit:
    """The new fit, keeping the old pace and thirst if they say much the same. Noise trades one
    against the other from lap to lap, and each change makes the planner rebuild its tables."""
    if not old.laps or abs(new.thirst - old.thirst) > STEADY_THIRST:
        return new
    in_range_kwh = np.clip(
        [at_kwh / old.thirst, at_kwh / new.thirst],
        cone_map.min_kwh_per_lap,
        cone_map.max_kwh_per_lap,
    )
    old_s, new_s = cone_map.flying_lap_s(in_range_kwh) * [old.pace, new.pace]
    same = abs(new_s / old_s - 1) <= new.time_noise / math.sqrt(new.laps or 1)
    return replace(new, pace=old.pace, thirst=old.thirst) if same else new


def has_changed(cone_map: ConeMap, laps: Sequence[CleanLap], fit: LapFit) -> int:
    """If the latest laps are all outliers on one side, as in rain, how many they are; else 0."""
    if len(laps) < CHANGE_LAPS + LEAST_LAPS:
        return 0
    errors = _errors(cone_map, laps[-CHANGE_LAPS:], np.array(fit.thirst), fit.overshoot) - math.log(
        fit.pace
    )
    limit = max(OUTLIER_SIGMAS * fit.time_noise, OUTLIER_FLOOR)
    return CHANGE_LAPS if errors.min() > limit or errors.max() < -limit else 0


def _without_loner(laps: Sequence[CleanLap]) -> Sequence[CleanLap]:
    """One lap at an energy of its own can be explained by some thirst, whatever befell it."""
    energies_kwh = np.array([lap.used_kwh for lap in laps])
    apart_kwh = np.abs(energies_kwh - _median(energies_kwh))
    second, first = np.argsort(apart_kwh)[-2:]
    alone = apart_kwh[first] > max(3 * apart_kwh[second], 0.01)
    return [lap for index, lap in enumerate(laps) if not (alone and index == first)]


def _errors(cone_map: ConeMap, laps: Sequence[CleanLap], thirst: Array, overshoot: float) -> Array:
    """Log of each lap's time over the map's."""
    # A noisy gauge would make lap time seem not to depend on energy, so the target stands in.
    energies_kwh = np.array(
        [
            lap.target_kwh * overshoot if lap.noisy_gauge and lap.target_kwh else lap.used_kwh
            for lap in laps
        ]
    )
    in_range_kwh = np.clip(
        energies_kwh / thirst, cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap
    )
    return np.asarray(
        np.log(np.array([lap.lap_s for lap in laps]) / cone_map.flying_lap_s(in_range_kwh))
    )


def _habit(laps: Sequence[CleanLap]) -> tuple[float, float]:
    """Energy used over the target, and the scatter that is left."""
    pairs = np.array([(lap.used_kwh, lap.target_kwh) for lap in laps if lap.target_kwh])
    if len(pairs) < LEAST_LAPS:
        return 1.0, 0.0
    ratios = pairs[:, 0] / pairs[:, 1]
    scatter = np.abs(ratios - _median(ratios))
    # Only a wild lap is left out here: the reserve must know of the merely bad ones.
    used_kwh, targets_kwh = pairs[scatter <= max(2 * _outlier_limit(scatter), 0.15)].T
    overshoot = float(np.clip(used_kwh.sum() / targets_kwh.sum(), 0.8, 1.5))
    misses_kwh = used_kwh - overshoot * targets_kwh
    return round(overshoot, 3), round(
        math.sqrt(misses_kwh @ misses_kwh / max(len(misses_kwh) - 1, 1)), 3
    )


def _outlier_limit(scatter: Array) -> float:
    return max(OUTLIER_SIGMAS * 1.4826 * float(_median(scatter)), OUTLIER_FLOOR)


def _median(values: Array) -> Array:
    """Along the last axis. On so few values, np.median spends most of its time on checks."""
    ordered, count = np.sort(values, axis=-1), values.shape[-1]
    return (ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2
