"""The example configs plan, and the demo runs each of them to the flag."""

import re
from pathlib import Path

import pytest

from advisor.advice.answer import answer
from advisor.advice.question import on_the_grid
from advisor.cli.options import load_race
from tests.harness import advisor

EXAMPLES = Path(__file__).parents[2] / "examples"
RULES = sorted(EXAMPLES.glob("rules/*.toml"))
SHOWN = [*RULES, EXAMPLES / "thermal.toml", EXAMPLES / "demo.toml"]
GARAGE = sorted(EXAMPLES.glob("garage/*.toml"))
FLAT_OUT = ("--exit", "--speed", "1e9")


def name_of(path):
    return path.stem


@pytest.mark.parametrize("path", SHOWN, ids=name_of)
def test_each_example_has_a_plan_that_gives_up_no_rule(path):
    advice = answer(on_the_grid(*load_race(path, [])), None)
    assert advice.call == "stay_out"
    assert {warning.code for warning in advice.warnings} <= {"leader_unknown", "extra_lap"}


def test_each_example_of_rules_says_that_the_rule_book_decides():
    assert len(RULES) == 6
    assert all("own rule book decides" in path.read_text(encoding="utf-8") for path in RULES)


@pytest.mark.soak
@pytest.mark.parametrize("path", [*SHOWN, *GARAGE], ids=name_of)
def test_the_demo_runs_each_example_to_the_flag(path, tmp_path):
    result = advisor(tmp_path, "demo", "-c", str(path), *FLAT_OUT)
    assert (result.returncode, result.stderr) == (0, "")
    assert "FINISHED" in result.stdout
    lowest = re.search(r"Lowest energy: (\S+)%", result.stdout)[1]
    assert float(lowest) >= 100 * load_race(path, [])[0].battery.soe_min
