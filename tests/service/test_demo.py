"""`advisor demo` and `advisor check`, as a user runs them."""

import json
import os
import re
import signal
import subprocess
import urllib.request

from advisor.service.mqtt.embedded import free_port
from tests.harness import ADVISOR, PATIENCE_S, advisor, environment, listening, set_options

SHORT = ("--speed", "1e9", "--set", "race.duration_s=1h")


def test_the_demo_calls_every_stop_at_any_speed_and_leaves_only_its_journal(tmp_path):
    """It keeps to its own broker, and leaves no race for a real daemon to resume."""
    wiring = {"mqtt.port": free_port(), "state.dir": "state", "telemetry.soe.unit": "percent"}
    result = advisor(tmp_path, "demo", "--exit", *SHORT, *set_options(wiring), env={"TMPDIR": "."})
    assert (result.returncode, result.stderr) == (0, "")
    stops, lowest = re.search(r"with (\d+) stops?\..*: ([\d.]+)%", result.stdout).groups()
    assert len(re.findall(r" GO ", result.stdout)) == int(stops) >= 1
    assert float(lowest) >= 5
    assert all(words in result.stdout for words in ("BOX", "CHARGE", "TO THE FLAG", "FINISHED"))
    [journal] = (path for path in tmp_path.rglob("*") if path.is_file())
    assert (journal.parent.name, journal.name[:5]) == ("state", "demo-")
    command = re.search("make the report: advisor (.*)", result.stdout)[1].split()
    assert advisor(tmp_path, *command).returncode in (0, 1)  # 1 if a solve ran out of time
    assert f'"stops_done":{stops},"cautions"' in (tmp_path / "demo.html").read_text()


def test_without_exit_the_page_stays_up_until_ctrl_c(tmp_path):
    with subprocess.Popen(
        [*ADVISOR, "demo", "--speed", "1e9", "--set", "race.duration_s=10min"],
        cwd=tmp_path,
        env=environment(tmp_path),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as demo:
        try:
            port = int(next(line for line in demo.stdout if "Broker" in line).split(":")[2][:5])
            url = re.search(r"http\S+", next(line for line in demo.stdout if "Ctrl-C" in line))[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"{url}api/advice", timeout=PATIENCE_S) as response:
                assert json.load(response)["call"] == "finished"
        finally:
            os.killpg(demo.pid, signal.SIGINT)  # as a terminal does: to the broker too
        assert (demo.wait(PATIENCE_S), demo.stderr.read()) == (0, "")
    assert not listening(port)


def test_check_passes_beside_a_running_daemon_and_disturbs_nothing(tmp_path, daemon, client):
    result = advisor(tmp_path, "check", *set_options(daemon.settings))
    assert result.returncode == 0, result.stderr
    parts = [line.split()[:2] for line in result.stdout.splitlines()]
    assert parts == [[part, "ok:"] for part in ("config", "map", "state", "broker")]
    assert {status["state"] for status in client.seen["status"]} == {"waiting"}


def test_check_names_an_absent_broker_and_a_bad_state_folder(tmp_path):
    absent = ("--set", f"mqtt.port={(port := free_port())}")
    result = advisor(tmp_path, "check", *absent)
    assert result.returncode == 2
    assert f"127.0.0.1:{port}" in result.stderr
    (tmp_path / "file").touch()
    result = advisor(tmp_path, "check", *absent, "--set", "state.dir=file/state")
    assert result.returncode == 2
    assert "set state.dir" in result.stderr
