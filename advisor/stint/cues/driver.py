"""Flying laps as a driver drives them, simulated many at a time.

The driver holds one power setting, coasts through each lift, and brakes as late as can be: by full
regeneration, which the friction brakes join below a set speed. The car and its equations are those
of the cone program. Arrays have a row for each step or point, and a column for each lap.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.stint.solving.audit import losses_n
from advisor.stint.solving.course import StintCourse
from advisor.stint.units import KWH

CRAWL_MPS = 1.0  # a car that coasts to a halt creeps on, at a cost in time that rules it out
LEAST_BRAKING = 0.1  # a corner ends a straight if it takes this share off the kinetic energy
BRAKING_CURVES = 64  # worked out once, and interpolated
MAX_WARM_UP_LAPS = 6
SAME_SPEED = 1e-3  # as a share of the kinetic energy


@dataclass(frozen=True, eq=False)
class Controls:
    """What the driver is told, with a column for each lap. `lift` and `resume` have a row for
    each straight, and count steps from the slowest corner."""

    power_w: Array
    brake_mps: Array
    lift: Array
    resume: Array


@dataclass(frozen=True, eq=False)
class DrivenLaps:
    """Each step's time and energy, and whether a corner held the car back in it."""

    step_s: Array
    step_kwh: Array
    at_limit: NDArray[np.bool_]


class Driver:
    """Drives the one lap of a course. It begins at the slowest corner, `first` steps after the
    line, since a corner taken at its limit wipes out what came before it.

    `corners` are the points that part the straights: the lap's two ends, and each apex that a car
    at full power slows for. A driver that refines a `coarser` one keeps that one's straights.
    """

    def __init__(self, course: StintCourse, coarser: "Driver | None" = None) -> None:
        self.course, self.car = course, course.car
        finer = course.steps // coarser.course.steps if coarser else 1
        self.first: int = finer * coarser.first if coarser else int(course.limit_mps[:-1].argmin())
        self._half_mass_kg = self.car.chassis.mass_kg / 2
        # Resistance is affine in the kinetic energy K: at_rest_n + per_j·K.
        at_rest_n = course.resistance_n(np.zeros(course.steps))
        self._at_rest_n = np.roll(at_rest_n, -self.first)
        self._per_j = float((course.resistance_n(np.ones(course.steps)) - at_rest_n)[0])
        limit_mps = np.roll(course.limit_mps[:-1], -self.first)
        self.brake_speeds_mps = np.linspace(limit_mps.min(), limit_mps.max(), BRAKING_CURVES)
        self._ceilings_j = self._braking_curves_j(self._half_mass_kg * limit_mps**2)
        self.corners: NDArray[np.intp] = finer * coarser.corners if coarser else self._corners()

    def drive(self, controls: Controls) -> DrivenLaps:
        """A periodic lap for each column of the controls."""
        ceiling_j = self._ceiling_j(controls.brake_mps)
        kinetic_j = self._kinetic_j(ceiling_j, controls.power_w, self._throttle(controls))
        step_m, efficiency = self.course.step_m, self.car.motor.gear_efficiency
        speed_mps = np.sqrt(kinetic_j / self._half_mass_kg)
        resistance_n = self._at_rest_n[:, None] + self._per_j * kinetic_j[:-1]
        wheels_n = np.diff(kinetic_j, axis=0) / step_m + resistance_n
        motor_n = np.maximum(wheels_n / efficiency, wheels_n * efficiency)
        motor_n = np.maximum(motor_n, -self._motor_n(kinetic_j[:-1], self.car.max_power_w))
        battery_n = motor_n + sum(losses_n(self.course, speed_mps[:-1], motor_n))
        return DrivenLaps(
            step_s=step_m / 2 * (1 / speed_mps[:-1] + 1 / speed_mps[1:]),
            step_kwh=step_m / KWH * battery_n,
            at_limit=kinetic_j[1:] >= ceiling_j[1:],
        )

    def _corners(self) -> NDArray[np.intp]:
        full_power = np.array([self.car.max_power_w]), np.ones((self.course.steps, 1))
        flat_out_j = self._kinetic_j(self._ceilings_j[:, :1], *full_power)[:, 0]
        return np.array([0, *_apexes(flat_out_j), self.course.steps])

    def _throttle(self, controls: Controls) -> Array:
        """The share of each step that lies outside its straight's lift."""
        straight = np.repeat(np.arange(len(self.corners) - 1), np.diff(self.corners))
        steps = np.arange(self.course.steps)[:, None]
        before = np.clip(controls.lift[straight] - steps, 0, 1)
        after = np.clip(steps + 1 - controls.resume[straight], 0, 1)
        throttle: Array = before + after
        return throttle

    def _kinetic_j(self, ceiling_j: Array, power_w: Array, throttle: Array) -> Array:
        """The kinetic energy at each point, once a lap ends as fast as it began."""
        step_m, crawl_j = self.course.step_m, self._half_mass_kg * CRAWL_MPS**2
        pushed_m = step_m * self.car.motor.gear_efficiency * throttle
        kept = 1 - step_m * self._per_j
        kinetic_j = ceiling_j.copy()
        for _ in range(MAX_WARM_UP_LAPS):
            now_j = kinetic_j[0] = kinetic_j[-1]
            for step, lost_j in enumerate(step_m * self._at_rest_n):
                next_j = kept * now_j - lost_j + pushed_m[step] * self._motor_n(now_j, power_w)
                now_j = np.minimum(np.maximum(next_j, crawl_j), ceiling_j[step + 1])
                kinetic_j[step + 1] = now_j
            if np.allclose(kinetic_j[0], now_j, rtol=SAME_SPEED):
                break
        return kinetic_j

    def _ceiling_j(self, brake_mps: Array) -> Array:
        place = np.interp(brake_mps, self.brake_speeds_mps, np.arange(BRAKING_CURVES))
        below = np.minimum(place.astype(int), BRAKING_CURVES - 2)
        low_j, high_j = self._ceilings_j[:, below], self._ceilings_j[:, below + 1]
        ceiling_j: Array = low_j + (place - below) * (high_j - low_j)
        return ceiling_j

    def _braking_curves_j(self, limit_j: Array) -> Array:
        """The most kinetic energy at each point from which the car makes every corner, for each
        of `brake_speeds_mps`."""
        course, car = self.course, self.car
        brake_j = self._half_mass_kg * self.brake_speeds_mps**2
        ceiling_j = np.full((course.steps + 1, BRAKING_CURVES), limit_j[0])
        for step in reversed(range(course.steps)):
            before_j = after_j = ceiling_j[step + 1]
            for _ in range(2):  # the forces depend on the speed that is being found
                grip_n = car.chassis.grip * (course.weight_n + course.downforce_n(before_j))
                regeneration_n = (
                    self._motor_n(before_j, car.max_power_w) / car.motor.gear_efficiency
                )
                brakes_n = np.clip((brake_j - after_j) / course.step_m, regeneration_n, grip_n)
                slowing_n = brakes_n + self._at_rest_n[step] + self._per_j * before_j
                # Downhill a weak motor cannot hold the car, and the driver must brake anyway.
                before_j = after_j + course.step_m * np.maximum(slowing_n, 0.0)
            ceiling_j[step] = np.minimum(before_j, limit_j[step])
        return ceiling_j

    def _motor_n(self, kinetic_j: Array, power_w: Array | float) -> Array:
        """The motor's force at this power, within its torque."""
        return np.minimum(power_w * np.sqrt(self._half_mass_kg / kinetic_j), self.car.max_force_n)


def _apexes(kinetic_j: Array) -> list[int]:
    """Where the kinetic energy is least, between each clear fall and the next clear rise."""
    apexes, peak_j, trough = [], kinetic_j[0], None
    for point, now_j in enumerate(kinetic_j):
        if trough is None:
            peak_j = max(peak_j, now_j)
            trough = point if now_j < (1 - LEAST_BRAKING) * peak_j else None
        elif now_j < kinetic_j[trough]:
            trough = point
        elif kinetic_j[trough] < (1 - LEAST_BRAKING) * now_j:
            apexes.append(trough)
            peak_j, trough = now_j, None
    return apexes
