"""The lines in a GeoJSON document."""

import json
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field, FiniteFloat, TypeAdapter, ValidationError

from advisor.stint.track.lap import ShapeError
from advisor.stint.track.line import Line

NAME_KEYS = ("name", "title", "id")

_POSITIONS: TypeAdapter[list[list[float]]] = TypeAdapter(
    list[Annotated[list[FiniteFloat], Field(min_length=2)]]
)


def read_geojson(text: str) -> list[Line]:
    """Every LineString, and the outline of every Polygon. Empty ones are passed over."""
    try:
        found = list(_lines(json.loads(text, parse_int=float), ""))
    except json.JSONDecodeError as error:
        raise ShapeError(f"not valid JSON at line {error.lineno}: {error.msg}") from error
    except RecursionError as error:
        raise ShapeError("nested too deeply to be read") from error
    lines = [Line.on_earth(_positions(line), name) for name, line in found if line and line != [[]]]
    if not lines:
        raise ShapeError("it holds no LineString or Polygon; export the lap as one")
    return lines


def _lines(node: object, name: str) -> Iterator[tuple[str, object]]:
    match node:
        case {"type": "LineString", "coordinates": line}:
            yield name, line
        case {"type": "Polygon", "coordinates": [ring, *_]}:
            yield name, ring
        case {"type": "MultiPolygon", "coordinates": [*polygons]}:
            yield from _lines([{"type": "Polygon", "coordinates": each} for each in polygons], name)
        case {"type": "MultiLineString", "coordinates": [*parts]}:
            yield from ((name, line) for line in _joined([part for part in parts if part]))
        case {"geometry": inner, "properties": dict(properties)}:
            yield from _lines(inner, _name(properties))
        case {"features": inner} | {"geometries": inner} | {"geometry": inner}:
            yield from _lines(inner, name)
        case [*nodes]:
            for each in nodes:
                yield from _lines(each, name)


def _name(properties: dict[str, object]) -> str:
    texts = {key.casefold(): text for key, text in properties.items() if isinstance(text, str)}
    return next((texts[key].strip() for key in NAME_KEYS if texts.get(key)), "")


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


def _positions(line: object) -> list[list[float]]:
    try:
        return _POSITIONS.validate_python(line)
    except ValidationError:
        raise ShapeError("a line must be a list of [longitude, latitude] numbers") from None
