"""An engineer's overrides."""

import msgpack
import pytest

from advisor.advice.commands import Verdict
from tests.advice.wall import Wall, codes

DRIVERS = 'drivers=[{name="A"}, {name="B"}]'


@pytest.fixture
def wall():
    wall = Wall("race.finish=clock")
    wall.hear(5000, 40, 0.5, session="race", flag="green", in_pit=False)
    return wall


def test_a_pinned_lap_shows_its_cost_and_lapses_with_the_stop(wall):
    price_s = {option.pit_lap: option.loss_s for option in wall.advisor.standing.options}
    ack = wall.order("pit_lap", lap=41)
    assert (ack.accepted, ack.loss_s) == (True, pytest.approx(price_s[41], abs=0.06))
    advice = wall.advice()
    assert (advice.call, advice.solver.status) == ("box", "optimal")
    assert [(o.action, o.value, o.loss_s) for o in advice.overrides] == [
        ("pit_lap", 41, ack.loss_s)
    ]
    assert wall.hear(5105, 41, 0.44, in_pit=True).overrides == ()


def test_a_lap_pinned_from_the_box_holds_after_it(wall):
    target_soe = wall.hear(5105, 41, 0.44, in_pit=True).charge_to_soe
    assert wall.order("pit_lap", lap=50).accepted
    assert wall.hear(5400, 41, target_soe, in_pit=False).pit_lap == 50


@pytest.mark.parametrize(
    ("fields", "key", "value"),
    [({"to_soe": 0.6}, "charge_to_soe", 0.6), ({"charge_s": 200}, "charge_s", 200)],
)
def test_the_next_charge_can_be_fixed(wall, fields, key, value):
    ack = wall.order("charge", **fields)
    assert ack.accepted
    assert ack.loss_s > 0
    assert getattr(wall.advice(), key) == pytest.approx(value, abs=0.01)


def test_a_larger_reserve_costs_time_and_a_smaller_one_gains(wall):
    assert wall.order("reserve", kwh=0).loss_s < 0
    assert wall.order("reserve", kwh=4).loss_s > 1
    assert min(stint.soe_end for stint in wall.advice().stints) == pytest.approx(0.15, abs=1e-4)


def test_a_caution_s_end_can_be_set_and_lapses_with_the_flag(wall):
    usual = wall.hear(5010, flag="sc")
    assert wall.order("caution_end", race_time_s=7000).accepted
    long = wall.advice()
    assert long.basis.caution_end_s == 7000
    assert long.total_laps < usual.total_laps - 2
    assert wall.hear(5100, flag="green").overrides == ()


def test_laps_and_energy_can_be_corrected(wall):
    assert wall.order("correct", laps=43, soe=0.3).accepted
    basis = wall.advice().basis
    assert (basis.laps, basis.soe) == (43, pytest.approx(0.3))


def test_the_stops_made_can_be_corrected_and_no_override_lapses_with_it():
    wall = Wall("race.finish=clock", "pit.min_stops=14")
    assert wall.hear(5000, 40, 0.5, in_pit=False, stops_done=2).stops_left == 12
    assert wall.order("pit_lap", lap=44).accepted
    assert wall.order("correct", stops_done=1).accepted
    advice = wall.advice()
    assert (advice.stops_left, [each.action for each in advice.overrides]) == (13, ["pit_lap"])


def assumed(advice):
    return {each.action: each.value for each in advice.assumptions}


def test_a_pace_and_a_charger_that_are_told_move_the_plan_until_they_are_cleared(wall):
    free = wall.advisor.standing
    assert wall.order("pace", factor=1.08).accepted
    wet = wall.advice()
    assert (assumed(wet), wet.overrides, wet.learnt.pace) == ({"pace": 1.08}, (), 1.08)
    assert wet.total_laps < free.total_laps - 5
    assert wall.order("charger", kw=152).accepted
    both = wall.advice()
    assert (assumed(both), both.learnt.charger) == ({"pace": 1.08, "charger": 152}, 0.5)
    assert both.total_laps < wet.total_laps - 5
    wall.order("clear", override="pace")
    assert assumed(wall.advice()) == {"charger": 152}
    wall.order("clear")
    cleared = wall.advice()
    assert (cleared.assumptions, cleared.total_laps) == ((), free.total_laps)


def test_what_is_told_on_the_grid_holds_for_the_race_and_ends_with_it():
    wall = Wall(DRIVERS)
    for action, fields in [("pace", {"factor": 1.1}), ("driver", {"now": " b "})]:
        assert wall.order(action, **fields).accepted
    first = wall.hear(0, 0, 1.0)
    assert (assumed(first), first.basis.driver) == ({"pace": 1.1}, "B")
    wall.order("new_race")
    again = wall.hear(0, 0, 1.0)
    assert (assumed(again), again.basis.driver) == ({}, "A")


def test_the_next_driver_is_pinned_until_the_car_leaves():
    wall = Wall(DRIVERS)
    wall.hear(0, 0, 1.0, in_pit=False)
    assert "A, B" in wall.order("driver", next="Z").reason
    assert wall.order("driver", next="b").accepted
    advice = wall.advice()
    assert (assumed(advice), advice.overrides) == ({"driver": "B"}, ())
    assert assumed(wall.hear(105, 1, 0.94, in_pit=True)) == {"driver": "B"}
    wall.hear(130, 1, 0.99, in_pit=True)
    assert assumed(wall.hear(135, 1, 0.99, in_pit=False)) == {}


def test_clear_lifts_one_override_or_all(wall):
    free = wall.advisor.standing.pit_lap
    wall.order("pit_lap", lap=42)
    wall.order("reserve", kwh=1)
    wall.order("clear", override="reserve")
    assert [override.action for override in wall.advice().overrides] == ["pit_lap"]
    wall.order("clear")
    advice = wall.advice()
    assert (advice.overrides, advice.pit_lap) == ((), free)


def test_a_new_race_forgets_the_old_one_but_not_its_seq(wall):
    wall.order("reserve", kwh=2)
    seq = wall.advice().seq
    assert wall.order("new_race").accepted
    assert wall.advice() is None
    advice = wall.hear(0, 0, 1.0)
    assert (advice.seq, advice.overrides, advice.basis.laps) == (seq + 1, (), 0)


def test_a_pin_that_becomes_unsafe_is_dropped_with_a_warning(wall):
    assert wall.order("pit_lap", lap=53).accepted
    wall.order("correct", soe=0.2)
    advice = wall.advice()
    assert advice.pit_lap < 45
    assert "override_ignored" in codes(advice)


def test_a_repeated_id_acts_once(wall):
    pin = {"id": "a1", "action": "pit_lap", "lap": 44}
    ack = wall.advisor.command(pin, 5000)
    wall.order("clear")
    assert wall.advisor.command(pin, 5001) == ack
    assert wall.advice().overrides == ()


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ({"action": "pit_lap", "lap": 40}, "already past"),
        ({"action": "pit_lap", "lap": 70}, "rule out"),
        ({"action": "pit_lap", "lap": 44, "session": "practice"}, "another session"),
        ({"action": "pit_lap", "lap": True}, "lap"),
        ({"action": "pit_lap"}, "lap"),
        ({"action": "charge", "to_soe": 80}, "to_soe"),
        ({"action": "charge"}, "one of"),
        ({"action": "reserve", "kwh": float("nan")}, "kwh"),
        ({"action": "reserve", "kwh": 30}, "at most"),
        ({"action": "caution_end", "race_time_s": 6000}, "No caution"),
        ({"action": "pace", "factor": 8}, "factor"),
        ({"action": "charger", "kw": 0}, "kw"),
        ({"action": "driver"}, "one of"),
        ({"action": "driver", "now": "A"}, "no [[drivers]]"),
        ({"action": "driver", "next": "A"}, "no [[drivers]]"),
        ({"action": "correct"}, "stops_done"),
        ({"action": "clear", "override": "laps"}, "override"),
        ({"action": "launch"}, "pit_lap, charge"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(wall, message, words):
    ack = wall.advisor.command({"id": "x", **message}, 5000)
    assert (ack.id, ack.accepted) == ("x", False)
    assert words in ack.reason
    assert not wall.advisor.due


def test_a_retained_or_shapeless_command_is_refused(wall):
    assert not wall.advisor.command({"id": 1, "action": "clear"}, 5000, retained=True).accepted
    assert not wall.advisor.command([1, 2], 5000).accepted
    assert not wall.advisor.command({"action": "clear"}, 5000).accepted


def test_a_snapshot_carries_on_exactly(wall):
    for lap in range(1, 6):
        wall.hear(5000 + 103 * lap, 40 + lap, 0.5 - 0.06 * lap)
    wall.order("reserve", kwh=1)
    twin = Wall("race.finish=clock")
    twin.advisor.restore(msgpack.unpackb(msgpack.packb(wall.advisor.snapshot())))
    ours, theirs = (
        w.hear(5618, 46, 0.14).model_copy(update={"solver": None}) for w in (wall, twin)
    )
    assert ours == theirs
    assert ours.learnt.pace > 1.02


def consider(wall, action, **fields):
    return wall.advisor.consider({"id": action, "action": action, **fields}, wall.now_s)


def test_a_command_changes_nothing_until_its_verdict_is_settled(wall):
    before = wall.advisor.snapshot()
    verdict = consider(wall, "pit_lap", lap=44).run()
    assert wall.advisor.snapshot() == before
    recorded = Verdict.model_validate(msgpack.unpackb(msgpack.packb(verdict.to_wire())))
    assert wall.advisor.settle(recorded) == verdict.ack
    assert wall.advice().pit_lap == 44
    assert consider(wall, "pit_lap", lap=45) == verdict.ack


@pytest.mark.parametrize(
    "meanwhile",
    [lambda wall: wall.hear(5100, 41, 0.44), lambda wall: wall.order("new_race")],
    ids=["the lap ends", "a new race"],
)
def test_a_verdict_that_the_race_has_overtaken_is_refused(wall, meanwhile):
    job = consider(wall, "pit_lap", lap=41)
    meanwhile(wall)
    verdict = job.run()
    assert verdict.ack.accepted
    assert not wall.advisor.settle(verdict).accepted
    assert wall.hear(5200, 42, 0.38).overrides == ()


def test_a_standby_takes_the_overrides_from_the_advice(wall):
    wall.order("pit_lap", lap=44)
    wall.order("reserve", kwh=1)
    spoken, standby = wall.advice(), Wall("race.finish=clock")
    standby.advisor.follow(spoken)
    advice = standby.hear(5100, 41, 0.44, session="race")
    assert advice.seq > spoken.seq
    assert [(o.action, o.value) for o in advice.overrides] == [("pit_lap", 44), ("reserve", 1)]


def test_a_late_standby_takes_the_assumptions_the_learning_and_the_corrections(wall):
    for lap in range(1, 6):
        wall.hear(5000 + 103 * lap, 40 + lap, 0.5 - 0.06 * lap)
    wall.order("pace", factor=1.05)
    wall.order("correct", laps=46, soe=0.25)
    standby = Wall("race.finish=clock")
    standby.hear(5515, 45, 0.2, session="race", in_pit=False)
    standby.advisor.follow(wall.advice())
    ours, theirs = (each.hear(5623, 46, 0.143) for each in (wall, standby))
    assert (theirs.basis.laps, theirs.basis.soe) == (47, pytest.approx(ours.basis.soe))
    assert assumed(theirs) == {"pace": 1.05}
    assert theirs.learnt.pace == pytest.approx(ours.learnt.pace, abs=0.001)
    assert theirs.learnt.pace > 1.07
