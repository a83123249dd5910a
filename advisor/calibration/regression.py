"""A smooth curve through noisy laps, with each driver's pace.

A lap of driver d on e kWh takes t, where u is e over the laps' median energy:

    log t = a + b·log u + c·(1/u − 1 + log u) + log pace_d

That is linear in its unknowns, so their standard errors come with it. Laps at more than three
paces may add higher powers of log u.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from advisor.calibration.series import MAD_TO_SIGMA
from advisor.conemap import Array

Driven: TypeAlias = Mapping[str, Sequence[bool]]  # for each driver, which laps were theirs

USUAL_SCATTER, LEAST_SCATTER = 0.005, 0.001  # in lap time, as shares
LEAST_TERMS, MOST_TERMS = 3, 6
PACES_APART = 1.15  # in energy
TERM_PRICE = 8  # a further term must cut the squared errors by this many laps' worth
ROBUST_ROUNDS = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression:
    """A fitted lap curve. Its own coefficients come first, and then the drivers'."""

    median_kwh: float
    drivers: tuple[str, ...]
    coefficients: Array
    covariance: Array
    errors: Array  # each lap's time over the fit's, as a logarithm
    scatter: float  # their standard deviation

    def lap_s(self, energy_kwh: Array) -> Array:
        """The curve, for a driver with no term of their own."""
        terms = _curve_terms(energy_kwh / self.median_kwh, self._count)
        return np.exp(terms @ self.coefficients[: self._count])

    def curve_error(self, energy_kwh: Array) -> Array:
        """The curve's standard error, as a share of lap time."""
        count = self._count
        terms = _curve_terms(energy_kwh / self.median_kwh, count)
        return np.asarray(np.sqrt(np.sum(terms @ self.covariance[:count, :count] * terms, axis=1)))

    def driver(self, name: str) -> tuple[float, float]:
        """A driver's lap time over the curve's, and its standard error."""
        term = self._count + self.drivers.index(name)
        return float(np.exp(self.coefficients[term])), float(np.sqrt(self.covariance[term, term]))

    @property
    def _count(self) -> int:
        return len(self.coefficients) - len(self.drivers)


def regress(energy_kwh: Array, lap_s: Array, driven: Driven) -> Regression:
    """Fit the curve by least squares, with as many terms as the laps bear out."""

    def with_terms(count: int) -> Regression:
        fit = _fit(energy_kwh, lap_s, driven, count, np.full(len(lap_s), USUAL_SCATTER))
        # One lap of the usual scatter is counted in, as a few laps may agree by chance.
        spare_laps = max(len(lap_s) - len(fit.coefficients), 0)
        scatter = float(np.sqrt((fit.errors @ fit.errors + USUAL_SCATTER**2) / (spare_laps + 1)))
        fit = _fit(energy_kwh, lap_s, driven, count, np.full(len(lap_s), scatter))
        return replace(fit, scatter=scatter)

    def price(fit: Regression) -> float:
        return 2 * len(lap_s) * float(np.log(fit.scatter)) + TERM_PRICE * len(fit.coefficients)

    most = min(max(_paces(energy_kwh), LEAST_TERMS), MOST_TERMS)
    return min(map(with_terms, range(LEAST_TERMS, most + 1)), key=price)


def regress_robustly(energy_kwh: Array, lap_s: Array, driven: Driven) -> Regression:
    """The curve that most laps agree on, by Cauchy's loss."""
    count = LEAST_TERMS + 1 if _paces(energy_kwh) > LEAST_TERMS + 1 else LEAST_TERMS
    scatters = np.full(len(lap_s), USUAL_SCATTER)
    for _ in range(ROBUST_ROUNDS):
        fit = _fit(energy_kwh, lap_s, driven, count, scatters)
        scatter = max(MAD_TO_SIGMA * float(np.median(np.abs(fit.errors))), LEAST_SCATTER)
        scatters = np.hypot(scatter, fit.errors / 2)
    return replace(fit, scatter=scatter)


def _paces(energy_kwh: Array) -> int:
    """How many clearly different energies there are."""
    count, next_kwh = 0, 0.0
    for kwh in np.sort(energy_kwh).tolist():
        if kwh >= next_kwh:
            count, next_kwh = count + 1, kwh * PACES_APART
    return count


def _curve_terms(u: Array, count: int) -> Array:
    log_u = np.log(u)
    higher = [log_u**power for power in range(LEAST_TERMS, count)]
    return np.column_stack([np.ones_like(u), log_u, 1 / u - 1 + log_u, *higher])


def _fit(
    energy_kwh: Array, lap_s: Array, driven: Driven, count: int, scatters: Array
) -> Regression:
    """Weighted least squares. All terms but the first have a prior of 0 ± 1, which leaves a wide
    error on any that the laps cannot show."""
    median_kwh = float(np.median(energy_kwh))
    terms = np.column_stack([_curve_terms(energy_kwh / median_kwh, count), *driven.values()])
    weighted = terms / scatters[:, None]
    prior = np.diag([0.0, *np.ones(terms.shape[1] - 1)])
    covariance = np.asarray(np.linalg.inv(weighted.T @ weighted + prior), dtype=float)
    coefficients = covariance @ weighted.T @ (np.log(lap_s) / scatters)
    return Regression(
        median_kwh=median_kwh,
        drivers=tuple(driven),
        coefficients=coefficients,
        covariance=covariance,
        errors=np.log(lap_s) - terms @ coefficients,
        scatter=float(scatters.mean()),
    )
