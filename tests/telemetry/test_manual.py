"""The manual's examples are the tested ones."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
MANUAL = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("telemetry.md", "logs.md"))


def test_the_configs_shown_are_the_example_files():
    examples = (ROOT / "examples" / "telemetry").glob("*.toml")
    shown = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    assert set(shown) == {path.read_text(encoding="utf-8") for path in examples}
