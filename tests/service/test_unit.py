"""The systemd unit, as systemd's own tools judge it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness import require

UNIT = Path(__file__).parents[2] / "systemd" / "stint-advisor@.service"
INSTALLED = "/opt/stint-advisor/bin/advisor"


@pytest.fixture
def instance(tmp_path):
    """An instance of the template, with a program that exists on this machine."""
    require(shutil.which("systemd-analyze"), "systemd-analyze")
    path = tmp_path / "stint-advisor@car1.service"
    path.write_text(UNIT.read_text().replace(INSTALLED, sys.executable))
    return path


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def test_the_unit_verifies(instance):
    """An unknown key is only a warning to systemd, so its output must not name the unit either."""
    result = analyze("verify", "--recursive-errors=no", instance)
    assert result.returncode == 0, result.stderr
    assert instance.name not in result.stderr


def test_exposure_is_at_most_3(instance):
    result = analyze("security", "--offline=true", "--threshold=30", instance)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Overall exposure level" in result.stdout
