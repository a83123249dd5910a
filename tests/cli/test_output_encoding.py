from pathlib import Path

import pytest

from tests.harness import advisor

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("encoding", "shown"), [("ascii", r"Zo\xeb \u0416"), ("utf-8", "Zoë Ж")], ids=["ascii", "utf-8"]
)
def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path, encoding, shown):
    car = (EXAMPLES / "car.toml").read_text().replace("Reference prototype", "Zoë Ж")
    (tmp_path / "car.toml").write_text(car, encoding="utf-8")
    stint = ("stint", "car.toml", EXAMPLES / "circuit.toml", "--energy-kwh", 4, "--step-m", 20)
    result = advisor(tmp_path, *stint, env={"PYTHONIOENCODING": encoding})
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(f"{shown} on Heron Ring")
