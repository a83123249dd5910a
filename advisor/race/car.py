"""What is known of the car, apart from its pit stops."""

from dataclasses import dataclass

from advisor.race.energy import Energy
from advisor.race.laps import Laps
from advisor.race.position import Position


@dataclass(slots=True)
class Car:
    laps: Laps
    position: Position
    energy: Energy
