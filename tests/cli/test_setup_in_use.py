"""Each command names the config and the map that it uses."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from advisor.cli.app import app

EXAMPLES = Path(__file__).parents[2] / "examples"
KART = EXAMPLES / "garage" / "kart.toml"


def said(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments))).output


@pytest.mark.parametrize(
    "command",
    [
        ["plan"],
        ["simulate", "--races", 1, "--cautions", "none"],
        ["replay", EXAMPLES / "telemetry" / "stint.jsonl"],
        ["check", "--set", "state.dir=config.toml/not-a-folder"],  # so that it tries no broker
    ],
    ids=lambda command: command[0],
)
def test_a_forgotten_config_shows(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    Path("config.toml").write_text('[race]\nduration_s = "20min"\n')
    assert "Using config.toml, with the reference car's map zandvoort, 40 kWh" in said(*command)


def test_the_built_in_config_and_a_teams_own_are_told_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no -c was given" in said("plan", "--set", "race.duration_s=20min")
    assert f"Using {KART}, with the map {KART.with_suffix('.msgpack')}," in said("plan", "-c", KART)
