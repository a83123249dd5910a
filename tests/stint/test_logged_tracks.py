"""Tracks from satellites: sessions of many laps, drift at the seam, GPX, KML and GeoJSON."""

import json

import numpy as np
import pytest

from advisor.errors import InputError
from advisor.stint.track.choice import TrackChoice
from advisor.stint.track.circuit import read_track
from tests.stint.shapes import LAP_M, RADIUS_M, circle, degrees, stadium, table


def session(laps_s, hertz=2, header="Time (s),Lap,GPS_Latitude,GPS_Longitude"):
    """From 0.3 of a lap before the line, round whole laps in these times, and 0.2 beyond."""
    lines_s = np.cumsum([0, 20, *laps_s, 15])
    time_s = np.arange(0, lines_s[-1], 1 / hertz)
    laps = np.interp(time_s, lines_s, [-0.3, *range(len(laps_s) + 1), len(laps_s) + 0.2])
    longitude, latitude = np.transpose(degrees(stadium(laps)))
    numbers = np.floor(laps).astype(int) + 1
    return table(header, zip(time_s, numbers, latitude, longitude, strict=True))


def assert_is_the_stadium(track):
    """Straight at the line. A spline overshoots a little where a bend begins at once."""
    assert track.length_m == pytest.approx(LAP_M, rel=0.003)
    assert np.abs(track.at(track.curvature_per_m, np.arange(-100.0, 100))).max() < 1 / 1000
    assert np.abs(track.curvature_per_m).max() == pytest.approx(1 / 100, rel=0.2)


def test_the_fastest_whole_lap_is_taken_and_named(write):
    """The part laps at the ends are quicker still."""
    track = read_track(write("log.csv", session([62, 58, 60])))
    assert_is_the_stadium(track)
    assert (track.lap, track.name) == (2, "log, lap 2")
    assert "took lap 2 (1,828 m in 58.000 s), the fastest" in track.notes[0]


def test_a_lap_can_be_asked_for(write):
    """By the logger's number, on the command line or in a circuit's file."""
    path = write("log.csv", session([62, 58, 60]))
    assert read_track(path, TrackChoice(lap=3)).lap == 3
    assert read_track(write("c.toml", 'line = "log.csv"\nlap = 1')).lap == 1
    with pytest.raises(InputError, match="no lap 9; give --lap one of 0, 1, 2, 3, 4"):
        read_track(path, TrackChoice(lap=9))
    with pytest.raises(InputError, match=r"lap 0: .* give the whole lap"):
        read_track(path, TrackChoice(lap=0))


def test_laps_that_are_not_marked_are_not_taken_for_one(write):
    """They are found from where the line runs over itself."""
    track = read_track(write("log.csv", session([62, 58, 60], header="Time,Gear,Lat,Lon")))
    assert track.length_m == pytest.approx(LAP_M, rel=0.003)
    assert track.lap == 2


@pytest.mark.parametrize("seed", range(8))
def test_drift_makes_no_corner_and_no_step_at_the_line(write, seed):
    """Whichever way the fix wanders, and however far apart the points are."""
    random = np.random.default_rng(seed)
    share = np.linspace(0, 1, random.integers(120, 900), endpoint=False)
    drift_m = random.uniform([-2, -8, -25], [2, 8, 25])
    points_m = np.column_stack([stadium(share), 0 * share]) + np.outer(share, drift_m)
    track = read_track(write("lap.csv", table("x,y,altitude", points_m)))
    assert_is_the_stadium(track)
    assert np.abs(track.sin_slope).max() < 0.002


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_fix_makes_no_bends_on_the_straights(write, seed):
    """As from a phone, or degrees rounded to five places. A racing car is flat out at 400 m."""
    noise_m = np.random.default_rng(seed).normal(0, 0.3, (450, 2))
    track = read_track(write("lap.csv", table("x,y", stadium(np.arange(450) / 450) + noise_m)))
    assert np.abs(track.at(track.curvature_per_m, np.arange(-250.0, 250))).max() < 1 / 400
    bend = track.at(track.curvature_per_m, np.arange(350.0, 560))
    assert np.sqrt(np.mean((100 * bend - 1) ** 2)) < 0.1


def test_a_standing_car_and_a_lost_fix_spoil_nothing(write):
    """A receiver with no fix writes zeros, or some far place."""
    points = degrees(stadium(np.linspace(0, 1, 300, endpoint=False)))
    rows = [*[points[0]] * 50, *points[:129], (0, 0), ("#N/A", ""), (1, 2), *points[132:]]
    track = read_track(write("lap.csv", table("LongX,LatY", rows)))
    assert_is_the_stadium(track)
    assert len(track.notes) == 2


def test_reversed_is_the_line_listed_backwards(write):
    """Left turns become right, and climbs descents, from the same timing line."""
    share = np.linspace(0, 1, 400, endpoint=False)
    points_m = np.column_stack([stadium(share + 0.1), 9 * np.sin(2 * np.pi * share + 1)])
    backwards = read_track(write("b.csv", table("x,y,z", np.roll(points_m[::-1], 1, axis=0))))
    track = read_track(write("a.csv", table("x,y,z", points_m)), TrackChoice(reverse=True))
    assert track.curvature_per_m == pytest.approx(backwards.curvature_per_m, abs=5e-4)
    assert track.sin_slope == pytest.approx(backwards.sin_slope, abs=1e-3)


RING = degrees(circle(60))
PATH = " ".join(f"{lon},{lat},12" for lon, lat in RING)
COORDS = "".join(f"<gx:coord>{lon} {lat} 0</gx:coord>" for lon, lat in RING)


def gpx(outer, point):
    points = "".join(
        f'<{point} lat="{lat}" lon="{lon}"><ele>9</ele></{point}>' for lon, lat in RING
    )
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{outer.format(points)}</gpx>'


def kml(*shapes):
    marks = "".join(f"<Placemark><name>Süd</name>{shape}</Placemark>" for shape in shapes)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns:gx="gx">{marks}</kml>'


XML = {
    "track.gpx": gpx("<trk/><trk><trkseg/><trkseg>{}</trkseg></trk>", "trkpt"),
    "route.gpx": gpx("<rte>{}</rte>", "rtept"),
    "path.kml": kml(
        "<Point><coordinates>5,60</coordinates></Point>",
        "<LineString><coordinates/></LineString>",
        f"<LineString><coordinates>{PATH}</coordinates></LineString>",
    ),
    "outline.kml": kml(f"<LinearRing><coordinates>{PATH}</coordinates></LinearRing>"),
    "timed.kml": kml(f"<gx:Track>{COORDS}</gx:Track>"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", XML)
def test_gpx_and_kml(write, name, encoding):
    """Empty parts spoil nothing."""
    track = read_track(write(name, XML[name], encoding))
    assert track.curvature_per_m == pytest.approx(1 / RADIUS_M, rel=0.03)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
        ("<gpx><trk>", "not valid XML"),
        ("<gpx><wpt lat='1' lon='2'/></gpx>", "no track"),
        ("<gpx><rte><rtept lat='1'/></rte></gpx>", "longitude and latitude"),
        ("<svg/>", "GPX or KML"),
    ],
)
def test_xml_that_is_no_lap_is_refused(write, text, message):
    """By its cause."""
    with pytest.raises(InputError, match=message):
        read_track(write("a.gpx", text))


def test_a_circuit_is_chosen_by_name_or_number(write):
    """The longest by default, with a word on how to choose. An empty feature spoils nothing."""
    lines = {"None": [], "Club": RING, "Grand Prix": degrees(2 * circle(60)), "Pits": RING[:20]}
    features = [
        {"properties": {"Name": name}, "geometry": {"type": "LineString", "coordinates": line}}
        for name, line in lines.items()
    ]
    path = write("a.geojson", json.dumps({"features": [{"geometry": None}, *features]}))
    assert all(word in read_track(path).notes[0] for word in ("Grand Prix", "--circuit", "Club"))
    for asked, size in ((None, 2), ("club", 1), ("1", 1), ("prix", 2)):
        track = read_track(path, TrackChoice(circuit=asked))
        assert track.length_m == pytest.approx(size * 2 * np.pi * RADIUS_M, rel=0.002)
    with pytest.raises(InputError, match="not just one of 1"):
        read_track(path, TrackChoice(circuit="Oval"))


@pytest.mark.parametrize(
    ("name", "asked", "length_m", "said"),
    [
        ("loggers/aim.csv", None, 4890, "lap 3 (4,892 m in 118.214 s)"),
        ("loggers/aim.csv", 2, 4890, "118.470 s"),
        ("loggers/racechrono.csv", None, 2004, "lap 9"),
        ("loggers/trackaddict.csv", None, 2558, "lap 2 (2,560 m in 107.089 s)"),
        ("loggers/trackaddict.csv", 1, 9859, "may be several"),
        ("loggers/silesia_ring.csv", None, 1320, ""),
        ("cases/files/racechrono.csv", None, 1256, ""),
        ("cases/files/aim_names.csv", None, 1256, ""),
        ("cases/files/lap.gpx", None, 1256, ""),
    ],
)
def test_real_files_give_their_laps(shared, name, asked, length_m, said):
    """To a part in 500."""
    track = read_track(shared / name, TrackChoice(asked))
    assert track.length_m == pytest.approx(length_m, rel=0.002)
    assert said in "".join(track.notes)


def test_real_gpx_and_kml(shared):
    """The KML is a drawn line, 1% longer than the surveyed one."""
    assert read_track(shared / "loggers/silesia_ring.kml").length_m == pytest.approx(
        1320, rel=0.015
    )
    assert read_track(shared / "loggers/road_loop.gpx").length_m == pytest.approx(41_000, rel=0.01)


def test_a_log_with_no_positions_says_so(shared):
    """And lists only the nearest of its columns."""
    with pytest.raises(InputError, match=r"latitude_deg \(nearest: [^,]+, [^,]+, [^,]+\)"):
        read_track(shared / "loggers/motec.csv")
