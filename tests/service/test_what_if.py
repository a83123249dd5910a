"""What-ifs on a real daemon: a worker answers them, and the live call never waits for one."""

import psutil
import pytest

from tests.harness import until
from tests.service.forked import Daemon
from tests.service.laps import essence, lap

WEAK_CHARGER = {"action": "what_if", "set": {"charger.power_kw": 170}}


@pytest.fixture
def daemon(tmp_path, port, client):
    with Daemon(tmp_path, port, {"web.enabled": True}) as daemon:
        client.wait("status", state="waiting")
        yield daemon


def helper_of(daemon):
    """The process that answers its what-ifs."""
    return until(psutil.Process(daemon.process.pid).children)[0]


def test_it_is_answered_by_mqtt_and_http_and_never_holds_up_a_call(daemon, client):
    """The second is stopped half-way, for as long as the test likes."""
    standing = client.ask(lap(1))
    by_http = daemon.http("api/command", {"id": "page", **WEAK_CHARGER})
    assert by_http["accepted"]
    assert by_http["total_laps"] < standing["total_laps"] - 5
    assert [essence(advice) for advice in client.seen["advice"]] == [essence(standing)]

    helper = helper_of(daemon)
    assert helper.nice() > psutil.Process(daemon.process.pid).nice() or helper.nice() == 19
    helper.suspend()
    client.send({"id": "slow", **WEAK_CHARGER}, "command")
    assert client.command(id="pin", action="pit_lap", lap=9)["accepted"]
    assert client.ask(lap(2))["pit_lap"] == 9
    assert "slow" not in [ack["id"] for ack in client.seen["ack"]]
    helper.resume()
    assert client.wait("ack", id="slow") == by_http | {"id": "slow"}

    daemon.kill()
    until(lambda: not helper.is_running() or helper.status() == psutil.STATUS_ZOMBIE)


def test_the_death_of_its_process_leaves_the_call_and_the_next_one_unharmed(daemon, client):
    client.ask(lap(1))
    client.send({"id": "doomed", **WEAK_CHARGER}, "command")
    helper = helper_of(daemon)
    helper.kill()
    client.wait("ack", id="doomed")
    assert client.command(id="next", action="what_if", lap=9)["pit_lap"] == 9
    assert {advice["call"] for advice in client.seen["advice"]} == {"stay_out"}


def test_a_flood_is_refused_by_id_while_calls_and_commands_go_on(daemon, client, tmp_path, request):
    client.ask(lap(1))
    assert client.command(id="pin", action="pit_lap", lap=9)["accepted"]
    assert client.command(id="first", **WEAK_CHARGER)["accepted"]
    helper = helper_of(daemon)
    helper.suspend()
    request.addfinalizer(helper.kill)  # a stopped process would outlive its daemon
    for number in range(600):
        client.send({"id": f"flood-{number}", **WEAK_CHARGER}, "command", qos=0)
    assert client.command(id="lift", action="clear")["accepted"]
    assert client.ask(lap(2))["overrides"] == []
    refused = {ack["id"] for ack in client.seen["ack"] if "Too many what-ifs" in ack["reason"]}
    assert refused == {f"flood-{number}" for number in range(8, 600)}
    journals = [path.read_bytes() for path in tmp_path.rglob("*.journal")]
    assert [(b"lift" in each, b"flood" in each) for each in journals] == [(True, False)]
