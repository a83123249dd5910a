"""The battery's temperature θ, as one lump:

    C·dθ/dt = Q − G·(θ − θ_coolant)

C is in kJ/K, the heat Q in kW and the cooling G in kW/K. Charging at P kW makes Q = P²/P_sc.
A flying lap on e kWh makes h(e) kWh of heat.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from advisor.conemap import Array

LEAST_COOLING_KW_PER_K = 1e-9  # stands in for none, where the exponential is 0/0


@dataclass(frozen=True, kw_only=True)
class Pack:
    max_c: float
    coolant_c: float
    capacity_kj_per_k: float
    cooling_kw_per_k: float
    box_cooling_kw_per_k: float
    short_circuit_kw: float
    lap_heat: tuple[tuple[float, float], ...]  # (kWh used, kWh of heat) of a flying lap

    def corrected(
        self,
        heating: float = 1.0,
        cooling: float = 1.0,
        charge_heating: float = 1.0,
        box_cooling: float = 1.0,
    ) -> Self:
        """The pack whose laps, radiator, charges and box are so many times as strong."""
        return replace(
            self,
            cooling_kw_per_k=self.cooling_kw_per_k * cooling,
            box_cooling_kw_per_k=self.box_cooling_kw_per_k * box_cooling,
            short_circuit_kw=self.short_circuit_kw / charge_heating,
            lap_heat=tuple((kwh, heat_kwh * heating) for kwh, heat_kwh in self.lap_heat),
        )

    def lap_heat_kwh(self, lap_kwh: ArrayLike) -> Array:
        """h(e). Below the curve it falls in a line to zero, and above it stays level."""
        used_kwh, heat_kwh = np.transpose([(0.0, 0.0), *self.lap_heat])
        return np.asarray(np.interp(np.asarray(lap_kwh, dtype=float), used_kwh, heat_kwh))

    def charge_heat_kw(self, charge_kw: ArrayLike) -> Array:
        return np.asarray(np.square(charge_kw) / self.short_circuit_kw)

    @property
    def derated_kw(self) -> float:
        """The charging power that holds the pack at its limit."""
        cooled_kw = self.box_cooling_kw_per_k * (self.max_c - self.coolant_c)
        return float(np.sqrt(self.short_circuit_kw * cooled_kw))

    def after_c(
        self, start_c: ArrayLike, heat_kw: ArrayLike, time_s: ArrayLike, *, in_box: bool = False
    ) -> Array:
        """The temperature after a time at constant heat, were there no limit."""
        cooling = self.box_cooling_kw_per_k if in_box else self.cooling_kw_per_k
        cooling = max(cooling, LEAST_COOLING_KW_PER_K)
        settled_c = self.coolant_c + np.divide(heat_kw, cooling)
        gone = -np.expm1(-np.multiply(time_s, cooling / self.capacity_kj_per_k))
        return np.asarray(np.add(start_c, gone * np.subtract(settled_c, start_c)))
