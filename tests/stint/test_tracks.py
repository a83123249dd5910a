import json

import numpy as np
import pytest

from advisor.errors import InputError
from advisor.stint.solving.course import StintSpec
from advisor.stint.track.circuit import read_track
from tests.stint.shapes import RADIUS_M, circle, degrees, table
from tests.stint.solves import solve


def lap_s(car, track):
    result = solve(car, track, StintSpec(1, 0.0007 * track.length_m, periodic=True), 12)
    assert result.audit.tight
    return result.stint_s


RING = degrees(circle(60))
PIT_LANE = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": RING[:5]}}
LAP = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": RING}}
CIRCLES = {
    "open.csv": table("x,y", circle(250)),
    "closed.csv": table("# x_m,y_m", [*circle(250), circle(250)[0]]),
    "overrun.csv": table("x,y", circle(250.4, turns=1.03)),
    "repeats.csv": table("X (m),Y (m),width", [(*p, 12) for p in np.repeat(circle(250), 3, 0)]),
    "coarse.csv": table("x,y", circle(24)),
    "dense.csv": table("x,y", circle(9000)),
    "degrees.csv": table("lon,lat", RING),
    "curvature.csv": table("distance_m,curvature_per_m", [(0, 0.005), (1256.64, 0.005)]),
    "lap.geojson": json.dumps({"type": "FeatureCollection", "features": [PIT_LANE, LAP]}),
    "polygon.json": json.dumps({"type": "Polygon", "coordinates": [[*RING, RING[0]]]}),
    "parts.geojson": json.dumps({"type": "MultiLineString", "coordinates": [RING[:31], RING[30:]]}),
    "corner.toml": "segments = [{ radius_m = 200, angle_deg = 360 }]",
}


@pytest.mark.parametrize("name", CIRCLES)
def test_every_form_of_a_circle_is_that_circle(write, name):
    """Closed or open, coarse or dense, with repeats or without."""
    track = read_track(write(name, CIRCLES[name]))
    assert track.length_m == pytest.approx(2 * np.pi * RADIUS_M, rel=0.002)
    assert track.curvature_per_m == pytest.approx(1 / RADIUS_M, rel=0.03)


def test_noise_is_smoothed_away(write, car):
    """5 cm of it on points 2 m apart would otherwise make a hairpin of every point."""
    noisy = circle(600) + np.random.default_rng(0).normal(0, 0.05, (600, 2))
    rough, exact = (read_track(write("a.csv", table("x,y", each))) for each in (noisy, circle(600)))
    assert lap_s(car, rough) == pytest.approx(lap_s(car, exact), rel=0.02)


def test_elevation_gives_slope(write):
    """A circle on a plane tilted by 5% climbs and falls by that much."""
    rows = [(x, y, 0.05 * y) for x, y in circle(250)]
    slope = read_track(write("hill.csv", table("x,y,elevation", rows))).sin_slope
    assert slope[[0, len(slope) // 4, len(slope) // 2]] == pytest.approx([0.05, 0, -0.05], abs=5e-4)


@pytest.mark.parametrize("rows", [100, 101])
def test_a_curvature_table_may_stop_short_of_the_line(write, rows):
    """Its last row is the line only if it repeats the first."""
    profile = [(10 * i, round(0.01 * np.sin(np.pi * i / 50), 6)) for i in range(rows)]
    assert read_track(write("k.csv", table("s_m,kappa_radpm", profile))).length_m == 1000


def test_a_circuit_names_its_line_and_its_pit_lane(write):
    """The line is found beside the circuit's file."""
    write("line.csv", CIRCLES["open.csv"])
    track = read_track(write("c.toml", 'line = ".\\\\line.csv"\n[pit]\nspeed_limit_kph = 80'))
    assert (track.name, track.pit.speed_limit_kph, track.pit.exit_m) == ("c", 80, 100)
    assert track.length_m == pytest.approx(1256.6, abs=0.5)


def test_the_example_circuit_closes(circuit):
    """Its straights and corners come back to the line."""
    step_m = circuit.length_m / len(circuit.curvature_per_m)
    heading = np.cumsum(circuit.curvature_per_m) * step_m
    assert heading[-1] == pytest.approx(-2 * np.pi, abs=0.03)
    assert abs(np.exp(1j * heading).sum() * step_m) < 0.005 * circuit.length_m


FAULTS = {
    "half.csv": (table("x,y", circle(250, turns=0.5)), "give the whole lap"),
    "km.csv": (table("x,y", circle(250) / 1000), "in metres"),
    "shuffled.csv": (
        table("x,y", circle(40)[np.argsort(np.arange(40) % 2)][[*range(38), 39, 38]]),
        "driving order",
    ),
    "few.csv": (table("x,y", circle(4)), "8 or more"),
    "cliff.csv": (
        table("x,y,z", [(*p, i) for i, p in enumerate(circle(99))]),
        "end where they began",
    ),
    "no_y.csv": ("x,width\n1,2\n3,4", "needs the columns"),
    "empty.csv": ("x,y", "fewer than two rows"),
    "falls.csv": ("distance,curvature\n0,0\n500,0.01\n400,0", "line 4: the distance falls"),
    "radius.csv": ("distance,curvature\n0,0\n500,80", "line 3: curvature_per_m is 80"),
    "cut.geojson": ('{"type": ', "not valid JSON at line 1"),
    "deep.geojson": ("[" * 100_000, "nested too deeply"),
    "point.geojson": ('{"type": "Point", "coordinates": [5, 60]}', "no LineString"),
    "words.geojson": ('{"type": "LineString", "coordinates": [["a", "b"]]}', "numbers"),
    "utm.geojson": ('{"type": "LineString", "coordinates": [[6e5, 5e6]]}', "in degrees"),
    "both.toml": ("segments = [{ straight_m = 500, radius_m = 9 }]", "segments.0: give"),
    "spiral.toml": ("segments = [{ straight_m = 500, rise_m = 9 }]", "add up to 9"),
    "lane.toml": ("segments = [{ straight_m = 150 }]", "longer than the lap"),
    "nothing.toml": ('name = "A"', "one of line and segments"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_what_is_no_lap_is_refused(write, name):
    """The message names the file and the cause."""
    text, message = FAULTS[name]
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_track(write(name, text))


def test_every_real_track_gives_a_sane_lap(car, shared):
    """And Zandvoort traced from a map is within 3% of its surveyed centre line."""
    laps_s = {}
    for path in sorted((shared / "tracks").iterdir()):
        track = read_track(path)
        laps_s[path.name] = lap_s(car, track)
        assert 130 < 3.6 * track.length_m / laps_s[path.name] < 200, path.name
        assert abs(track.curvature_per_m.mean() * track.length_m) == pytest.approx(
            2 * np.pi, rel=0.01
        )
    assert laps_s["zandvoort.geojson"] == pytest.approx(
        laps_s["zandvoort_centreline.csv"], rel=0.03
    )
