"""From longitude and latitude to metres."""

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.stint.track.lap import ShapeError

EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
ECCENTRICITY_SQUARED = 6.69438e-3
LIMITS = (360.0, 90.0, 1e5)  # of longitude, latitude and height
STRAY_DEG = 1.0  # from the middle of a line: further than any lap goes


def has_fix(positions: Array) -> NDArray[np.bool_]:
    """Which rows are positions. With no fix, a receiver writes 0, 0 or some other far place."""
    if not np.all(np.abs(positions) <= LIMITS):
        raise ShapeError("positions must be longitude then latitude, in degrees (WGS 84)")
    places = positions[:, :2]
    stated = places[places.any(axis=1)] if places.any() else places
    middle = np.quantile(stated, 0.5, axis=0, method="lower")
    return np.asarray((np.abs(_turns_deg(places, middle)) <= STRAY_DEG).all(axis=1))


def project(positions: Array) -> Array:
    """Rows of longitude, latitude and height, onto the tangent plane at the first."""
    latitude = np.radians(positions[0, 1])
    flattening = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    east_m = EQUATOR_RADIUS_M * np.cos(latitude) / flattening**0.5
    north_m = EQUATOR_RADIUS_M * (1 - ECCENTRICITY_SQUARED) / flattening**1.5
    angles = np.radians(_turns_deg(positions[:, :2], positions[0, :2]))
    return np.column_stack([angles * [east_m, north_m], positions[:, 2]])


def _turns_deg(places: Array, origin: Array) -> Array:
    """The short way from the origin to each place, even over the date line."""
    return (places - origin + 180) % 360 - 180
