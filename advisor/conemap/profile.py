"""How a flying lap is driven: the spread of its energy and time along it, and the driver's cues.

A place on the lap is a lap fraction: the distance from the line, over the lap's length.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Lift(NamedTuple):
    """The driver coasts from one lap fraction to another. It ends past 1 if it spans the line."""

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


EVEN = LapProfile(1.0, np.array([0.0, 1.0]), np.array([0.0, 1.0]))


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
        low.energy + weight * high.lap_kwh / lap_kwh * (high.energy - low.energy),
        low.time + weight * (high.time - low.time),
        _cues_between(low.cues, high.cues, weight) if low.cues and high.cues else None,
    )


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
