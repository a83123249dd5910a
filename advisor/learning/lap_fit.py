"""Pace and thirst, from the times of green laps.

A lap on E kWh takes pace × (f(E / thirst) + L), with f the map's flying lap and L what the map
loses in the pit lane on an in- or out-lap. Laps at one energy cannot tell pace from thirst, nor
in- and out-laps a slow car from a slow lane, so priors share the error until the laps can.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array, ConeMap
from advisor.conemap.cones import Kind
from advisor.learning.knowledge import PACE_PRIOR, TIME_FLOOR, LapFit, stepped

LEAST_LAPS = 3
LAPS_KEPT = 45
THIRST_PRIOR = 0.05  # standard deviation, as a share
LANE_PRIOR_S = 5.0  # likewise, of the time that an in- or out-lap loses beyond the map's
BOX_PRIOR_S = 15.0  # and of a lap with the stop in it, as `in_pit` may span the whole lane
OUTLIER_SIGMAS, OUTLIER_FLOOR = 3.5, 0.01
WILD = 0.15  # of a lap's time
SIGMAS_PER_MEDIAN = 1.4826  # of a normal distribution's absolute deviations
LONER_GAP, LONER_FLOOR = 3, 0.005
CHANGE_LAPS = 4
MOST_NOISE = 0.05  # margins grow with it, and a few wild laps must not leave the car with no plan
STEADY_THIRST = 0.025
PACE_STEP, LEAST_PACE, MOST_PACE = 0.0005, 0.5, 3.0
THIRSTS = np.round(np.arange(0.8, 1.4, 0.01), 2)
FLYING: Kind = ("flying", "flag")


@dataclass(frozen=True, kw_only=True)
class TimedLap:
    """A green lap, with what is known to have slowed it taken out."""

    drive_s: float  # less the time in the box and the tyres' wear
    used_kwh: float
    kind: Kind = FLYING
    stopped: bool = False  # time in the box was taken out
    error_s: float = 0.0  # standard deviation of `drive_s`, beyond that of any lap
    driver: str | None = None
    lap: int = 0
    blur: float = 0.0  # in laps, of each of its ends, if they fell between readings

    @property
    def group(self) -> str:
        """Laps of one group lose the same unknown time in the pit lane."""
        return "/".join([*self.kind, "stopped" if self.stopped else "moving"])


@dataclass
class PaceEstimator:
    """The fit to the latest laps, which the caller gives with the drivers' paces taken out."""

    fit: LapFit = field(default_factory=LapFit)
    lane_s: dict[str, float] = field(default_factory=dict)  # each group's time beyond the map's
    prior_pace: float = 1.0
    prior_thirst: float = 1.0

    def predict_s(self, cone_map: ConeMap, kind: Kind, used_kwh: float) -> float:
        """The time of a lap, with the map's own loss in the pit lane."""
        return self.fit.pace * float(
            map_lap_s(cone_map, kind, np.array(used_kwh / self.fit.thirst))
        )

    def surprises(self, cone_map: ConeMap, laps: Sequence[TimedLap]) -> Array:
        """The log of each lap's time over what the fit says."""
        lanes = np.array([self.lane_s.get(lap.group, 0.0) / lap.drive_s for lap in laps])
        errors = _errors(cone_map, laps, np.array(self.fit.thirst))
        return np.asarray(errors - lanes - math.log(self.fit.pace))

    def has_changed(self, cone_map: ConeMap, laps: Sequence[TimedLap]) -> bool:
        """Whether the last `CHANGE_LAPS` are all outliers on one side, as in rain."""
        if len(laps) < CHANGE_LAPS + LEAST_LAPS:
            return False
        surprises = self.surprises(cone_map, laps[-CHANGE_LAPS:])
        limit = max(OUTLIER_SIGMAS * self.fit.time_noise, OUTLIER_FLOOR)
        return bool(surprises.min() > limit or surprises.max() < -limit)

    def restart(self, cone_map: ConeMap, laps: Sequence[TimedLap]) -> None:
        """Put a sudden change down to pace: rain does not make the car thirsty."""
        self.prior_pace = self.fit.pace * math.exp(float(_median(self.surprises(cone_map, laps))))
        self.prior_thirst = self.fit.thirst

    def update(self, cone_map: ConeMap, laps: Sequence[TimedLap]) -> None:
        """Fit the laps, by least squares at each thirst in turn."""
        if len(laps) < LEAST_LAPS:
            return
        laps = _without_loner(laps)
        errors = _errors(cone_map, laps, THIRSTS[:, None]) - math.log(self.prior_pace)
        usual = _are_usual(laps, errors)
        laps, errors = (
            [lap for lap, kept in zip(laps, usual, strict=True) if kept],
            errors[:, usual],
        )
        lane_priors = _lane_priors(laps)
        noise = _noise(laps, errors)
        own = [max(noise, TIME_FLOOR) ** 2 + (lap.error_s / lap.drive_s) ** 2 for lap in laps]
        alone = np.diag(own + _uncorroborated(laps, errors) ** 2) + _blurs(laps)
        shared = PACE_PRIOR**2 + sum(np.outer(prior, prior) for prior in lane_priors.values())
        weighted = np.linalg.solve(alone + shared, errors.T).T
        unlikely = (np.log(THIRSTS / self.prior_thirst) / THIRST_PRIOR) ** 2
        best = int(((weighted * errors).sum(axis=1) + unlikely).argmin())
        pace = self.prior_pace * math.exp(PACE_PRIOR**2 * weighted[best].sum())
        lap_s = float(np.mean([lap.drive_s for lap in laps]))
        self.lane_s = {
            group: round(float(prior.max() * (prior @ weighted[best])) * lap_s, 2)
            for group, prior in lane_priors.items()
        }
        fit = LapFit(
            pace=stepped(min(max(pace, LEAST_PACE), MOST_PACE), PACE_STEP),
            thirst=float(THIRSTS[best]),
            time_noise=round(min(noise, MOST_NOISE), 5),
            laps=len(laps),
        )
        self.fit = _steadied(cone_map, self.fit, fit, laps[-1].used_kwh)


def map_lap_s(cone_map: ConeMap, kind: Kind, used_kwh: Array) -> Array:
    """The map's time for one lap. Outside its range of energy, that of the nearer end."""
    flying_kwh = _in_range(cone_map, used_kwh - cone_map.sets[kind].extra_kwh)
    return cone_map.flying_lap_s(flying_kwh) + cone_map.loss_s[kind]


def _in_range(cone_map: ConeMap, flying_kwh: Array) -> Array:
    return np.asarray(np.clip(flying_kwh, cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap))


def _errors(cone_map: ConeMap, laps: Sequence[TimedLap], thirst: Array) -> Array:
    """The log of each lap's time over the map's."""
    drive_s, used_kwh, extra_kwh, loss_s = np.transpose(
        [
            (
                lap.drive_s,
                lap.used_kwh,
                cone_map.sets[lap.kind].extra_kwh,
                cone_map.loss_s[lap.kind],
            )
            for lap in laps
        ]
    )
    flying_s = cone_map.flying_lap_s(_in_range(cone_map, used_kwh / thirst - extra_kwh))
    return np.asarray(np.log(drive_s / (flying_s + loss_s)))


def _groups(laps: Sequence[TimedLap]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for index, lap in enumerate(laps):
        groups.setdefault(lap.group, []).append(index)
    return groups


def _lane_priors(laps: Sequence[TimedLap]) -> dict[str, Array]:
    """For each group of pit laps, the share of each lap's time that it leaves in doubt."""
    priors: dict[str, Array] = {}
    for index, lap in enumerate(laps):
        if lap.kind != FLYING or lap.stopped:
            prior_s = BOX_PRIOR_S if lap.stopped else LANE_PRIOR_S
            priors.setdefault(lap.group, np.zeros(len(laps)))[index] = prior_s / lap.drive_s
    return priors


def _blurs(laps: Sequence[TimedLap]) -> Array:
    """The covariance from ends that are not known. A line that is placed late lengthens one lap
    and shortens the next, so a run of laps is known as well as one."""
    blurs, numbers = np.array([(lap.blur, lap.lap) for lap in laps]).T
    are_neighbours = np.abs(numbers[:, None] - numbers) == 1
    return np.asarray(np.outer(blurs, blurs) * (2 * np.eye(len(laps)) - are_neighbours))


def _uncorroborated(laps: Sequence[TimedLap], errors: Array) -> Array:
    """A flying lap that no others bear out may have had an incident, as likely as it is odd."""
    is_flying = np.array([lap.kind == FLYING and not lap.stopped for lap in laps])
    return np.asarray(np.abs(errors).min(axis=0) * is_flying * (not _flying(laps)) / 2)


def _flying(laps: Sequence[TimedLap]) -> list[int]:
    """The flying laps, if there are enough of them to judge the others by."""
    flying = [index for index, lap in enumerate(laps) if lap.kind == FLYING and not lap.stopped]
    return flying if len(flying) >= LEAST_LAPS else []


def _scatter_groups(laps: Sequence[TimedLap]) -> list[list[int]]:
    """The laps that show how steadily the car laps."""
    return [flying] if (flying := _flying(laps)) else list(_groups(laps).values())


def _are_usual(laps: Sequence[TimedLap], errors: Array) -> NDArray[np.bool_]:
    """Which laps are near their group's median, at the thirst where most are. A pit lap must
    also be as near the flying ones as any pit lane would leave it, or with too few of those, not
    wildly far from the rest."""
    scatter = np.empty_like(errors)
    for group in _groups(laps).values():
        scatter[:, group] = np.abs(errors[:, group] - _median(errors[:, group])[:, None])
    judges = [index for group in _scatter_groups(laps) for index in group]
    surest = scatter[:, judges].sum(axis=1).argmin()
    scatter, errors = scatter[surest], errors[surest]
    sigmas = np.hypot(
        SIGMAS_PER_MEDIAN * _median(scatter[judges]), [lap.error_s / lap.drive_s for lap in laps]
    )
    limits = np.maximum(OUTLIER_SIGMAS * sigmas, OUTLIER_FLOOR)
    usual = scatter <= limits
    lanes = OUTLIER_SIGMAS * sum(_lane_priors(laps).values())
    if flying := _flying(laps):
        return np.asarray(usual & (np.abs(errors - _median(errors[flying])) <= limits + lanes))
    by_all = usual & (np.abs(errors - _median(errors)) <= WILD + lanes)
    return np.asarray(by_all if by_all.any() else usual)


def _noise(laps: Sequence[TimedLap], errors: Array) -> float:
    """The standard deviation of a lap's time, as a share, at the thirst that fits best."""
    groups = _scatter_groups(laps)
    squares = sum(errors[:, group].var(axis=1) * len(group) for group in groups)
    freedom = sum(len(group) - 1 for group in groups) - 1
    return math.sqrt(float(np.min(squares)) / max(freedom, 1))


def _without_loner(laps: Sequence[TimedLap]) -> Sequence[TimedLap]:
    """One lap at an energy of its own can be explained by some thirst, whatever befell it."""
    flying = [lap for lap in laps if lap.kind == FLYING]
    if len(flying) < LEAST_LAPS:
        return laps
    energies_kwh = np.array([lap.used_kwh for lap in flying])
    apart = np.abs(energies_kwh / _median(energies_kwh) - 1)
    second, first = np.argsort(apart)[-2:]
    if apart[first] <= max(LONER_GAP * apart[second], LONER_FLOOR):
        return laps
    return [lap for lap in laps if lap is not flying[first]]


def _steadied(cone_map: ConeMap, old: LapFit, new: LapFit, at_kwh: float) -> LapFit:
    """The new fit, with the old pace and thirst if they say much the same. Noise trades one
    against the other from lap to lap."""
    if not old.laps or abs(new.thirst - old.thirst) > STEADY_THIRST:
        return new
    old_s, new_s = map_lap_s(cone_map, FLYING, at_kwh / np.array([old.thirst, new.thirst]))
    same = abs(new_s * new.pace / (old_s * old.pace) - 1) <= new.time_noise / math.sqrt(new.laps)
    return replace(new, pace=old.pace, thirst=old.thirst) if same else new


def _median(values: Array) -> Array:
    """Along the last axis. On so few values, np.median spends most of its time on checks."""
    ordered, count = np.sort(values, axis=-1), values.shape[-1]
    return (ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2
