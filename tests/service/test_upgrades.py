"""A daemon resumes a race that another release was running."""

import shutil
from functools import partial
from pathlib import Path

import pytest

from advisor.service.journal.frames import HEADER, Frames
from advisor.service.journal.records import Milestone, signature
from advisor.service.journal.recovery import records_in
from advisor.simulation.world import Truth
from tests.service import faulty
from tests.service.forked import Daemon
from tests.service.laps import overrides
from tests.service.paddock import Paddock

SAMPLES = Path(__file__).parent / "samples"
NEXT_LAP = {"race_time_s": 2619.0, "laps": 21, "soe": 0.682}


@pytest.mark.parametrize("sample", ["0.1.0/mid-race", "0.1.0/full-disk"])
def test_a_race_of_an_earlier_release_goes_on(tmp_path, port, client, sample):
    """The car is 5% thirstier than its map, and two overrides are in force. In `full-disk`, a
    snapshot stands for all the records after lap 2."""
    daemon = Daemon(tmp_path, port)
    shutil.copytree(SAMPLES / sample, daemon.state, copy_function=shutil.copy)
    seq = int((daemon.state / "seq").read_text())
    *_, last = records_in(Frames(daemon.journals[0]))
    daemon.setup = partial(faulty.clock_set_to, last.now_s + 1)
    with daemon:
        resumed = client.wait("advice")
        assert (resumed["seq"], resumed["basis"]["laps"]) == (seq + 1, 20)
        advice = client.ask(NEXT_LAP)
    assert (advice["call"], advice["session"], advice["pit_lap"]) == ("stay_out", "race", 25)
    assert overrides(advice) == {"reserve": 1.5, "pit_lap": 25}
    assert resumed["learnt"]["thirst"] == pytest.approx(1.05, abs=0.01)
    assert resumed["learnt"]["pace"] == pytest.approx(1.023, abs=0.005)
    assert len(daemon.journals) == 1


@pytest.mark.parametrize("checkpoint", ["kept", "lost"])
def test_a_later_release_resumes_from_a_recap_and_reads_nothing_before_it(tmp_path, checkpoint):
    truth = Truth(pace=1.02, thirst=1.05)
    with Paddock(tmp_path, {"race.duration_s": 7200}, every_s=5, truth=truth) as paddock:
        laptop = paddock.first
        paddock.command(id="a", action="reserve", kwh=1.5)
        paddock.run_until(lambda car: car.laps == 5)
        laptop.kill()
        paddock.boot(laptop)  # each start is followed by a milestone
        paddock.run_until(lambda car: car.laps == 6)
        before = paddock.screen.advice
        laptop.kill()

        body, end = next(Frames(laptop.journals[0]).latest(signature(Milestone)))
        with laptop.journals[0].open("r+b") as journal:
            journal.write(HEADER.ljust(end - len(body) - 100, b"\0"))
        if checkpoint == "lost":
            (laptop.state / "checkpoint").unlink()
        laptop.fault = faulty.later_release
        paddock.boot(laptop)

        after = paddock.screen.advice
        assert after["seq"] > before["seq"]
        assert (after["basis"], overrides(after)) == (before["basis"], {"reserve": 1.5})
        assert after["learnt"] == pytest.approx(before["learnt"], abs=0.002)
        assert after["learnt"]["thirst"] > 1.03
        assert paddock.command(id="a", action="clear")["reason"].startswith("The reserve")
