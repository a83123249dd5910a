"""No output replaces a file that is not of its own kind."""

import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from advisor.cli import outputs
from advisor.cli.app import app
from advisor.errors import InputError

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
LOG = EXAMPLES / "telemetry" / "stint.jsonl"
CAR, TRACK = EXAMPLES / "car.toml", EXAMPLES / "circuit.toml"
FILES = {
    "journal": ROOT / "tests" / "service" / "samples" / "v1.journal",
    "log": LOG,
    "car": CAR,
    "config": ROOT / "config.toml",
    "map": ROOT / "maps" / "paper.msgpack",
    "picture": ROOT / "docs" / "img" / "pit-wall.png",
    "page": ROOT / "advisor" / "service" / "web" / "static" / "index.html",
}
# Each command, less the output's name, and the kind that it writes.
COMMANDS = [
    ("report", ["replay", LOG, "--report"]),
    ("plot", ["plan", "--plot"]),
    ("plot", ["compare", "--vary", "stops=10", "--plot"]),
    ("sheet", ["plan", "--sheet"]),
    ("plot", ["simulate", "--plot"]),
    ("plot", ["map", "show", "paper", "--plot"]),
    ("plot", ["stint", CAR, TRACK, "--energy-kwh", 3, "--plot"]),
    ("map", ["map", "build", CAR, TRACK, "-o"]),
    ("map", ["map", "fit", ROOT / "maps" / "paper.csv", "-o"]),
    ("config", ["calibrate", EXAMPLES / "practice.csv", "--force", "-o"]),
]


def advisor(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(("kind", "command"), COMMANDS)
def test_a_file_of_another_kind_is_left_alone(tmp_path, kind, command):
    path = tmp_path / "precious.png"
    for other in FILES.keys() - {kind}:
        shutil.copy(FILES[other], path)
        with pytest.raises(InputError, match="left alone"):
            advisor(*command, path)
        assert path.read_bytes() == FILES[other].read_bytes()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["replay", LOG, "--report"], "race.html"),
        (["plan", "--sheet"], "sheet.html"),
        *((["map", "show", "paper", "--plot"], f"map.{end}") for end in ("png", "svg", "pdf")),
    ],
)
def test_a_command_replaces_its_own_output(tmp_path, command, name):
    for _ in range(2):
        assert advisor(*command, tmp_path / name).exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_failure_leaves_the_old_output_whole(tmp_path):
    path = shutil.copy(FILES["config"], tmp_path / "team.toml")

    def fill_the_disk():
        with outputs.CONFIG.writing(path) as draft:
            draft.write_text("[ra")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space"):
        fill_the_disk()
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [FILES["config"].read_bytes()]


def test_a_link_is_followed_and_permissions_are_kept(tmp_path):
    real, link = shutil.copy(FILES["config"], tmp_path / "real.toml"), tmp_path / "link.toml"
    real.chmod(0o600)
    link.symlink_to(real)
    outputs.CONFIG.write_text(link, "[race]\n")
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("[race]\n", 0o600)
