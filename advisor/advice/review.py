"""The verdict on a race: the simulator works it out, and the report shows it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Review:
    """How the race compares with the best plan in hindsight."""

    laps: float
    race_time_s: float
    hindsight_laps: float  # by the same race time
    lost_s: float
