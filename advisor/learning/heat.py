"""The pack's temperature, and how much more or less it heats and cools than the config says.

An extended Kalman filter holds five numbers: the temperature, and the logs of the four factors of
`Pack.corrected`. A wrong heat capacity needs no number of its own, as it scales all four.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from advisor.conemap import Array
from advisor.learning.heat_flow import HeatSpell, after_c
from advisor.model.pack import Pack

Factors = tuple[float, float, float, float]  # heating, cooling, charge_heating, box_cooling

AS_CONFIGURED: Factors = (1.0, 1.0, 1.0, 1.0)
START_ERROR_K = 10.0
# Standard deviations of the factors' logs: of each alone, of the two coolings, and of all four.
OWN_PRIOR, RADIATOR_PRIOR, CAPACITY_PRIOR = 0.17, 0.1, 0.15
# And how far each of these, and the temperature, may wander in an hour. Radiators clog.
OWN_DRIFT, RADIATOR_DRIFT, DRIFT_K = 0.03, 0.1, 0.6
FINE_ERROR_K, WHOLE_ERROR_K = 0.25, 0.7  # of a reading; the second if it is in whole degrees
JUMP_SIGMAS = 4  # a reading this far out is taken as it is, and teaches nothing
DERATED_ERROR = 0.1  # of the log of a derated charge's heat
LIMIT_K = 1.0  # a reading this near the limit may be held there by derating
MOST_FACTOR = 5.0
FACTOR_STEP, STEADY_FACTOR = 0.02, 0.05  # of their logs
STEADY_SIGMAS = 0.7  # while a factor is unsure, it must move further to be planned with
NUDGE = 1e-4

_RADIATOR = np.array([0.0, 0.0, 1.0, 0.0, 1.0])
_FACTORS = np.array([0.0, 1.0, 1.0, 1.0, 1.0])
_TEMPERATURE = 1 - _FACTORS
_DERATED_HEAT = np.array([0.0, 0.0, 0.0, -1.0, 1.0])


def _covariance(kelvin: float, own: float, radiator: float, capacity: float) -> Array:
    alone = np.diag(kelvin**2 * _TEMPERATURE + own**2 * _FACTORS)
    shared = radiator**2 * np.outer(_RADIATOR, _RADIATOR)
    return np.asarray(alone + shared + capacity**2 * np.outer(_FACTORS, _FACTORS))


_PRIOR = _covariance(START_ERROR_K, OWN_PRIOR, RADIATOR_PRIOR, CAPACITY_PRIOR)
_DRIFT_PER_S = _covariance(DRIFT_K, OWN_DRIFT, RADIATOR_DRIFT, 0.0) / 3600


@dataclass
class HeatEstimator:
    """Each method takes the pack as it is configured."""

    battery_c: float
    logs: list[float] = field(default_factory=lambda: [0.0] * 4)
    covariance: list[list[float]] = field(default_factory=lambda: _PRIOR.tolist())
    factors: Factors = AS_CONFIGURED  # the steady ones, to plan with
    sensor_is_fine: bool = False

    @property
    def error_k(self) -> float:
        """The standard deviation of `battery_c`."""
        return math.sqrt(self.covariance[0][0])

    def forecast_c(self, pack: Pack, course: Sequence[HeatSpell]) -> float:
        """Where these spells would take the temperature, were there no limit."""
        return _after_c(pack, self._mean, course)

    def predict(self, pack: Pack, course: Sequence[HeatSpell]) -> None:
        """Carry the temperature through spells that the car has been through."""
        mean, limit_c = self._mean, max(pack.max_c, self.battery_c)
        end_c = _after_c(pack, mean, course)
        change = np.eye(len(mean))
        change[0] = [(_after_c(pack, mean + NUDGE * way, course) - end_c) / NUDGE for way in change]
        covariance = change @ np.array(self.covariance) @ change.T
        covariance += _DRIFT_PER_S * sum(spell.time_s for spell in course)
        self.battery_c, self.covariance = end_c, covariance.tolist()
        if end_c > limit_c:
            self.battery_c = limit_c
            # The heat that derating took away is unknown, so the limit says nothing of it.
            self._cut_loose(max(self.error_k, LIMIT_K / 2))

    def update(self, pack: Pack, reading_c: float) -> None:
        """Take a reading of the sensor."""
        self.sensor_is_fine |= reading_c != round(reading_c)
        error_k = FINE_ERROR_K if self.sensor_is_fine else WHOLE_ERROR_K
        surprise_k = reading_c - self.battery_c
        is_jump = abs(surprise_k) > JUMP_SIGMAS * math.hypot(self.error_k, error_k)
        if is_jump or self.error_k >= START_ERROR_K:
            self.battery_c = reading_c
            self._cut_loose(error_k)
        else:
            self._correct(_TEMPERATURE, surprise_k, error_k)
        if reading_c <= pack.max_c + LIMIT_K:
            self.battery_c = min(self.battery_c, pack.max_c)

    def see_derated(self, pack: Pack, power_kw: float) -> None:
        """At its limit, the pack takes the power whose heat the box can just take away."""
        self._cut_loose(self.error_k)
        if pack.derated_kw > 0:
            surprise = 2 * math.log(power_kw / pack.derated_kw) - float(_DERATED_HEAT @ self._mean)
            self._correct(_DERATED_HEAT, surprise, DERATED_ERROR)

    def hold_at_limit(self, pack: Pack) -> None:
        """The pack is seen to derate, which is as good as a reading."""
        self.battery_c = pack.max_c
        self._cut_loose(LIMIT_K)

    def renew(self, pack: Pack) -> None:
        """Another pack has been fitted."""
        self.battery_c = pack.coolant_c
        self._cut_loose(START_ERROR_K)

    @property
    def _mean(self) -> Array:
        return np.array([self.battery_c, *self.logs])

    def _cut_loose(self, error_k: float) -> None:
        """From here, the temperature's error owes nothing to the factors'."""
        covariance = np.array(self.covariance) * np.outer(_FACTORS, _FACTORS)
        covariance[0, 0] = error_k**2
        self.covariance = covariance.tolist()

    def _correct(self, measured: Array, surprise: float, error: float) -> None:
        covariance = np.array(self.covariance)
        shared = covariance @ measured
        gain = shared / (measured @ shared + error**2)
        mean, most = self._mean + gain * surprise, math.log(MOST_FACTOR)
        self.battery_c, self.logs = float(mean[0]), np.clip(mean[1:], -most, most).tolist()
        self.covariance = (covariance - np.outer(gain, shared)).tolist()
        steady = np.maximum(STEADY_SIGMAS * np.sqrt(np.diag(self.covariance)[1:]), STEADY_FACTOR)
        if (np.abs(np.log(self.factors) - self.logs) > steady).any():
            steps = np.round(np.array(self.logs) / FACTOR_STEP)
            self.factors = tuple(np.round(np.exp(steps * FACTOR_STEP), 3).tolist())


@lru_cache(maxsize=8)
def corrected(pack: Pack, factors: Factors) -> Pack:
    """The pack with these factors."""
    return pack.corrected(*factors)


def _after_c(pack: Pack, mean: Array, course: Sequence[HeatSpell]) -> float:
    return after_c(pack.corrected(*np.exp(mean[1:]).tolist()), float(mean[0]), course, math.inf)
