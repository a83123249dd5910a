"""A real daemon, and `advisor check`, against a timing feed on loopback."""

import asyncio
import json
import re
import threading

import pytest

from advisor.errors import InputError
from advisor.service import timing
from advisor.service.intake import Intake
from advisor.service.timing import TimingFeed
from advisor.settings import Settings
from advisor.settings.timing import TimingSettings
from tests.exports import shared_file
from tests.harness import LOOPBACK, set_options
from tests.rmonitor import beat, crossing, entry, packet, timing_server
from tests.service.forked import Daemon, advisor

LAP_S = 110


@pytest.fixture
def server():
    with timing_server() as server:
        yield server


def keys(server, car="7"):
    return {"timing.host": LOOPBACK, "timing.port": server.getsockname()[1], "timing.car": car}


def racing(from_s, to_s, flag="Green"):
    """What a server sends to a new client: a refresh, and then the race."""
    laps = from_s // LAP_S
    lines = ['$I,"13:00:00","1 Jun 26"', '$B,5,"Race"', entry("7"), entry("8")]
    lines.append(crossing("7", laps or "", laps * LAP_S))
    for time_s in range(from_s, to_s + 1):
        lines.append(beat(time_s, flag))
        if time_s % LAP_S == 0 and time_s > from_s:
            lines.append(crossing("7", time_s // LAP_S, time_s))
    return packet(lines)


def warned(code):
    return lambda status: code in [warning["code"] for warning in status["warnings"]]


def test_a_race_is_followed_across_a_dropped_connection_and_journalled(
    tmp_path, port, client, server
):
    with Daemon(tmp_path, port, keys(server)) as daemon:
        client.wait("status", state="waiting")
        client.send({"soe": 1.0, "laps": 55, "race_time_s": 9000, "flag": "red"})
        client.wait("status", received=1)
        with server.accept()[0] as link:
            link.sendall(racing(0, 230) + b'$G,2,"7",9')  # it breaks off within a record
            client.wait("advice", lambda advice: advice["basis"]["laps"] == 2)
        client.wait("status", warned("timing_lost"))
        with server.accept()[0] as link:
            link.sendall(racing(240, 330, "Yellow"))
            basis = client.wait("advice", lambda advice: advice["basis"]["laps"] == 3)["basis"]
            assert (basis["race_time_s"], basis["flag"]) == (330, "sc")
            client.wait("status", lambda status: not warned("timing_lost")(status))
        daemon.stop()
    heard = [advice["basis"] for advice in client.seen["advice"] if advice["call"] != "none"]
    assert all(basis["laps"] <= 3 and basis["flag"] != "red" for basis in heard)
    replayed = advisor(tmp_path, "replay", daemon.journals[-1], "--json")
    assert replayed.returncode == 0, replayed.stderr
    assert 3 in [json.loads(line)["basis"]["laps"] for line in replayed.stdout.splitlines()]


def test_a_real_capture_is_followed_across_a_dropped_connection(tmp_path, port, client, server):
    capture = shared_file("rmonitor/race_caution.txt").read_bytes()
    with Daemon(tmp_path, port, keys(server, "60")):
        client.wait("status", state="waiting")
        client.send({"soe": 0.8})
        client.wait("status", received=1)
        for part in (capture[: len(capture) // 2], capture[len(capture) // 2 :]):
            with server.accept()[0] as link:
                link.sendall(part)
        advice = client.wait("advice", lambda advice: advice["basis"]["laps"] == 59)
    assert advice["basis"]["flag"] == "sc"


def serve_once(server, data):
    def serve():
        with server.accept()[0] as link:
            link.sendall(data)

    threading.Thread(target=serve, daemon=True).start()


def test_check_says_what_the_feed_shows(tmp_path, port, server):
    serve_once(server, racing(250, 255))
    done = advisor(tmp_path, "check", *set_options(keys(server) | {"mqtt.port": port}))
    assert done.returncode == 0, done.stderr
    assert re.search("timing +ok: .*'Race', green flag, car 7 listed with 2 laps", done.stdout)


def feed_from(server, car="7"):
    return TimingFeed(TimingSettings(host=LOOPBACK, port=server.getsockname()[1], car=car))


@pytest.mark.parametrize(
    ("data", "car", "advice"),
    [(racing(0, 5), "71", "no car 71.*timing.car"), (b"Welcome\r\n", "7", "timing.port")],
    ids=["another car", "another protocol"],
)
def test_a_feed_that_is_of_no_use_fails_the_survey(server, data, car, advice):
    serve_once(server, data)
    with pytest.raises(InputError, match=advice):
        asyncio.run(feed_from(server, car).survey())


def test_the_survey_does_not_miss_our_car_before_a_list_has_come(server):
    serve_once(server, packet([beat(300), entry("8"), crossing("8", 3, 299), beat(301)]))
    assert "no entry list yet to confirm car 7" in asyncio.run(feed_from(server).survey())


def test_a_connection_that_falls_silent_is_given_up(server, monkeypatch):
    monkeypatch.setattr(timing, "SILENCE_S", 0.05)
    feed = feed_from(server)

    async def first_notice():
        following = asyncio.create_task(feed.follow(lambda _: None))
        while not (notices := list(feed.notices())):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        following.cancel()
        return notices[0]

    assert "sends no RMonitor heartbeat" in asyncio.run(first_notice()).text


@pytest.mark.parametrize("given", [{"car": "7"}, {"host": LOOPBACK}])
def test_a_live_race_needs_a_host_and_a_car(given):
    with pytest.raises(InputError, match=r"timing\.host and timing\.car"):
        Intake(Settings.model_validate({"timing": given}))


def test_counted_energy_carries_on_after_a_restart(tmp_path, port, client):
    meter = {"v": 720, "a": 100}  # 0.05% of the battery a second
    with Daemon(tmp_path, port, {"telemetry.soe.volts": "v", "telemetry.soe.amps": "a"}) as daemon:
        client.wait("status", state="waiting")
        for time_s in range(0, LAP_S, 2):
            client.send({"race_time_s": time_s, "laps": 0, **meter})
        before = client.ask({"race_time_s": LAP_S, "laps": 1, **meter})
        daemon.kill()
        client.wait("status", state="offline")
        daemon.start()
        client.wait("status", state="online")
        after = client.ask({"race_time_s": 2 * LAP_S, "laps": 2, **meter})
        client.wait("status", warned("energy_gap"))
    assert before["basis"]["soe"] == pytest.approx(0.945, abs=0.002)
    assert after["basis"]["soe"] == pytest.approx(0.89, abs=0.01)
