"""Cars from real lap-by-lap timing exports, and what each did."""

from pathlib import Path

import pytest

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
