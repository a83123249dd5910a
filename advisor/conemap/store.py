"""Map files: versioned MessagePack, checked as they are read and before they are written."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self, TypeAlias

import msgpack
import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from advisor.conemap.checks import find_fault, is_lap_curve
from advisor.conemap.cones import (
    KINDS,
    UNLIMITED_LAPS,
    Cone,
    ConeMap,
    ConeSet,
    End,
    FitError,
    Start,
)
from advisor.conemap.profile import MAX_STEPS, Cues, LapProfile, Lift
from advisor.errors import InputError
from advisor.files.documents import validate
from advisor.files.text import read_bytes

FORMAT = "stint-advisor-map"
VERSION = 1
SUFFIX = ".msgpack"
MAX_BYTES = 2**20
MAX_CONES = 32
MAX_HEAT_POINTS = 200
MAX_PROFILES = 32
WHOLE = 50_000  # a share is stored as a whole number of these parts, to keep the file small
# Releases before 0.3 gave a lap curve this range, to mean no limit.
LAP_CURVE_LAPS = 200
MAX_ORIGIN_CHARACTERS = 1000

_Number: TypeAlias = Annotated[float, Field(strict=True, ge=-1e12, le=1e12)]
_Vector: TypeAlias = tuple[_Number, _Number, _Number]
_Positive: TypeAlias = Annotated[_Number, Field(gt=0)]
_NotNegative: TypeAlias = Annotated[_Number, Field(ge=0)]


class _Record(BaseModel):
    # Unknown keys are ignored, so that adding one needs no new version.
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class _Cone(_Record):
    p: _Vector
    d: _Vector
    q: tuple[_Vector, _Vector, _Vector]


class _Set(_Record):
    start: Start
    end: End
    extra_kwh: _Number
    cones: list[_Cone] = Field(min_length=1, max_length=MAX_CONES)


class _Error(_Record):
    rmse_s: _NotNegative
    worst_s: _NotNegative
    checked_worst_s: _NotNegative | None = None


class _Cues(_Record):
    power_kw: _Positive
    brake_kph: _NotNegative
    lifts: tuple[tuple[_NotNegative, _NotNegative], ...] = Field(max_length=MAX_STEPS)


class _Profile(_Record):
    lap_kwh: _Positive
    lap_s: _Positive
    energy: list[_Number] = Field(min_length=2, max_length=MAX_STEPS + 1)
    time: list[_Number] = Field(min_length=2, max_length=MAX_STEPS + 1)
    cues: _Cues | None = None


class _Map(_Record):
    origin: str = Field(max_length=MAX_ORIGIN_CHARACTERS)
    lap_length_m: _Positive | None
    min_kwh_per_lap: _Positive
    max_kwh_per_lap: _Positive
    max_laps: int = Field(strict=True, ge=1, le=UNLIMITED_LAPS)
    error: _Error
    sets: list[_Set] = Field(max_length=len(KINDS))
    lap_heat: tuple[tuple[_Positive, _NotNegative], ...] | None = Field(
        None, min_length=1, max_length=MAX_HEAT_POINTS
    )
    profiles: list[_Profile] = Field([], max_length=MAX_PROFILES)

    @model_validator(mode="after")
    def _has_every_kind(self) -> Self:
        for start, end in KINDS:
            if not any((cones.start, cones.end) == (start, end) for cones in self.sets):
                raise ValueError(f"sets has no cones for a {start} start and a {end} end")
        return self


def shipped_maps() -> dict[str, Path]:
    """The maps beside the package in a clone, or inside it in a wheel."""
    package = Path(__file__).parents[1]
    in_clone = (package.parent / "pyproject.toml").is_file() and (package.parent / "maps").is_dir()
    folder = (package.parent if in_clone else package) / "maps"
    return {path.stem: path for path in sorted(folder.glob(f"*{SUFFIX}"))}


def load_map(name_or_path: str) -> ConeMap:
    """A shipped map by its name, or any by its path."""
    path = Path(name_or_path)
    if name_or_path.isidentifier() and not os.path.isfile(path):  # noqa: PTH113 - never raises
        shipped = shipped_maps()
        if name_or_path.lower() not in shipped:
            raise InputError(
                f"no map is named {name_or_path}; use {', '.join(shipped)} or a map file's path"
            )
        path = shipped[name_or_path.lower()]
    return from_document(_unpack(path), str(path))


def save_map(cone_map: ConeMap, path: Path) -> None:
    """Replace the file in one step, so that a failure leaves the old map whole."""
    document = to_document(cone_map)
    from_document(document, f"{path} was not written")
    draft = path.parent / f".{path.name}.{os.getpid()}"
    try:
        try:
            draft.write_bytes(msgpack.packb(document))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); check the path") from error


def _unpack(path: Path) -> object:
    try:
        document = msgpack.unpackb(read_bytes(path, MAX_BYTES))
    except (ValueError, TypeError, msgpack.UnpackException):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{path}: not a map file, or a damaged one; make one with `advisor map fit` "
            "or `advisor map build`"
        )
    version = document.get("version")
    if type(version) is not int or version != VERSION:
        raise InputError(
            f"{path}: its format version is {version!r:.20}, and this program reads {VERSION}; "
            "upgrade the program, or make the map again"
        )
    return document


def from_document(document: object, source: str) -> ConeMap:
    """The map in plain data, checked. `source` begins any error."""
    record = validate(_Map, document, source)
    cone_map = ConeMap(
        sets={
            (each.start, each.end): ConeSet(
                tuple(Cone(np.array(c.p), np.array(c.d), np.array(c.q)) for c in each.cones),
                each.extra_kwh,
            )
            for each in record.sets
        },
        min_kwh_per_lap=record.min_kwh_per_lap,
        max_kwh_per_lap=record.max_kwh_per_lap,
        max_laps=record.max_laps,
        lap_length_m=record.lap_length_m,
        origin=record.origin,
        error=FitError(**record.error.model_dump()),
        lap_heat=record.lap_heat,
        profiles=tuple(map(_read_profile, record.profiles)),
    )
    if cone_map.max_laps == LAP_CURVE_LAPS and is_lap_curve(cone_map):
        cone_map = replace(cone_map, max_laps=UNLIMITED_LAPS)
    if fault := find_fault(cone_map):
        raise InputError(f"{source}: {fault}; check its source data and make the map again")
    return cone_map


def to_document(cone_map: ConeMap) -> dict[str, object]:
    """The map as plain data, for its file or a journal."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "origin": cone_map.origin[:MAX_ORIGIN_CHARACTERS],
        "lap_length_m": cone_map.lap_length_m,
        "min_kwh_per_lap": cone_map.min_kwh_per_lap,
        "max_kwh_per_lap": cone_map.max_kwh_per_lap,
        "max_laps": cone_map.max_laps,
        "error": vars(cone_map.error),
        "sets": [
            {
                "start": start,
                "end": end,
                "extra_kwh": cone_set.extra_kwh,
                "cones": [
                    {"p": cone.p.tolist(), "d": cone.d.tolist(), "q": cone.q.tolist()}
                    for cone in cone_set.cones
                ],
            }
            for (start, end), cone_set in cone_map.sets.items()
        ],
        "lap_heat": cone_map.lap_heat and [list(point) for point in cone_map.lap_heat],
        "profiles": list(map(_profile_document, cone_map.profiles)),
    }


def _read_profile(record: _Profile) -> LapProfile:
    cues = record.cues
    return LapProfile(
        record.lap_kwh,
        record.lap_s,
        np.array(record.energy) / WHOLE,
        np.array(record.time) / WHOLE,
        Cues(cues.power_kw, cues.brake_kph, tuple(map(Lift._make, cues.lifts))) if cues else None,
    )


def _profile_document(lap: LapProfile) -> dict[str, object]:
    return {
        "lap_kwh": lap.lap_kwh,
        "lap_s": lap.lap_s,
        "energy": np.rint(WHOLE * lap.energy).astype(int).tolist(),
        "time": np.rint(WHOLE * lap.time).astype(int).tolist(),
        "cues": lap.cues and vars(lap.cues) | {"lifts": list(map(list, lap.cues.lifts))},
    }
