"""A lap's points from longitude and latitude, and from GeoJSON."""

import json
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from advisor.conemap import Array
from advisor.stint.track.geometry import ShapeError

EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
ECCENTRICITY_SQUARED = 6.69438e-3

_LINE: TypeAdapter[list[list[float]]] = TypeAdapter(
    Annotated[list[Annotated[list[float], Field(min_length=2)]], Field(min_length=1)]
)


def read_geojson(text: str) -> Array:
    """The longest line in the document, in metres. Shorter ones are pit lanes and the like."""
    try:
        lines = [project(_positions(line)) for line in _lines(json.loads(text))]
    except json.JSONDecodeError as error:
        raise ShapeError(f"not valid JSON at line {error.lineno}: {error.msg}") from error
    except RecursionError as error:
        raise ShapeError("nested too deeply to be read") from error
    if not lines:
        raise ShapeError("it holds no LineString or Polygon; export the lap as one")
    return max(lines, key=lambda line: np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


def project(positions: Array) -> Array:
    """Rows of longitude, latitude and height, onto the tangent plane at the first."""
    if not np.all(np.abs(positions) <= [360, 90, 1e5]):
        raise ShapeError("positions must be longitude then latitude, in degrees (WGS 84)")
    latitude = np.radians(positions[0, 1])
    flattening = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    east_m = EQUATOR_RADIUS_M * np.cos(latitude) / flattening**0.5
    north_m = EQUATOR_RADIUS_M * (1 - ECCENTRICITY_SQUARED) / flattening**1.5
    angles = np.radians((positions[:, :2] - positions[0, :2] + 180) % 360 - 180)
    return np.column_stack([angles * [east_m, north_m], positions[:, 2]])


def _lines(node: object) -> Iterator[object]:
    match node:
        case {"type": "LineString", "coordinates": line}:
            yield line
        case {"type": "Polygon", "coordinates": [ring, *_]}:
            yield ring
        case {"type": "MultiPolygon", "coordinates": [*polygons]}:
            yield from _lines([{"type": "Polygon", "coordinates": each} for each in polygons])
        case {"type": "MultiLineString", "coordinates": [*parts]}:
            yield from _joined(parts)
        case {"features": inner} | {"geometries": inner} | {"geometry": inner}:
            yield from _lines(inner)
        case [*nodes]:
            for each in nodes:
                yield from _lines(each)


def _joined(parts: list[object]) -> list[object]:
    """Parts that run on from one another are one line."""
    lines: list[object] = []
    for part in parts:
        match lines, part:
            case [*_, list([*_, end]) as line], [start, *rest] if start == end:
                line.extend(rest)
            case _:
                lines.append(part)
    return lines


def _positions(line: object) -> Array:
    """Heights count only if every position has one."""
    try:
        positions = _LINE.validate_python(line)
    except ValidationError:
        raise ShapeError("a line must be a list of [longitude, latitude] numbers") from None
    width = 3 if all(len(each) > 2 for each in positions) else 2
    return np.array([[*each[:width], 0.0][:3] for each in positions])
