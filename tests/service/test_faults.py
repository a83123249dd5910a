"""A real daemon process, while the broker, the solver, the core or the disk fails."""

import itertools
import resource
import signal
import socket
import time
import uuid

import pytest

from advisor.service.journal.folder import hold
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import Observed
from advisor.service.mqtt.embedded import free_port
from advisor.telemetry.reading import Reading
from tests.harness import PATIENCE_S, Client, Mosquitto, broker, race_of, warns
from tests.service import faulty
from tests.service.faulty import BAD_LAP
from tests.service.forked import Daemon
from tests.service.laps import essence, lap, replayed


def test_it_starts_before_the_broker_and_outlives_it(tmp_path):
    """The second broker has retained nothing, so all that it holds was published again."""
    port = free_port()
    with Daemon(tmp_path, port) as daemon:
        daemon.logged("start the broker")
        with broker(port=port), Client(port) as client:
            client.wait("status", state="waiting")
            standing = client.ask(lap(1))
        with broker(port=port), Client(port) as client:
            assert client.wait("advice") == standing
            assert client.wait("status", state="online")["warnings"] == []
            assert client.ask(lap(2))["seq"] == standing["seq"] + 1
        assert daemon.stop() == 0


def test_a_restart_with_the_clock_behind_does_not_revive_an_old_call(tmp_path, port, client):
    """As on a machine with no clock battery: the journal's last reading lies in the future."""
    daemon, later_s = Daemon(tmp_path, port), time.time() + 3600
    with hold(daemon.state) as folder:
        recorder = Recorder(folder, *race_of({}), later_s)
        recorder.apply(Observed(later_s, Reading(**lap(3))))
        recorder.close()
    with daemon:
        first = client.wait("advice")
        assert (first["call"], first["basis"]["laps"]) == ("none", 3)
        client.wait("status", state="stale")
        assert client.ask(lap(4))["call"] == "stay_out"


def test_a_hung_broker_is_dropped_and_tried_again(tmp_path):
    with (
        Mosquitto() as mosquitto,
        Client(mosquitto.port) as client,
        Daemon(tmp_path, mosquitto.port, {"mqtt.keepalive_s": 1}) as daemon,
    ):
        client.wait("status", state="waiting")
        standing = client.ask(lap(1))
        mosquitto.process.send_signal(signal.SIGSTOP)
        daemon.logged("no connection to the broker")
        mosquitto.process.send_signal(signal.SIGCONT)
        assert client.wait("advice") == standing
        assert client.ask(lap(2))["call"] == "stay_out"
        mosquitto.process.send_signal(signal.SIGSTOP)
        assert daemon.stop() == 0
    assert "Traceback" not in daemon.log


@pytest.mark.parametrize(
    "options",
    [
        {"setup": faulty.scip_fails},
        {"setup": faulty.scip_hangs, "settings": {"planner.deadline_s": 0.01}},
        {"settings": {"planner.deadline_s": 0}},
    ],
    ids=["fails", "hangs", "times out"],
)
def test_without_scip_the_table_search_advises(tmp_path, port, client, options):
    with Daemon(tmp_path, port, **options) as daemon:
        client.wait("status", state="waiting")
        advice = client.ask(lap(1))
        assert (advice["call"], advice["solver"]["status"]) == ("stay_out", "fallback")
        assert daemon.stop() == 0


@pytest.mark.parametrize("fault", [faulty.answer_fails, faulty.core_fails])
def test_an_error_in_the_core_withdraws_the_call(tmp_path, port, client, fault):
    with Daemon(tmp_path, port, setup=fault) as daemon:
        client.wait("status", state="waiting")
        before = client.ask(lap(BAD_LAP - 1))
        client.send(lap(BAD_LAP))
        withdrawn = client.wait("advice")
        assert (withdrawn["call"], withdrawn["pit_lap"]) == ("none", None)
        client.wait("status", warns("internal_error"))
        daemon.logged("built-in fault")
        after = client.ask(lap(BAD_LAP + 1))
        assert after["call"] == "stay_out"
        assert before["seq"] < withdrawn["seq"] < after["seq"]
        daemon.kill()
        daemon.start()  # its journal holds the reading that failed
        assert client.wait("advice")["basis"]["laps"] == BAD_LAP + 1


def test_an_error_in_the_page_leaves_the_call_alone(tmp_path, port, client):
    with Daemon(tmp_path, port, setup=faulty.page_fails):
        client.wait("status", state="waiting")
        client.ask(lap(1))
        client.wait("status", warns("internal_error"))
        client.ask(lap(2))
    assert [advice["call"] for advice in client.seen["advice"]] == ["stay_out"] * 2


def test_a_command_that_fails_is_still_answered(tmp_path, port, client):
    with Daemon(tmp_path, port, setup=faulty.command_fails):
        client.wait("status", state="waiting")
        assert not client.command(id="a", action="clear")["accepted"]


def test_a_command_that_is_being_priced_holds_up_no_call(tmp_path, port, client):
    with Daemon(tmp_path, port, setup=faulty.pricing_hangs) as daemon:
        client.wait("status", state="waiting")
        client.ask(lap(1))
        client.send({"id": "slow", "action": "pit_lap", "lap": 9}, "command")
        assert client.ask(lap(2))["overrides"] == []
        assert daemon.stop() == 0
    assert client.seen["ack"] == []


def test_newer_states_supersede_a_solve_but_do_not_starve_it(tmp_path, port, client):
    """The flag changes faster than any solve can end, for as long as it takes to get advice."""
    with Daemon(tmp_path, port, setup=faulty.answer_is_slow) as daemon:
        client.wait("status", state="waiting")
        deadline = time.monotonic() + PATIENCE_S
        for step in itertools.count():
            client.send(lap(0, race_time_s=step / 100, flag=("green", "fcy")[step % 2]), qos=0)
            time.sleep(0.01)
            assert time.monotonic() < deadline
            if len(client.seen["advice"]) >= 3:
                break
        client.skip("advice")
        client.send(lap(0, race_time_s=70, flag="sc"))
        last = client.wait("advice", lambda advice: advice["basis"]["flag"] == "sc")
    assert last["seq"] > len(client.seen["advice"])  # the others were dropped
    heard = [essence(advice) for advice in client.seen["advice"]]
    assert replayed(daemon.journals[0])[: len(heard)] == heard


def test_a_hung_solve_does_not_block_the_event_loop(tmp_path, port, client):
    with Daemon(tmp_path, port, {"planner.deadline_s": 600}, setup=faulty.answer_hangs) as d:
        client.wait("status", state="waiting")
        client.send(lap(BAD_LAP))
        client.wait("status", state="online")
        assert client.command(id="a", action="clear")
        assert d.stop() == 0
    assert client.seen["advice"] == []


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs prlimit, which is Linux's")
def test_a_full_disk_warns_and_does_not_stop_the_advice(daemon, client):
    """A limit on the size of files stands in for the disk. Once there is room, nothing is lost."""
    client.ask(lap(1))
    room = daemon.journals[0].stat().st_size + 20  # so that the next record is torn
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    assert client.ask(lap(2))["call"] == "stay_out"
    client.wait("status", warns("journal"))
    assert client.command(id="a", action="pit_lap", lap=9)["accepted"]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    client.wait("status", warnings=[])
    last = client.ask(lap(3))
    daemon.kill()
    daemon.start()
    assert client.wait("advice", lambda advice: advice["seq"] > last["seq"])["pit_lap"] == 9


@pytest.mark.parametrize("abstract", [False, True], ids=["path", "abstract"])
def test_the_watchdog_is_fed_until_the_loop_hangs(tmp_path_factory, port, client, abstract):
    folder = tmp_path_factory.mktemp("sd")  # short, as a socket's path must be
    name = f"@advisor-test-{uuid.uuid4()}" if abstract else str(folder / "notify")
    env = {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "150000"}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + name[1:] if abstract else name)
        systemd.settimeout(PATIENCE_S)
        heard = iter(lambda: systemd.recv(100).decode(), None)
        with Daemon(folder, port, env=env, setup=faulty.core_hangs) as daemon:
            assert "READY=1" in heard
            assert all("WATCHDOG=1" in heard for _ in range(3))
            client.wait("status", state="waiting")
            if abstract:
                daemon.process.send_signal(signal.SIGTERM)
                assert "STOPPING=1" in heard
                return
            client.send(lap(BAD_LAP))
            systemd.settimeout(1)
            with pytest.raises(TimeoutError):
                list(itertools.islice(heard, 1000))
            assert daemon.process.poll() is None
