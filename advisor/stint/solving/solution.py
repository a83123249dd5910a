"""A solved stint: the cone program's variables, and the trace that a driver would see."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from advisor.conemap import Array
from advisor.stint.solving.course import StintCourse
from advisor.stint.units import KPH, KWH


@dataclass(frozen=True, eq=False)
class Solution:
    """The program's variables in SI units. Forces are powers divided by speed."""

    kinetic_j: Array
    lethargy_s_per_m: Array
    battery_j: Array
    motor_n: Array
    motor_loss_n: Array
    inverter_loss_n: Array
    battery_loss_n: Array


@dataclass(frozen=True, eq=False)
class Trace:
    """The stint at each point. `soe` is the share of the usable energy that is left."""

    distance_m: Array
    time_s: Array
    speed_kph: Array
    limit_kph: Array
    motor_kw: Array
    brake_kw: Array
    energy_kwh: Array
    soe: Array

    @classmethod
    def of(cls, course: StintCourse, solution: Solution) -> Self:
        """The solution in the driver's units."""
        speed, lethargy = speed_mps(course, solution), solution.lethargy_s_per_m

        def kw(force_n: Array) -> Array:
            return np.append(force_n, force_n[-1]) * speed / 1e3

        return cls(
            distance_m=course.distance_m,
            time_s=np.append(0.0, np.cumsum(lethargy[1:] + lethargy[:-1]) * course.step_m / 2),
            speed_kph=speed / KPH,
            limit_kph=course.limit_mps / KPH,
            motor_kw=kw(solution.motor_n),
            brake_kw=kw(brake_n(course, solution)),
            energy_kwh=solution.battery_j / KWH,
            soe=solution.battery_j / KWH / course.car.electrics.usable_kwh,
        )


def speed_mps(course: StintCourse, solution: Solution) -> Array:
    """The speed at each point, from the kinetic energy."""
    squared: Array = 2 * np.maximum(solution.kinetic_j, 1e-9) / course.car.chassis.mass_kg
    return np.sqrt(squared)


def axle_n(course: StintCourse, motor_n: Array) -> Array:
    """The force after the gears, which lose both in driving and in regenerating."""
    efficiency = course.car.motor.gear_efficiency
    return np.minimum(efficiency * motor_n, motor_n / efficiency)


def brake_n(course: StintCourse, solution: Solution) -> Array:
    """What the friction brakes must take at each step."""
    kinetic_j = solution.kinetic_j
    wheels_n: Array = np.diff(kinetic_j) / course.step_m + course.resistance_n(kinetic_j[:-1])
    return axle_n(course, solution.motor_n) - wheels_n
