"""How a stint is driven, point by point."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from advisor.conemap import Array
from advisor.stint.solving.audit import brake_n, speed_mps
from advisor.stint.solving.course import StintCourse
from advisor.stint.solving.solution import Solution
from advisor.stint.units import KPH, KWH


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
