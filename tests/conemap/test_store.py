from dataclasses import replace
from pathlib import Path

import msgpack
import numpy as np
import pytest

from advisor.conemap.cones import KINDS, UNLIMITED_LAPS
from advisor.conemap.store import MAX_BYTES, load_map, save_map, to_document
from advisor.errors import InputError

SAMPLE = Path(__file__).with_name("version_1.msgpack")
WITH_PROFILES = SAMPLE.with_name("version_1_with_profiles.msgpack")


@pytest.fixture
def load_bytes(tmp_path):
    def load(data):
        (tmp_path / "map.bin").write_bytes(data)
        return load_map(str(tmp_path / "map.bin"))

    return load


def test_a_version_1_file_still_loads():
    """Maps that teams have made keep their meaning."""
    cone_map = load_map(str(SAMPLE))
    assert (cone_map.lap_length_m, cone_map.max_laps) == (4244, UNLIMITED_LAPS)
    assert cone_map.lap_heat is None
    assert cone_map.stint_s(("box", "box"), 15, 38) == pytest.approx(1476.77, abs=0.01)


def test_a_file_with_heat_still_loads():
    """The heat is a later key of version 1."""
    cone_map = load_map(str(SAMPLE.with_name("version_1_with_heat.msgpack")))
    assert (len(cone_map.lap_heat), cone_map.lap_heat[6]) == (12, (2.4, 0.2461))


def test_a_file_with_profiles_still_loads():
    """So are the spread of a lap's energy and the cues. Without them the spread is even."""
    lap = load_map(str(WITH_PROFILES)).profile(2.45)
    assert (round(lap.cues.power_kw), len(lap.lifts)) == (309, 10)
    assert lap.energy_share(0.96) == pytest.approx(0.997, abs=0.001)
    even = load_map(str(SAMPLE)).profile(2.45)
    assert (even.energy_share(0.96), even.lifts, even.cues) == (pytest.approx(0.96), (), None)


def test_only_a_lap_curve_holds_for_any_length(tmp_path):
    """Its 250 laps are the pit loss and 250 times one lap. The paper's cone keeps its range."""
    curve = load_map(str(SAMPLE))
    stint_s = curve.stint_s(("box", "box"), 250, 500)
    assert stint_s == pytest.approx(14.4 + 250 * curve.flying_lap_s(2))
    for max_laps in (200, 300, UNLIMITED_LAPS):
        save_map(replace(load_map("paper"), max_laps=max_laps), tmp_path / "map")
        assert load_map(str(tmp_path / "map")).max_laps == max_laps


def test_a_thirstier_car_makes_more_heat():
    """Heat goes with the square of the current, and with time."""
    lap_heat = load_map("zandvoort").corrected(pace=1.1, thirst=1.2).lap_heat
    assert lap_heat[6] == pytest.approx((2.4 * 1.2, 0.2461 * 1.2**2 / 1.1))
    assert load_map("paper").corrected(1.1, 1.2).lap_heat is None


def test_saving_loses_nothing(tmp_path):
    """A map is the same to the last bit after a round trip."""
    cone_map = load_map("zandvoort").corrected(1.01, 1.05, 2.0)
    save_map(cone_map, tmp_path / "copy")
    copy = load_map(str(tmp_path / "copy"))
    assert to_document(copy) == to_document(cone_map)
    assert (copy.error, copy.lap_heat) == (cone_map.error, cone_map.lap_heat)
    assert copy.profile(2.5).cues == cone_map.profile(2.5).cues
    assert np.array_equal(copy.profile(2.5).energy, cone_map.profile(2.5).energy)
    for kind in KINDS:
        assert copy.stint_s(kind, 9, 25) == cone_map.stint_s(kind, 9, 25)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (["version"], 2, "version is 2"),
        (["version"], True, "version is True"),
        (["format"], "other", "not a map file"),
        (["max_laps"], 20_001, "max_laps"),
        (["lap_heat"], [[2, 0.1], [1, 0.2]], "rising energy"),
        (["lap_heat"], [[2, 100]], "more heat than"),
        (["lap_heat"], [[2, -0.1]], "lap_heat.0.1"),
        (["min_kwh_per_lap"], 9.0, "not below max_kwh_per_lap"),
        (["lap_length_m"], float("inf"), "lap_length_m"),
        (["sets", 1, "end"], "box", "no cones for a box start and a flag end"),
        (["sets", 0, "cones"], [], "sets.0.cones"),
        (["sets", 0, "cones"], [{"p": [0] * 3, "d": [1] * 3, "q": [[0] * 3] * 3}] * 33, "32"),
        (["sets", 0, "cones"], [{"p": [0] * 3, "d": [1] * 3, "q": [[0] * 3] * 3}], "positive time"),
        (["sets", 0, "extra_kwh"], -1.2, "one lap needing no energy"),
        (["sets", 0, "cones", 1, "p", 0], float("nan"), r"sets.0.cones.1.p.0: .*finite"),
        (["sets", 0, "cones", 1, "q", 0, 0], -1.0, "box to box: cone 2: .*semidefinite"),
        (["sets", 0, "cones", 1, "q", 0, 1], 1.0, "not symmetric"),
        (["sets", 3, "cones", 0, "d"], [0, 1, -1.3], "flying to flag: cone 1: d·y"),
        (["profiles", 1, "lap_kwh"], 1.0, "profiles is not in order"),
        (["profiles", 1, "cues"], None, "profiles differ"),
        (["profiles", 1, "energy"], [0, 50_000], "profiles differ"),
        (["profiles", 1, "time"], [0, 50_000], "profiles differ"),
        (["profiles", 1, "energy", -1], 9000, "from none of its lap to all"),
        (["profiles", 1, "time", 9], 0, "out of order"),
        (["profiles", 1, "cues", "lifts", 2, 0], 1.9, "out of order"),
    ],
)
def test_loading_names_what_is_wrong(load_bytes, place, value, message):
    """The planner is never handed a map that breaks what it relies on."""
    document = inner = msgpack.unpackb(WITH_PROFILES.read_bytes())
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    with pytest.raises(InputError, match=message):
        load_bytes(msgpack.packb(document))


def test_a_damaged_file_is_refused_or_still_sound(load_bytes):
    """Cut or corrupted anywhere, a file gives a message or a usable map."""
    data, random = SAMPLE.read_bytes(), np.random.default_rng(1)
    for place in random.integers(len(data), size=150):
        with pytest.raises(InputError, match="not a map file"):
            load_bytes(data[:place])
        try:
            cone_map = load_bytes(data[:place] + random.bytes(1) + data[place + 1 :])
        except InputError:
            continue
        assert 0 < cone_map.stint_s(("box", "box"), 1, cone_map.max_kwh_per_lap + 1) < np.inf


def test_an_oversized_file_is_refused(load_bytes):
    """The limit on size holds."""
    with pytest.raises(InputError, match="limit of 1 MiB"):
        load_bytes(bytes(MAX_BYTES + 1))


def test_an_unknown_name_lists_the_shipped_maps():
    """A slip in a name says what the choices are."""
    with pytest.raises(InputError, match="paper, zandvoort"):
        load_map("zandvort")


def test_a_failed_save_keeps_the_old_map(tmp_path):
    """A bad map never replaces a good one, and nothing is left lying about."""
    path, good = tmp_path / "map", load_map("paper")
    save_map(good, path)
    with pytest.raises(InputError, match="was not written"):
        save_map(replace(good, max_laps=0), path)
    with pytest.raises(InputError, match="cannot write"):
        save_map(good, tmp_path / "absent" / "map")
    assert load_map(str(path)).max_laps == 22
    assert list(tmp_path.iterdir()) == [path]
