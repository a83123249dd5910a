"""Lap energies from a noisy or coarse gauge.

A gauge that is out by σ at each line puts each lap out by σ√2, which would flatten the lap curve.
Over n laps in a row the errors cancel but for the two at the ends. So laps that are alike, to
within σ, each get the mean energy of their run. An exact gauge leaves every lap its own.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from advisor.calibration.practice import PracticeLap
from advisor.conemap import Array

SIGMAS = 3.5
LEAST_PAIRS = 4
LEAST_STEP = 0.01  # in lap time, as a share: a smaller one is no change of pace
TRIMMED_SHARE, TRIMMED_RMS = 0.8, 0.66  # the nearest 80% of normal errors have this RMS, over σ


def steadied_kwh(laps: Sequence[PracticeLap]) -> tuple[Array, Array]:
    """Each lap's energy, and the standard error of that."""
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
    steady_kwh, errors_kwh = np.empty(len(laps)), np.empty(len(laps))
    for chain in np.split(np.arange(len(laps)), np.flatnonzero(~same_pace) + 1):
        for run in _even_runs(chain, used_kwh, SIGMAS * np.sqrt(2) * noise_kwh):
            steady_kwh[run] = used_kwh[run].mean()
            errors_kwh[run] = noise_kwh * np.sqrt(2) / len(run)
    return steady_kwh, errors_kwh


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
