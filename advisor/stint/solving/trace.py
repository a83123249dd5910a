"""How a stint is driven, point by point, and where the driver lifts and coasts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from advisor.conemap import Array
from advisor.stint.solving.audit import brake_n, speed_mps
from advisor.stint.solving.course import StintCourse
from advisor.stint.solving.solution import Solution
from advisor.stint.units import KPH, KWH

OFF_THROTTLE = 0.1  # shares of the force that the motor has at that speed
ON_BRAKES = 0.5
AT_THE_LIMIT = 0.99
LEAST_COAST_S = 0.25


@dataclass(frozen=True, eq=False)
class Trace:
    """One value a point. `soe` is the share of the usable energy that is left."""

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


@dataclass(frozen=True)
class Coast:
    """Distances are from the line. A coast ends on the brakes, or in a corner that needs none."""

    lift_m: float
    lift_kph: float
    end_m: float
    end_kph: float
    coast_m: float
    coast_s: float


def coasts(course: StintCourse, trace: Trace, lap: int) -> list[Coast]:
    """Each stretch of one lap, counted from 0, where the car rolls though it could go faster."""
    count = course.steps_per_lap
    steps = slice(lap * count, (lap + 1) * count)
    speed_kph, motor_kw = trace.speed_kph[steps], trace.motor_kw[steps]
    full_kw = np.minimum(course.car.max_force_n * speed_kph * KPH, course.car.max_power_w) / 1e3
    rolling = (
        (motor_kw < OFF_THROTTLE * full_kw)
        & (trace.brake_kw[steps] - motor_kw < ON_BRAKES * full_kw)
        & (speed_kph < AT_THE_LIMIT * trace.limit_kph[steps])
    )
    found = []
    for lift in np.flatnonzero(rolling & ~np.roll(rolling, 1) & (np.roll(motor_kw, 1) > 0)):
        span = int(np.roll(rolling, -lift).argmin())
        end = (lift + span) % count
        coast_s = (course.step_m / KPH / np.roll(speed_kph, -lift)[:span]).sum()
        lift_m, end_m, coast_m = course.step_m * np.array([lift, end, span])
        if coast_s >= LEAST_COAST_S:
            found.append(Coast(lift_m, speed_kph[lift], end_m, speed_kph[end], coast_m, coast_s))
    return found
