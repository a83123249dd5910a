"""A class name means one thing, so that a search for it finds that thing."""

import re
from collections import Counter
from pathlib import Path

SOURCES = (Path(__file__).parents[1] / "advisor").rglob("*.py")


def test_no_two_classes_share_a_name():
    texts = (path.read_text(encoding="utf-8") for path in SOURCES)
    counts = Counter(
        name for text in texts for name in re.findall(r"^class ([A-Z]\w*)", text, re.M)
    )
    assert len(counts) > 100
    assert [name for name, count in counts.items() if count > 1] == []
