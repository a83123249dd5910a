"""A track from a table: points, curvature over distance, or a logger's session."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from advisor.conemap import Array
from advisor.errors import InputError
from advisor.files.columns import DISTANCE, HEIGHT, LATITUDE, LONGITUDE, TIME, Column
from advisor.files.laps import LoggedLap, read_laps
from advisor.files.numerals import is_blank
from advisor.files.tables import Table
from advisor.stint.track.choice import (
    Candidate,
    TrackChoice,
    check_one_lap,
    choose_lap,
    track_of_unmarked,
)
from advisor.stint.track.geometry import track_from_profile
from advisor.stint.track.lap import MAX_CURVATURE_PER_M, ShapeError, Track
from advisor.stint.track.line import Line

MAX_METRES = 1e8
EVEN_SHARE = 0.1  # rows are evenly spaced if their gaps differ by less than this
CLOSED_SHARE = 0.05  # of a lap: a first or last lap that ends this near its start is all there

X = Column("x_m", ("x", "pos x", "position x", "utm x", "easting"), "m")
Y = Column("y_m", ("y", "pos y", "position y", "utm y", "northing"), "m")
CURVATURE = Column(
    "curvature_per_m",
    tuple(
        f"{name} {unit}"
        for name in ("curvature", "kappa")
        for unit in ("", "per m", "1 m", "1pm", "radpm")
    ),
    "1/m",
)
WANTED = (X, Y, LATITUDE, LONGITUDE, HEIGHT, DISTANCE, CURVATURE)


def read_table_track(path: Path, choice: TrackChoice) -> Track:
    """The table's one lap, or the chosen lap of a session."""
    laps = read_laps(path, WANTED)
    first = next(laps)
    shape = _shape_columns(first.table)
    second = next(laps, None)
    if second is None:
        if choice.lap == first.number:
            choice = replace(choice, lap=None)
        return _only_lap(first.table, shape, choice)
    candidates = [_candidate(lap, shape) for lap in (first, second)]
    candidates += [_candidate(lap, shape) for lap in laps]
    found = [each for each in candidates if each]
    if not found:
        raise ShapeError("no lap has two rows with a position; check that the logger had a fix")
    if not any(lap.whole for lap, _ in found):
        return choose_lap([replace(lap, whole=closes) for lap, closes in found], choice)
    return choose_lap([lap for lap, _ in found], choice)


def _shape_columns(table: Table) -> tuple[Column, Column]:
    """Beside a latitude, a logger's plain x and y may be accelerations, so they come last."""
    shapes = [(DISTANCE, CURVATURE), (LONGITUDE, LATITUDE)]
    in_metres = X.name in table.columns and table.unit(X.name)
    shapes.insert(0 if in_metres or TIME.name not in table.columns else len(shapes), (X, Y))
    for shape in shapes:
        if all(column.name in table.columns for column in shape):
            return shape
    lacking = [b for a, b in ((X, Y), (Y, X), (LATITUDE, LONGITUDE)) if a.name in table.columns]
    raise table.missing(
        lacking[0] if lacking else LATITUDE,
        "a track needs the columns latitude,longitude or x_m,y_m or distance_m,curvature_per_m",
    )


def _only_lap(table: Table, shape: tuple[Column, Column], choice: TrackChoice) -> Track:
    table, rows = _rows(table, shape)
    if len(rows) < 2:
        raise ShapeError("it has fewer than two rows with a position; give the whole lap")
    if CURVATURE in shape:
        check_one_lap(choice)
        return _from_curvature(table, rows)
    return track_of_unmarked(_line(table, shape, rows), choice)


def _candidate(lap: LoggedLap, shape: tuple[Column, Column]) -> tuple[Candidate, bool] | None:
    """The lap, and whether it seems to go all the way round."""
    table, rows = _rows(lap.table, shape)
    if len(rows) < 2:
        return None
    number = lap.number or 0
    if CURVATURE in shape:
        track = partial(_from_curvature, table, rows)
        return Candidate(number, lap.whole, lap.duration_s, np.ptp(rows[:, 0]), track), True
    line = _line(table, shape, rows).thinned()
    closes = line.closing_m < CLOSED_SHARE * line.length_m
    return Candidate.of(line, number, lap.whole, lap.duration_s), closes


def _rows(table: Table, shape: tuple[Column, Column]) -> tuple[Table, Array]:
    """The rows that are complete, and their two columns of shape and one of height."""
    table = table.complete(*(column.name for column in shape))
    heights = sum(not is_blank(row.cells.get(HEIGHT.name, "")) for row in table.rows)
    has_heights = 2 * heights > len(table.rows)
    if has_heights:
        table = table.complete(HEIGHT.name)
    first, second = (_numbers(table, column) for column in shape)
    height_m = _numbers(table, HEIGHT) if has_heights else np.zeros_like(first)
    return table, np.column_stack([first, second, height_m])


def _numbers(table: Table, column: Column) -> Array:
    limit = MAX_CURVATURE_PER_M if column is CURVATURE else MAX_METRES
    return np.array(table.numbers(column.name, -limit, limit))


def _line(table: Table, shape: tuple[Column, Column], rows: Array) -> Line:
    times_s = _times_s(table)
    line = Line(rows, "", times_s) if X in shape else Line.on_earth(rows.tolist(), "", times_s)
    return replace(line, warnings=(*_warnings(table), *line.warnings))


def _times_s(table: Table) -> Array | None:
    """Times only choose among laps, so the line can do without them."""
    try:
        return np.array(table.numbers(TIME.name)) if TIME.name in table.columns else None
    except InputError:
        return None


def _warnings(table: Table) -> list[str]:
    return [warning.removeprefix(f"{table.path}: ") for warning in table.warnings]


def _from_curvature(table: Table, rows: Array) -> Track:
    distance_m, curvature_per_m, height_m = rows.T
    for row, (before_m, at_m) in zip(table.rows[1:], pairwise(distance_m), strict=True):
        if at_m < before_m:
            raise table.fault(row, "the distance falls; list one lap, in driving order")
    distance_m = distance_m - distance_m[0]
    # Evenly spaced rows that do not end as they began stop one step short of the line.
    gaps_m = np.diff(np.unique(distance_m))
    even = len(gaps_m) > 1 and np.ptp(gaps_m) < EVEN_SHARE * gaps_m[0]
    closing_m = gaps_m[-1] if even and curvature_per_m[0] != curvature_per_m[-1] else 0.0
    track = track_from_profile(distance_m, curvature_per_m, height_m, distance_m[-1] + closing_m)
    return track.noting(*_warnings(table))
