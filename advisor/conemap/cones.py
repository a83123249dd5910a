"""Cones, and the stint times that they give.

With y = [1, E, N] for E kWh used over N laps, a cone bounds the stint's time T in seconds:

    (T − p·y)(d·y) ≥ yᵀQy,   Q positive semidefinite.

A stint takes the least time that all of its cones allow.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from advisor.conemap.profile import LapProfile, profile_at

Array: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = float | Array
Start: TypeAlias = Literal["box", "flying"]
End: TypeAlias = Literal["box", "flag"]
Kind: TypeAlias = tuple[Start, End]
# (kWh used, kWh of heat in the battery) of a flying lap, in order of rising energy.
LapHeat: TypeAlias = tuple[tuple[float, float], ...]

KINDS: tuple[Kind, ...] = (("box", "box"), ("box", "flag"), ("flying", "box"), ("flying", "flag"))
LEAST_LAPS = 1e-6  # stands in for no distance at all, where a cone is 0/0
TYPICAL_LAPS = 15
UNLIMITED_LAPS = 20_000  # the range of a map that holds for a stint of any length


@dataclass(frozen=True, eq=False)
class Cone:
    """One bound on a stint's time: (T − p·y)(d·y) ≥ yᵀQy."""

    p: Array
    d: Array
    q: Array


@dataclass(frozen=True, eq=False)
class ConeSet:
    """The cones of one kind of stint.

    `extra_kwh` is what its start and end add to the energy of as many flying laps: positive to
    get up to speed, negative for what braking into the box gives back. It shifts the range.
    """

    cones: tuple[Cone, ...]
    extra_kwh: float = 0.0

    @cached_property
    def _coefficients(self) -> Array:
        """Rows of p·y, d·y and yᵀQy for every cone, over the monomials of y."""
        rows = np.zeros((3, len(self.cones), 9))
        for i, cone in enumerate(self.cones):
            rows[0, i, :3], rows[1, i, :3] = cone.p, cone.d
            rows[2, i, 3:] = cone.q[np.triu_indices(3)] * [1, 2, 2, 1, 2, 1]
        return rows.reshape(-1, 9)

    def bounds_s(self, lead: ArrayLike, energy_kwh: ArrayLike, laps: ArrayLike) -> Array:
        """Each cone's bound at y = [lead, E, N], along a new first axis; inf where d·y ≤ 0."""
        shape = np.broadcast(lead, energy_kwh, laps).shape
        terms = np.empty((9, *shape))
        terms[0], terms[1], terms[2] = lead, energy_kwh, laps
        terms[3:6] = terms[0] * terms[:3]
        terms[6:8] = terms[1] * terms[1:3]
        terms[8] = terms[2] * terms[2]
        products = self._coefficients @ terms.reshape(9, -1)
        linear, divisor, square = products.reshape(3, len(self.cones), *shape)
        if (outside := divisor <= 0).any():
            square[outside], divisor[outside] = np.inf, 1.0
        bounds: Array = square / divisor
        bounds += linear
        return bounds


@dataclass(frozen=True)
class FitError:
    """How far the map is from the data that it was fitted to, and from solves it did not see."""

    rmse_s: float
    worst_s: float
    checked_worst_s: float | None = None


@dataclass(frozen=True, eq=False)
class ConeMap:
    """The least time of any stint in its range, for each kind of start and end."""

    sets: Mapping[Kind, ConeSet]
    min_kwh_per_lap: float
    max_kwh_per_lap: float
    max_laps: int
    lap_length_m: float | None
    origin: str
    error: FitError
    lap_heat: LapHeat | None = None
    profiles: tuple[LapProfile, ...] = ()  # in order of rising energy

    def profile(self, lap_kwh: float) -> LapProfile:
        """How a flying lap on this energy is driven. With no profiles, its spread is even."""
        return profile_at(self.profiles, lap_kwh)

    @property
    def has_cues(self) -> bool:
        """Whether the profiles tell a driver where to lift."""
        return any(lap.cues for lap in self.profiles)

    def energy_range_kwh(self, kind: Kind, laps: ArrayLike) -> tuple[Array, Array]:
        """The least and the most energy for which the map is valid."""
        n = np.maximum(laps, LEAST_LAPS)
        extra_kwh = self.sets[kind].extra_kwh * np.minimum(n, 1.0)
        return self.min_kwh_per_lap * n + extra_kwh, self.max_kwh_per_lap * n + extra_kwh

    def time_s(self, kind: Kind, laps: ArrayLike, used_kwh: ArrayLike) -> Array:
        """Time for a stint that uses exactly this energy. The caller keeps to the range.

        Maps are not fitted below one lap, so part of a lap is priced as its share of a one-lap
        stint, plus the rest of the pit loss.
        """
        n = np.maximum(laps, LEAST_LAPS)
        lead = np.minimum(n, 1.0)
        cones_s: Array = self.sets[kind].bounds_s(lead, used_kwh, n).max(axis=0)
        return cones_s + (1.0 - lead) * self.one_lap_loss_s[kind]

    def useful_kwh(self, kind: Kind, laps: ArrayLike) -> Array:
        """The energy past which a stint gets no faster."""
        n = np.asarray(laps, dtype=float)
        return minimise(
            lambda e: self.time_s(kind, n, e), *self.energy_range_kwh(kind, n), rounds=4
        )

    def stint_s(self, kind: Kind, laps: ArrayLike, held_kwh: ArrayLike) -> Array:
        """Least time with this much energy on board; inf outside the range."""
        least_kwh, _ = self.energy_range_kwh(kind, laps)
        time_s = self.time_s(kind, laps, np.minimum(held_kwh, self.useful_kwh(kind, laps)))
        valid = np.greater_equal(held_kwh, least_kwh - 1e-9) & np.less_equal(laps, self.max_laps)
        return np.where(valid, time_s, np.inf)

    def flying_lap_s(self, used_kwh: ArrayLike) -> Array:
        """The time of a flying lap on this energy: the lap curve."""
        return self.time_s(("flying", "flag"), 1.0, used_kwh)

    @property
    def typical_kwh_per_lap(self) -> float:
        """The middle of the range of energy a lap, by ratio."""
        return float(np.sqrt(self.min_kwh_per_lap * self.max_kwh_per_lap))

    @cached_property
    def loss_s(self) -> Mapping[Kind, float]:
        """What each kind's start and end add to the time of a typical run of flying laps."""
        return self._losses_s(min(TYPICAL_LAPS, self.max_laps), self.typical_kwh_per_lap)

    @cached_property
    def one_lap_loss_s(self) -> Mapping[Kind, float]:
        """`loss_s` for a single lap, erring high, so that a map that is coarse on short stints
        does not make part of a lap look like a bargain."""
        frugal, typical = (
            self._losses_s(1, kwh) for kwh in (self.min_kwh_per_lap, self.typical_kwh_per_lap)
        )
        return {kind: max(frugal[kind], typical[kind]) for kind in self.sets}

    def _losses_s(self, laps: int, kwh_per_lap: float) -> Mapping[Kind, float]:
        flying_kwh = laps * kwh_per_lap
        times_s = {
            kind: float(cones.bounds_s(1.0, flying_kwh + cones.extra_kwh, laps).max())
            for kind, cones in self.sets.items()
        }
        return {kind: time_s - times_s["flying", "flag"] for kind, time_s in times_s.items()}

    def corrected(self, pace: float, thirst: float, pit_loss_s: float = 0.0) -> Self:
        """The map of a car that takes `pace` times as long on `thirst` times the energy, and
        loses `pit_loss_s` more on each way out of the box.

        Its current is thirst / pace times as great, for `pace` times as long, so a lap makes
        thirst² / pace times the heat.
        """
        heating = thirst**2 / pace
        lap_heat = tuple((kwh * thirst, heat * heating) for kwh, heat in self.lap_heat or ())
        unit = np.array([1.0, 1.0 / thirst, 1.0])

        def correct(kind: Kind, cone: Cone) -> Cone:
            offset = np.array([pit_loss_s if kind[0] == "box" else 0.0, 0.0, 0.0])
            return Cone(
                pace * cone.p * unit + offset, cone.d * unit, pace * cone.q * np.outer(unit, unit)
            )

        return replace(
            self,
            sets={
                kind: ConeSet(tuple(correct(kind, c) for c in old.cones), old.extra_kwh * thirst)
                for kind, old in self.sets.items()
            },
            min_kwh_per_lap=self.min_kwh_per_lap * thirst,
            max_kwh_per_lap=self.max_kwh_per_lap * thirst,
            lap_heat=lap_heat or None,
            profiles=tuple(
                replace(lap, lap_kwh=lap.lap_kwh * thirst, lap_s=lap.lap_s * pace)
                for lap in self.profiles
            ),
        )


_SAMPLES = np.linspace(0.0, 1.0, 17)


def minimise(cost: Callable[[Array], Array], low: Array, high: Array, rounds: int = 3) -> Array:
    """Where each of many convex functions is least, to 1/16 of its interval over 8^(rounds−1).

    `cost` gets the trial points along a new first axis. The ends are always tried exactly.
    """
    low, high = np.broadcast_arrays(low, high)
    samples = _SAMPLES.reshape(-1, *[1] * low.ndim)
    best = low
    for _ in range(rounds):
        width = high - low
        best = low + width * _SAMPLES[cost(low + width * samples).argmin(axis=0)]
        step = width * _SAMPLES[1]
        low, high = np.maximum(best - step, low), np.minimum(best + step, high)
    return best
