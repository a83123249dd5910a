"""The car, from its TOML file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias

import numpy as np
from pydantic import Field, field_validator, model_validator

from advisor.conemap import Array
from advisor.files.documents import read_toml, validate
from advisor.stint.car.efficiency import Reach, read_efficiency_map
from advisor.stint.car.motor import MotorFit, fit_motor
from advisor.stint.schema import SpecSection, beside
from advisor.stint.solvers import nearest_semidefinite
from advisor.stint.units import AIR_KG_PER_M3, GRAVITY_MPS2, KPH, RPM

_Row: TypeAlias = tuple[float, float, float]


class Chassis(SpecSection):
    """The car as a point mass on tyres."""

    mass_kg: float = Field(ge=20, le=20_000)
    drag_area_m2: float = Field(ge=0, le=20)
    lift_area_m2: float = Field(ge=0, le=20)
    rolling_resistance: float = Field(ge=0, le=0.2)
    grip: float = Field(ge=0.1, le=5)
    wheel_radius_m: float = Field(ge=0.05, le=2)
    top_speed_kph: float = Field(ge=20, le=600)
    box_speed_kph: float = Field(10.8, ge=1, le=100)

    def speed_limit_mps(self, curvature_per_m: Array) -> Array:
        """The cornering speed: v² = μmg / (mκ − ½μρ·c_lA), capped at the top speed."""
        held_by_weight = self.grip * self.mass_kg * GRAVITY_MPS2
        downforce = 0.5 * self.grip * AIR_KG_PER_M3 * self.lift_area_m2
        needed = self.mass_kg * np.abs(curvature_per_m) - downforce
        at_top_speed = held_by_weight / (self.top_speed_kph * KPH) ** 2
        return np.sqrt(held_by_weight / np.maximum(needed, at_top_speed))


class Motor(SpecSection):
    """The motor's limits, its gear, and one way to give its losses."""

    max_power_kw: float = Field(ge=0.5, le=5000)
    max_torque_nm: float = Field(gt=0, le=50_000)
    gear_ratio: float = Field(ge=0.1, le=100)
    gear_efficiency: float = Field(ge=0.5, le=1)
    loss_matrix: tuple[_Row, _Row, _Row] | None = None
    efficiency_map: Path | None = None

    @field_validator("loss_matrix")
    @classmethod
    def _is_semidefinite(cls, rows: tuple[_Row, ...]) -> object:
        # Its entries span many orders of size, so it is judged with a unit diagonal.
        unit = np.sqrt(np.abs(np.diag(rows))) + 1e-12
        scaled = np.array(rows) / np.outer(unit, unit)
        if not np.allclose(scaled, scaled.T, atol=1e-6) or np.linalg.eigvalsh(scaled)[0] < -1e-4:
            raise ValueError("it must be symmetric and positive semidefinite; check its entries")
        return rows

    @model_validator(mode="after")
    def _has_one_loss(self) -> Self:
        if (self.loss_matrix is None) == (self.efficiency_map is None):
            raise ValueError("give exactly one of loss_matrix and efficiency_map")
        return self


class Electrics(SpecSection):
    """The battery, the inverter and the auxiliary load."""

    inverter_loss_per_w: float = Field(ge=0, le=1e-3)
    auxiliary_kw: float = Field(ge=0, le=200)
    short_circuit_kw: float = Field(ge=1, le=1e12)
    usable_kwh: float = Field(gt=0, le=2000)


class CarFile(SpecSection):
    """A car's file, as it is written."""

    name: str = ""
    chassis: Chassis
    motor: Motor
    electrics: Electrics


@dataclass(frozen=True, eq=False)
class CarSpec:
    """A car. Its motor loses yᵀQy watts, with y = [1, speed in m/s, force at the wheels in N]."""

    name: str
    chassis: Chassis
    motor: Motor
    electrics: Electrics
    motor_q: Array
    motor_fit: MotorFit | None = None

    @property
    def metres_per_radian(self) -> float:
        """How far the car goes as the motor turns."""
        return self.chassis.wheel_radius_m / self.motor.gear_ratio

    @property
    def max_force_n(self) -> float:
        """The motor's greatest force at the wheels, before the gears' loss."""
        return self.motor.max_torque_nm / self.metres_per_radian

    @property
    def max_power_w(self) -> float:
        """The greatest power at the shaft, driving or regenerating."""
        return 1e3 * self.motor.max_power_kw


def read_car(path: Path) -> CarSpec:
    """The car in a TOML file, with its motor's losses fitted if it names a table."""
    file = validate(CarFile, read_toml(path), str(path))
    parts = (file.name or path.stem, file.chassis, file.motor, file.electrics)
    if file.motor.efficiency_map is None:
        return CarSpec(*parts, nearest_semidefinite(np.array(file.motor.loss_matrix)))
    metres_per_radian = file.chassis.wheel_radius_m / file.motor.gear_ratio
    top_rpm = file.chassis.top_speed_kph * KPH / metres_per_radian / RPM
    limits = Reach(top_rpm, file.motor.max_torque_nm)
    table = read_efficiency_map(beside(path, file.motor.efficiency_map), limits)
    fit = fit_motor(table, metres_per_radian)
    return CarSpec(*parts, fit.q, fit)
