"""From a loop of points, however coarse or noisy, to smooth curvature and slope.

A periodic spline joins the points, and is then blurred as far as their roughness calls for. A
surveyed line is left as it is; one traced from a map, or logged by satellite, loses its wobbles.
The blur is Gaussian, and its width is the standard deviation.
"""

from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from advisor.conemap import Array
from advisor.stint.track.lap import RESOLUTION_M, ShapeError, Track, check_length, stations_m
from advisor.stint.track.lap_splitting import first_lap
from advisor.stint.track.line import Line
from advisor.stint.track.loop_closure import without_drift, without_overlap
from advisor.stint.units import MAD_TO_SIGMA

LEAST_POINTS = 8
MAX_BLUR_M = 6.0  # a wider blur would open out real hairpins
CURVATURE_NOISE_PER_M = 5e-4  # what may be left of the points' noise: a bend of 2 km radius
MAX_WIDE_BLUR_M = 15.0  # for the wobbles alone
LEAST_GAPS = 1.2  # in a blur: between points further apart, what looks like noise is the road
WOBBLE_SIGMAS = 3.0
SLOPE_BLUR_M = (10.0, 100.0)
SLOPE_NOISE = 0.005
MAX_SIN_SLOPE = 0.4
MAX_TURN_RAD = np.radians(150)
LEAST_RADIUS_M = 3.0
SEAM_WIDTHS = 3  # a step at the seam bends the line for this many gaps and blurs


def track_from_line(line: Line) -> Track:
    """The track that one lap's points follow."""
    line = without_overlap(first_lap(line.thinned()))
    check_length(line.length_m)
    if len(line.points_m) < LEAST_POINTS:
        raise ShapeError(f"a lap needs {LEAST_POINTS} or more different points; add some")
    if not line.is_loop:
        raise ShapeError(f"the line ends {line.closing_m:.0f} m from its start; give the whole lap")
    gaps_m = _gaps_m(line.points_m)
    check_length(float(gaps_m.sum()))
    gap_m = float(np.median(gaps_m))
    needed_m = _blur_for_plan_m(_forward_turns_rad(line), gap_m)
    blur_m = float(np.clip(needed_m, RESOLUTION_M, MAX_BLUR_M))
    seam_m = SEAM_WIDTHS * (blur_m + float(gaps_m[[-2, -1, 0]].max()))
    points_m = without_drift(line, partial(_roughness, blur_m=blur_m, within_m=seam_m))
    plan_m, height_m = _smoothed(points_m, blur_m)
    slope_blur_m = _blur_for_height_m(points_m[:, 2], gap_m)
    steps_m = _gaps_m(np.column_stack([plan_m, _blurred(height_m, slope_blur_m)]))
    distance_m, length_m = np.cumsum(steps_m) - steps_m, float(steps_m.sum())
    curvature_per_m = _curvature_per_m(plan_m, steps_m)
    if (wide_m := min(needed_m, MAX_WIDE_BLUR_M)) > max(MAX_BLUR_M, LEAST_GAPS * gap_m):
        curvature_per_m = _without_wobbles(curvature_per_m, wide_m)
    track = track_from_profile(distance_m, curvature_per_m, height_m, length_m, slope_blur_m)
    tightest = np.abs(curvature_per_m).argmax()
    if abs(curvature_per_m[tightest]) > 1 / LEAST_RADIUS_M:
        return track.noting(
            f"the bend {distance_m[tightest]:.0f} m into the lap has a radius under "
            f"{LEAST_RADIUS_M:g} m, so the car crawls there; check the points"
        )
    return track


def track_from_profile(
    distance_m: Array,
    curvature_per_m: Array,
    height_m: Array,
    length_m: float,
    slope_blur_m: float = SLOPE_BLUR_M[0],
) -> Track:
    """The track through these values, joined by straight lines. Two at one place make a step."""
    check_length(length_m)
    sin_slope = _slope(_sampled(distance_m, height_m, length_m), length_m, slope_blur_m)
    return Track("", length_m, _sampled(distance_m, curvature_per_m, length_m), sin_slope)


def _smoothed(points_m: Array, blur_m: float) -> tuple[Array, Array]:
    """The plan and the height at every station."""
    knots_m = np.append(0.0, np.cumsum(_gaps_m(points_m)))
    if np.diff(knots_m).min() <= 0:
        raise ShapeError("the line doubles back at its end; list the points in driving order")
    closed_m = np.vstack([points_m, points_m[:1]])
    along_m = stations_m(knots_m[-1])
    plan_m = CubicSpline(knots_m, closed_m[:, :2], bc_type="periodic")(along_m)
    return _blurred(plan_m, blur_m), np.interp(along_m, knots_m, closed_m[:, 2])


def _roughness(points_m: Array, blur_m: float, within_m: float) -> Array:
    """How much the smoothed loop's curvature changes near its first point."""
    plan_m, _ = _smoothed(points_m, blur_m)
    curvature_per_m = _curvature_per_m(plan_m, _gaps_m(plan_m))
    stations = round(within_m / RESOLUTION_M)
    near = curvature_per_m.take(np.arange(-stations, stations), mode="wrap")
    return np.diff(near)


def _gaps_m(points_m: Array) -> Array:
    """The distance from each point to the next, and from the last to the first."""
    gaps_m: Array = np.linalg.norm(np.roll(points_m, -1, axis=0) - points_m, axis=1)
    return gaps_m


def _turns_rad(points_m: Array) -> Array:
    ahead = np.diff(points_m[:, 0] + 1j * points_m[:, 1], append=complex(*points_m[0, :2]))
    return np.asarray(np.angle(ahead * np.roll(ahead, 1).conj()))


def _curvature_per_m(plan_m: Array, gaps_m: Array) -> Array:
    return np.asarray(2 * _turns_rad(plan_m) / (gaps_m + np.roll(gaps_m, 1)))


def _forward_turns_rad(line: Line) -> Array:
    turns_rad = _turns_rad(line.points_m)
    if np.abs(turns_rad).max() > MAX_TURN_RAD:
        raise ShapeError(
            f"the line doubles back {line.distance_m[np.abs(turns_rad).argmax()]:.0f} m into the "
            "lap; list the points in driving order, and delete any stray one"
        )
    return turns_rad


def _blur_for_plan_m(turns_rad: Array, gap_m: float) -> float:
    """Noise σ on points h apart leaves curvature of variance 3σ²h / (8√π·w⁵) under a blur of w."""
    # Second differences of the turns are fourth differences of the line, over h.
    noise_m = _noise(np.diff(turns_rad, 2)) * gap_m
    return float((3 * gap_m / (8 * np.sqrt(np.pi)) * (noise_m / CURVATURE_NOISE_PER_M) ** 2) ** 0.2)


def _without_wobbles(curvature_per_m: Array, needed_m: float) -> Array:
    """Blurred on to the width that the noise needs, but for what stands out of that noise."""
    blurred = _blurred(curvature_per_m, np.sqrt(needed_m**2 - MAX_BLUR_M**2))
    noise_per_m = CURVATURE_NOISE_PER_M * (needed_m / MAX_BLUR_M) ** 2.5
    detail, most = curvature_per_m - blurred, WOBBLE_SIGMAS * noise_per_m
    return np.asarray(blurred + detail - np.clip(detail, -most, most))


def _blur_for_height_m(height_m: Array, gap_m: float) -> float:
    """Noise σ on heights h apart leaves slope of variance σ²h / (4√π·w³) under a blur of w."""
    noise_m = _noise(np.diff(height_m, 4))
    needed_m = (gap_m / (4 * np.sqrt(np.pi)) * (noise_m / SLOPE_NOISE) ** 2) ** (1 / 3)
    return float(np.clip(needed_m, *SLOPE_BLUR_M))


def _noise(fourth_differences: Array) -> float:
    """The points' noise, from fourth differences, which have 70 times its variance."""
    return float(MAD_TO_SIGMA * np.median(np.abs(fourth_differences)) / np.sqrt(70))


def _blurred(values: Array, blur_m: float) -> Array:
    blurred: Array = gaussian_filter1d(values, blur_m / RESOLUTION_M, axis=0, mode="wrap")
    return blurred


def _sampled(distance_m: Array, values: Array, length_m: float) -> Array:
    closed_m, closed = np.append(distance_m, length_m), np.append(values, values[0])
    return np.interp(stations_m(length_m), closed_m, closed)


def _slope(height_m: Array, length_m: float, blur_m: float) -> Array:
    rise = (np.roll(height_m, -1) - height_m) * len(height_m) / length_m
    sin_slope = _blurred(rise, blur_m)
    if np.abs(sin_slope).max() > MAX_SIN_SLOPE:
        at_m = stations_m(length_m)[np.abs(sin_slope).argmax()]
        raise ShapeError(
            f"the slope is over {MAX_SIN_SLOPE:.0%} at {at_m:.0f} m; "
            "give heights in metres that end where they began"
        )
    return sin_slope
