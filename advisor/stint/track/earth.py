"""From longitude and latitude to metres."""

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.stint.track.lap import ShapeError

EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
ECCENTRICITY_SQUARED = 6.69438e-3
LIMITS = (360.0, 90.0, 1e5)  # of longitude, latitude and height


def has_fix(positions: Array) -> NDArray[np.bool_]:
    """Which rows are positions. A receiver that has none writes 0, 0, far from all the others."""
    at_zero = (positions[:, :2] == 0).all(axis=1)
    is_far = (np.abs(positions[:, :2]) > 1).any()
    return np.asarray(~(at_zero & is_far))


def project(positions: Array) -> Array:
    """Rows of longitude, latitude and height, onto the tangent plane at the first."""
    if not np.all(np.abs(positions) <= LIMITS):
        raise ShapeError("positions must be longitude then latitude, in degrees (WGS 84)")
    latitude = np.radians(positions[0, 1])
    flattening = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    east_m = EQUATOR_RADIUS_M * np.cos(latitude) / flattening**0.5
    north_m = EQUATOR_RADIUS_M * (1 - ECCENTRICITY_SQUARED) / flattening**1.5
    angles = np.radians((positions[:, :2] - positions[0, :2] + 180) % 360 - 180)
    return np.column_stack([angles * [east_m, north_m], positions[:, 2]])
