"""One stint's road, cut into equal steps, and the forces that the road and air put on the car."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import cvxpy as cp
import numpy as np

from advisor.conemap import Array, End, Start
from advisor.conemap.cones import Kind
from advisor.errors import InputError
from advisor.stint.car.spec import CarSpec
from advisor.stint.track.lap import Track
from advisor.stint.units import AIR_KG_PER_M3, GRAVITY_MPS2, KPH

STEP_M = 4.0
MAX_STEPS = 1_500_000

# The same equations serve the solver's variables and the audit's numbers.
Values = TypeVar("Values", Array, cp.Expression)


@dataclass(frozen=True)
class StintSpec:
    """A stint to solve. If `periodic`, it ends as fast as it began, and has no start or end."""

    laps: int
    energy_kwh: float
    start: Start = "box"
    end: End = "box"
    periodic: bool = False

    @property
    def kind(self) -> Kind:
        """The stint's start and end."""
        return self.start, self.end

    @property
    def shape(self) -> Self:
        """The stint without its energy. Stints of one shape share a program."""
        return replace(self, energy_kwh=0.0)

    @property
    def laps_text(self) -> str:
        """The number of laps, in words."""
        return "1 lap" if self.laps == 1 else f"{self.laps} laps"

    @property
    def leaves_box(self) -> bool:
        """Whether the stint starts in the pit lane."""
        return self.start == "box" and not self.periodic

    @property
    def enters_box(self) -> bool:
        """Whether the stint ends in the pit lane."""
        return self.end == "box" and not self.periodic

    @property
    def needs_line_speed(self) -> bool:
        """Whether an end is at a racing speed that must be given."""
        return not self.periodic and not (self.leaves_box and self.enters_box)


@dataclass(frozen=True, eq=False)
class StintCourse:
    """A stint's road. Speeds and energies stand at its points, and forces act on the steps."""

    car: CarSpec
    track: Track
    stint: StintSpec
    wanted_step_m: float = STEP_M

    def __post_init__(self) -> None:
        if self.steps > MAX_STEPS:
            raise InputError(
                f"this stint has {self.steps:,} steps, and the limit is {MAX_STEPS:,}; "
                "ask for fewer laps or a longer --step-m"
            )

    @property
    def steps_per_lap(self) -> int:
        """The steps in a lap: a whole number, so that every lap has the same points."""
        return round(self.track.length_m / self.wanted_step_m)

    @property
    def steps(self) -> int:
        """The steps in the whole stint."""
        return self.stint.laps * self.steps_per_lap

    @property
    def step_m(self) -> float:
        """The length of step nearest to the wanted one that divides a lap."""
        return self.track.length_m / self.steps_per_lap

    @cached_property
    def distance_m(self) -> Array:
        """The distance of each point from the start."""
        return self.step_m * np.arange(self.steps + 1.0)

    @cached_property
    def trapezoid_m(self) -> Array:
        """The distance that each point stands for."""
        return self.step_m * np.pad(np.ones(self.steps - 1), 1, constant_values=0.5)

    @cached_property
    def sin_slope(self) -> Array:
        """The sine of the slope in the middle of each step."""
        return self.track.at(self.track.sin_slope, self.distance_m[:-1] + self.step_m / 2)

    @cached_property
    def limit_mps(self) -> Array:
        """The speed limit at each point, by grip, top speed and the pit lane."""
        curvature_per_m = self.track.at(self.track.curvature_per_m, self.distance_m)
        limit_mps = self.car.chassis.speed_limit_mps(curvature_per_m)
        pit = self.track.pit
        in_lane = (self.stint.leaves_box & (self.distance_m <= pit.exit_m)) | (
            self.stint.enters_box & (self.distance_m[::-1] <= pit.entry_m)
        )
        return np.where(in_lane, np.minimum(limit_mps, pit.speed_limit_kph * KPH), limit_mps)

    def downforce_n(self, kinetic_j: Values) -> Values:
        """The downforce, ½ρ·c_lA·v², which is linear in kinetic energy."""
        chassis = self.car.chassis
        return chassis.lift_area_m2 * AIR_KG_PER_M3 / chassis.mass_kg * kinetic_j

    def drag_n(self, kinetic_j: Values) -> Values:
        """The drag, ½ρ·c_dA·v², which is linear in kinetic energy."""
        chassis = self.car.chassis
        return chassis.drag_area_m2 * AIR_KG_PER_M3 / chassis.mass_kg * kinetic_j

    def rolling_n(self, kinetic_j: Values) -> Values:
        """The rolling resistance: c_r times the load on the tyres."""
        cos_slope: Array = np.sqrt(1 - self.sin_slope**2)
        load_n = self.downforce_n(kinetic_j) + self.weight_n * cos_slope
        rolling_n: Values = self.car.chassis.rolling_resistance * load_n
        return rolling_n

    def resistance_n(self, kinetic_j: Values) -> Values:
        """Drag, rolling and climbing together."""
        total_n: Values = self.drag_n(kinetic_j) + self.rolling_n(kinetic_j) + self.climbing_n
        return total_n

    @property
    def climbing_n(self) -> Array:
        """The weight's pull down the slope."""
        return self.weight_n * self.sin_slope

    @property
    def weight_n(self) -> float:
        """The car's weight, mg."""
        return self.car.chassis.mass_kg * GRAVITY_MPS2
