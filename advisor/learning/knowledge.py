"""What has been learnt, as the planner takes it.

Each change of a figure makes the planner rebuild its tables, so figures are rounded, and move
only when the evidence has clearly left them.
"""

import math
from dataclasses import dataclass, field
from statistics import fmean, median

from advisor.model.pack import Pack

PACE_PRIOR = 0.02  # standard deviation of a car's lap time about its map's, as a share
TIME_FLOOR = 0.0015  # no map is truer than this share of a lap


@dataclass(frozen=True)
class LapFit:
    """How the car laps, and how closely its driver keeps to the target."""

    pace: float = 1.0  # without the driver's pace or the tyres' wear
    thirst: float = 1.0
    overshoot: float = 1.0
    noise_kwh: float = 0.0
    time_noise: float = 0.0  # standard deviation of a lap's time, as a share
    laps: int = 0

    @property
    def pace_error(self) -> float:
        """Standard deviation of the average pace to come, as a share."""
        if not self.laps:
            return PACE_PRIOR
        return math.hypot(self.time_noise / math.sqrt(self.laps), TIME_FLOOR / 2)


@dataclass(frozen=True)
class SeenCaution:
    """The latest whole laps under one flag, and how long it has lasted each time."""

    laps_s: tuple[float, ...] = ()
    laps_kwh: tuple[float, ...] = ()
    lengths_s: tuple[float, ...] = ()


@dataclass(frozen=True)
class Knowledge:
    """The corrections to the map and the config."""

    fit: LapFit = field(default_factory=LapFit)
    pace_swing: float = 0.0  # standard deviation of the pace from stint to stint, as a share
    pit_loss_s: float = 0.0
    charger: float | None = None  # real power over the config's; None until a charge is seen
    cautions: dict[str, SeenCaution] = field(default_factory=dict)
    driver_pace: dict[str, float] = field(default_factory=dict)  # times `fit.pace`, once learnt
    least_lap_kwh: float | None = None  # the driver uses this on a flying lap, whatever is asked
    heavy_lap_kwh: float | None = None  # the driver's last lap, if they use more than is asked
    last_lap_kwh: float | None = None  # and whatever was asked
    late_s: float = 0.0  # by which a recent lap was slower than its plan
    overrun_kwh: float = 0.0  # of the reserve, by a last stint whose laps could not be metered
    full_soe: float | None = None  # the pack ends its own charge here
    pack: Pack | None = None  # the config's, corrected


def blend(prior: float, prior_weight: float, seen: tuple[float, ...]) -> float:
    """A config's figure, moved toward the median of what was seen."""
    return fmean([prior, median(seen)], [prior_weight, len(seen)]) if seen else prior


def stepped(value: float, step: float) -> float:
    """The nearest multiple of `step`."""
    return round(round(value / step) * step, 6)


def significant(value: float, digits: int) -> float:
    """Rounded in proportion to its size, so that it suits a 7 Wh lap and a 30 kWh one."""
    return float(f"{value:.{digits}g}")
