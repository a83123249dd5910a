"""Two or more real daemons for one car, on Mosquitto."""

import signal
from contextlib import ExitStack

import pytest

from tests.harness import PREFIX, Client, Mosquitto, until, warns
from tests.service import faulty
from tests.service.forked import Daemon
from tests.service.laps import lap, overrides
from tests.service.relay import Relay

WITH_PAGE = {"web.enabled": True}
ACL_OF_RELEASE_0_1 = f"""
topic readwrite #
user advisor
topic read {PREFIX}/telemetry
topic read {PREFIX}/command
topic readwrite {PREFIX}/advice
topic write {PREFIX}/status
topic write {PREFIX}/ack
"""


@pytest.fixture
def port():
    with Mosquitto() as mosquitto:
        yield mosquitto.port


@pytest.fixture
def start(tmp_path, port):
    """Starts a daemon with a folder of its own."""
    with ExitStack() as running:

        def start(name, settings=None, setup=faulty.patient, via=port):
            return running.enter_context(Daemon(tmp_path / name, via, settings, setup=setup))

        yield start


def instances(client):
    return {message["instance"] for name in ("advice", "status") for message in client.seen[name]}


def roles(daemons):
    healths = [daemon.http("healthz") for daemon in daemons]
    return sorted("standby" if health["standby"] else health["state"] for health in healths)


def test_a_spare_follows_in_silence_and_says_so_on_its_own_page(daemon, client, start):
    standing = client.ask(lap(1))
    spare = start("spare", WITH_PAGE)
    spare.logged("standing by")
    assert client.command(id="a", action="pit_lap", lap=9)["accepted"]
    last = client.ask(lap(2))
    until(lambda: spare.http("api/advice") == last)
    health = spare.http("healthz")
    assert (health["standby"], health["speaker"]) == (True, standing["instance"])
    assert health["race_time_s"] == last["basis"]["race_time_s"]
    refused = spare.http("api/command", {"id": "b", "action": "clear"})
    assert not refused["accepted"]
    assert "standby" in refused["reason"]
    client.catch_up()
    assert instances(client) == {standing["instance"]}
    assert {advice["call"] for advice in client.seen["advice"]} == {"stay_out"}
    assert [ack["id"] for ack in client.seen["ack"][:-1]] == ["a"]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_the_end_of_a_spare_does_not_mark_the_car_offline(daemon, client, start, how):
    spare = start("spare")
    spare.logged("standing by")
    spare.stop(how)
    client.ask(lap(1))
    client.wait("status", state="online")
    assert "offline" not in {status["state"] for status in client.seen["status"]}


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_spare_takes_over_with_the_overrides_and_a_rising_seq(daemon, client, start, how):
    """One is from before it started, one by MQTT since, and the first comes back as the spare."""
    client.ask(lap(1))
    assert client.command(id="before", action="reserve", kwh=1.5)["accepted"]
    client.wait("advice", overrides)
    name = start("spare").logged("standing by")["instance"]
    assert client.command(id="since", action="pit_lap", lap=9)["accepted"]
    last = client.ask(lap(2))
    daemon.stop(how)
    first = client.wait("advice", instance=name)
    assert (first["call"], first["basis"]) == ("stay_out", last["basis"])
    assert overrides(first) == {"reserve": 1.5, "pit_lap": 9}
    client.wait("status", instance=name, state="online")
    assert daemon.start().logged("standing by")["speaker"] == name
    assert client.ask(lap(3))["instance"] == name
    seqs = [advice["seq"] for advice in client.seen["advice"]]
    assert seqs == sorted(set(seqs))


def test_a_spare_that_has_not_yet_heard_the_car_keeps_the_call_and_its_date(daemon, client, start):
    standing = client.ask(lap(1))
    name = start("spare").logged("standing by")["instance"]
    daemon.kill()
    inherited = client.wait("advice", instance=name)
    assert (inherited["call"], inherited["pit_lap"]) == ("stay_out", standing["pit_lap"])
    assert inherited["issued_at"][:19] <= standing["issued_at"][:19]


def test_a_spare_adds_up_energy_from_the_speakers_figure(client, start):
    """The car sends only volts and amps: a steady 80 kW."""
    meter = {"telemetry.soe.volts": "v", "telemetry.soe.amps": "a"}

    def drive(seconds):
        for second in seconds:
            client.send({"race_time_s": second, "laps": second // 100, "v": 800, "a": 100})
        return client.advice_at(second)

    first = start("first", meter)
    client.wait("status", state="waiting")
    before = drive(range(0, 301, 2))["basis"]["soe"]
    name = start("spare", meter).logged("standing by")["instance"]
    first.kill()
    client.wait("status", instance=name)
    after = drive(range(302, 401, 2))["basis"]["soe"]
    assert before - after == pytest.approx((1 - before) / 3, abs=0.002)


def test_of_three_that_start_at_once_exactly_one_speaks(client, start):
    daemons = [start(name, WITH_PAGE) for name in "abc"]
    until(lambda: roles(daemons) == ["standby", "standby", "waiting"])
    client.skip("status")
    name = client.wait("status", state="waiting")["instance"]
    client.ask(lap(1))
    client.command(id="a", action="clear")
    client.ask(lap(2))
    client.catch_up()
    assert {advice["instance"] for advice in client.seen["advice"]} == {name}
    assert [ack["id"] for ack in client.seen["ack"]].count("a") == 1


def test_after_a_split_exactly_one_speaks(client, port, start):
    """The first never learns that its link was dead, so for a moment both hold the floor."""
    with Relay(port) as radio:
        first = start("first", WITH_PAGE | {"mqtt.keepalive_s": 600}, via=radio.port)
        client.wait("status", state="waiting")
        senior = client.ask(lap(1))["instance"]
        radio.freeze()
        spare = start("spare", WITH_PAGE, faulty.impatient)
        client.wait("status", instance=spare.logged('"speaking"')["instance"])
        apart = client.ask(lap(2))
        radio.mend()
        client.wait("advice", lambda advice: advice["seq"] > apart["seq"], instance=senior)
        until(lambda: roles([first, spare]) == ["online", "standby"])
        last = client.ask(lap(3))
        with Client(port) as latecomer:
            assert latecomer.wait("advice", seq=last["seq"])["instance"] == senior
            assert latecomer.wait("status", state="online")["instance"] == senior


def test_under_the_acl_of_release_0_1_a_spare_watches_the_advice(tmp_path):
    (tmp_path / "acl").write_text(ACL_OF_RELEASE_0_1)
    login = WITH_PAGE | {"mqtt.username": "advisor"}
    with (
        Mosquitto(f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker,
        Client(broker.port) as client,
        Daemon(tmp_path / "first", broker.port, login) as first,
    ):
        client.wait("status", state="waiting")
        before = client.ask(lap(1))
        with Daemon(tmp_path / "spare", broker.port, login, setup=faulty.impatient) as spare:
            name = spare.logged("standing by")["instance"]
            assert warns("status_unread")(spare.http("healthz"))
            first.kill()
            client.wait("status", state="offline")
            assert instances(client) == {before["instance"]}
            after = client.ask(lap(2))
            assert (after["instance"], after["call"]) == (name, "stay_out")
            assert after["seq"] > before["seq"]


def test_it_stands_by_for_a_daemon_of_release_0_1(client, start):
    """That release names no instance."""
    client.send({"schema": 1, "state": "online", "version": "0.1.0"}, "status", retain=True)
    client.catch_up()
    name = start("spare").logged("standing by")["instance"]
    client.send({"schema": 1, "state": "offline", "version": "0.1.0"}, "status", retain=True)
    client.wait("status", instance=name, state="waiting")
