"""The field in a real daemon, fed by a timing system on loopback."""

import pytest

from advisor.simulation.rivals import Build, race_of
from advisor.simulation.timing_feed import MadeUpFeed
from tests.harness import LOOPBACK, Client, warns
from tests.rmonitor import beat, packet, timing_server
from tests.service.forked import Daemon

BUILDS = [Build("<b>GT</b>", ["7", "8", "9", "50"], 98, 8, 6, 200)]
RACE_S = 3600


@pytest.fixture
def server():
    with timing_server() as server:
        yield server


@pytest.fixture
def client(port):
    with Client(port, topics=("advice", "status", "ack", "field")) as client:
        yield client


def keys(server):
    return {"timing.host": LOOPBACK, "timing.port": server.getsockname()[1], "timing.car": "7"}


def made_up_feed():
    return MadeUpFeed(BUILDS, race_of(BUILDS, RACE_S, []))


def until(feed, time_s):
    return packet([*feed.entries("7"), *feed.until(time_s, RACE_S - time_s, "green")])


def at(time_s):
    return lambda tower: tower["race_time_s"] == time_s


def test_the_field_is_published_placed_in_the_advice_and_kept_over_a_restart(
    tmp_path, port, client, server
):
    feed = made_up_feed()
    with Daemon(tmp_path, port, keys(server) | {"web.enabled": True}) as daemon:
        client.wait("status", state="waiting")
        with server.accept()[0] as link:
            link.sendall(until(feed, 1400))
            client.wait("field", at(1400))
            client.send({"soe": 0.4})
            advice = client.wait("advice", lambda advice: advice["options"])
            assert client.command(id=1, action="rival", car=50, stint_laps=20, watch=True)[
                "accepted"
            ]
            before = client.wait("field", lambda tower: (tower["duel"] or {}).get("car") == "50")
            client.command(id=2, action="rival", car="05", stop_s=90)
            client.wait("advice", warns("unknown_rival"))
            served, gaps = daemon.http("api/field"), daemon.http("api/gaps")
            daemon.kill()
        daemon.start()
        with server.accept()[0] as link:
            link.sendall(until(feed, 1401))
            after = client.wait("field", at(1401))
    assert served["race_time_s"] == 1400
    assert [trace["car"] for trace in gaps[:2]] == ["7", "50"]
    cars = {car["car"]: car for car in before["cars"]}
    assert advice["place"] == cars["7"]["place"]
    assert all(1 <= option["rejoin"]["place"] <= 4 for option in advice["options"])
    assert cars["50"]["next_stop"]["lap"] == cars["50"]["laps"] - cars["50"]["stint_laps"] + 20
    assert {car["stops"] for car in before["cars"]} == {1}
    facts = ("car", "class", "laps", "stops", "stint_laps", "last_stop_s", "next_stop")
    assert [[car[n] for n in facts] for car in after["cars"] if car["car"] != "7"] == [
        [car[n] for n in facts] for car in before["cars"] if car["car"] != "7"
    ]


def test_an_unknown_flag_warns_in_the_advice_and_the_wall_may_set_the_flag(
    tmp_path, port, client, server
):
    with Daemon(tmp_path, port, keys(server)):
        client.wait("status", state="waiting")
        client.send({"soe": 1.0})
        with server.accept()[0] as link:
            link.sendall(packet([beat(0), beat(1)]))
            client.wait("advice")
            link.sendall(packet([beat(2, "Orange")]))
            client.wait("advice", warns("unknown_word"))
            client.send({"flag": "code60"})
            link.sendall(packet([beat(3, "Orange")]))
            client.wait("advice", lambda advice: advice["basis"]["flag"] == "code60")
