"""How the race ends. Every finish wants the most laps, and then the least time for them.

They differ in which laps count: those whose *deciding crossing*, `after` laps before the flag,
comes by `time_s`.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple


class Result(NamedTuple):
    """Where a plan is at the flag, and when."""

    position: float
    time_s: float


@dataclass(frozen=True, kw_only=True)
class Finish:
    time_s: float = math.inf
    after: int = 0
    window_s: float = 0.0  # the race may truly end this much later than `time_s`
    least_laps: float = 0.0
    most_laps: float = math.inf

    ends_at_the_line: ClassVar[bool] = True

    @property
    def is_timed(self) -> bool:
        return self.time_s < math.inf

    @property
    def must_be_lasted(self) -> bool:
        """Whether the car has to be running when time is up."""
        return self.is_timed and (self.after > 0 or not self.ends_at_the_line)

    @property
    def latest_s(self) -> float:
        return self.time_s + self.window_s

    def deadline_s(self, position: float) -> float:
        """For the deciding crossing of a plan that ends here. One behind the car has none."""
        return self.time_s if position > self.after else math.inf

    def behind(self, one: Result, other: Result, lap_s: float) -> tuple[float, float]:
        """The extra time that one plan would take over another's distance, with a lap worth
        `lap_s`, and the laps that it lacks. Every price that is shown comes from here."""
        laps = other.position - one.position
        if self.ends_at_the_line or min(one.position, other.position) >= self.most_laps:
            return one.time_s - other.time_s + laps * lap_s, laps
        return laps * lap_s, laps

    def lead_s(self, one: Result, other: Result, lap_s: float) -> float:
        """How far one plan is ahead. Where laps are whole, more is better whatever the time."""
        loss_s, laps = self.behind(one, other, lap_s)
        return math.copysign(math.inf, -laps) if self.ends_at_the_line and round(laps) else -loss_s


@dataclass(frozen=True, kw_only=True)
class ClockFinish(Finish):
    """The race ends when time is up, wherever the car is."""

    ends_at_the_line: ClassVar[bool] = False


@dataclass(frozen=True, kw_only=True)
class LineFinish(Finish):
    """The race ends at the car's first crossing after time is up, or at its second."""

    after: int = 1


class DistanceFinish(Finish):
    """The race ends after so many more crossings of the line."""

    @classmethod
    def of(cls, laps: int) -> "DistanceFinish":
        return cls(least_laps=laps, most_laps=laps)
