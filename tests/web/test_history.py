import json
from pathlib import Path

import msgpack
import pytest

from advisor.service.web.history import MAX_ENTRIES, MAX_SAMPLES, History
from tests.web.parts import advice, with_everything


def history_of(*advices):
    history = History()
    for one in advices:
        history.add(one)
    return history


def a_stop(at_s=1500, lap=15):
    yield advice(at_s, lap, 0.06, in_pit=True)
    for second in range(5, 400, 5):
        yield advice(at_s + second, lap, 0.06 + 0.9 * second / 395, in_pit=True)
    yield advice(at_s + 400, lap, 0.955)


def test_a_stop_is_recorded_from_entry_to_exit():
    """Its energy out is the most that the battery held, not what is left at the pit exit."""
    assert history_of(*a_stop()).dump()["stops"] == [
        {"lap": 15, "start_s": 1500, "end_s": 1900, "from_soe": 0.06, "to_soe": pytest.approx(0.96)}
    ]


def test_a_stop_before_the_line_belongs_to_the_lap_being_driven():
    """The count has not yet risen when the box comes before the timing line."""
    history = history_of(advice(1500, 14, in_pit=True, lap_fraction=0.97))
    assert history.dump()["stops"][0]["lap"] == 15


def test_coming_in_after_the_flag_is_not_a_stop():
    """The slowing-down lap ends in the pit lane too."""
    assert not history_of(advice(21700, 171, in_pit=True, call="finished")).dump()["stops"]


def test_each_flag_is_its_own_caution():
    """A yellow that becomes a safety car is two periods, and the chequered flag is none."""
    flags = ["green", "fcy", "fcy", "sc", "green", "red", "chequered"]
    history = history_of(*(advice(100 * n, flag=flag) for n, flag in enumerate(flags)))
    periods = [tuple(period.values()) for period in history.dump()["cautions"]]
    assert periods == [("fcy", 100, 300), ("sc", 300, 400), ("red", 500, 600)]


def test_only_changes_of_plan_are_listed_and_each_once():
    """Advice that repeats a change, as a withdrawn call may, does not list it again."""
    changed = advice(200, 2, plan_changed=True, reason="Box a lap sooner.")
    assert history_of(advice(100, 1), changed, changed).dump()["changes"] == [
        {"race_time_s": 200, "lap": 3, "reason": "Box a lap sooner."}
    ]


def test_a_charge_is_thinned_but_keeps_its_ends():
    """Eighty advices in a charge leave a sample every half minute, and the first and last."""
    trace = history_of(advice(1400, 14, 0.12), *a_stop()).dump()["energy"]
    assert len(trace) < 20
    assert [1500, 0.06, True] in trace
    assert [1895, 0.96, True] in trace


def test_a_clock_that_is_put_back_does_not_fold_the_trace():
    """What was recorded past the corrected time is dropped."""
    trace = history_of(*map(advice, (100, 200, 9000, 300))).dump()["energy"]
    assert [sample[0] for sample in trace] == [100, 200, 300]


def test_a_very_long_race_stays_bounded_and_whole():
    """The trace still reaches from the start to now, and the newest changes are kept."""
    laps = range(3 * MAX_SAMPLES)
    dumped = history_of(*(advice(60 * lap, lap, plan_changed=True) for lap in laps)).dump()
    assert len(dumped["energy"]) <= MAX_SAMPLES
    assert (dumped["energy"][0][0], dumped["energy"][-1][0]) == (0, 60 * laps[-1])
    assert len(dumped["changes"]) == MAX_ENTRIES
    assert dumped["changes"][-1]["lap"] == laps[-1] + 1


def test_a_history_restored_mid_stop_goes_on_as_an_unbroken_one():
    """This is what a journal checkpoint relies on."""
    advices = list(a_stop())
    restored = History()
    restored.load(msgpack.loads(msgpack.dumps(history_of(*advices[:30]).dump())))
    for one in advices[30:]:
        restored.add(one)
    assert restored.dump() == history_of(*advices).dump()


def test_a_history_stored_by_the_first_release_goes_on():
    """It keeps all that it had, and gains drivers and heat from there on."""
    stored = json.loads(Path(__file__).with_name("history-0.1.0.json").read_text())
    history = History()
    history.load(stored)
    assert stored.items() <= history.dump().items()
    history.add(with_everything())
    assert history.dump()["battery_c"] == [[1000, 41.2, False]]
    assert history.dump()["turns"] == [{"driver": "A", "start_s": 1000}]


def test_a_turn_starts_at_each_change_of_driver():
    """One that began past a corrected clock is dropped."""
    seen = [(0, "A"), (100, "A"), (200, None), (300, "B"), (9000, "C"), (400, "B")]
    turns = history_of(*(advice(at_s, driver=name) for at_s, name in seen)).dump()["turns"]
    assert turns == [{"driver": "A", "start_s": 0}, {"driver": "B", "start_s": 300}]


def test_a_bad_dump_is_refused_and_clear_forgets_all():
    """A refused dump leaves the history as it was."""
    history = history_of(*a_stop())
    with pytest.raises(ValueError, match="energy"):
        history.load({"energy": "none"})
    assert history.dump()["stops"]
    history.clear()
    assert not any(history.dump().values())
