"""Closing a logged lap at its seam, where its end meets its start.

A satellite fix wanders during a lap, so the end lies beside the start, and above or below it.
Joined as they are, they make a chicane and a step. The drift is spread round the lap instead.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from advisor.conemap import Array
from advisor.stint.track.lap import ShapeError
from advisor.stint.track.line import SAME_POINT_M, Line

HEADING_OVER_M = 10.0
MOST_DRIFT_M = 30.0
SEARCH_M = 2.0  # either side of the first guess, and half that guess more
SEARCH_TO_SHARE, MOST_TRIES = 1e-3, 15
MOST_KINK_RAD = np.radians(5)
KINK_OVER_M = 200.0  # either side of the seam
SMOOTHER = 0.5  # a drift must leave less than this of the seam's roughness, or it is the road's own
HEIGHT_OVER_M = 40.0
LEAST_RISE_M = 0.5
MOST_RISE_SHARE = 0.03  # of the lap's length


def without_overlap(line: Line) -> Line:
    """The line without a last point that is level with the first, or beyond it."""
    gap_m = (line.plan_m[0] - line.plan_m[-1]) / _heading(line)
    is_level = abs(gap_m.real) < SAME_POINT_M and abs(gap_m.imag) < MOST_DRIFT_M
    return line[:-1] if is_level and len(line.points_m) > 1 else line


def without_drift(line: Line, roughness: Callable[[Array], Array]) -> Array:
    """The points, each moved by its share of the drift.

    `roughness` gives the changes of curvature near the seam of a loop. The drift is what makes
    them least: a step to the left, and a kink where the car left on another heading than it came.
    """
    share = line.distance_m / line.distance_m[-1]
    level_m = line.points_m - np.outer(line.distance_m / line.length_m, [0.0, 0.0, _rise_m(line)])
    heading = _heading(line)
    guess_m = ((line.plan_m[-1] - line.plan_m[0]) / heading).imag
    if abs(guess_m) > MOST_DRIFT_M:
        return level_m
    from_seam_m = np.minimum(line.distance_m, line.length_m - line.distance_m)
    fading = np.maximum(1 - from_seam_m / min(KINK_OVER_M, line.length_m / 2), 0.0) ** 3
    shapes = np.column_stack([share, from_seam_m / 2 * fading])

    def moved_m(drift: Array) -> Array:
        return level_m - np.outer(shapes @ drift, [-heading.imag, heading.real, 0.0])

    def rough(drift: Array) -> Array:
        return roughness(moved_m(drift))

    guess, within = np.array([guess_m, 0.0]), np.array([SEARCH_M + abs(guess_m) / 2, MOST_KINK_RAD])
    best = least_squares(
        rough,
        guess,
        bounds=(guess - within, guess + within),
        x_scale=within,
        gtol=None,
        ftol=SEARCH_TO_SHARE,
        max_nfev=MOST_TRIES,
    )
    is_drift = np.square(best.fun).sum() < SMOOTHER * np.square(roughness(level_m)).sum()
    return moved_m(best.x) if is_drift else level_m


def _heading(line: Line) -> complex:
    """The way across the seam, of length 1: between the ways in to it and out of it."""
    end_m = line.distance_m[-1]
    places = line.at(np.array([0.0, HEADING_OVER_M, end_m - HEADING_OVER_M, end_m]))
    ways = np.exp(1j * np.angle(places[1::2] - places[::2]))
    return complex(np.exp(1j * np.angle(ways.sum())))


def _rise_m(line: Line) -> float:
    """The height gained all the way round, allowing for one slope through the seam."""
    rows = np.arange(len(line.points_m))
    first = (line.distance_m < HEIGHT_OVER_M) | (rows < 2)
    last = (line.distance_m[-1] - line.distance_m < HEIGHT_OVER_M) | (rows[::-1] < 2)
    along_m = np.where(last, line.distance_m - line.length_m, line.distance_m)
    terms = np.column_stack([last, along_m, np.ones(len(rows))])
    rise_m = float(np.linalg.lstsq(terms[first | last], line.points_m[first | last, 2])[0][0])
    if abs(rise_m) > MOST_RISE_SHARE * line.length_m:
        raise ShapeError(
            f"its heights drift by {abs(rise_m):.0f} m over the lap; "
            "give heights in metres that end where they began"
        )
    return rise_m if abs(rise_m) > LEAST_RISE_M else 0.0
