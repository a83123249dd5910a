"""The race so far, as the page and the report are given it."""

import json
from itertools import groupby
from pathlib import Path

import pytest

from advisor.race.record import FlagPeriod, Lap, Record
from advisor.service.web.history import MAX_CHANGES, MAX_SAMPLES, History
from advisor.service.web.timeline import timeline
from tests.advice.wall import Wall
from tests.web.parts import advice, with_everything


def history_of(*advices):
    history = History()
    for one in advices:
        history.add(one)
    return history


def drawn(wall):
    return timeline(wall.advisor.record, wall.advisor.state, History())


def after_laps(laps, *assignments, **fields):
    wall = Wall(*assignments)
    for lap in range(laps + 1):
        wall.hear(99 * lap, lap, 1 - 0.06 * lap, **fields)
    return wall


def test_a_stop_is_drawn_while_it_lasts_and_then_from_end_to_end():
    wall = after_laps(2, in_pit=False)
    wall.hear(300, 3, 0.82, in_pit=True)
    wall.hear(340, 3, 0.9, in_pit=True)
    [stop] = drawn(wall)["stops"]
    assert (stop["lap"], stop["end_s"], stop["to_soe"]) == (3, None, 0.9)
    wall.hear(390, 3, 1.0, in_pit=True)
    wall.hear(391, 3, 1.0, in_pit=False)
    wall.hear(495, 4, 0.94, in_pit=False)
    [stop] = drawn(wall)["stops"]
    [made] = wall.advisor.record.stops
    assert 300 <= stop["start_s"] == made.arrived_s < stop["end_s"] == made.left_s <= 391
    levels = [soe for soe, _ in groupby(soe for _, soe in drawn(wall)["energy"])]
    assert levels == [1, 0.94, 0.88, 0.82, 1, 0.94]


def test_once_a_lap_the_out_lap_is_not_time_in_the_pit():
    wall = after_laps(9, in_pit=False)
    wall.hear(995, 10, 0.4, in_pit=True)
    wall.hear(995 + 284 + 105, 11, 0.94, in_pit=False)
    [stop] = drawn(wall)["stops"]
    assert stop["end_s"] - stop["start_s"] == pytest.approx(284, abs=15)


def test_a_stop_in_a_drop_out_is_there_once_it_is_told_of():
    wall = after_laps(4, in_pit=False)
    wall.hear(99 * 8 + 40, 8, 0.53, in_pit=False)
    wall.order("correct", stops_done=1)
    [stop] = drawn(wall)["stops"]
    assert stop["is_estimate"]
    assert 99 * 3 <= stop["start_s"] <= stop["end_s"] <= 99 * 8 + 40


def test_a_corrected_driver_drove_the_whole_stint():
    wall = after_laps(4, 'drivers=[{name="A"}, {name="B"}]')
    wall.order("driver", now="B")
    assert drawn(wall)["turns"] == [{"driver": "B", "start_s": 0}]
    assert drawn(wall)["corrections"]["driver"] == "B"


def test_the_chequered_flag_is_no_caution():
    record = Record(time_s=500, flags=(FlagPeriod("sc", 100, 300), FlagPeriod("chequered", 400)))
    cautions = timeline(record, None, History())["cautions"]
    assert cautions == [{"flag": "sc", "start_s": 100, "end_s": 300}]


def test_only_changes_of_plan_are_listed_and_each_once():
    """Advice that repeats a change, as a withdrawn call may, does not list it again."""
    changed = advice(200, 2, plan_changed=True, reason="Box a lap sooner.")
    assert history_of(advice(100, 1), changed, changed).dump()["changes"] == [
        {"race_time_s": 200, "lap": 3, "reason": "Box a lap sooner."}
    ]


def test_a_clock_that_is_put_back_does_not_fold_the_trace():
    advices = (with_everything(race_time_s=time_s) for time_s in (100, 200, 9000, 300))
    assert [sample.race_time_s for sample in history_of(*advices).battery_c] == [100, 200, 300]


def test_a_very_long_race_stays_bounded_and_whole():
    """The traces still reach from the start to now, and the newest changes are kept."""
    numbers = range(3 * MAX_SAMPLES)
    heat = {"battery_c": 40, "battery_max_c": 55, "plan_changed": True}
    history = history_of(*(advice(60 * lap, lap, **heat) for lap in numbers))
    laps = tuple(Lap(number=lap, end_s=60 * lap, soe=0.5) for lap in numbers[1:])
    race = timeline(Record(time_s=laps[-1].end_s, laps=laps), None, history)
    for trace in (race["energy"], race["battery_c"]):
        assert len(trace) <= MAX_SAMPLES + 1
        assert (trace[0][0], trace[-1][0]) == (0, laps[-1].end_s)
    assert len(race["changes"]) == MAX_CHANGES
    assert race["changes"][-1]["lap"] == numbers[-1] + 1


def test_a_history_stored_by_the_first_release_goes_on():
    stored = json.loads(Path(__file__).with_name("history-0.1.0.json").read_text())
    end_s = stored["energy"][-1][0] + 100
    record = Record(time_s=end_s, laps=(Lap(number=99, end_s=end_s, soe=0.5),))
    race = timeline(record, None, History.model_validate(stored))
    assert race["energy"] == [*(sample[:2] for sample in stored["energy"]), [end_s, 0.5]]
    assert race["changes"] == stored["changes"]
