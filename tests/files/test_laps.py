"""A logged session is cut into laps, however its logger marks them."""

import pytest

from advisor.files.columns import DISTANCE, HEIGHT, LATITUDE, LONGITUDE
from advisor.files.laps import read_laps
from advisor.files.timers import LapTimer
from advisor.stint.track.circuit import read_track
from tests.exports import each_form, resaved, shared_file

WANTED = [LATITUDE, LONGITUDE, HEIGHT, DISTANCE]


def whole_laps(path):
    return {lap.number: lap.duration_s for lap in read_laps(path, WANTED) if lap.whole}


@each_form
@pytest.mark.parametrize(
    ("name", "laps_s"),
    [
        ("aim", {2: 118.470, 3: 118.214}),
        ("racechrono", {9: 76.329}),
        ("trackaddict", {1: 444.553, 2: 107.089, 3: 116.145, 4: 357.906}),
        ("motec", {1: 255.088}),
    ],
)
def test_real_exports_give_their_whole_laps(tmp_path, form, name, laps_s):
    path = resaved(shared_file(f"loggers/{name}.csv"), form, tmp_path)
    assert whole_laps(path) == pytest.approx(laps_s, abs=1e-3)


def test_teslas_track_mode_gives_its_laps_and_its_track():
    path = shared_file("loggers/tesla_track_mode.csv")
    assert whole_laps(path) == pytest.approx({1: 107.7, 2: 96.6}, abs=0.1)
    track = read_track(path)
    assert (track.lap, track.length_m) == (2, pytest.approx(1127, abs=10))


def test_a_real_aim_export_gives_its_place_in_metres_and_degrees():
    """Imola rises and falls by about 35 m."""
    table = list(read_laps(shared_file("loggers/aim.csv"), WANTED))[1].table
    heights_m = table.numbers(HEIGHT.name)
    assert 30 < max(heights_m) - min(heights_m) < 40
    assert max(table.numbers(DISTANCE.name)) == pytest.approx(4838)
    assert table.numbers(LATITUDE.name)[0] == pytest.approx(44.344, abs=1e-3)


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ('"Format","MoTeC CSV File"\n"Beacon Markers","20.0 50.0 "\nTime,GPS Latitude', "{t},45"),
        ("Time,Lap,LatY", "{t},{lap},45"),
        ("Time (ms),Lat", "{timer}000,45"),
        ("Made by RaceChrono\nelapsed_time,lap_number,latitude\ns,,deg\n,,100: gps", "{t},{n},45"),
    ],
    ids=["beacons", "numbers", "restarts", "blank when untimed"],
)
def test_each_way_of_marking_laps_gives_the_same_lap(tmp_path, top, row):
    laps = {0: range(20), 1: range(20, 50), 2: range(50, 60)}
    rows = [
        row.format(t=t, lap=lap, timer=t - times.start, n="1" if lap == 1 else "")
        for lap, times in laps.items()
        for t in times
    ]
    (tmp_path / "run.csv").write_text("\n".join([top, *rows]))
    assert whole_laps(tmp_path / "run.csv") == {1: 30}


def test_a_file_that_marks_no_laps_is_one_lap(tmp_path):
    (tmp_path / "line.csv").write_text("time,lat,lon\n0,45,10\n1,45.1,10\n")
    (lap,) = read_laps(tmp_path / "line.csv", WANTED)
    assert (lap.number, lap.whole, len(lap.table.rows)) == (None, False, 2)


@pytest.mark.parametrize(
    ("readings", "clock_s"),
    [
        ([(94, 0), (96, 0), (98, 0), (0, 1)], 100),
        ([(96.6, 0), (97.6, 0), (0.6, 1)], 98.6),
        ([(97.9, 0), (98, 0), (98.04, 0), (0, 1)], 98.04),
        ([(97, 0), (98, 0), (99, 1), (0, 1), (1, 1)], 101),
        ([(97, 0), (98, 0), (0, 0), (1, 1)], 100),
        ([(104, 1), (98, 2), (99, 3), (99, 4)], 400),
        ([(104, 1), (104, 1), (98, 2), (98, 2)], 202),
        ([(2, 0), (3, 0), (0, 1), (1, 1)], 5),
        ([(0, 0), (0, 0), (0.5, 1), (1.5, 1)], 1.5),
        ([(1, 0), (3, 0), (2, 0), (4, 0)], 4),
    ],
)
def test_a_lap_timer_adds_up(readings, clock_s):
    timer = LapTimer()
    assert [timer.follow(*reading) for reading in readings][-1] == pytest.approx(clock_s)
