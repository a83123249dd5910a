"""Questions about other plans."""

import pickle

import pytest

from tests.advice.wall import Wall

STATE = {"race_time_s": 15000, "laps": 120, "soe": 0.5, "in_pit": False}


def wall_with(*assignments):
    wall = Wall("race.finish=clock", *assignments)
    wall.hear(**STATE)
    return wall


@pytest.fixture(scope="module")
def wall():
    return wall_with()


def test_it_changes_nothing_and_can_run_in_another_process(wall):
    before = wall.advisor.snapshot()
    message = {"id": "w", "action": "what_if", "lap": 123, "to_soe": 0.8, "stops": 5}
    job = wall.advisor.consider(message | {"set": {"charger.power_kw": 170}}, wall.now_s)
    ack = pickle.loads(pickle.dumps(job)).run().ack.to_wire()
    assert job.is_what_if
    assert wall.advisor.snapshot() == before
    assert (ack["accepted"], ack["pit_lap"], len(ack["stints"])) == (True, 123, 6)
    assert ack["stints"][1]["soe_start"] == pytest.approx(0.8)
    assert ack["loss_laps"] == pytest.approx(
        wall.advisor.standing.total_laps - ack["total_laps"], abs=0.002
    )


def test_a_pit_lap_costs_what_the_advice_says(wall):
    (option,) = (each for each in wall.advisor.standing.options if each.pit_lap == 121)
    assert wall.order("what_if", lap=121).loss_s == pytest.approx(option.loss_s, abs=0.5)


@pytest.mark.parametrize(
    ("keys", "assignment"),
    [
        ({"charger.power_kw": 170}, "charger.power_kw=170"),
        ({"charger": {"curve": [[0, 300], [1, 100]]}}, "charger.curve=[[0,300],[1,100]]"),
        ({"pit.max_stint_s": "20min"}, "pit.max_stint_s=1200"),
        ({"race.duration_s": "5h"}, "race.duration_s=5h"),
        ({"race.finish": "lap"}, "race.finish=lap"),
    ],
)
def test_a_key_gives_the_plan_of_a_config_that_has_it(wall, keys, assignment):
    ack, advice = wall.order("what_if", set=keys), wall_with(assignment).advisor.standing
    assert ack.total_laps == pytest.approx(advice.total_laps, abs=0.005)
    assert ack.total_laps != wall.advisor.standing.total_laps


def test_null_unsets_a_key(wall):
    ack = wall_with("pit.max_stint_s=900").order("what_if", set={"pit.max_stint_s": None})
    assert ack.total_laps == pytest.approx(wall.advisor.standing.total_laps, abs=0.005)


def test_a_power_outranks_what_was_told_and_scales_a_curve():
    curved = wall_with("charger.curve=[[0,300],[1,100]]")
    halved = wall_with("charger.curve=[[0,150],[1,50]]").advisor.standing
    curved.order("charger", kw=30)
    ack = curved.order("what_if", set={"charger.power_kw": 150})
    assert ack.total_laps == pytest.approx(halved.total_laps, abs=0.005)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"set": {"map": "other.msgpack"}}, "set takes keys of race"),
        ({"set": {"state.folder": "elsewhere"}}, "set takes keys of race"),
        ({"set": {"planner.deadline_s": 1e6}}, "set takes keys of race"),
        ({"set": {"pit.service_s=1\nmap": 1}}, "set takes keys of race"),
        ({"set": {"charger.power": 170}}, "did you mean charger.power_kw"),
        ({"set": {"charger.power_kw": -1}}, "charger.power_kw"),
        ({"set": {"charger.power_kw": float("nan")}}, "charger.power_kw"),
        ({"set": {"charger.power_kw": b"\xff"}}, "charger.power_kw"),
        ({"set": {"charger.power_kw.x": 1}}, "has no keys"),
        ({"set": {"charger.curve": [[0, 1]] * 5000}}, "too long"),
        ({"set": {"battery.capacity_kwh": 1}}, "one lap of this map"),
        ({"set": {"race.duration_s": "1h"}}, "over"),
        ({"set": ["charger.power_kw=170"]}, "set"),
        ({"lap": 100}, "already past"),
        ({"lap": 160}, "No plan"),
        ({"to_soe": 0.01}, "must end between"),
        ({"stops": 0}, "No plan"),
    ],
)
def test_a_refusal_says_why(wall, fields, words):
    ack = wall.order("what_if", **fields)
    assert not ack.accepted
    assert words in ack.reason
    assert not wall.advisor.due
