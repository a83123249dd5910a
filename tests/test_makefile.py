"""`make demo` refuses a Python that the dependencies have no wheels for, before it installs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(
    ("version", "platform", "works"),
    [
        ((3, 10, 9), "linux-x86_64", False),
        ((3, 14, 2), "linux-x86_64", True),
        ((3, 15, 0), "linux-x86_64", False),
        ((3, 13, 0), "win-arm64", False),
    ],
)
def test_make_names_the_pythons_that_work(tmp_path, version, platform, works):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "venv.py").write_text("print('making the environment'); exit(1)")
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys, sysconfig; sys.version_info = {version}\n"
        f"sysconfig.get_platform = lambda: {platform!r}"
    )
    done = subprocess.run(
        ["make", "demo", f"PYTHON={sys.executable}"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert ("making the environment" in done.stdout) == works
    assert ("needs Python 3.11 to 3.14" in done.stderr) != works
