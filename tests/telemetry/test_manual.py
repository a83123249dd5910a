"""The manual's examples are the tested ones."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
MANUAL = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("telemetry.md", "logs.md"))
EXAMPLES = list((ROOT / "examples" / "telemetry").glob("*.toml"))


def test_the_configs_shown_are_example_files():
    shown = set(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL))
    assert shown
    assert shown <= {path.read_text(encoding="utf-8") for path in EXAMPLES}


def test_the_manual_links_to_each_example():
    assert [path.name for path in EXAMPLES if f"telemetry/{path.name})" not in MANUAL] == []
