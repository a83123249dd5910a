"""A real daemon, when the race begins again or only seems to."""

import pytest

from tests.harness import warns
from tests.service.forked import Daemon
from tests.service.laps import lap, overrides
from tests.service.page import history_on_page


@pytest.fixture
def daemon(tmp_path, port, client):
    with Daemon(tmp_path, port, {"web.enabled": True}) as daemon:
        client.wait("status", state="waiting")
        yield daemon


def five_laps(client, **more):
    """With a caution, and an override that changes the plan."""
    for laps in range(6):
        client.ask(lap(laps, flag="fcy" if laps == 2 else "green", **more))
    client.command(id="pin", action="pit_lap", lap=9)
    client.wait("advice", overrides)


def test_a_logger_that_reboots_in_the_same_session_goes_on_with_the_race(daemon, client):
    five_laps(client, session="race")
    for laps in range(3):
        client.send(lap(laps, soe=0.685 - 0.063 * laps, session="race"))
    advice = client.wait("advice", lambda advice: advice["basis"]["laps"] == 7)
    assert any(map(warns("logger_restarted"), client.seen["advice"]))
    assert overrides(advice) == {"pit_lap": 9}
    assert len(history_on_page(daemon)["cautions"]) == len(daemon.journals) == 1


def test_resume_race_brings_back_the_page_even_after_a_restart(daemon, client):
    five_laps(client)
    before = history_on_page(daemon)
    assert before["changes"]
    client.command(id="oops", action="new_race")
    assert not overrides(client.ask(lap(6)))
    assert not history_on_page(daemon)["cautions"]
    daemon.kill()
    daemon.start().logged('"speaking"')
    assert client.command(id="undo", action="resume_race")["accepted"]
    assert overrides(client.ask(lap(7))) == {"pit_lap": 9}
    after = history_on_page(daemon)
    assert after["cautions"] == before["cautions"]
    assert after["changes"][: len(before["changes"])] == before["changes"]
    assert after["energy"][: len(before["energy"])] == before["energy"]


def test_a_new_race_clears_the_counts_of_rejected_input(daemon, client):
    client.send({"soe": "full"})
    client.ask(lap(1, session="practice"))
    client.wait("status", lambda status: status["rejected"])
    client.ask(lap(0, session="race"))
    status = client.wait("status", lambda status: status["race_time_s"] == 0)
    assert (status["rejected"], status["warnings"]) == ({}, [])
