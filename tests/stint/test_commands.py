import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from advisor.conemap.store import load_map, save_map

PNG = b"\x89PNG"


@pytest.fixture
def files(examples):
    return examples / "car.toml", examples / "circuit.toml"


def test_stint_writes_json_traces_and_plots(advisor, examples, tmp_path):
    """They all tell of the same solve."""
    code, out, _ = advisor(
        *("stint", examples / "car_with_motor_table.toml", examples / "circuit.toml"),
        *("--laps", 3, "--energy-kwh", 7, "--step-m", 20, "--json", "--csv", tmp_path / "t.csv"),
        *("--plot", tmp_path / "t.png", "--motor-plot", tmp_path / "m.png"),
    )
    answer, trace = json.loads(out), np.genfromtxt(tmp_path / "t.csv", delimiter=",", names=True)
    assert (code, answer["status"], answer["tight"]) == (0, "optimal", True)
    assert trace["time_s"][-1] == pytest.approx(answer["stint_s"], abs=1e-3)
    assert 7 - trace["energy_kwh"][-1] == pytest.approx(
        sum(answer["ledger_kwh"].values()), abs=1e-3
    )
    assert answer["flying_lap"]["coasts"]
    assert answer["motor_fit"]["rmse_w"] > 0
    assert (tmp_path / "t.png").read_bytes()[:4] == (tmp_path / "m.png").read_bytes()[:4] == PNG


def test_names_stay_text(advisor, files, write, tmp_path):
    """Neither the terminal nor the plot acts on what a file calls things."""
    car = write("car.toml", files[0].read_text().replace("Reference", r"\u001b[2J $\\oops$ [b]"))
    plot = ("--plot", tmp_path / "t.svg")
    code, out, _ = advisor("stint", car, files[1], "--energy-kwh", 2, "--step-m", 25, *plot)
    assert code == 0
    assert r"\x1b[2J $\oops$ [b]" in out
    assert "Lift and coast" in out
    save_map(replace(load_map("paper"), origin="\x1b[2J"), tmp_path / "map")
    assert "\x1b" not in advisor("map", "show", tmp_path / "map")[1]


def test_build_then_show(advisor, files, tmp_path):
    """A real process and its workers make a map that agrees with `stint` and keeps its error."""
    path = tmp_path / "built"
    command = [sys.executable, "-m", "advisor", "map", "build", *files, "-o", path]
    built = subprocess.run([*command, "--step-m", "25"], capture_output=True, text=True, check=True)
    assert f"worst {load_map(str(path)).error.checked_worst_s:.3f} s on solves" in built.stdout
    assert "Flying laps" in built.stderr
    assert "in the battery, on laps of" in built.stdout
    stint = ("--laps", 4, "--energy-kwh", 9, "--json")
    shown = json.loads(advisor("map", "show", path, *stint)[1])
    solved = json.loads(advisor("stint", *files, *stint, "--step-m", 25)[1])
    assert shown["stint_s"] == pytest.approx(solved["stint_s"], abs=0.5)
    flying = ("--periodic", "--energy-kwh", 2.2, "--step-m", 25, "--json")
    heat_kwh = json.loads(advisor("stint", *files, *flying)[1])["ledger_kwh"]["battery"]
    lap_heat = np.transpose(load_map(str(path)).lap_heat)
    assert np.interp(2.2, *lap_heat) == pytest.approx(heat_kwh, rel=0.01)


def test_fit_then_show(advisor, write, tmp_path):
    """The fit reports both errors, and asks for the pit loss."""
    table = write("laps.csv", "energy_kwh,lap_s\n1.5,115\n2,104\n3,95\n4,92.5\n")
    path, plot = tmp_path / "map", tmp_path / "plot.png"
    code, _, err = advisor("map", "fit", table, "-o", path, "--plot", plot)
    assert (code, "give --pit-loss-s" in err, path.exists()) == (2, True, False)
    code, out, _ = advisor("map", "fit", table, "-o", path, "--plot", plot, "--pit-loss-s", 0)
    assert (code, plot.read_bytes()[:4]) == (0, PNG)
    assert "RMSE" in out
    assert "worst" in out
    plot.unlink()
    shown = json.loads(advisor("map", "show", path, "--json", "--plot", plot)[1])
    assert (shown["min_kwh_per_lap"], shown["lap_length_m"]) == (1.5, None)
    assert plot.read_bytes()[:4] == PNG


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("map show paper --laps 3", "both --laps and --energy-kwh"),
        ("map show paper --laps 23 --energy-kwh 60", "ends at 22 laps"),
        ("map show paper --laps 22 --energy-kwh 30", "starts at 38.000 kWh"),
        ("map show paper --laps 2 --energy-kwh inf", "ordinary number"),
        ("map show paper --plot a.bmp", ".png, .svg, .pdf"),
        ("map show paper --plot absent/a.png", "cannot write"),
        ("map show car.toml", "not a map file"),
        ("map build car.toml circuit.toml -o car.toml", "is not a map"),
        ("map build car.toml circuit.toml -o absent/map", "cannot write"),
        ("stint car.toml circuit.toml --energy-kwh 39", "holds 38 kWh"),
        ("stint car.toml circuit.toml --energy-kwh 38 --laps 999 --step-m 1", "limit is 1,500,000"),
        ("stint car.toml circuit.toml --energy-kwh 3 --motor-plot a.png", "efficiency_map"),
        ("stint circuit.toml car.toml --energy-kwh 3", "circuit.toml: chassis is missing"),
    ],
)
def test_a_mistake_gets_one_message(advisor, files, write, tmp_path, monkeypatch, command, message):
    """With exit code 2."""
    for path in files:
        write(path.name, path.read_text())
    monkeypatch.chdir(tmp_path)
    code, _, err = advisor(*command.split())
    assert code == 2
    assert message in err


def test_stint_says_what_it_chose_and_doubts(advisor, shared):
    """On standard error and in the JSON."""
    files = shared / "cases/files/motor_small.toml", shared / "loggers/racechrono.csv"
    options = ("--periodic", "--energy-kwh", 20, "--step-m", 25, "--reverse", "--json")
    code, out, err = advisor("stint", *files, *options)
    answer = json.loads(out)
    assert (code, answer["track_lap"], answer["track"]) == (0, 9, "racechrono, lap 9, reversed")
    assert "took lap 9" in answer["notes"][0]
    assert "ends at 3,000 rpm and 60 Nm" in answer["warnings"][0]
    assert all(line in err for line in (*answer["notes"], *answer["warnings"]))


def test_drift_at_the_seam_costs_no_time(advisor, files, shared):
    """Joined as they are, this lap's ends make a chicane worth 4 s."""
    track = shared / "cases/files/gps_seam.csv"
    out = advisor("stint", files[0], track, "--periodic", "--energy-kwh", 20, "--json")[1]
    assert json.loads(out)["stint_s"] == pytest.approx(34.29, abs=0.02)


def test_fit_takes_named_columns_and_heat(advisor, write, tmp_path):
    """A small car's figures are shown in Wh."""
    table = write("laps.csv", "E,T,Q\n6,240,0.1\n7,225,0.2\n8,215,0.4\n")
    columns = (
        "--energy-column",
        "E",
        "--time-column",
        "T",
        "--heat-column",
        "Q",
        "--pit-loss-s",
        9,
    )
    assert (
        advisor("map", "fit", table, "-o", tmp_path / "m", *columns, "--energy-unit", "Wh")[0] == 0
    )
    assert "0.100 to 0.400 Wh in the battery" in advisor("map", "show", tmp_path / "m")[1]


def test_running_totals_are_refused(advisor, write, tmp_path):
    """They would make a map on which energy buys nothing."""
    table = write("laps.csv", "lap,time_s,energy_kwh\n1,100,2\n2,201,4\n3,299,6.1\n")
    code, _, err = advisor("map", "fit", table, "-o", tmp_path / "m", "--pit-loss-s", 9)
    assert (code, "running totals" in err) == (2, True)
