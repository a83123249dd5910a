"""Two or more real daemons for one car, on Mosquitto."""

import signal
import time
import zlib
from base64 import b64encode
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import pytest

from advisor.service.journal.race import JournalledRace
from advisor.service.journal.records import SnapshotRecord
from advisor.service.mqtt.embedded import free_port
from advisor.service.spare import checkpoints
from advisor.service.spare.checkpoints import Checkpoint
from benchmarks.spare import long_race
from tests.harness import PREFIX, Client, Mosquitto, until, warns
from tests.service import faulty
from tests.service.forked import Daemon
from tests.service.laps import lap, overrides
from tests.service.relay import Relay

WITH_PAGE = {"web.enabled": True}
DRIVERS = {"drivers": [{"name": "A"}, {"name": "B"}], "driving.max_continuous_s": 3000}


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


def await_checkpoint(port, advice):
    """It follows the advice by a moment."""
    with Client(port, topics=["checkpoint"]) as listener:
        listener.wait("checkpoint", lambda message: message["seq"] >= advice["seq"])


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
    assert not health["warnings"]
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


def test_a_spare_that_has_not_yet_heard_the_car_keeps_the_call_and_its_date(
    daemon, client, port, start
):
    standing = client.ask(lap(1))
    await_checkpoint(port, standing)
    name = start("spare").logged("standing by")["instance"]
    daemon.kill()
    inherited = client.wait("advice", instance=name)
    assert (inherited["call"], inherited["pit_lap"]) == ("stay_out", standing["pit_lap"])
    assert inherited["issued_at"][:19] <= standing["issued_at"][:19]


@pytest.mark.parametrize("ahead_s", [3600, -3600])
def test_a_spare_with_a_wrong_clock_knows_how_old_the_race_is(daemon, client, port, start, ahead_s):
    standing = client.ask(lap(1))
    await_checkpoint(port, standing)
    spare = start("spare", WITH_PAGE, partial(faulty.clock_set_to, time.time() + ahead_s))
    name = spare.logged("standing by")["instance"]
    health = spare.http("healthz")
    assert (health["state"], health["ages_s"]["laps"] < 60) == ("online", True)
    daemon.kill()
    assert client.wait("advice", instance=name)["call"] == "stay_out"


def test_a_spare_adds_up_energy_from_the_speakers_figure(client, port, start):
    """The car sends only volts and amps: a steady 80 kW."""
    meter = {"telemetry.soe.volts": "v", "telemetry.soe.amps": "a"}

    def drive(seconds):
        for second in seconds:
            client.send({"race_time_s": second, "laps": second // 100, "v": 800, "a": 100})
        return client.advice_at(second)

    first = start("first", meter)
    client.wait("status", state="waiting")
    await_checkpoint(port, advice := drive(range(0, 301, 2)))
    before = advice["basis"]["soe"]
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


def test_a_pin_that_the_page_has_accepted_outlives_the_speaker(client, start):
    """The speaker never makes the advice that would have shown it."""
    first = start("first", WITH_PAGE, faulty.answers_only_once)
    client.wait("status", state="waiting")
    client.ask(lap(1))
    name = start("spare").logged("standing by")["instance"]
    assert first.http("api/command", {"id": "a", "action": "pit_lap", "lap": 9})["accepted"]
    first.kill()
    assert overrides(client.wait("advice", instance=name)) == {"pit_lap": 9}


@pytest.mark.parametrize("joins", ["before", "after"])
def test_a_late_spare_has_the_drivers_clocks_and_the_stops(client, start, joins):
    """It joins just before the speaker dies, or as its replacement."""
    first = start("first", DRIVERS)
    client.wait("status", state="waiting")
    client.ask(lap(0, driver="A", in_pit=False))
    for laps in (1, 2):
        client.ask(lap(laps))
    client.ask(lap(3, in_pit=True))
    client.ask(lap(3, race_time_s=397, soe=1.0, in_pit=False, driver="B"))
    last = client.ask(lap(4, race_time_s=500, soe=0.94))
    client.command(id="a", action="clear")
    if joins == "before":
        start("spare", DRIVERS).logged("standing by")
    first.kill()
    if joins == "before":
        client.wait("advice", lambda advice: advice["instance"] != last["instance"])
    else:
        start("spare", DRIVERS)
        client.wait("advice", call="none")
    taken = client.ask(lap(5, race_time_s=600, soe=0.88))
    assert taken["instance"] != last["instance"]
    assert (taken["basis"]["stops_done"], taken["basis"]["driver"]) == (1, "B")
    a_s, b_s = (each["driven_s"] for each in last["drivers"])
    assert [each["driven_s"] for each in taken["drivers"]] == pytest.approx([a_s, b_s + 100])
    assert a_s > 250


def test_a_replacement_does_not_take_a_new_start_for_the_race_that_was_left(client, start):
    first = start("first")
    client.wait("status", state="waiting")
    client.ask(lap(9, session="race"))
    client.command(id="a", action="reserve", kwh=1.5)
    first.kill()
    start("spare")
    client.wait("advice", call="none")
    advice = client.ask(lap(0, session="race"))
    assert (advice["basis"]["laps"], overrides(advice)) == (0, {})


def test_a_new_race_on_the_page_reaches_the_spare(client, start):
    first = start("first", WITH_PAGE)
    client.wait("status", state="waiting")
    client.ask(lap(5))
    spare = start("spare", WITH_PAGE)
    name = spare.logged("standing by")["instance"]
    client.ask(lap(6))
    assert first.http("api/command", {"id": "a", "action": "new_race"})["accepted"]
    first.kill()
    assert client.wait("status", instance=name)["state"] == "waiting"
    assert len(until(lambda: spare.journals[1:])) == 1


def test_a_broker_that_stops_in_good_order_leaves_the_roles_as_they_were(tmp_path):
    """It publishes the speaker's will as it stops, and keeps it. The spare is back first."""
    config = f"allow_anonymous true\npersistence true\npersistence_location {tmp_path}/"
    with ExitStack() as running:
        broker = running.enter_context(Mosquitto(config))
        radio = running.enter_context(Relay(broker.port))
        first = running.enter_context(Daemon(tmp_path / "first", radio.port, WITH_PAGE))
        name = first.logged('"speaking"')["instance"]
        spare = Daemon(tmp_path / "spare", broker.port, WITH_PAGE, setup=faulty.patient)
        running.enter_context(spare).logged("standing by")
        broker.stop()
        radio.cut()
        until(lambda: not spare.http("healthz")["broker_connected"])
        assert spare.http("healthz")["standby"]
        for daemon in (first, spare):
            assert not daemon.http("api/command", {"id": "a", "action": "clear"})["accepted"]

        running.enter_context(Mosquitto(config, broker.port))
        client = running.enter_context(Client(broker.port))
        client.wait("status", state="offline")
        until(lambda: spare.http("healthz")["broker_connected"])
        radio.mend()
        assert client.wait("status", state="waiting")["instance"] == name
        assert '"speaking"' not in spare.log


def test_a_daemon_that_has_never_had_a_broker_takes_no_command(start):
    """For all that it knows, it is the spare."""
    daemon = start("spare", WITH_PAGE, via=free_port())
    ack = daemon.http("api/command", {"id": "a", "action": "charger", "kw": 100})
    assert not ack["accepted"]
    assert "no broker" in ack["reason"]


def test_an_answer_says_so_if_the_broker_has_not_confirmed_the_command(client, port, start):
    with Relay(port) as radio:
        first = start("first", WITH_PAGE | {"mqtt.keepalive_s": 600}, faulty.impatient, radio.port)
        client.wait("status", state="waiting")
        radio.freeze()
        ack = first.http("api/command", {"id": "a", "action": "charger", "kw": 100})
    assert "give this again" in ack["reason"]


def test_a_checkpoint_that_is_none_changes_nothing(daemon, client, port, start):
    await_checkpoint(port, client.ask(lap(1)))
    name = start("spare").logged("standing by")["instance"]
    later = Checkpoint(SnapshotRecord(0.0, "9.0.0", {}, {}, None, {"version": 99}), None)
    for data in ("", "?", b64encode(zlib.compress(b"\x07")).decode(), later.packed()):
        client.send({"instance": "other-0-0", "seq": 99, "data": data}, "checkpoint")
    client.send([], "checkpoint")
    last = client.ask(lap(2))
    daemon.kill()
    assert client.wait("advice", instance=name)["basis"] == last["basis"]
    assert not warns("internal_error")(client.wait("status", instance=name))


def test_a_race_too_long_for_one_message_gives_up_only_its_oldest_laps(monkeypatch):
    race = long_race(60)
    whole = Checkpoint(race.snapshot(race.latest_s), None)
    portable = Checkpoint(replace(whole.snapshot, core={}), None)
    monkeypatch.setattr(checkpoints, "MAX_BYTES", len(portable.packed()))
    spare = JournalledRace(race.settings, race.cone_map)
    assert len(whole.fitted()) < checkpoints.MAX_BYTES
    assert spare.restore(Checkpoint.unpacked(whole.fitted()).snapshot)
    ours, theirs = race.core.record, spare.core.record
    assert (theirs.stops, theirs.laps[-1]) == (ours.stops, ours.laps[-1])
    assert len(theirs.laps) < len(ours.laps) == 60


def test_a_spare_that_gets_no_checkpoint_says_so_and_goes_by_the_advice(tmp_path):
    allowed = ("telemetry", "command", "advice", "status", "ack")
    (tmp_path / "acl").write_text("".join(f"topic {PREFIX}/{name}\n" for name in allowed))
    with (
        Mosquitto(f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker,
        Client(broker.port) as client,
        Daemon(tmp_path / "first", broker.port) as first,
    ):
        client.wait("status", state="waiting")
        client.ask(lap(1))
        client.command(id="a", action="reserve", kwh=1.5)
        client.wait("advice", overrides)
        with Daemon(tmp_path / "spare", broker.port, WITH_PAGE, setup=faulty.patient) as spare:
            name = spare.logged("standing by")["instance"]
            assert warns("spare_behind")(spare.http("healthz"))
            client.ask(lap(2))
            first.kill()
            taken = client.wait("advice", instance=name, call="stay_out")
    assert overrides(taken) == {"reserve": 1.5}
