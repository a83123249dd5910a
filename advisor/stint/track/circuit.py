"""Track files: a circuit in TOML, or a line in a table, GeoJSON, GPX or KML."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from advisor.errors import InputError
from advisor.files.documents import read_toml, validate
from advisor.files.laps import MAX_LOG_BYTES
from advisor.files.text import read_text, stream_text
from advisor.stint.schema import SpecSection, beside
from advisor.stint.track.choice import TrackChoice, check_one_lap, choose_circuit
from advisor.stint.track.geojson import read_geojson
from advisor.stint.track.geometry import track_from_profile
from advisor.stint.track.gpx_kml import read_gpx_or_kml
from advisor.stint.track.lap import MAX_CURVATURE_PER_M, PitLane, ShapeError, Track
from advisor.stint.track.tabular import read_table_track

MAX_DOCUMENT_BYTES = 32 * 2**20
NET_RISE_M = 0.5


class Segment(SpecSection):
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
        """The segment's length along the road."""
        return self.straight_m or abs(math.radians(self.angle_deg or 0)) * (self.radius_m or 0)

    @property
    def curvature_per_m(self) -> float:
        """The segment's curvature, which is positive to the left."""
        return math.copysign(1 / self.radius_m, self.angle_deg or 0) if self.radius_m else 0.0


class CircuitFile(SpecSection):
    """A circuit's file. `lap`, `circuit` and `reverse` are as on the command line."""

    name: str = ""
    line: Path | None = None
    lap: int | None = Field(None, ge=0)
    circuit: str | None = Field(None, coerce_numbers_to_str=True)
    reverse: bool = False
    segments: tuple[Segment, ...] = ()
    pit: PitLane = Field(default_factory=PitLane)

    @model_validator(mode="after")
    def _is_one_lap(self) -> Self:
        if (self.line is None) == (not self.segments):
            raise ValueError("give exactly one of line and segments, above the [pit] section")
        if abs(rise_m := sum(segment.rise_m for segment in self.segments)) > NET_RISE_M:
            raise ValueError(f"the segments' rise_m add up to {rise_m:g}; make that 0")
        return self


def read_track(path: Path, choice: TrackChoice | None = None) -> Track:
    """The track in a file of any kind. Its notes name their file."""
    choice = choice or TrackChoice()
    is_toml = path.suffix.lower() == ".toml"
    track = _read_circuit(path, choice) if is_toml else _read_line(path, choice).named(path.stem)
    return track.reversed() if choice.reverse else track


def _read_circuit(path: Path, asked: TrackChoice) -> Track:
    file = validate(CircuitFile, read_toml(path), str(path))
    lap = file.lap if asked.lap is None else asked.lap
    choice = TrackChoice(lap, asked.circuit or file.circuit)
    if file.line:
        track = _read_line(beside(path, file.line), choice)
    else:
        with _naming(path):
            check_one_lap(choice)
            _check_one_circuit(choice)
            track = _laid(file.segments)
    if file.pit.entry_m + file.pit.exit_m > track.length_m:
        raise InputError(f"{path}: pit.entry_m and pit.exit_m are longer than the lap; cut them")
    track = replace(track.named(file.name or path.stem), pit=file.pit)
    return track.reversed() if file.reverse else track


def _laid(segments: tuple[Segment, ...]) -> Track:
    ends_m = np.cumsum([[0.0, 0.0]] + [[each.length_m, each.rise_m] for each in segments], axis=0)
    distance_m, height_m = np.repeat(ends_m, 2, axis=0)[1:-1].T
    curvature_per_m = np.repeat([each.curvature_per_m for each in segments], 2)
    return track_from_profile(distance_m, curvature_per_m, height_m, float(distance_m[-1]))


def _read_line(path: Path, choice: TrackChoice) -> Track:
    opening = next(stream_text(path, MAX_LOG_BYTES), "").lstrip()[:1]
    with _naming(path):
        if opening == "<":
            track = choose_circuit(read_gpx_or_kml(read_text(path, MAX_DOCUMENT_BYTES)), choice)
        elif opening == "{" or path.suffix.lower() in (".geojson", ".json"):
            track = choose_circuit(read_geojson(read_text(path, MAX_DOCUMENT_BYTES)), choice)
        else:
            _check_one_circuit(choice)
            track = read_table_track(path, choice)
    return replace(track, notes=tuple(f"{path}: {note}" for note in track.notes))


def _check_one_circuit(choice: TrackChoice) -> None:
    if choice.circuit is not None:
        raise ShapeError("it holds one circuit; leave out --circuit")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ShapeError as error:
        raise InputError(f"{path}: {error}") from error
