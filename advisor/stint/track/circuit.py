"""Track files: a circuit in TOML, a line in CSV or GeoJSON, or curvature over distance."""

import math
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from advisor.conemap import Array
from advisor.errors import InputError
from advisor.files.documents import read_toml, validate
from advisor.files.tables import Table, read_table
from advisor.files.text import read_text
from advisor.stint.schema import Section, beside
from advisor.stint.track.geojson import project, read_geojson
from advisor.stint.track.geometry import ShapeError, track_from_points, track_from_profile
from advisor.stint.track.lap import PitLane, Track

MAX_BYTES = 16 * 2**20
MAX_CURVATURE_PER_M = 0.5
MAX_METRES = 1e8
NET_RISE_M = 0.5

X, Y = ("x_m", "x"), ("y_m", "y")
LONGITUDE, LATITUDE = ("longitude", "lon", "longitude_deg"), ("latitude", "lat", "latitude_deg")
HEIGHT = ("z_m", "z", "elevation_m", "elevation", "altitude_m", "altitude", "height_m", "height")
DISTANCE = ("distance_m", "distance", "s_m", "s")
CURVATURE = (
    *("curvature_per_m", "curvature", "curvature_1_m", "curvature_1pm", "curvature_radpm"),
    *("kappa_per_m", "kappa", "kappa_1_m", "kappa_1pm", "kappa_radpm"),
)
NAMES = tuple(chain(X, Y, HEIGHT, DISTANCE, CURVATURE, LONGITUDE, LATITUDE))


class Segment(Section):
    """A straight, or a corner whose angle is positive to the left."""

    straight_m: float | None = Field(None, gt=0)
    radius_m: float | None = Field(None, ge=1 / MAX_CURVATURE_PER_M)
    angle_deg: float | None = None
    rise_m: float = 0.0

    @model_validator(mode="after")
    def _is_one_shape(self) -> Self:
        given = (bool(self.straight_m), bool(self.radius_m), bool(self.angle_deg))
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give straight_m, or both radius_m and angle_deg")
        return self

    @property
    def length_m(self) -> float:
        return self.straight_m or abs(math.radians(self.angle_deg or 0)) * (self.radius_m or 0)

    @property
    def curvature_per_m(self) -> float:
        return math.copysign(1 / self.radius_m, self.angle_deg or 0) if self.radius_m else 0.0


class CircuitFile(Section):
    name: str = ""
    line: Path | None = None
    segments: tuple[Segment, ...] = ()
    pit: PitLane = Field(default_factory=PitLane)

    @model_validator(mode="after")
    def _is_one_lap(self) -> Self:
        if (self.line is None) == (not self.segments):
            raise ValueError("give exactly one of line and segments, above the [pit] section")
        if abs(rise_m := sum(segment.rise_m for segment in self.segments)) > NET_RISE_M:
            raise ValueError(f"the segments' rise_m add up to {rise_m:g}; make that 0")
        return self


def read_track(path: Path) -> Track:
    if path.suffix.lower() != ".toml":
        return _read_line(path)
    circuit = validate(CircuitFile, read_toml(path), str(path))
    try:
        track = _read_line(beside(path, circuit.line)) if circuit.line else _laid(circuit.segments)
    except ShapeError as error:
        raise InputError(f"{path}: {error}") from error
    if circuit.pit.entry_m + circuit.pit.exit_m > track.length_m:
        raise InputError(f"{path}: pit.entry_m and pit.exit_m are longer than the lap; cut them")
    return replace(track, name=circuit.name or path.stem, pit=circuit.pit)


def _laid(segments: tuple[Segment, ...]) -> Track:
    ends_m = np.cumsum([[0.0, 0.0]] + [[each.length_m, each.rise_m] for each in segments], axis=0)
    distance_m, height_m = np.repeat(ends_m, 2, axis=0)[1:-1].T
    curvature_per_m = np.repeat([each.curvature_per_m for each in segments], 2)
    return track_from_profile("", distance_m, curvature_per_m, height_m, float(distance_m[-1]))


def _read_line(path: Path) -> Track:
    text = read_text(path, MAX_BYTES)
    try:
        if path.suffix.lower() in (".geojson", ".json") or text.lstrip().startswith("{"):
            return track_from_points(path.stem, read_geojson(text))
        return _from_table(read_table(path, NAMES, MAX_BYTES))
    except ShapeError as error:
        raise InputError(f"{path}: {error}") from error


def _from_table(table: Table) -> Track:
    def has(*groups: tuple[str, ...]) -> bool:
        return all(set(names) & set(table.columns) for names in groups)

    name = table.path.stem
    height_m = _column(table, HEIGHT) if has(HEIGHT) else np.zeros(len(table.rows))
    if len(table.rows) < 2:
        raise ShapeError("it has fewer than two rows below its header; give the whole lap")
    if has(X, Y):
        return track_from_points(
            name, np.column_stack([_column(table, X), _column(table, Y), height_m])
        )
    if has(DISTANCE, CURVATURE):
        return _from_curvature(table, height_m)
    if has(LONGITUDE, LATITUDE):
        positions = [_column(table, LONGITUDE), _column(table, LATITUDE), height_m]
        return track_from_points(name, project(np.column_stack(positions)))
    raise ShapeError("it needs the columns x_m,y_m or distance_m,curvature_per_m; name them so")


def _from_curvature(table: Table, height_m: Array) -> Track:
    distance_m, curvature_per_m = (
        _column(table, DISTANCE),
        _column(table, CURVATURE, MAX_CURVATURE_PER_M),
    )
    for row, (before_m, at_m) in zip(table.rows[1:], pairwise(distance_m), strict=True):
        if at_m < before_m:
            raise table.fault(row, "the distance falls; list one lap, in driving order")
    distance_m -= distance_m[0]
    # Evenly spaced rows that do not end as they began stop one step short of the line.
    gaps_m = np.diff(np.unique(distance_m))
    even = len(gaps_m) > 1 and np.ptp(gaps_m) < 0.1 * gaps_m[0]
    closing_m = gaps_m[-1] if even and curvature_per_m[0] != curvature_per_m[-1] else 0.0
    length_m = float(distance_m[-1] + closing_m)
    return track_from_profile(table.path.stem, distance_m, curvature_per_m, height_m, length_m)


def _column(table: Table, names: tuple[str, ...], limit: float = MAX_METRES) -> Array:
    return np.array(table.numbers(next(n for n in names if n in table.columns), -limit, limit))
