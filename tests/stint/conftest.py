import sys
from dataclasses import replace
from pathlib import Path

import pytest

from advisor.cli.app import main
from advisor.stint.car.spec import read_car
from advisor.stint.track.circuit import read_track

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def shared():
    if not (ROOT.parent / "shared").is_dir():
        pytest.skip("../shared is absent")
    return ROOT.parent / "shared"


@pytest.fixture(scope="session")
def car(examples):
    return read_car(examples / "car.toml")


@pytest.fixture(scope="session")
def circuit(examples):
    return read_track(examples / "circuit.toml")


@pytest.fixture
def car_with(car):
    """The reference car with some keys of its file changed."""

    def change(**keys):
        sections = {name: getattr(car, name) for name in ("chassis", "motor", "electrics")}
        changed = {
            name: old.model_copy(update={key: keys.pop(key) for key in vars(old) if key in keys})
            for name, old in sections.items()
        }
        return replace(car, **changed, **keys)

    return change


@pytest.fixture
def write(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return write


@pytest.fixture
def advisor(monkeypatch, capsys):
    """Run the program. Gives its exit code, standard output and standard error."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["advisor", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run
