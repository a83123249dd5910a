"""`plan` and `simulate`, and the config that they read, as a user runs them."""

import json
import subprocess
import sys

import pytest

from advisor.errors import InputError
from advisor.settings.load import load_settings


@pytest.fixture
def advisor(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "advisor", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run


def test_plan_prints_a_table_and_draws_a_plot(advisor, tmp_path):
    done = advisor("plan", "--plot", "plan.png")
    assert done.stdout.endswith("173 laps in 10 stops (optimal)\n")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_plan_takes_a_state_forced_stops_and_the_config_in_its_folder(advisor, tmp_path):
    (tmp_path / "config.toml").write_text('[race]\nduration_s = "2h"\nfinish = "Clock"\n')
    state = '{"race_time_s": 3600, "laps": 30, "soe": 0.5}'
    advice = json.loads(advisor("plan", "--json", "--state", state, "--stops", "4").stdout)
    assert (advice["stops_left"], advice["basis"]["remaining_s"]) == (4, 3600)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["plan", "--set", "race.finsh=lap"], "did you mean race.finish"),
        (["plan", "--set", "map=nowhere"], "nowhere"),
        (["plan", "--set", "pit.max_stint_s=65"], '"65min"'),
        (["plan", "--set", "battery.capacity_kwh=1"], "one lap of this map"),
        (["plan", "--state", "{"], "not valid JSON"),
        (["plan", "--state", '{"laps": 3}'], "clock, laps and energy"),
        (["plan", "--state", '{"race_time_s": 9, "laps": 3, "soe": 87}'], "telemetry.soe"),
        (["plan", "--stops", "1"], "--stops 1"),
        (["plan", "--stops", "1", "--set", "race.finish=clock"], "--stops 1"),
        (["plan", "--plot", "no/such/plan.png"], "cannot write"),
        (["simulate", "--cautions", "none.csv"], "none.csv"),
        (["simulate", "--pace", "nan"], "--pace"),
    ],
)
def test_a_mistake_gets_one_message_and_exit_code_2(advisor, arguments, words):
    done = advisor(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_simulate_is_seeded_and_compares_every_strategy(advisor, tmp_path):
    arguments = [
        "simulate",
        "--json",
        "--races",
        "2",
        "--seed",
        "5",
        "--set",
        "race.duration_s=4000",
    ]
    first, second = advisor(*arguments, "--plot", "race.svg"), advisor(*arguments)
    assert first.stdout == second.stdout
    strategies = json.loads(first.stdout)["strategies"]
    assert list(strategies) == ["advisor", "flat_out", "blind_plan", "pit_wall_rule", "hindsight"]
    assert strategies["advisor"]["laps"]["mean"] > strategies["flat_out"]["laps"]["mean"]
    assert "<svg" in (tmp_path / "race.svg").read_text()


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("6h", 21600), ("65min", 3900), ("1:05:00", 3900), ("1h 30min", 5400), ("90", 90)],
)
def test_durations(text, seconds):
    assert load_settings(None, [f"race.duration_s={text}"]).race.duration_s == seconds


@pytest.mark.parametrize(
    "assignment",
    [
        "race.duration_s=101h",
        "race.duration_s=true",
        "race.duration_s=nan",
        "race.finish=distance",
        "battery.soe_min=0.999",
        "charger.curve=[[50, 300]]",
        "race",
        "map.name=x",
    ],
)
def test_a_bad_setting_is_refused_by_name(assignment):
    with pytest.raises(InputError, match=assignment.partition("=")[0].partition(".")[0]):
        load_settings(None, [assignment])


def test_paths_start_at_the_config_file(tmp_path):
    (tmp_path / "car.toml").write_text('map = "maps/own.msgpack"\n[state]\ndir = "state"\n')
    settings = load_settings(tmp_path / "car.toml")
    assert (settings.map, settings.state.dir) == (
        str(tmp_path / "maps/own.msgpack"),
        tmp_path / "state",
    )
