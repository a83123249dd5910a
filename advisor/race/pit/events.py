"""What the pit tells the other parts of the tracker."""

from dataclasses import dataclass
from typing import TypeAlias

from advisor.notices import Notice
from advisor.race.state import Change, ChargeDone


@dataclass(frozen=True, slots=True)
class Parked:
    """The car is in the pit."""

    line_ahead: bool


@dataclass(frozen=True, slots=True)
class Left:
    """It went out this long ago, and has been taken to stand since."""

    ago_s: float


@dataclass(frozen=True, slots=True)
class Counted:
    """A stop is over."""

    arrived_s: float
    left_s: float
    unread_soe: float | None = None  # the energy now, if no reading shows what the stop added
    driver: str | None = None  # who was to get in, if it was found only after later plans


@dataclass(frozen=True, slots=True)
class TakenBack:
    """The last stop is not over, or never was."""


PitEvent: TypeAlias = Parked | Left | Counted | TakenBack | Change | ChargeDone | Notice
