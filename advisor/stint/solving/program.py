"""The least-time stint as a second-order cone program over distance.

With ℓ = dt/ds, each power becomes a force, and each loss a cone. Every variable is scaled to about
1, and each family of cones is one constraint.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from advisor.conemap import Array
from advisor.stint.solvers import square_root
from advisor.stint.solving.course import Course
from advisor.stint.units import KPH, KWH

# Without a price, spare energy is burnt in the relaxations and the power trace means nothing.
ENERGY_PRICE_S_PER_KWH = 0.02
LOSS_SHARE = 0.05  # a loss's usual size beside the force that causes it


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


class Program:
    """`line_mps` is the speed at a flying start, and the least speed at the flag."""

    def __init__(self, course: Course, line_mps: float | None = None) -> None:
        self.course, self.car, self.line_mps = course, course.car, line_mps
        self.unit_mps = 0.6 * float(np.median(course.limit_mps))
        self.unit_j = 0.5 * self.car.chassis.mass_kg * self.unit_mps**2
        self.unit_n = min(self.car.max_force_n, self.car.max_power_w / self.unit_mps)
        self.unit_loss_n = LOSS_SHARE * self.unit_n

        points, steps = course.steps + 1, course.steps
        self.speed_mps = self.unit_mps * cp.Variable(points)
        self.lethargy = cp.Variable(points) / self.unit_mps
        self.kinetic_j = self.unit_j * cp.Variable(points)
        self.battery_j = course.stint.energy_kwh * KWH + self.unit_j * cp.Variable(points)
        self.motor_n = self.unit_n * cp.Variable(steps)
        self.ac_n = self.unit_n * cp.Variable(steps)
        self.dc_n = self.unit_n * cp.Variable(steps)
        self.internal_n = self.unit_n * cp.Variable(steps)
        self.terminal_n = self.dc_n + 1e3 * self.car.electrics.auxiliary_kw * self.lethargy[:-1]

    def fastest(self) -> cp.Problem:
        stint, battery_j = self.course.stint, self.battery_j
        limits = [battery_j[0] / self.unit_j == stint.energy_kwh * KWH / self.unit_j]
        if not stint.periodic:
            limits.append(
                battery_j / self.unit_j <= self.car.electrics.usable_kwh * KWH / self.unit_j
            )
        cost_s = self._time_s() + ENERGY_PRICE_S_PER_KWH * (battery_j[0] - battery_j[-1]) / KWH
        return self._problem(cost_s, limits)

    def thriftiest(self, within_s: float | None = None) -> cp.Problem:
        """The least energy at the start. Time has a small price, or a crawl might never end."""
        cost_s = 1e-3 * self._time_s() + 100 * self.battery_j[0] / KWH
        return self._problem(cost_s, [self._time_s() <= within_s] if within_s else [])

    def solution(self) -> Solution:
        return Solution(
            kinetic_j=self.kinetic_j.value,
            lethargy_s_per_m=self.lethargy.value,
            battery_j=self.battery_j.value,
            motor_n=self.motor_n.value,
            motor_loss_n=(self.ac_n - self.motor_n).value,
            inverter_loss_n=(self.dc_n - self.ac_n).value,
            battery_loss_n=(self.internal_n - self.terminal_n).value,
        )

    def _time_s(self) -> cp.Expression:
        return self.course.trapezoid_m @ self.lethargy

    def _problem(self, cost_s: cp.Expression, limits: list[cp.Constraint]) -> cp.Problem:
        parts = (self._speed, self._ends, self._motion, self._motor, self._inverter, self._battery)
        step_s = self.course.step_m / self.unit_mps
        return cp.Problem(
            cp.Minimize(cost_s / step_s), limits + [c for part in parts for c in part()]
        )

    def _speed(self) -> list[cp.Constraint]:
        """ℓ·v ≥ 1 and ½mv² ≤ K ≤ ½m·v_max²."""
        speed, kinetic = self.speed_mps / self.unit_mps, self.kinetic_j / self.unit_j
        ones = np.ones(speed.size)
        return [
            _product_covers(self.lethargy * self.unit_mps, speed, [ones]),
            _product_covers(kinetic, ones, [speed]),
            kinetic <= (self.course.limit_mps / self.unit_mps) ** 2,
        ]

    def _ends(self) -> list[cp.Constraint]:
        stint = self.course.stint
        first, last = self.kinetic_j[0] / self.unit_j, self.kinetic_j[-1] / self.unit_j
        if stint.periodic:
            return [first == last]
        box_mps = min(self.car.chassis.box_speed_kph * KPH, *self.course.limit_mps[[0, -1]])
        box = (box_mps / self.unit_mps) ** 2
        # A hair under, as the speed comes from another solve and may sit on a limit.
        line = (1 - 1e-5) * ((self.line_mps or 0.0) / self.unit_mps) ** 2
        return [
            first == (box if stint.leaves_box else line),
            last == box if stint.enters_box else last >= line,
        ]

    def _motion(self) -> list[cp.Constraint]:
        """−μ(mg + F_down) ≤ dK/ds + F_d ≤ min(η·F_m, F_m/η). The brakes take up the gap."""
        course, kinetic_j = self.course, self.kinetic_j[:-1]
        wheels_n = cp.diff(self.kinetic_j) / course.step_m + course.resistance_n(kinetic_j)
        grip_n = self.car.chassis.grip * (course.weight_n + course.downforce_n(kinetic_j))
        efficiency = self.car.motor.gear_efficiency
        return self._not_negative(
            efficiency * self.motor_n - wheels_n,
            self.motor_n / efficiency - wheels_n,
            wheels_n + grip_n,
        )

    def _motor(self) -> list[cp.Constraint]:
        """|F_m| ≤ F_max, |F_m| ≤ P_max·ℓ and (F_ac − F_m)·v ≥ yᵀQy, with y = [1, v, F_m]."""
        force_n, speed_mps = self.motor_n, self.speed_mps[:-1]
        limits_n = (self.car.max_force_n, self.car.max_power_w * self.lethargy[:-1])
        root = square_root(self.car.motor_q / (self.unit_loss_n * self.unit_mps))
        terms = [
            one + by_speed * speed_mps + by_force * force_n for one, by_speed, by_force in root
        ]
        return [
            *self._not_negative(
                *(limit + sign * force_n for limit in limits_n for sign in (1, -1))
            ),
            _product_covers(
                (self.ac_n - force_n) / self.unit_loss_n, speed_mps / self.unit_mps, terms
            ),
        ]

    def _inverter(self) -> list[cp.Constraint]:
        """(F_dc − F_ac)·ℓ ≥ α·F_ac²."""
        return [
            self._ohmic(self.dc_n - self.ac_n, self.ac_n, self.car.electrics.inverter_loss_per_w)
        ]

    def _battery(self) -> list[cp.Constraint]:
        """(F_i − F_b)·ℓ·P_sc ≥ F_i², dE/ds = −F_i and E ≥ 0."""
        per_w = 1 / (1e3 * self.car.electrics.short_circuit_kw)
        # A periodic lap stands for one in mid-stint, where the battery is far from its limits.
        bounded_j = self.battery_j[-1] if self.course.stint.periodic else self.battery_j
        return [
            self._ohmic(self.internal_n - self.terminal_n, self.internal_n, per_w),
            (cp.diff(self.battery_j) / self.course.step_m + self.internal_n) / self.unit_n == 0,
            bounded_j / self.unit_j >= 0,
        ]

    def _ohmic(self, loss_n: cp.Expression, force_n: cp.Expression, per_w: float) -> cp.Constraint:
        term = np.sqrt(per_w * self.unit_mps / self.unit_loss_n) * force_n
        return _product_covers(
            loss_n / self.unit_loss_n, self.lethargy[:-1] * self.unit_mps, [term]
        )

    def _not_negative(self, *forces_n: cp.Expression) -> list[cp.Constraint]:
        return [force_n / self.unit_n >= 0 for force_n in forces_n]


def _product_covers(
    a: cp.Expression, b: cp.Expression, terms: list[cp.Expression]
) -> cp.Constraint:
    """a·b ≥ Σ term² at every point, with a and b not negative."""
    return cp.SOC((a + b) / 2, cp.vstack([(a - b) / 2, *terms]), axis=0)
