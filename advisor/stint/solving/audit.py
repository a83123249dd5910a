"""A solution checked against the exact physics that the program relaxes."""

from dataclasses import astuple, dataclass

import numpy as np

from advisor.conemap import Array
from advisor.stint.solving.course import StintCourse
from advisor.stint.solving.solution import Solution, axle_n, brake_n, speed_mps
from advisor.stint.units import KWH

TIGHT_SHARE = 1e-3  # of the stint's time, and of its energy
ROUNDING_SHARE = 1e-4


@dataclass(frozen=True)
class EnergyBalance:
    """Where the energy went, in kWh, worked out afresh from speed and motor force alone."""

    kinetic: float
    climbing: float
    drag: float
    rolling: float
    brakes: float
    gears: float
    motor: float
    inverter: float
    auxiliaries: float
    battery: float


@dataclass(frozen=True)
class Slack:
    """How far each relaxation is from equality over the whole stint. Zero is exact."""

    speed_s: float
    gears_kwh: float
    motor_kwh: float
    inverter_kwh: float
    battery_kwh: float


@dataclass(frozen=True)
class Audit:
    """What a solution takes and uses, and whether a car could drive it."""

    stint_s: float
    used_kwh: float
    balance: EnergyBalance
    slack: Slack

    @property
    def imbalance_kwh(self) -> float:
        """What the battery gave and the balance cannot account for."""
        return self.used_kwh - float(sum(astuple(self.balance)))

    @property
    def tight(self) -> bool:
        """Whether the relaxations waste next to nothing."""
        wasted_kwh = max(abs(self.imbalance_kwh), *astuple(self.slack)[1:])
        on_time = self.slack.speed_s <= TIGHT_SHARE * self.stint_s
        return bool(on_time and wasted_kwh <= TIGHT_SHARE * self._turnover_kwh)

    @property
    def sound(self) -> bool:
        """A relaxation may waste time or energy, but never make any."""
        least_kwh = min(self.imbalance_kwh, *astuple(self.slack)[1:])
        on_time = self.slack.speed_s >= -ROUNDING_SHARE * self.stint_s
        return bool(on_time and least_kwh >= -ROUNDING_SHARE * self._turnover_kwh)

    @property
    def _turnover_kwh(self) -> float:
        return float(np.abs(astuple(self.balance)).sum())


def audit(course: StintCourse, solution: Solution) -> Audit:
    """Work the energy out afresh, and compare it with what the solver says."""

    def kwh(force_n: Array) -> float:
        return float(force_n.sum() * course.step_m / KWH)

    speed, kinetic_j = speed_mps(course, solution), solution.kinetic_j[:-1]
    motor_n, brakes_n = solution.motor_n, brake_n(course, solution)
    motor, inverter, auxiliaries, battery = map(kwh, losses_n(course, speed[:-1], motor_n))
    balance = EnergyBalance(
        kinetic=float(solution.kinetic_j[-1] - kinetic_j[0]) / KWH,
        climbing=kwh(course.climbing_n),
        drag=kwh(course.drag_n(kinetic_j)),
        rolling=kwh(course.rolling_n(kinetic_j)),
        brakes=kwh(brakes_n),
        gears=kwh(motor_n - axle_n(course, motor_n)),
        motor=motor,
        inverter=inverter,
        auxiliaries=auxiliaries,
        battery=battery,
    )
    slack = Slack(
        speed_s=float(course.trapezoid_m @ (solution.lethargy_s_per_m - 1 / speed)),
        gears_kwh=kwh(np.minimum(brakes_n, np.maximum(motor_n, 0.0))),  # driving against the brakes
        motor_kwh=kwh(solution.motor_loss_n) - motor,
        inverter_kwh=kwh(solution.inverter_loss_n) - inverter,
        battery_kwh=kwh(solution.battery_loss_n) - battery,
    )
    used_kwh = float(solution.battery_j[0] - solution.battery_j[-1]) / KWH
    return Audit(float(course.trapezoid_m @ solution.lethargy_s_per_m), used_kwh, balance, slack)


def losses_n(
    course: StintCourse, speed: Array, motor_n: Array
) -> tuple[Array, Array, Array, Array]:
    """The losses of the motor, the inverter, the auxiliaries and the battery, as forces."""
    electrics = course.car.electrics
    y = np.stack([np.ones_like(speed), speed, motor_n], axis=-1)
    motor_w = np.einsum("...i,...i", y @ course.car.motor_q, y)
    ac_w = motor_n * speed + motor_w
    inverter_w = electrics.inverter_loss_per_w * ac_w**2
    auxiliary_w = 1e3 * electrics.auxiliary_kw
    terminal_w = ac_w + inverter_w + auxiliary_w
    # The lesser root of P_i − P_i²/P_sc = P_b.
    load = 4 * terminal_w / (1e3 * electrics.short_circuit_kw)
    battery_w = 2 * terminal_w / (1 + np.sqrt(np.maximum(1 - load, 0.0))) - terminal_w
    return motor_w / speed, inverter_w / speed, auxiliary_w / speed, battery_w / speed
