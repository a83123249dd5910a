"""A race carried on from its snapshot or its portable checkpoint."""

from typing import get_args

import msgpack
import pytest

from advisor import checkpoint
from advisor.telemetry.reading import Flag, Reading
from tests.advice.wall import Wall
from tests.learning.bench import PACK

PIN = {"id": "pin", "action": "pit_lap", "lap": 47}


@pytest.fixture
def wall():
    wall = Wall("race.finish=clock")
    for lap in range(6):
        wall.hear(5000 + 103 * lap, 40 + lap, 0.6 - 0.06 * lap, session="race", stops_done=2)
    assert wall.advisor.command(PIN, wall.now_s).accepted
    wall.advice()
    return wall


def resumed(wall):
    twin = Wall("race.finish=clock")
    twin.advisor.resume(
        msgpack.unpackb(msgpack.packb(wall.advisor.portable_checkpoint())), wall.now_s
    )
    return twin


def test_a_resumed_race_goes_on_with_its_learning_overrides_and_answers(wall):
    twin = resumed(wall)
    assert twin.advisor.command(PIN, wall.now_s) == wall.advisor.command(PIN, wall.now_s)
    ours, theirs = (w.hear(5618, 46, 0.24) for w in (wall, twin))
    assert (theirs.seq, theirs.call, theirs.overrides) == (ours.seq, "box", ours.overrides)
    assert theirs.learnt.pace == ours.learnt.pace > 1.02
    assert twin.advisor.state.stops_done == 2


def test_keys_that_a_later_release_adds_are_passed_over(wall):
    saved = wall.advisor.portable_checkpoint()
    for part in (saved, saved["state"], saved["overrides"], saved["evidence"], saved["standing"]):
        part["not_yet_invented"] = 1
    twin = Wall("race.finish=clock")
    twin.advisor.resume(saved, wall.now_s)
    assert twin.advisor.standing == wall.advisor.standing


@pytest.mark.parametrize("damage", [{"version": 2}, {"state": {"laps": "many"}}, {"seq": None}])
def test_a_checkpoint_that_cannot_be_read_changes_nothing(wall, damage):
    before = wall.advisor.snapshot()
    with pytest.raises(ValueError, match=r"version|validation"):
        wall.advisor.resume(wall.advisor.portable_checkpoint() | damage, wall.now_s)
    assert wall.advisor.snapshot() == before


@pytest.mark.parametrize("save", ["snapshot", "portable_checkpoint"])
def test_the_drivers_clocks_the_assumptions_and_the_pack_survive_a_restart(save):
    config = ('drivers=[{name="A"}, {name="B"}]', "thermal.max_c=90", *PACK)
    wall, twin = Wall(*config), Wall(*config)
    wall.hear(0, 0, 1.0, in_pit=False, driver="A", battery_c=30)
    wall.hear(110, 1, 0.94, in_pit=True, battery_c=33)
    wall.hear(140, 1, 1.0, in_pit=False, driver="B", battery_c=34)
    wall.hear(250, 2, 0.94, battery_c=37)
    wall.order("pace", factor=1.05)
    wall.advice()
    plain = msgpack.unpackb(msgpack.packb(getattr(wall.advisor, save)()))
    if save == "snapshot":
        twin.advisor.restore(plain)
    else:
        twin.advisor.resume(plain, wall.now_s)
    ours, theirs = (each.hear(355, 3, 0.88) for each in (wall, twin))
    assert twin.advisor.state.drives == wall.advisor.state.drives
    assert [drive.driver for drive in twin.advisor.state.drives] == ["A", "B"]
    assert (theirs.assumptions, theirs.drivers) == (ours.assumptions, ours.drivers)
    assert theirs.basis.battery_c == ours.basis.battery_c > 37


def test_a_portable_checkpoint_holds_the_record_and_every_command():
    config = 'drivers=[{name="A"}, {name="B"}]'
    wall, twin = Wall(config), Wall(config)
    wall.hear(0, 0, 1.0, in_pit=False, driver="A")
    wall.hear(110, 1, 0.94, in_pit=True)
    wall.hear(140, 1, 1.0, in_pit=False, driver="B")
    wall.hear(250, 2, 0.94)
    for action, fields in [
        ("correct", {"laps": 3, "soe": 0.9, "driven_s": {"A": 100}}),
        ("flag", {"flag": "sc"}),
        ("race_end", {"remaining_s": 5000}),
        ("rival", {"car": "7", "stint_laps": 9, "watch": True}),
        ("reserve", {"kwh": 1}),
    ]:
        assert wall.order(action, **fields).accepted
    wall.advice()
    twin.advisor.resume(wall.advisor.portable_checkpoint(), wall.now_s)
    assert twin.advisor.record == wall.advisor.record
    assert twin.advisor.memory.rivals == wall.advisor.memory.rivals
    ours, theirs = (each.hear(420, 3, 0.91) for each in (wall, twin))
    assert theirs.basis == ours.basis
    assert [each.driven_s for each in theirs.drivers] == [each.driven_s for each in ours.drivers]


def test_a_snapshot_does_not_depend_on_the_order_of_a_set():
    advisor = Wall().advisor
    fields = {"laps": 3, "soe": 0.8, "in_pit": True, "flag": "sc", "pit_open": False}
    for time_s in (300, 301):
        advisor.observe(Reading(race_time_s=time_s, lap_fraction=0.0, **fields), time_s)
    memory = advisor.snapshot()["memory"]
    assert memory["bursts"]["heard"] == sorted([*fields, "lap_fraction", "race_time_s"])


def test_a_portable_checkpoint_can_hold_every_flag():
    assert set(get_args(Flag)) <= set(get_args(checkpoint.Flag))
