import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from advisor.cli.app import app
from advisor.conemap.cones import KINDS
from advisor.conemap.store import load_map, shipped_maps, to_document

ROOT = Path(__file__).parents[2]
BOX = ("box", "box")
# In minutes, with y = [1, minutes of charge from empty, laps].
PAPER_Q = np.array(
    [
        [0.14555901, 0.06037095, 0.19755777],
        [0.06037095, 0.46507959, 0.29594369],
        [0.19755777, 0.29594369, 0.37253266],
    ]
)


def columns(path):
    if not path.is_file():
        pytest.skip("../shared is absent")
    return np.loadtxt(path, delimiter=",", skiprows=1).T


@pytest.mark.parametrize("name", shipped_maps())
def test_the_documented_command_remakes_the_map(name, tmp_path, monkeypatch):
    """Each shipped map follows from its source data."""
    monkeypatch.chdir(ROOT)
    shipped = f"maps/{name}.msgpack"
    command = re.search(
        rf"^advisor (map fit .*{shipped}.*)", Path("docs/maps.md").read_text(), re.M
    )
    words = [str(tmp_path / "new") if word == shipped else word for word in shlex.split(command[1])]
    assert CliRunner().invoke(app, words).exit_code == 0
    old, new = load_map(name), load_map(str(tmp_path / "new"))
    assert (new.origin, new.max_laps, new.lap_length_m) == (
        old.origin,
        old.max_laps,
        old.lap_length_m,
    )
    assert new.lap_heat == old.lap_heat
    laps = np.geomspace(1, old.max_laps, 50)
    for kind in KINDS:
        assert np.allclose(new.energy_range_kwh(kind, laps), old.energy_range_kwh(kind, laps))
        energy_kwh = np.linspace(*old.energy_range_kwh(kind, laps), 40)
        assert new.time_s(kind, laps, energy_kwh) == pytest.approx(
            old.time_s(kind, laps, energy_kwh)
        )


@pytest.mark.parametrize("kind", KINDS)
def test_paper_is_the_papers_cone(kind):
    """T·c = yᵀQy, with N/15 in place of the leading 1 for a flying start."""
    for laps, charge_min in [(1, 0.5), (3, 2), (14, 7.329), (22, 7.5)]:
        y = np.array([1 if kind[0] == "box" else laps / 15, charge_min, laps])
        time_s = load_map("paper").time_s(kind, laps, charge_min * 304 / 60)
        assert time_s == pytest.approx(60 * y @ PAPER_Q @ y / charge_min, abs=1e-6)


def test_paper_meets_the_published_points():
    """It gives the stints of the paper's strategy figure."""
    laps, charge_min, stint_min = columns(ROOT.parent / "shared/reference/paper_stints.csv")
    time_s = load_map("paper").stint_s(BOX, laps, charge_min * 304 / 60)
    assert time_s == pytest.approx(60 * stint_min, abs=0.004)


def test_zandvoort_follows_its_lap_curve():
    """Every stint on 38 kWh is within 0.6 s of the pit loss plus its laps."""
    lap_kwh, lap_s = columns(ROOT / "maps/zandvoort.csv")
    cone_map, laps = load_map("zandvoort"), np.arange(1, 32)[:, None]
    errors_s = cone_map.stint_s(BOX, laps, laps * lap_kwh) - (14.4 + laps * lap_s)
    assert np.abs(errors_s[laps * lap_kwh <= 38]).max() < 0.6
    assert cone_map.loss_s["box", "flag"] == pytest.approx(0.6 * 14.4)


def test_zandvoort_meets_the_reference_stints():
    """Full solves by a separate implementation are within 0.6 s."""
    laps, energy_kwh, stint_s = columns(ROOT / "maps/zandvoort_stints.csv")
    assert load_map("zandvoort").stint_s(BOX, laps, energy_kwh) == pytest.approx(stint_s, abs=0.6)


def test_zandvoort_has_the_cones_that_were_released():
    """Its cues were added later, and changed no plan."""
    released = load_map(str(Path(__file__).with_name("version_1_with_heat.msgpack")))
    shipped = load_map("zandvoort")
    assert shipped.has_cues
    assert to_document(replace(shipped, profiles=())) == to_document(released)
