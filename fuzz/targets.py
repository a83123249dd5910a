"""What is fuzzed. Each target gives any bytes to one reader, and raises if a promise is broken.

A file's reader may only refuse with `InputError`, and a feed's may not raise at all. Whatever is
read must be finite, within its limits, and fit to be journalled. Where a target has several
set-ups, the input's first byte picks one.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import msgpack
import numpy as np

from advisor.errors import InputError
from advisor.field.field import Field
from advisor.field.tower import standings
from advisor.files.columns import HEIGHT, LATITUDE, TIME, Column
from advisor.files.grids import read_grid
from advisor.files.laps import read_laps
from advisor.files.tables import read_table
from advisor.settings import Settings
from advisor.settings.race import MAX_RACE_LAPS, MAX_RACE_S
from advisor.settings.timing import TimingSettings
from advisor.stint.car.efficiency import Reach, read_efficiency_map
from advisor.stint.fitting.samples import read_samples
from advisor.stint.track.circuit import read_track
from advisor.telemetry.decoder import Decoded, Decoder
from advisor.telemetry.logs import read_log
from advisor.telemetry.rmonitor.board import Scoreboard
from advisor.telemetry.rmonitor.records import LineBuffer

MAX_BYTES = 2**20
MAX_MESSAGE_CHARS = 1000
BETWEEN_MESSAGES = b"\n\n"
TRACK_SUFFIXES = (".csv", ".geojson", ".gpx", ".kml", ".toml")
COLUMNS = (TIME, LATITUDE, HEIGHT, Column.named("energy_kwh"))
MAPPINGS = (
    {},
    {"race_time_s": {"counts": "lap"}, "laps": {"resets": True}, "soe": {"counts": "lap"}},
    {"race_time_s": {"unit": "iso"}, "soe": {"counts": "used", "unit": "wh", "resets": True}},
    {"soe": {"volts": "v", "amps": "a"}, "battery_c": {"key": "battery_c", "unit": "f"}},
    {"car_key": "car", "car": "7", "soe": {"key": "bms.0.soc", "unit": "percent"}},
    {"encoding": "shift_jis", "soe": {"volts": "v", "amps": "a", "amps_unit": "ma"}},
    {name: {"topic": "car/telemetry"} for name in ("race_time_s", "laps", "flag", "driver")},
)
SETUPS = tuple(
    Settings.model_validate({"telemetry": mapping, "timing": {"car": 7}, "race": race})
    for race in ({}, {"start": "2026-06-01T13:00:00+02:00"})
    for mapping in MAPPINGS
)

Setup = TypeVar("Setup")


def table(data: bytes, folder: Path) -> None:
    path = _saved(data, folder / "table.csv")
    with suppress(InputError):
        read = read_table(path, COLUMNS, MAX_BYTES)
        read = read.complete(*read.columns)
        assert all(math.isfinite(x) for name in read.columns for x in read.numbers(name))
    with suppress(InputError):
        assert all(math.isfinite(lap.duration_s or 0) for lap in read_laps(path, COLUMNS))
    with suppress(InputError):
        if grid := read_grid(path, MAX_BYTES):
            assert [len(row) for row in grid.cells] == [len(grid.across)] * len(grid.down)
    with suppress(InputError):
        efficiency = read_efficiency_map(path, Reach(rpm=1e4, torque_nm=1e3)).efficiency
        assert ((efficiency > 0) & (efficiency <= 1)).all()
    with suppress(InputError):
        read_samples(path)


def log(data: bytes, folder: Path) -> None:
    settings, content = _chosen(SETUPS, data)
    with suppress(InputError):
        for decoded in read_log(_saved(content, folder / "log.txt"), settings):
            _check(decoded)


def track(data: bytes, folder: Path) -> None:
    suffix, content = _chosen(TRACK_SUFFIXES, data)
    with suppress(InputError):
        read = read_track(_saved(content, folder / f"track{suffix}"))
        assert 0 < read.length_m < math.inf
        assert np.isfinite(read.curvature_per_m).all()


def wire(data: bytes, _: Path) -> None:
    settings, content = _chosen(SETUPS, data)
    decoder = Decoder(settings, "car")
    for number, payload in enumerate(content.split(BETWEEN_MESSAGES)):
        _check(decoder.decode("car/telemetry", payload, now_s=number))


def rmonitor(data: bytes, _: Path) -> None:
    """How the bytes are cut into packets must make no difference."""
    packet_bytes, content = _chosen(range(1, 257), data)
    whole = list(LineBuffer().feed(content))
    buffer, starts = LineBuffer(), range(0, len(content), packet_bytes)
    assert whole == [line for i in starts for line in buffer.feed(content[i : i + packet_bytes])]
    field = Field(Settings())
    board = Scoreboard(TimingSettings(car="7"), field.take)
    for line in whole:
        _check(board.take(line))
    board.lacks_car()
    board.summary()
    assert len(list(standings(field))) == len(field.order())


def _chosen(setups: Sequence[Setup], data: bytes) -> tuple[Setup, bytes]:
    return setups[data[0] % len(setups) if data else 0], data[1:]


def _saved(data: bytes, path: Path) -> Path:
    path.write_bytes(data)
    return path


def _check(decoded: Decoded) -> None:
    assert all(len(fault.text.encode()) < MAX_MESSAGE_CHARS for fault in decoded.faults)
    if reading := decoded.reading:
        carried = reading.carried()
        assert msgpack.unpackb(msgpack.packb(carried)) == carried
        for name in ("race_time_s", "remaining_s", "leader_line_s", "leader_lap_s"):
            assert abs(carried.get(name, 0)) <= MAX_RACE_S
        assert type(carried.get("laps", 0)) is int
        assert 0 <= carried.get("laps", 0) <= MAX_RACE_LAPS
        assert 0 <= carried.get("soe", 0) <= 1
