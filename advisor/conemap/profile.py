"""How a flying lap is driven: the spread of its energy and time along it, and the driver's cues.

A place on the lap is a lap fraction: the distance from the line, over the lap's length.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_STEPS = 1000  # in a lap
LEAST_LIFT_S = 0.3  # no driver can make a shorter lift, or a shorter burst of power between two


class Lift(NamedTuple):
    """The driver coasts from one lap fraction to another. Past 1, a fraction is on the next lap."""

    start: float
    end: float


@dataclass(frozen=True)
class Cues:
    """One power setting, one way to brake, and a lift for each straight, which may be empty."""

    power_kw: float  # at the motor's shaft
    brake_kph: float  # the friction brakes join full regeneration below this speed
    lifts: tuple[Lift, ...]


@dataclass(frozen=True, eq=False)
class LapProfile:
    """A flying lap on `lap_kwh`. The arrays hold the shares of its energy and of its time that
    are gone at evenly spaced places, from 0 at the line to 1 at the line again."""

    lap_kwh: float
    lap_s: float
    energy: NDArray[np.float64]
    time: NDArray[np.float64]
    cues: Cues | None = None

    def energy_share(self, lap_fraction: float) -> float:
        """The share of the lap's energy that is used by this place. Regeneration makes it fall,
        so it can be under 0 or over 1. Whole laps count as 1 each."""
        return _share(self.energy, lap_fraction)

    def time_share(self, lap_fraction: float) -> float:
        """The share of the lap's time that is gone by this place. Whole laps count as 1 each."""
        return _share(self.time, lap_fraction)

    def seconds(self, start: float, end: float) -> float:
        """The time from one place to another."""
        return self.lap_s * (self.time_share(end) - self.time_share(start))

    @cached_property
    def lifts(self) -> tuple[Lift, ...]:
        """The lifts to give a driver, in order from the line. Those that run together are one,
        and those too short to make are left out. Only the last can end past 1."""
        joined: list[Lift] = []
        for lift in self.cues.lifts if self.cues else ():
            if joined and self.seconds(joined[-1].end, lift.start) < LEAST_LIFT_S:
                lift = Lift(joined.pop().start, lift.end)
            if lift.end > lift.start:
                joined.append(lift)
        kept = (lift for lift in joined if self.seconds(*lift) >= LEAST_LIFT_S)
        return tuple(sorted(Lift(start % 1, start % 1 + end - start) for start, end in kept))

    def lifts_within_lap(self) -> list[Lift]:
        """The lifts between 0 and 1, so that one which spans the line is two."""
        carried = [Lift(0.0, end - 1) for _, end in self.lifts if end > 1]
        return carried + [Lift(start, min(end, 1.0)) for start, end in self.lifts]


EVEN = LapProfile(1.0, 1.0, np.array([0.0, 1.0]), np.array([0.0, 1.0]))


def profile_at(profiles: Sequence[LapProfile], lap_kwh: float) -> LapProfile:
    """The lap on this energy, between the two nearest of `profiles`, which rise in energy.
    Beyond them it is the nearest one, and with none it is `EVEN`."""
    if not profiles:
        return EVEN
    above = bisect_left(profiles, lap_kwh, key=lambda profile: profile.lap_kwh)
    if above in (0, len(profiles)):
        return profiles[min(above, len(profiles) - 1)]
    low, high = profiles[above - 1], profiles[above]
    weight = (lap_kwh - low.lap_kwh) / (high.lap_kwh - low.lap_kwh)
    return LapProfile(
        lap_kwh,
        low.lap_s + weight * (high.lap_s - low.lap_s),
        low.energy + weight * high.lap_kwh / lap_kwh * (high.energy - low.energy),
        low.time + weight * (high.time - low.time),
        _cues_between(low.cues, high.cues, weight) if low.cues and high.cues else None,
    )


def resampled(shares: NDArray[np.float64], steps: int) -> NDArray[np.float64]:
    """Shares at evenly spaced places, for another number of steps a lap."""
    return np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(shares)), shares)


def _cues_between(low: Cues, high: Cues, weight: float) -> Cues:
    def mix(a: float, b: float) -> float:
        return a + weight * (b - a)

    lifts = (Lift(*map(mix, a, b)) for a, b in zip(low.lifts, high.lifts, strict=True))
    return Cues(mix(low.power_kw, high.power_kw), mix(low.brake_kph, high.brake_kph), tuple(lifts))


def _share(shares: NDArray[np.float64], lap_fraction: float) -> float:
    steps = len(shares) - 1
    step, part = divmod(lap_fraction * steps, 1.0)
    laps, index = divmod(int(step), steps)
    return laps + float(shares[index] + part * (shares[index + 1] - shares[index]))
