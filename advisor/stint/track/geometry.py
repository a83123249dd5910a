"""From a loop of points, however coarse or noisy, to smooth curvature and slope.

A periodic spline joins the points, and is then blurred as far as their roughness calls for. A
surveyed line is left as it is; one traced from a map, or logged by satellite, loses its wobbles.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from advisor.conemap import Array
from advisor.stint.track.lap import LAP_M, RESOLUTION_M, Track, stations_m

SAME_POINT_M = 1.0
LEAST_POINTS = 8
MAX_BELL_M = 6.0  # a wider blur would open out real hairpins
CURVATURE_NOISE_PER_M = 5e-4  # what may be left of the points' noise: a bend of 2 km radius
SLOPE_BELL_M = 10.0
MAX_SIN_SLOPE = 0.4
MAX_TURN_RAD = np.radians(150)
MAX_CLOSING_SHARE = 0.25
OVERRUN_M = 200.0


class ShapeError(ValueError):
    """The points are no lap. The message says why, and what to do."""


def track_from_points(name: str, points_m: Array) -> Track:
    """`points_m` has rows of x, y and height."""
    _check_length(float(_gaps_m(points_m).sum()) if len(points_m) else 0.0)
    points_m = _without_overrun(_without_repeats(points_m))
    if len(points_m) < LEAST_POINTS:
        raise ShapeError(f"a lap needs {LEAST_POINTS} or more different points; add some")
    gaps_m = _gaps_m(points_m)
    length_m = float(gaps_m.sum())
    if gaps_m[-1] > max(MAX_CLOSING_SHARE * length_m, 1.5 * gaps_m[:-1].max()):
        raise ShapeError(f"the line ends {gaps_m[-1]:.0f} m from its start; give the whole lap")
    knots_m = np.concatenate([[0.0], np.cumsum(gaps_m)])
    bell_m = _bell_for_noise_m(_turns_rad(points_m, knots_m), gaps_m)
    closed_m = np.vstack([points_m, points_m[:1]])
    along_m = stations_m(length_m)
    plan_m = CubicSpline(knots_m, closed_m[:, :2], bc_type="periodic")(along_m)
    height_m = np.interp(along_m, knots_m, closed_m[:, 2])
    return _track_along(name, _blurred(plan_m, bell_m), height_m)


def _track_along(name: str, plan_m: Array, height_m: Array) -> Track:
    gaps_m = _gaps_m(np.column_stack([plan_m, _blurred(height_m, SLOPE_BELL_M)]))
    distance_m = np.cumsum(gaps_m) - gaps_m
    curvature_per_m = 2 * _turns_rad(plan_m, distance_m) / (gaps_m + np.roll(gaps_m, 1))
    return track_from_profile(name, distance_m, curvature_per_m, height_m, float(gaps_m.sum()))


def track_from_profile(
    name: str, distance_m: Array, curvature_per_m: Array, height_m: Array, length_m: float
) -> Track:
    """Values are joined by straight lines. Two at one distance make a step."""
    _check_length(length_m)
    curvature = _sampled(distance_m, curvature_per_m, length_m)
    return Track(name, length_m, curvature, _slope(distance_m, height_m, length_m))


def _check_length(length_m: float) -> None:
    if not LAP_M[0] <= length_m <= LAP_M[1]:
        raise ShapeError(
            f"the lap is {length_m:.6g} m long, outside {LAP_M[0]:g} to {LAP_M[1]:g} m; "
            "give one whole lap, in metres"
        )


def _gaps_m(points_m: Array) -> Array:
    """From each point to the next, and from the last to the first."""
    gaps_m: Array = np.linalg.norm(np.roll(points_m, -1, axis=0) - points_m, axis=1)
    return gaps_m


def _without_repeats(points_m: Array) -> Array:
    kept = [points_m[0]]
    for point in points_m[1:]:
        if np.hypot(*(point - kept[-1])[:2]) >= SAME_POINT_M:
            kept.append(point)
    return np.array(kept)


def _without_overrun(points_m: Array) -> Array:
    """Drop the last points if they reach the start again, or run on past it."""
    gaps_m = _gaps_m(points_m)
    to_end_m = np.cumsum(gaps_m[::-1])[::-1] - gaps_m[-1]
    from_start_m = (points_m - points_m[0])[:, :2]
    reach_m = np.linalg.norm(from_start_m, axis=1)
    for i in np.flatnonzero(to_end_m < min(OVERRUN_M, gaps_m.sum() / 4)):
        step_m = from_start_m[i] - from_start_m[i - 1]
        passed = from_start_m[i - 1] @ step_m < 0 <= from_start_m[i] @ step_m
        onward = step_m @ from_start_m[1] > 0
        close = reach_m[i - 1] + reach_m[i] < gaps_m[i - 1] + 2 * SAME_POINT_M
        if reach_m[i] < SAME_POINT_M or (passed and onward and close):
            return points_m[:i]
    return points_m


def _turns_rad(points_m: Array, distance_m: Array) -> Array:
    ahead = np.diff(points_m[:, 0] + 1j * points_m[:, 1], append=complex(*points_m[0, :2]))
    turns_rad: Array = np.angle(ahead * np.roll(ahead, 1).conj())
    if np.abs(turns_rad).max() > MAX_TURN_RAD:
        at = np.abs(turns_rad).argmax()
        raise ShapeError(
            f"the line doubles back {distance_m[at]:.0f} m into the lap; "
            "list the points in driving order, and delete any stray one"
        )
    return turns_rad


def _bell_for_noise_m(turns_rad: Array, gaps_m: Array) -> float:
    """Noise σ on points h apart leaves curvature of variance 3σ²h / (8√π·w⁵) under a bell of w."""
    gap_m = float(np.median(gaps_m))
    # Second differences of the turns are fourth differences of the line, of variance 70σ²/h².
    noise_m = 1.4826 * np.median(np.abs(np.diff(turns_rad, 2))) * gap_m / np.sqrt(70)
    needed_m = (3 * gap_m / (8 * np.sqrt(np.pi)) * (noise_m / CURVATURE_NOISE_PER_M) ** 2) ** 0.2
    return float(np.clip(needed_m, RESOLUTION_M, MAX_BELL_M))


def _blurred(values: Array, bell_m: float) -> Array:
    blurred: Array = gaussian_filter1d(values, bell_m / RESOLUTION_M, axis=0, mode="wrap")
    return blurred


def _sampled(distance_m: Array, values: Array, length_m: float) -> Array:
    closed_m, closed = np.append(distance_m, length_m), np.append(values, values[0])
    return np.interp(stations_m(length_m), closed_m, closed)


def _slope(distance_m: Array, height_m: Array, length_m: float) -> Array:
    sampled_m = _sampled(distance_m, height_m, length_m)
    rise = (np.roll(sampled_m, -1) - sampled_m) * len(sampled_m) / length_m
    sin_slope = _blurred(rise, SLOPE_BELL_M)
    if np.abs(sin_slope).max() > MAX_SIN_SLOPE:
        at_m = stations_m(length_m)[np.abs(sin_slope).argmax()]
        raise ShapeError(
            f"the slope is over {MAX_SIN_SLOPE:.0%} at {at_m:.0f} m; "
            "give heights in metres that end where they began"
        )
    return sin_slope
