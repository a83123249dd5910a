"""`advisor calibrate`, as a team runs it."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from advisor.cli.app import app
from advisor.cli.options import load_race
from advisor.errors import InputError

ROOT = Path(__file__).parents[2]
LOG = ROOT / "examples" / "practice.csv"
LOGGERS = ROOT.parent / "shared" / "loggers"
USUAL = ("--set", "battery.capacity_kwh=40")
BATTERY = ("--set", "battery.capacity_kwh=65")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def advisor(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_example_log_gives_a_config_that_plans_and_a_plot():
    race = ("--set", "race.duration_s=4h")
    said = advisor("calibrate", LOG, *BATTERY, *race, "-o", "team.toml", "--plot", "fit.png")
    assert "lap 5, 117.1 s on 4.17 kWh: slow" in said
    assert "--set thermal.max_c" in said
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(advisor("plan", "-c", "team.toml", "--json"))["total_laps"] == 100


def test_the_teams_own_keys_comments_and_paths_outlive_a_move():
    Path("car").mkdir()
    Path("car/car.toml").write_text(
        "# Our car\r\nbattery = { capacity_kwh = 65 }\r\ncharger = { power_kw = 100 }\r\n"
        '[thermal]\r\nmax_c = 70  # from the cell maker\r\n[state]\r\ndir = "state"\r\n',
        encoding="utf-16",
    )
    report = json.loads(
        advisor("calibrate", LOG, "-c", "car/car.toml", "-o", "team.toml", "--json")
    )
    settings, cone_map = load_race(Path("team.toml"), None)
    assert "# from the cell maker" in Path("team.toml").read_text(encoding="utf-8")
    assert settings.state.dir == Path("car/state").absolute()
    assert [driver.pace for driver in settings.drivers] == pytest.approx([1, 1.015], abs=0.005)
    assert settings.thermal.lap_heat
    found = {figure["key"]: figure["value"] for figure in report["figures"]}
    assert settings.charger.curve == tuple(map(tuple, found["charger.curve"]))
    assert cone_map.loss_s["box", "box"] == pytest.approx(found["map.pit_loss_s"])


@pytest.mark.parametrize("name", ["team.toml", "team.msgpack", "fit.svg"])
def test_nothing_is_overwritten_unasked(name):
    Path(name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} exists"):
        advisor("calibrate", LOG, *BATTERY, "-o", "team.toml", "--plot", "fit.svg")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [(name, "mine")]


def test_force_replaces_the_config_that_it_read_but_never_a_log():
    Path("team.toml").write_text("[battery]\ncapacity_kwh = 65\n")
    advisor("calibrate", LOG, "-c", "team.toml", "-o", "team.toml", "--force")
    assert load_race(Path("team.toml"), None)[0].pit.service_s == pytest.approx(20, abs=2)
    with pytest.raises(InputError, match=r"exists.*--force"):
        advisor("calibrate", LOG, "-c", "team.toml", "-o", "team.toml")
    Path("log.csv").write_bytes(LOG.read_bytes())
    with pytest.raises(InputError, match="is not a config"):
        advisor("calibrate", "log.csv", *BATTERY, "-o", "log.csv", "--force")


@pytest.mark.parametrize("config", [(), ("-c", ROOT / "config.toml")])
def test_the_capacity_is_asked_for_and_never_guessed(config):
    with pytest.raises(InputError, match=r"give --set battery\.capacity_kwh"):
        advisor("calibrate", LOG, *config, "-o", "team.toml")
    assert not list(Path().iterdir())


def test_a_journal_is_a_log():
    journal = ROOT / "tests" / "service" / "samples" / "v1.journal"
    report = json.loads(advisor("calibrate", journal, *USUAL, "-o", "team.toml", "--json"))
    sources = {figure["key"]: figure["source"] for figure in report["figures"]}
    assert (sources["map.lap_curve"], sources["pit.service_s"]) == ("scaled", "measured")
    assert load_race(Path("team.toml"), None)[1].lap_length_m is None  # not Zandvoort's


@pytest.mark.skipif(not LOGGERS.exists(), reason="needs the real logs in ../shared")
def test_a_real_cars_row_for_each_lap_gives_a_curve():
    keys = (
        "telemetry.race_time_s.counts=lap",
        'telemetry.soe={key="raw_energy_wh", unit="wh", counts="lap"}',
        "battery={capacity_kwh=0.2, reserve_kwh=0}",
    )
    options = [word for key in keys for word in ("--set", key)]
    log = LOGGERS / "eco_car_laps.csv"
    report = json.loads(advisor("calibrate", log, *options, "-o", "eco.toml", "--json"))
    assert report["figures"][0]["source"] == "measured"
    cone_map = load_race(Path("eco.toml"), None)[1]
    assert cone_map.flying_lap_s([0.0069, 0.0075]) == pytest.approx([232, 217], abs=3)
    assert any("Set charger.power_kw" in note for note in report["notes"])
    assert "for the live feed too" in report["notes"][-1]


@pytest.mark.skipif(not LOGGERS.exists(), reason="needs the real logs in ../shared")
@pytest.mark.parametrize(
    ("name", "lack"),
    [("aim", "soe"), ("racechrono", "soe"), ("trackaddict", "soe"), ("energy_meter", "laps")],
)
def test_a_real_export_is_refused_for_what_it_lacks(name, lack):
    with pytest.raises(InputError, match=f"telemetry.{lack}.key"):
        advisor("calibrate", LOGGERS / f"{name}.csv", *USUAL, "-o", "team.toml")
    assert not list(Path().iterdir())


def test_a_limit_with_no_temperatures_writes_no_made_up_pack():
    rows = LOG.read_text().splitlines()[1:900]
    Path("log.csv").write_text("\n".join(row.rpartition(",")[0] for row in rows))
    with pytest.raises(InputError, match="no battery_c"):
        advisor("calibrate", "log.csv", *BATTERY, "--set", "thermal.max_c=60", "-o", "team.toml")
    assert not Path("team.toml").exists()
