"""The lines in a GPX or KML document."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from advisor.conemap import Array
from advisor.files.numerals import read_number
from advisor.stint.track.lap import ShapeError
from advisor.stint.track.line import Line

_SPACED_COMMA = re.compile(r" ?, ?")


def read_gpx_or_kml(text: str) -> list[Line]:
    """A GPX file's tracks and routes, or a KML file's paths, outlines and tracks."""
    try:
        root = ElementTree.fromstring(text.strip(), forbid_entities=True, forbid_external=True)
    except ParseError as error:
        raise ShapeError(f"not valid XML: {error}") from error
    except DefusedXmlException as error:
        raise ShapeError("it declares XML entities, which are not read; delete them") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("gpx", "kml", "Document"):
        raise ShapeError(f"it is XML of the kind {root.tag[:40]!r}; export the lap as GPX or KML")
    lines = list(_gpx_lines(root) if root.tag == "gpx" else _kml_lines(root))
    if not lines:
        raise ShapeError("it holds no track, route or path; export the lap as one")
    return lines


def _gpx_lines(root: Element) -> Iterator[Line]:
    for way in root:
        if points := way.findall("trkseg/trkpt") or way.findall("rtept"):
            positions = [
                _position([point.get("lon", ""), point.get("lat", ""), point.findtext("ele", "")])
                for point in points
            ]
            times_s = _times_s([point.findtext("time", "") for point in points])
            yield Line.on_earth(positions, way.findtext("name", "").strip(), times_s)


def _kml_lines(root: Element) -> Iterator[Line]:
    name = ""
    for element in root.iter():
        times_s = None
        match element.tag:
            case "Placemark":
                name = element.findtext("name", "").strip()
                continue
            case "LineString" | "LinearRing":
                text = _SPACED_COMMA.sub(",", " ".join(element.findtext("coordinates", "").split()))
                points = [point.split(",") for point in text.split()]
            case "Track":
                points = [(point.text or "").split() for point in element.findall("coord")]
                whens = [when.text or "" for when in element.findall("when")]
                times_s = _times_s(whens) if len(whens) == len(points) and all(points) else None
            case _:
                continue
        if positions := [_position(point) for point in points if point]:
            yield Line.on_earth(positions, name, times_s)


def _position(texts: Sequence[str]) -> list[float]:
    """Longitude, latitude and, if there is one, height."""
    longitude, latitude, height = (read_number(text.strip(), ".") for text in [*texts, "", ""][:3])
    if longitude is None or latitude is None:
        raise ShapeError(f"a point is {','.join(texts)[:40]!r}; give its longitude and latitude")
    return [longitude, latitude] if height is None else [longitude, latitude, height]


def _times_s(texts: Sequence[str]) -> Array | None:
    """Times only choose among laps, so the line can do without them."""
    try:
        times = [datetime.fromisoformat(text.strip()) for text in texts]
    except ValueError:
        return None
    return np.array([time.replace(tzinfo=time.tzinfo or UTC).timestamp() for time in times])
