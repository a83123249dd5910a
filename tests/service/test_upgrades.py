"""A daemon resumes a race that another release was running."""

import shutil
from functools import partial
from pathlib import Path

import pytest

from advisor.advice.core import Advisor
from advisor.checkpoint import PortableCheckpoint
from advisor.service.journal.frames import HEADER, Frames
from advisor.service.journal.race import JournalledRace, recorded_setup
from advisor.service.journal.records import Asked, Milestone, decode, encode, signature
from advisor.service.journal.recovery import records_in
from advisor.simulation.world import Truth
from tests.service import faulty
from tests.service.forked import Daemon
from tests.service.laps import overrides
from tests.service.paddock import Paddock
from tests.service.page import history_on_page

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


@pytest.mark.parametrize("path", sorted(SAMPLES.rglob("*.journal")), ids=lambda p: p.parent.name)
def test_each_record_of_an_earlier_release_can_be_read(path):
    assert None not in map(decode, Frames(path))


@pytest.mark.parametrize("sample", ["mid-race", "in-the-box"])
def test_a_portable_checkpoint_of_version_1_opens_whole(sample):
    """What is read and saved again is what was stored."""
    _, started, snapshot = records_in(Frames(SAMPLES / "0.2.0" / sample / "checkpoint"))
    core = Advisor(*recorded_setup(started))
    core.resume(snapshot.portable, snapshot.now_s)
    stored, again = (
        PortableCheckpoint.model_validate(plain).model_dump(exclude_unset=True)
        for plain in (snapshot.portable, core.portable_checkpoint())
    )
    assert_holds(again, stored)


@pytest.mark.parametrize("stored", ["none", "a drive-through too"])
def test_the_stops_of_release_0_2_follow_its_count_and_not_its_page(stored):
    """Its page's history could miss a stop, or show a visit that was none."""
    _, started, snapshot = records_in(Frames(SAMPLES / "0.2.0/mid-race/checkpoint"))
    [stop] = snapshot.history["stops"]
    visit = stop | {"lap": 3, "start_s": 320.0, "end_s": 335.0}
    snapshot.history["stops"] = [] if stored == "none" else [visit, stop]
    race = JournalledRace(*recorded_setup(started))
    assert race.restore(snapshot)
    [made] = race.core.record.stops
    assert (made.after_lap, made.is_estimate) == (12, stored == "none")
    assert race.core.state.stops_done == 1
    assert race.core.state.stint_start_s == pytest.approx(
        snapshot.portable["state"]["stint_start_s"]
    )


def assert_holds(actual, expected, path=""):
    """Each value of `expected` is in `actual`, which may have more keys."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(actual[key], value, f"{path}.{key}")
    elif isinstance(expected, list | tuple):
        assert len(actual) == len(expected), path
        for ours, theirs in zip(actual, expected, strict=True):
            assert_holds(ours, theirs, path)
    else:
        assert actual == (pytest.approx(expected) if type(expected) is float else expected), path


class OldRace(Daemon):
    """A daemon that starts, a minute after its last advice, on a folder of release 0.2.0.

    With `only`, all else that tells of the race before the last checkpoint is destroyed.
    """

    def __init__(self, folder, port, sample, only):
        super().__init__(folder, port, {"web.enabled": True})
        shutil.copytree(SAMPLES / "0.2.0" / sample, self.state, copy_function=shutil.copy)
        journal, checkpoint = self.journals[0], self.state / "checkpoint"
        records = list(records_in(Frames(journal)))
        wall_s = [each for each in records if isinstance(each, Asked)][-1].wall_s
        self.setup = partial(faulty.clock_set_to, wall_s + 60)
        if only == "checkpoint":
            erase(journal, next(records_in(Frames(checkpoint))).offset)
        else:
            checkpoint.unlink()
            kept = (encode(each) for each in records if not isinstance(each, Milestone))
            journal.write_bytes(HEADER + b"".join(kept))

    def _spawn(self, arguments, env):
        return super()._spawn([*arguments, "-c", str(SAMPLES / "0.2.0/race.toml")], env)


def erase(journal, up_to):
    with journal.open("r+b") as file:
        file.write(HEADER.ljust(up_to, b"\0"))


def assumptions(advice):
    return {each["action"]: each["value"] for each in advice["assumptions"]}


def assert_knows_the_first_stint(advice, history):
    assert (advice["basis"]["stops_done"], advice["basis"]["driver"]) == (1, "Bronze")
    assert advice["basis"]["stint_start_s"] == pytest.approx(1719, abs=15)
    assert advice["drivers"][0]["driven_s"] == pytest.approx(1400, abs=20)
    assert advice["learnt"]["thirst"] == pytest.approx(1.05, abs=0.01)
    assert advice["learnt"]["pace"] == pytest.approx(1.02, abs=0.005)
    assert advice["next_driver"] == "Pro"
    assert history["stops"][0]["lap"] == 12
    assert [turn["driver"] for turn in history["turns"]] == ["Pro", "Bronze"]
    [caution] = history["cautions"]
    assert (caution["start_s"], caution["end_s"]) == pytest.approx((600, 840), abs=15)
    assert history["energy"][0][:2] == pytest.approx([0, 1], abs=0.01)
    assert history["battery_c"][0][:2] == pytest.approx([0, 25], abs=0.1)


@pytest.mark.parametrize("only", ["checkpoint", "records"])
def test_a_race_with_drivers_and_heat_goes_on(tmp_path, port, client, only):
    """The sample's race.toml tells its story."""
    with OldRace(tmp_path, port, "mid-race", only) as daemon:
        assert client.wait("advice")["seq"] > 50
        advice = client.ask({"race_time_s": 2261.3, "laps": 17, "soe": 0.7302})
        assert_knows_the_first_stint(advice, history_on_page(daemon))
        assert "pinned to lap 12" in client.command(id="early", action="clear")["reason"]
    assert (advice["call"], advice["pit_lap"]) == ("stay_out", 20)
    assert overrides(advice) == {"reserve": 1.5, "pit_lap": 20}
    assert assumptions(advice) == {"charger": 250, "driver": "Pro"}
    assert advice["basis"]["battery_c"] == pytest.approx(48.6, abs=0.5)
    assert advice["drivers"][2]["driven_s"] == pytest.approx(543, abs=20)


@pytest.mark.parametrize("only", ["checkpoint", "records"])
def test_a_charge_of_an_earlier_release_goes_on(tmp_path, port, client, only):
    in_the_box = {"laps": 20, "in_pit": True, "charging": True}
    with OldRace(tmp_path, port, "in-the-box", only) as daemon:
        assert client.wait("advice")["seq"] > 60
        advice = client.ask({"race_time_s": 2705.3, "soe": 0.7927, **in_the_box})
        assert_knows_the_first_stint(advice, history_on_page(daemon))
    assert (advice["call"], advice["charge_to_soe"]) == ("charge", 0.95)
    assert overrides(advice) == {"reserve": 1.5, "charge": 0.95}


@pytest.mark.parametrize("checkpoint", ["kept", "lost"])
def test_a_later_release_resumes_from_a_portable_checkpoint_alone(tmp_path, checkpoint):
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
        erase(laptop.journals[0], end - len(body) - 100)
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
