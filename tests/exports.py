"""Real exports from timing systems and loggers, and what each holds."""

import csv
import re
from pathlib import Path

import pytest

from advisor.files.text import read_text

ROOT = Path(__file__).parents[1]
EXPORTS = ROOT.parent / "shared" / "timing"
MAPPING = ROOT / "examples" / "telemetry" / "timing-export.toml"

needs_exports = pytest.mark.skipif(
    not EXPORTS.is_dir(), reason="the timing exports may not be redistributed"
)
each_car = pytest.mark.parametrize(
    ("name", "car", "hours", "laps", "in_laps", "last_s"),
    [
        ("wec_2025_spa_6h.csv", "007", 6, 150, 7, 21775.738),
        ("wec_2025_spa_6h.csv", "7", 6, 150, 7, 21713.321),
        ("wec_2025_cota_6h.csv", "51", 6, 120, 5, 21707.929),
        ("wec_2024_le_mans_24h.csv", "7", 24, 311, 31, 86530.077),
    ],
)


def shared_file(name):
    """A file of the shared folder. The test is skipped where that is absent."""
    path = ROOT.parent / "shared" / name
    if not path.is_file():
        pytest.skip("other people's files may not be redistributed")
    return path


def resaved(path, form, folder):
    """A CSV file as another tool or country would have saved it."""
    encoding, separator, line_end = form
    rows = list(csv.reader(read_text(path, 2**20).splitlines()))
    if separator == ";":
        rows = [[re.sub(r"(?<=\d)\.(?=\d)", ",", cell) for cell in row] for row in rows]
    copy = folder / path.name
    with copy.open("w", encoding=encoding, errors="replace", newline="") as file:
        csv.writer(file, delimiter=separator, lineterminator=line_end).writerows(rows)
    return copy


each_form = pytest.mark.parametrize(
    "form", [("utf-8", ",", "\n"), ("cp1252", ";", "\r\n"), ("utf-16", "\t", "\r")], ids=repr
)
