"""The manual's examples are the tested ones, and its tables leave out no code."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "telemetry.md").read_text(encoding="utf-8")


def codes_under(heading):
    section = MANUAL.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return set(re.findall(r"^\| `(\w+)`", section, re.MULTILINE))


def test_the_configs_shown_are_the_example_files():
    examples = (ROOT / "examples" / "telemetry").glob("*.toml")
    shown = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    assert set(shown) == {path.read_text(encoding="utf-8") for path in examples}


def test_every_fault_is_explained():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "advisor/telemetry").glob("*.py"))
    raised = re.findall(r'(?:Rejected|Fault|_refused)\(\s*"(\w+)"', source)
    assert codes_under("Rejected messages and values") == set(raised)
