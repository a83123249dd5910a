"""A real daemon process on a real broker, on a day when nothing breaks."""

import json
import signal
import socket

import msgpack
import pytest

from advisor import __version__
from advisor.service.replay import journal_readings
from advisor.telemetry.reading import FIELDS
from advisor.telemetry.wire import MAX_BYTES
from tests import harness
from tests.harness import Client, until, warns
from tests.service import faulty
from tests.service.forked import Daemon, advisor
from tests.service.laps import essence, lap, replayed


def test_advice_and_status_are_retained(daemon, client, port):
    advice = client.ask(lap(3))
    assert (advice["call"], advice["solver"]["status"]) == ("stay_out", "optimal")
    client.wait("status", state="online")
    with Client(port) as latecomer:
        assert latecomer.wait("advice") == advice
        status = latecomer.wait("status")
    assert (status["state"], status["version"], status["received"]) == ("online", __version__, 1)
    assert {"race_time_s", "laps", "soe"} <= status["ages_s"].keys()
    assert all("event" in json.loads(line) for line in daemon.log.splitlines())


def test_messagepack_both_ways(tmp_path, port, client):
    with Daemon(tmp_path, port, {"mqtt.encoding": "msgpack"}):
        client.wait("status", state="waiting")
        client.send(msgpack.packb(lap(3)))
        client.wait("advice")
        client.send(msgpack.packb({"id": "a", "action": "pit_lap", "lap": 9}), "command")
        client.wait("ack", accepted=True)
    assert msgpack.unpackb(client.payloads["advice"][0])["basis"]["laps"] == 3
    assert msgpack.unpackb(client.payloads["status"][0])["state"] == "waiting"
    assert msgpack.unpackb(client.payloads["ack"][0])["id"] == "a"


def test_a_bad_message_is_counted_logged_and_skipped(daemon, client):
    for payload in [b"{oops"] * 30 + [b"[" * 99 + b"]" * 99, b" " * (MAX_BYTES + 1), b"7"]:
        client.send(payload)
    assert client.ask(lap(1))["call"] == "stay_out"
    status = client.wait("status", state="online")
    assert status["rejected"] == {
        "malformed": 30,
        "too_deep": 1,
        "too_large": 1,
        "not_an_object": 1,
    }
    assert {warning["code"] for warning in status["warnings"]} == status["rejected"].keys()
    daemon.logged("not_an_object")
    assert 1 <= daemon.log.count('"malformed"') < 30


def test_awkward_text_and_numbers_reach_the_wire_and_the_journal(tmp_path, port, client):
    """JSON can spell halves of characters and vast numbers, which MessagePack cannot hold."""
    awkward = ["\ud800", "\x1b[2J\0", 10**40, "x" * 20_000, {"\udfff": [1e308]}]
    with Daemon(tmp_path, port, {"mqtt.encoding": "msgpack"}) as daemon:
        client.wait("status", state="waiting")
        client.ask(lap(0))
        for number, value in enumerate(awkward):
            client.send(dict.fromkeys(FIELDS, value))
            for key in ("id", "action", "session", "lap", "\ud800"):
                client.send({"id": f"{key!r}{number}", "action": "pit_lap", key: value}, "command")
        until(lambda: len(client.seen["ack"]) == 5 * len(awkward))
        assert client.ask(lap(1, session="race"))["call"] == "stay_out"
        client.wait("status", state="online")
        assert daemon.stop() == 0
    assert not any(ack["accepted"] for ack in client.seen["ack"])
    assert '"level": "error"' not in daemon.log


def test_commands_are_each_answered(port, client, tmp_path):
    """A retained one is refused, a repeated one acts once, and bytes that are none get a no."""
    client.send({"id": "old", "action": "pit_lap", "lap": 5}, "command", retain=True)
    client.catch_up()
    with Daemon(tmp_path, port):
        assert not client.wait("ack", id="old")["accepted"]
        client.ask(lap(3))
        assert client.command(id="a", action="pit_lap", lap=9)["accepted"]
        client.wait("advice", pit_lap=9)
        client.command(id="a", action="pit_lap", lap=7)
        assert not client.command(id="b", action="pit_lap", lap=2)["accepted"]
        client.send(b"\xff\xfe", "command")
        assert not client.wait("ack", id=None)["accepted"]
        assert client.ask(lap(4))["pit_lap"] == 9


def test_silence_withdraws_the_call(tmp_path, port, client):
    """A replay has no silence in it, and must still withdraw the call at the same point."""
    with Daemon(tmp_path, port, {"telemetry.stale_after_s": 0.5}) as daemon:
        client.wait("status", state="waiting")
        for second in range(30):
            client.send(lap(0, race_time_s=second))
        assert client.wait("advice", call="none")["pit_lap"] is not None
        client.wait("status", state="stale")
        assert client.ask(lap(0, race_time_s=31))["call"] == "stay_out"
    heard = [essence(advice) for advice in client.seen["advice"]]
    assert replayed(daemon.journals[0])[: len(heard)] == heard


@pytest.mark.parametrize(
    ("how", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGKILL, -9)]
)
def test_offline_is_the_last_word(tmp_path, client, port, how, code):
    with harness.Daemon(tmp_path, port) as daemon:
        client.wait("status", state="waiting")
        assert daemon.stop(how) == code
    client.wait("status", state="offline")
    with Client(port) as latecomer:
        assert latecomer.wait("status")["state"] == "offline"
    assert "Traceback" not in daemon.log


def test_an_earlier_call_does_not_look_live(daemon, client, port, tmp_path):
    """Neither after `new_race`, nor to a daemon that knows nothing of the run before."""
    old = client.ask(lap(3))
    assert client.command(id="n", action="new_race")["accepted"]
    withdrawn = client.wait("advice")
    assert (withdrawn["call"], withdrawn["pit_lap"]) == ("none", None)
    assert withdrawn["seq"] > old["seq"]
    client.wait("status", state="waiting")

    old = client.ask(lap(1))
    daemon.kill()
    with Daemon(tmp_path / "another machine", port):
        assert client.wait("advice", call="none")["seq"] > old["seq"]
        assert client.ask(lap(2))["seq"] > old["seq"] + 1


def test_a_second_daemon_is_refused(daemon, client, port, tmp_path):
    second = advisor(
        tmp_path, "run", "--set", f"mqtt.port={port}", "--set", f"state.dir={daemon.state}",
        "--set", "web.enabled=false",
    )  # fmt: skip
    assert second.returncode == 2
    assert f"{daemon.state}: another daemon" in second.stderr
    assert client.ask(lap(1))["call"] == "stay_out"
    assert all(status["state"] != "offline" for status in client.seen["status"])


def test_two_cars_share_the_default_state_folder(tmp_path, port, client):
    with (
        Client(port, "race/car2") as other,
        Daemon(tmp_path, port, {"state.dir": None}),
        Daemon(tmp_path, port, {"state.dir": None, "mqtt.prefix": "race/car2"}),
    ):
        for each, laps in ((client, 1), (other, 5)):
            each.wait("status", state="waiting")
            assert each.ask(lap(laps))["basis"]["laps"] == laps
        until(lambda: len(list((tmp_path / "xdg").rglob("*.journal"))) == 2)


def test_a_busy_web_port_is_warned_of_and_taken_once_it_is_free(tmp_path, port, client):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = {"web.enabled": True, "web.port": taken.getsockname()[1]}
        with Daemon(tmp_path, port, settings, setup=faulty.impatient) as daemon:
            client.wait("status", warns("page_unavailable"))
            advice = client.ask(lap(1))
            taken.close()
            assert daemon.http("api/advice") == advice
            client.wait("status", warnings=[])


def test_a_wildcard_does_not_feed_the_daemon_its_own_status(tmp_path, port, client):
    with Daemon(tmp_path, port, {"telemetry.topic": "race/#"}):
        client.wait("status", state="waiting")
        client.publish("race/timing", lap(1))
        client.wait("status", state="online")
        status = client.wait("status")
    assert (status["received"], status["rejected"]) == (1, {})


def test_a_flood_is_thinned_but_loses_no_lap_flag_or_command(tmp_path, port, client):
    with Daemon(tmp_path, port, {"telemetry.max_rate_hz": 1}) as daemon:
        client.wait("status", state="waiting")
        for laps in range(8):
            flag = "sc" if laps == 4 else "green"
            for _ in range(200):
                client.send(lap(laps, flag=flag), qos=0)
            client.send({"id": f"c{laps}", "action": "reserve", "kwh": 0.5}, "command", qos=0)
        status = client.wait("status", received=1600)
        until(lambda: len(client.seen["ack"]) == 8)
        client.wait("advice", lambda advice: advice["basis"]["laps"] == 7)
        daemon.stop()
    kept = list(journal_readings(daemon.journals[0]))
    assert len(kept) == 1600 - status["thinned"] < 800
    assert sorted({(reading.laps, reading.flag) for reading in kept}) == [
        (laps, "sc" if laps == 4 else "green") for laps in range(8)
    ]
