"""Settings for the battery's temperature."""

from itertools import pairwise
from typing import Self

from pydantic import Field, field_validator, model_validator

from advisor.settings.base import Section

LEAST_HEADROOM_K = 1.0


class Thermal(Section):
    max_c: float = Field(gt=0, le=150, description="The pack derates so as to stay under this.")
    coolant_c: float = Field(
        25, ge=-40, le=100, description="What it cools toward, and the start if none is read."
    )
    heat_capacity_kj_per_k: float = Field(gt=0, le=1e6, description="Heat that warms it by 1 K.")
    cooling_kw_per_k: float = Field(
        gt=0, le=1e3, description="Heat taken away on track, for each K above the coolant."
    )
    box_cooling_kw_per_k: float | None = Field(
        None, ge=0, le=1e3, description="The same in the box. Default: as on track."
    )
    short_circuit_kw: float = Field(
        gt=0, le=1e9, description="Charging at P kW makes P² over this, in kW of heat."
    )
    lap_heat: tuple[tuple[float, float], ...] | None = Field(
        None,
        min_length=1,
        max_length=200,
        description="`[[kWh used, kWh of heat], ...]` of a flying lap. Default: the map's.",
    )

    @field_validator("lap_heat")
    @classmethod
    def _is_a_curve(cls, curve: tuple[tuple[float, float], ...] | None) -> object:
        if any(not 0 <= heat_kwh < used_kwh for used_kwh, heat_kwh in curve or ()):
            raise ValueError("each point is [kWh used, kWh of heat], with less heat than energy")
        if any(a[0] >= b[0] for a, b in pairwise(curve or ())):
            raise ValueError("list the points in order of rising energy")
        return curve

    @model_validator(mode="after")
    def _has_headroom(self) -> Self:
        if self.max_c < self.coolant_c + LEAST_HEADROOM_K:
            raise ValueError("max_c must be at least 1 K above thermal.coolant_c")
        return self
