"""The battery's heat in a flying lap against the lap's energy, from exact or noisy points."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from advisor.conemap import Array, LapHeat

MOST_EXACT_POINTS = 64
NOISY_POINTS = 8


def fit_heat(lap_kwh: Array, heat_kwh: Array) -> LapHeat | None:
    """A curve that never falls, through the laps whose heat is known (not NaN).

    Points that already rise are kept as they are. Others are averaged with their neighbours.
    """
    known = np.isfinite(heat_kwh)
    if not known.any():
        return None
    energies_kwh, group, counts = np.unique(lap_kwh[known], return_inverse=True, return_counts=True)
    heats_kwh = np.bincount(group, heat_kwh[known]) / counts
    if len(energies_kwh) > MOST_EXACT_POINTS or np.any(np.diff(heats_kwh) < 0):
        energies_kwh, heats_kwh = _averaged(energies_kwh, heats_kwh, counts.astype(float))
    return tuple(zip(energies_kwh.tolist(), heats_kwh.tolist(), strict=True))


def _averaged(energies_kwh: Array, heats_kwh: Array, weights: Array) -> tuple[Array, Array]:
    """Means over equal bands of energy, with bands pooled until the heat rises."""
    edges_kwh = np.linspace(energies_kwh[0], energies_kwh[-1], NOISY_POINTS, endpoint=False)
    starts = np.unique(np.searchsorted(energies_kwh, edges_kwh))

    def means(values: Array, starts: NDArray[np.intp]) -> Array:
        return np.asarray(
            np.add.reduceat(values * weights, starts) / np.add.reduceat(weights, starts)
        )

    rising = isotonic_regression(means(heats_kwh, starts), weights=np.add.reduceat(weights, starts))
    starts = starts[rising.blocks[:-1]]
    return means(energies_kwh, starts), means(heats_kwh, starts)
