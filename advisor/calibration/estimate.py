"""One calibrated figure of the car, with its error and its source."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import stdev
from typing import Literal, TypeAlias

Points: TypeAlias = tuple[tuple[float, float], ...]
DIGITS = 4


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A figure that was `measured`, `scaled` from the config's shape, or `kept` as it was."""

    key: str  # in the config, unless the figure is the map's
    value: float | Points
    source: Literal["measured", "scaled", "kept"]
    basis: str  # what it rests on, or what the log lacks
    error: float | None = None  # one standard error, in `error_unit`
    error_unit: str = ""


def kept(key: str, value: float | Points, lack: str) -> Estimate:
    """The config's own value, for want of what `lack` names."""
    return Estimate(key=key, value=value, source="kept", basis=lack)


def rounded(value: float) -> float:
    """The value to as many digits as a config is worth."""
    return float(f"{value:.{DIGITS}g}")


def error_of_mean(values: Sequence[float], least_scatter: float) -> float:
    """The standard error of a mean. A few values may agree by chance, hence the least scatter."""
    scatter = stdev(values) if len(values) > 1 else 0.0
    return max(scatter, least_scatter) / math.sqrt(len(values))
