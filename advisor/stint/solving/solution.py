"""What the cone program finds."""

from dataclasses import dataclass

from advisor.conemap import Array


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
