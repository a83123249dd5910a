"""Brokers that are set up otherwise than the docs advise, and links that fail in odd ways."""

import json
from pathlib import Path

import pytest

from advisor.service.mqtt.embedded import free_port
from advisor.telemetry.reading import FIELDS
from tests.harness import LOOPBACK, PREFIX, Client, Mosquitto, require, set_options, until, warns
from tests.service import faulty
from tests.service.forked import Daemon, advisor
from tests.service.laps import lap
from tests.service.relay import Relay

LOG = Path(__file__).parents[2] / "examples" / "telemetry" / "stint.jsonl"
OPEN = "allow_anonymous true"
SUBSCRIBE = 0x82


def check(folder, port, settings=None):
    return advisor(folder, "check", *set_options({"mqtt.port": port, **(settings or {})}))


def test_websockets(tmp_path):
    settings = {"mqtt.transport": "websockets"}
    listener = (
        f"listener {(port := free_port())} {LOOPBACK}\nprotocol websockets\nsocket_domain ipv4"
    )
    with Mosquitto(f"{OPEN}\n{listener}") as broker, Client(broker.port) as client:
        assert check(tmp_path, port, settings).returncode == 0
        assert "mqtt.transport" in check(tmp_path, broker.port, settings).stderr
        with Daemon(tmp_path, port, settings) as daemon:
            client.wait("status", state="waiting")
            assert client.ask(lap(1))["call"] == "stay_out"
            daemon.kill()
            client.wait("status", state="offline")


def test_every_command_connects_under_the_client_id(tmp_path):
    with Mosquitto(f"{OPEN}\nallow_zero_length_clientid false\nclientid_prefixes team7") as broker:
        named = {"mqtt.port": broker.port, "mqtt.client_id": "team7"}
        assert check(tmp_path, broker.port).returncode == 2
        assert check(tmp_path, broker.port, named).returncode == 0
        with Daemon(tmp_path, broker.port, named) as daemon:
            assert daemon.logged('"speaking"')["instance"].startswith("team7-")
        replay = advisor(tmp_path, "replay", LOG, "--publish", *set_options(named))
        assert replay.returncode == 0, replay.stderr


def filter_counts(stream):
    """How many filters each SUBSCRIBE in a client's bytes has. Each of ours holds the prefix."""
    at = 0
    while at < len(stream):
        kind, length, shift, more = stream[at], 0, 0, True
        while more:
            at += 1
            length, shift, more = length | (stream[at] & 127) << shift, shift + 7, stream[at] > 127
        if kind == SUBSCRIBE:
            yield stream[at + 1 : at + 1 + length].count(PREFIX.encode())
        at += 1 + length


def test_a_topic_for_each_signal_is_subscribed_eight_at_a_time(tmp_path, port):
    topics = {f"telemetry.{name}.topic": f"{PREFIX}/can/{name}" for name in FIELDS}
    with Relay(port) as relay, Daemon(tmp_path, relay.port, topics) as daemon:
        daemon.logged('"speaking"')
    counts = list(filter_counts(relay.sent[0]))
    assert max(counts) == 8
    assert sum(counts) >= len(FIELDS) + 3


def test_a_refused_subscription_fails_check_and_warns(tmp_path):
    """An ACL file only drops messages. It takes this plugin to refuse a subscription."""
    plugin = next(Path("/usr").glob("lib*/*/mosquitto_dynamic_security.so"), None)
    require(plugin, "Mosquitto's dynamic security plugin")
    kinds = ("publishClientSend", "publishClientReceive", "subscribe", "unsubscribe")
    ban = {"acltype": "subscribeLiteral", "topic": f"{PREFIX}/telemetry", "allow": False}
    rules = {
        "defaultACLAccess": dict.fromkeys(kinds, True),
        "roles": [{"rolename": "deaf", "acls": [ban]}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "deaf"}]}],
        "anonymousGroup": "all",
    }
    (tmp_path / "rules.json").write_text(json.dumps(rules))
    config = f"{OPEN}\nplugin {plugin}\nplugin_opt_config_file {tmp_path}/rules.json"
    with Mosquitto(config) as broker, Client(broker.port) as client:
        result = check(tmp_path, broker.port)
        assert result.returncode == 2
        assert f"{PREFIX}/telemetry" in result.stderr
        with Daemon(tmp_path, broker.port):
            client.wait("status", warns("subscription_refused"))


def test_advice_that_an_acl_drops_is_missed(tmp_path):
    allowed = (
        f"topic {PREFIX}/{name}" for name in ("telemetry", "command", "status", "checkpoint")
    )
    (tmp_path / "acl").write_text("\n".join([*allowed, f"topic read {PREFIX}/advice\n"]))
    with (
        Mosquitto(f"{OPEN}\nacl_file {tmp_path}/acl") as broker,
        Client(broker.port) as client,
        Daemon(tmp_path, broker.port, setup=faulty.impatient),
    ):
        client.wait("status", state="waiting")
        client.send(lap(1))
        client.wait("status", warns("advice_blocked"))
        result = check(tmp_path, broker.port)
    assert result.returncode == 2
    assert "does not come back" in result.stderr


@pytest.mark.parametrize("hidden", ["status", "checkpoint"])
def test_check_names_the_line_that_an_acl_lacks(tmp_path, hidden):
    others = {"telemetry", "command", "advice", "status", "checkpoint"} - {hidden}
    lines = [*(f"topic {PREFIX}/{name}" for name in others), f"topic write {PREFIX}/{hidden}\n"]
    (tmp_path / "acl").write_text("topic #\nuser advisor\n" + "\n".join(lines))
    login = {"mqtt.username": "advisor", "web.enabled": True}
    with (
        Mosquitto(f"{OPEN}\nacl_file {tmp_path}/acl") as broker,
        Client(broker.port) as client,
        Daemon(tmp_path, broker.port, login, setup=faulty.impatient) as daemon,
    ):
        client.wait("status", state="waiting")
        client.ask(lap(1))
        result = check(tmp_path, broker.port, login)
        if hidden == "status":
            until(lambda: warns("status_unread")(daemon.http("healthz")))
    assert result.returncode == 2
    assert f"topic readwrite {PREFIX}/{hidden}" in result.stderr


def test_a_broker_without_retain_fails_check_and_still_carries_the_call(tmp_path):
    with Mosquitto(f"{OPEN}\nretain_available false") as broker, Client(broker.port) as client:
        result = check(tmp_path, broker.port)
        assert result.returncode == 2
        assert "retain_available" in result.stderr
        with Daemon(tmp_path, broker.port) as daemon:
            client.wait("status", warns("no_retain"))
            assert client.ask(lap(1))["call"] == "stay_out"
            daemon.kill()
            client.wait("status", state="offline")


@pytest.mark.parametrize("transport", ["tcp", "websockets"])
def test_a_relay_that_accepts_and_closes_is_tried_again_at_once(tmp_path, port, transport):
    """The daemon would wait out this keep-alive if it did not notice the close."""
    settings = {"mqtt.keepalive_s": 600, "mqtt.transport": transport}
    with Relay(port) as relay:
        relay.cut()
        with Daemon(tmp_path, relay.port, settings) as daemon:
            until(lambda: len(relay.arrivals_s) >= 3)
            daemon.logged("no connection to the broker")
            assert daemon.stop() == 0
