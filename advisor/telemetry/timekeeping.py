"""What the circuit's timekeepers say of every car, be it on a live feed or in an export.

`car` is the timing system's own key for a car, which is usually its number.
"""

from dataclasses import dataclass
from typing import TypeAlias

from advisor.telemetry.reading import Flag


@dataclass(frozen=True, slots=True)
class Run:
    """The session that is being timed."""

    name: str


@dataclass(frozen=True, slots=True)
class Clock:
    """The race clock and the flag. `end_s` is when time will be up, if the source says."""

    time_s: float
    flag: Flag
    end_s: float | None = None


@dataclass(frozen=True, slots=True)
class Entry:
    """A car of the entry list. `class_name` is empty if the source gives none."""

    car: str
    number: str
    class_name: str


@dataclass(frozen=True, slots=True)
class Crossing:
    """A car's latest crossing of the line. It may be repeated, corrected or taken back."""

    car: str
    laps: int
    time_s: float


@dataclass(frozen=True, slots=True)
class PitLane:
    """A car is in the pit lane, or has left it."""

    car: str
    inside: bool


TimingEvent: TypeAlias = Run | Clock | Entry | Crossing | PitLane
