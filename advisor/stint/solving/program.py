"""The least-time stint as a second-order cone program over distance.

With ℓ = dt/ds, each power becomes a force, and each loss a cone. Every variable is scaled to about
1, and each family of cones is one constraint.
"""

import math
from functools import cached_property

import cvxpy as cp
import numpy as np

from advisor.stint.solving.fold import Fold
from advisor.stint.solving.solution import Solution
from advisor.stint.units import KPH, KWH

# Prices of energy, in seconds for each second's worth of the motor's full power. Without one, spare
# energy is burnt in the relaxations and the power trace means nothing.
ENERGY_PRICE = 0.0018
THRIFTY_ENERGY_PRICE = 9.0
THRIFTY_TIME_PRICE = 1e-3  # without it, a crawl might never end
USUAL_SPEED_SHARE = 0.4  # of the median speed limit
LOSS_SHARE = 0.05  # a loss's usual size beside the force that causes it
UNDER_LINE_SPEED = 1 - 1e-5  # that speed comes from another solve, and may sit on a limit


class StintProgram:
    """The program of a fold's laps. Energy and the speed at the line are its parameters.

    That speed is the one at a flying start, and the least at the flag.
    """

    def __init__(self, fold: Fold) -> None:
        self.fold, self.course, self.car = fold, fold.course, fold.course.car
        self.unit_mps = USUAL_SPEED_SHARE * float(np.median(self.course.limit_mps))
        self.unit_j = 0.5 * self.car.chassis.mass_kg * self.unit_mps**2
        self.unit_n = min(self.car.max_force_n, self.car.max_power_w / self.unit_mps)
        self.unit_loss_n = LOSS_SHARE * self.unit_n

        self._start_j, self._line_j = cp.Parameter(), cp.Parameter()
        points, steps = self.course.steps + 1, self.course.steps
        self.speed_mps = self.unit_mps * cp.Variable(points)
        self.lethargy = cp.Variable(points) / self.unit_mps
        self.kinetic_j = self.unit_j * cp.Variable(points)
        self._gained_j = self.unit_j * cp.Variable(points)
        self.battery_j = self._start_j + self._gained_j
        self.motor_n = self.unit_n * cp.Variable(steps)
        self.ac_n = self.unit_n * cp.Variable(steps)
        self.dc_n = self.unit_n * cp.Variable(steps)
        self.internal_n = self.unit_n * cp.Variable(steps)
        self.terminal_n = self.dc_n + 1e3 * self.car.electrics.auxiliary_kw * self.lethargy[:-1]

    def fastest(self, energy_kwh: float, line_mps: float = 0.0) -> cp.Problem:
        """The least time on this energy."""
        self._set(energy_kwh, line_mps)
        return self._fastest

    def thriftiest(self, line_mps: float = 0.0, within_s: float | None = None) -> cp.Problem:
        """The least energy at the start, within a time if one is given."""
        self._set(0.0, line_mps)
        if within_s is None:
            return self._thriftiest
        in_time = self._time_s() <= within_s
        return cp.Problem(self._thriftiest.objective, [in_time, *self._thriftiest.constraints])

    def solution(self) -> Solution:
        """The variables as the last solve left them."""
        return Solution(
            kinetic_j=self.kinetic_j.value,
            lethargy_s_per_m=self.lethargy.value,
            battery_j=self.battery_j.value,
            motor_n=self.motor_n.value,
            motor_loss_n=(self.ac_n - self.motor_n).value,
            inverter_loss_n=(self.dc_n - self.ac_n).value,
            battery_loss_n=(self.internal_n - self.terminal_n).value,
        )

    def _set(self, energy_kwh: float, line_mps: float) -> None:
        self._start_j.value = energy_kwh * KWH
        self._line_j.value = UNDER_LINE_SPEED * 0.5 * self.car.chassis.mass_kg * line_mps**2

    @cached_property
    def _fastest(self) -> cp.Problem:
        limits = [self._gained_j[0] / self.unit_j == 0]
        full_j = self.car.electrics.usable_kwh * KWH
        if math.isfinite(full_j) and not self.course.stint.periodic:
            limits.append((self._bounded_j() - full_j) / self.unit_j <= 0)
        energy_s = -ENERGY_PRICE * self._gained_j[-1] / self.car.max_power_w
        return self._problem(self._time_s() + energy_s, limits)

    @cached_property
    def _thriftiest(self) -> cp.Problem:
        energy_s = THRIFTY_ENERGY_PRICE * self._gained_j[0] / self.car.max_power_w
        return self._problem(THRIFTY_TIME_PRICE * self._time_s() + energy_s, [])

    def _bounded_j(self) -> cp.Expression:
        """The battery's energy where its limits apply. Laps in mid-stint are far from them."""
        if self.course.stint.periodic:
            return self.battery_j[-1]
        middle = self.fold.middle
        return self.battery_j[np.delete(np.arange(self.course.steps + 1), middle[1:])]

    def _time_s(self) -> cp.Expression:
        return self.fold.trapezoid_m @ self.lethargy

    def _problem(self, cost_s: cp.Expression, limits: list[cp.Constraint]) -> cp.Problem:
        parts = (self._speed, self._ends, self._motion, self._motor, self._inverter, self._battery)
        # The solver takes the fewest steps when each point adds about 1 to the cost.
        step_s = self.fold.trapezoid_m.mean() / self.unit_mps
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
        line = self._line_j / self.unit_j
        ends = [
            first == (box if stint.leaves_box else line),
            last == box if stint.enters_box else last >= line,
        ]
        if middle := self.fold.middle:
            gain_j = self.kinetic_j[middle.stop] - self.kinetic_j[middle.start]
            ends.append(gain_j / self.unit_j == 0)
        return ends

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
        """|F_m| ≤ F_max, |F_m| ≤ P_max·ℓ and (F_ac − F_m)·v ≥ yᵀQy, with y = [1, v, F_m].

        Write yᵀQy as (r·y)² + a + 2b·v + c·v². Over v, all but the square is linear in ℓ and v,
        which leaves a smaller cone, and a quicker solve.
        """
        force_n, speed_mps = self.motor_n, self.speed_mps[:-1]
        limits_n = (self.car.max_force_n, self.car.max_power_w * self.lethargy[:-1])
        q = self.car.motor_q
        r = q[2] / math.sqrt(q[2, 2]) if q[2, 2] > 0 else np.zeros(3)
        (a, b), (_, c) = (q - np.outer(r, r))[:2, :2]
        idle_n = a * self.lethargy[:-1] + 2 * b + c * speed_mps
        term = (r[0] + r[1] * speed_mps + r[2] * force_n) / math.sqrt(
            self.unit_loss_n * self.unit_mps
        )
        return [
            *self._not_negative(
                *(limit + sign * force_n for limit in limits_n for sign in (1, -1))
            ),
            _product_covers(
                (self.ac_n - force_n - idle_n) / self.unit_loss_n, speed_mps / self.unit_mps, [term]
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
        driven_m = self.course.step_m * self.fold.times_driven
        return [
            self._ohmic(self.internal_n - self.terminal_n, self.internal_n, per_w),
            (cp.diff(self._gained_j) / driven_m + self.internal_n) / self.unit_n == 0,
            self._bounded_j() / self.unit_j >= 0,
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
