"""Choosing the laps that count toward the lap curve, and fitting each driver's pace."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from advisor.calibration.estimate import Estimate, kept
from advisor.calibration.practice import PracticeLap
from advisor.calibration.regression import Regression, regress, regress_robustly
from advisor.conemap import Array
from advisor.settings import Settings
from advisor.words import count

LEAST_LAPS = 3
ODD_SIGMAS, ODD_SHARE = 3.5, 0.02  # a lap is left out if it is off the curve by both
LONE_GAP, LONE_LAPS, LONE_SHARE = 0.08, 2, 0.15  # so few laps, so far from all others, are no pace
SLOWEST = 2.0  # times the median lap
COARSEST = 0.1  # error in a lap's energy, as a share
WORST_DRIVER_ERROR = 0.01
SIGMAS = 3.5
LEAST_PAIRS = 4
LEAST_STEP = 0.01  # in lap time, as a share: a smaller one is no change of pace
TRIMMED_SHARE, TRIMMED_RMS = 0.8, 0.66  # the nearest 80% of normal errors have this RMS, over σ


@dataclass(frozen=True)
class LeftOut:
    """A flying lap that the fit does without."""

    lap: PracticeLap
    why: str


@dataclass(frozen=True, eq=False)
class Paces:
    """The laps that count, as a driver of pace 1 would have driven them on new tyres."""

    energy_kwh: Array
    lap_s: Array
    regression: Regression | None  # None for too few laps
    left_out: tuple[LeftOut, ...]
    driver_pace: Mapping[str, float]  # of every driver, in the config or in the log
    estimates: tuple[Estimate, ...]


def fit_paces(flying: Sequence[PracticeLap], settings: Settings) -> Paces:
    """Fit the drivers' paces. The laps' drivers must be spelt as in the config."""
    given = {driver.name: driver.pace for driver in settings.drivers}
    left_out = list(_plainly_odd(flying))
    laps = _without(flying, left_out)
    # An odd lap spoils its neighbours' energies, and those hide odd laps: hence twice.
    for _ in range(2):
        if len(laps) >= LEAST_LAPS:
            left_out += _off_the_curve(laps, _bare_s(laps, given, settings))
            laps = _without(laps, left_out)
    if len(laps) < LEAST_LAPS:
        lacking = [kept(_key(name), pace, "too few flying laps") for name, pace in given.items()]
        return Paces(np.empty(0), np.empty(0), None, tuple(left_out), given, tuple(lacking))

    energy_kwh, given_s = smoothed_kwh(laps)[0], _bare_s(laps, given, settings)
    counts = Counter(lap.driver for lap in laps if lap.driver is not None)
    given |= {name: 1.0 for name in counts if name not in given}
    # The first driver is the reference: the map and the paces cannot both be free.
    reference, *others = [name for name in given if name in counts] or [""]
    regression = regress(energy_kwh, given_s, _driven(laps, others))
    told_apart = [name for name in others if regression.driver(name)[1] < WORST_DRIVER_ERROR]
    regression = regress(energy_kwh, given_s, _driven(laps, told_apart))
    estimates = tuple(
        _driver_estimate(name, pace, counts[name], reference, regression)
        for name, pace in given.items()
    )
    paces = given | {name: given[name] * regression.driver(name)[0] for name in told_apart}
    lap_s = _bare_s(laps, paces, settings)
    return Paces(energy_kwh, lap_s, regression, tuple(left_out), paces, estimates)


def _key(driver: str) -> str:
    return f"drivers.{driver}.pace"


def _driver_estimate(
    name: str, given: float, laps: int, reference: str, regression: Regression
) -> Estimate:
    if name == reference:
        return kept(_key(name), given, "the others are measured against this driver")
    if not laps:
        return kept(_key(name), given, "no flying lap has this driver's name")
    if name not in regression.drivers:
        return kept(_key(name), given, "too few laps at an energy that another driver used")
    ratio, error = regression.driver(name)
    return Estimate(
        key=_key(name),
        value=round(given * ratio, 4),
        error=error,
        source="measured",
        basis=count(laps, "lap"),
    )


def _without(laps: Sequence[PracticeLap], left_out: Sequence[LeftOut]) -> list[PracticeLap]:
    odd = {each.lap for each in left_out}
    return [lap for lap in laps if lap not in odd]


def _driven(laps: Sequence[PracticeLap], drivers: Sequence[str]) -> dict[str, list[bool]]:
    return {name: [lap.driver == name for lap in laps] for name in drivers}


def _bare_s(laps: Sequence[PracticeLap], paces: Mapping[str, float], settings: Settings) -> Array:
    wear_s = settings.tyres.wear_s_per_lap
    return np.array(
        [
            max(lap.lap_s - wear_s * lap.tyre_laps, lap.lap_s / 2) / paces.get(lap.driver or "", 1)
            for lap in laps
        ]
    )


def _plainly_odd(laps: Sequence[PracticeLap]) -> Iterator[LeftOut]:
    median_s = np.median([lap.lap_s for lap in laps if lap.green] or [0.0])
    for lap in laps:
        if not lap.green:
            yield LeftOut(lap, "under a flag")
        elif lap.lap_s > SLOWEST * median_s:
            yield LeftOut(lap, "slow")
        elif lap.lap_s < median_s / SLOWEST:
            yield LeftOut(lap, "too quick to be a whole lap")


def _off_the_curve(laps: Sequence[PracticeLap], lap_s: Array) -> list[LeftOut]:
    energy_kwh, errors_kwh = smoothed_kwh(laps)
    whys = np.full(len(laps), "", dtype=object)
    whys[errors_kwh >= COARSEST * energy_kwh] = "its energy was not measured well enough"
    # The curve would bend to meet a lap that stands alone, so that goes first.
    ticks = np.array([lap.tick for lap in laps])
    whys[_alone_on_top(np.log(lap_s), LONE_GAP + ticks.max())] = "slow"
    for sign in (1, -1):
        rows = np.flatnonzero(whys == "")
        alone = _alone_on_top(sign * np.log(energy_kwh[rows]), LONE_GAP)
        whys[rows[alone]] = "alone at its energy"
    rows = np.flatnonzero(whys == "")
    if len(rows) > LEAST_LAPS:
        usable = [lap for lap, why in zip(laps, whys, strict=True) if not why]
        counts = Counter(lap.driver for lap in usable)
        regulars = [name for name in counts if name and counts[name] >= LEAST_LAPS]
        used_kwh, driven = energy_kwh[rows], _driven(usable, regulars[1:])
        fit = regress_robustly(used_kwh, lap_s[rows], driven)
        by_gauge = np.log(fit.lap_s(used_kwh - errors_kwh[rows]) / fit.lap_s(used_kwh))
        limits = np.maximum(ODD_SIGMAS * np.hypot(fit.scatter, by_gauge), ODD_SHARE + ticks[rows])
        whys[rows[fit.errors > limits]] = "slow"
        whys[rows[fit.errors < -limits]] = "too quick for its energy"
    return [LeftOut(lap, why) for lap, why in zip(laps, whys, strict=True) if why]


def _alone_on_top(values: Array, least_gap: float) -> NDArray[np.intp]:
    """The few greatest values, if a wide gap parts them from the rest."""
    order = np.argsort(-values)
    gaps = -np.diff(values[order])
    for few in range(min(LONE_LAPS, int(LONE_SHARE * len(values))), 0, -1):
        if gaps[few - 1] > max(least_gap, 3 * np.median(gaps)):
            return order[:few]
    return order[:0]


def smoothed_kwh(laps: Sequence[PracticeLap]) -> tuple[Array, Array]:
    """Each lap's energy from a noisy or coarse gauge, and the standard error of that.

    A gauge that is out by σ at each line puts each lap out by σ√2, which would flatten the lap
    curve. Over n laps in a row the errors cancel but for the two at the ends. So laps that are
    alike, to within σ, each get the mean energy of their run. An exact gauge changes no lap.
    """
    used_kwh = np.array([lap.used_kwh for lap in laps])
    follows = np.array([a.end_s == b.start_s and a.log == b.log for a, b in pairwise(laps)])
    if follows.sum() < LEAST_PAIRS:
        return used_kwh, np.zeros(len(laps))
    log_s = np.log([lap.lap_s for lap in laps])
    terms = np.vander(log_s - log_s.mean(), 3)
    unexplained_kwh = used_kwh - terms @ np.linalg.lstsq(terms, used_kwh)[0]
    noise_kwh = min(_scatter(np.diff(each)[follows]) for each in (used_kwh, unexplained_kwh))
    noise_kwh /= np.sqrt(6)
    steps = np.abs(np.diff(log_s))
    least_steps = LEAST_STEP + np.array([lap.tick for lap in laps[1:]])
    same_pace = follows & (steps <= np.maximum(SIGMAS * _scatter(steps[follows]), least_steps))
    mean_kwh, errors_kwh = np.empty(len(laps)), np.empty(len(laps))
    for chain in np.split(np.arange(len(laps)), np.flatnonzero(~same_pace) + 1):
        for run in _even_runs(chain, used_kwh, SIGMAS * np.sqrt(2) * noise_kwh):
            mean_kwh[run] = used_kwh[run].mean()
            errors_kwh[run] = noise_kwh * np.sqrt(2) / len(run)
    return mean_kwh, errors_kwh


def _even_runs(chain: np.ndarray, used_kwh: Array, tolerance_kwh: float) -> Iterator[np.ndarray]:
    """Cut laps in a row wherever the energy used so far strays too far from an even rate."""
    strays_kwh = np.abs(np.cumsum(used_kwh[chain] - used_kwh[chain].mean()))[:-1]
    if len(chain) == 1 or strays_kwh.max() <= tolerance_kwh:
        yield chain
        return
    for part in np.split(chain, [int(strays_kwh.argmax()) + 1]):
        yield from _even_runs(part, used_kwh, tolerance_kwh)


def _scatter(errors: Array) -> float:
    """A standard deviation that a few wild values do not move. A median would not do, as most of
    a coarse gauge's steps may be the same."""
    nearest = np.sort(np.abs(errors))[: int(np.ceil(TRIMMED_SHARE * len(errors)))]
    return float(np.sqrt(np.mean(nearest**2)) / TRIMMED_RMS)
