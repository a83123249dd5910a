"""What Windows and macOS need, as far as Linux can stand in for them."""

import fcntl
import os
import sys
from pathlib import Path

import pytest

from advisor.service.journal import disk
from tests import harness
from tests.harness import Daemon, advisor, set_options
from tests.service.laps import lap

LOG = Path(__file__).parents[2] / "examples" / "telemetry" / "stint.csv"
WITHOUT_POSIX = """
import asyncio, os, signal, sys
sys.modules["fcntl"] = None
del os.pread, os.pwrite, os.fork, os.register_at_fork, signal.pthread_sigmask
del asyncio.SelectorEventLoop.add_signal_handler
from advisor.cli.app import main
main()
"""


def test_the_commands_need_nothing_that_windows_lacks(tmp_path, port, client, monkeypatch):
    monkeypatch.setattr(harness, "ADVISOR", (sys.executable, "-c", WITHOUT_POSIX))
    with Daemon(tmp_path, port) as daemon:
        client.wait("status", state="waiting")
        before = client.ask(lap(1))
        options = set_options(daemon.settings)
        assert "another daemon" in advisor(tmp_path, "run", *options).stderr
        assert advisor(tmp_path, "check", *options).returncode == 0
        daemon.kill()
        daemon.start()
        assert client.wait("advice", seq=before["seq"] + 1)["basis"] == before["basis"]
        assert daemon.stop() == 0
    assert advisor(tmp_path, "replay", LOG).returncode == 0


@pytest.mark.parametrize("drive_obeys", [True, False])
def test_on_macos_a_sync_goes_through_the_drives_cache(tmp_path, monkeypatch, drive_obeys):
    calls = []

    def control(_file, command):
        calls.append(command)
        if not drive_obeys:
            raise OSError("not supported")

    with disk.open_in_place(tmp_path / "journal") as file, monkeypatch.context() as macos:
        macos.setattr(sys, "platform", "darwin")
        macos.setattr(fcntl, "F_FULLFSYNC", "full", raising=False)
        macos.setattr(fcntl, "fcntl", control)
        macos.setattr(os, "fsync", lambda _: calls.append("plain"))
        disk.sync_file(file)
    assert calls == (["full"] if drive_obeys else ["full", "plain"])
