"""The record of the race, and what the engineer or a reboot lays over the feed."""

import pytest
from pydantic import TypeAdapter

from advisor.race.record import FlagPeriod, OfficialTime, Record
from advisor.race.state import Change
from tests.race.feeds import EXPECT, FULL, Script, Watch, lap, laps

CREW = {"drivers": [{"name": "A"}, {"name": "B"}]}


def one_stop():
    return Script().drive(500).stop(100).drive(150).only(FULL)


def test_a_stop_that_was_seen_is_recorded_as_it_happened():
    record = Watch().play(one_stop()).tracker.record()
    assert [each.number for each in record.laps] == list(range(1, 9))
    assert record.laps[2].used_kwh == pytest.approx(2.4)
    (stop,) = record.stops
    assert (stop.after_lap, stop.is_estimate) == (6, False)
    assert (stop.arrived_s, stop.left_s) == pytest.approx((600, 700), abs=7)
    assert stop.left_soe - stop.arrival_soe == pytest.approx(0.2, abs=0.005)
    assert record.used_soe == pytest.approx(8 * 0.06, abs=0.005)


def test_once_a_lap_a_stop_is_an_estimate_and_leaves_out_the_out_lap():
    watch = Watch().play([*laps(10), lap(11, soe=0.74, late_s=200)])
    (stop,) = watch.tracker.record().stops
    assert (stop.after_lap, stop.is_estimate) == (10, True)
    assert stop.left_s - stop.arrived_s == pytest.approx(200, abs=15)


def test_a_corrected_count_puts_its_stop_in_the_longest_lap():
    watch = Watch().play([*laps(4), *(lap(n, late_s=25) for n in range(5, 9))])
    watch.tracker.correct(stops_done=1)
    record = watch.tracker.record()
    assert [(stop.after_lap, stop.is_estimate) for stop in record.stops] == [(4, True)]
    assert record.corrections.stops == 1
    watch.tracker.correct(stops_done=0)
    assert watch.tracker.record().stops == ()


def test_nothing_after_the_finish_is_recorded():
    watch = Watch(**CREW).play(laps(5))
    watch.tracker.finish(True)
    record = watch.play([lap(6)]).tracker.record()
    assert (record.is_finished, len(record.laps), record.drives[-1].end_s) == (True, 5, 500)


def test_a_flag_by_hand_stands_until_it_is_cleared_or_the_feed_changes():
    watch = Watch().play(laps(2, flag="green"))
    assert Change.FLAG in watch.tracker.set_flag("sc")
    assert watch.play([lap(3, late_s=60, flag="green")]).state.flag == "sc"
    watch.tracker.set_flag(None)
    assert watch.state.flag_periods == (FlagPeriod("sc", 200, 360),)
    watch.tracker.set_flag("red")
    assert watch.play([lap(4, late_s=120, flag="fcy")]).state.flag == "fcy"
    assert watch.tracker.record().corrections.flag is None


def test_an_end_by_hand_stands_until_the_feed_moves_its_own():
    watch = Watch().play([lap(n, remaining_s=3600 - 100 * n) for n in range(3)])
    watch.tracker.set_end(remaining_s=900)
    assert watch.play([lap(3, remaining_s=3300)]).state.remaining_s == 800
    assert watch.play([lap(4, remaining_s=1000)]).state.remaining_s == 1000


def test_a_tracker_resumes_from_its_state_and_its_record():
    watch, resumed = Watch(**CREW).play(one_stop()), Watch(**CREW)
    watch.tracker.correct(driver="B", driven_s={"a": 580}, laps=9)
    watch.tracker.set_flag("sc")
    adapter = TypeAdapter(Record)
    record = adapter.validate_json(adapter.dump_json(watch.tracker.record()))
    assert record.corrections.official == (OfficialTime("A", 580, 950),)
    resumed.tracker.resume(watch.state, watch.now_s, EXPECT, record)
    assert resumed.tracker.record() == record
    assert (resumed.state.laps, resumed.state.stops_done, resumed.state.driver) == (9, 1, "B")


@pytest.mark.parametrize("has_time_left", [False, True])
def test_a_logger_that_reboots_in_the_same_session_carries_on(has_time_left):
    def sent(message, lost_s=0, lost_laps=0):
        time_s = message["race_time_s"] - lost_s
        left = {"remaining_s": 21600 - time_s} if has_time_left else {}
        again = {"race_time_s": time_s, "laps": message["laps"] - lost_laps, "session": "race"}
        return message | left | again

    messages = one_stop()
    watch = Watch().play(sent(message) for message in messages[:640])
    watch.now_s += 21
    watch.play(sent(message, 660, 6) for message in messages[660:])
    state = watch.state
    assert (state.laps, state.stops_done, watch.count(Change.NEW_RACE)) == (8, 1, 0)
    assert (state.race_time_s, state.remaining_s) == pytest.approx((950, 20650), abs=1)
    assert "logger_restarted" in watch.warned


def test_a_clock_that_starts_again_after_the_finish_is_a_new_race():
    watch = Watch().play(laps(5, session="race"))
    watch.tracker.finish(True)
    assert watch.play(laps(3, session="race")).count(Change.NEW_RACE) == 1


@pytest.mark.parametrize("session", [None, "second"])
def test_a_race_that_a_restart_ended_can_be_resumed(session):
    messages = one_stop()
    watch = Watch().play(messages[:750])
    again = [
        m | {"race_time_s": m["race_time_s"] - 750, "laps": m["laps"] - 6, "session": session}
        for m in messages[750:]
    ]
    watch.now_s += 1
    assert watch.play(again[:100]).count(Change.NEW_RACE) == 1
    assert watch.tracker.resume_previous()
    assert (watch.state.laps, watch.state.stops_done) == (7, 1)
    state = watch.play(again[100:]).state
    assert (state.race_time_s, state.laps) == (pytest.approx(950, abs=1), 8)
    assert watch.tracker.resume_previous() == []


def test_a_race_that_was_reset_by_mistake_can_be_resumed():
    messages = one_stop()
    watch = Watch().play(messages[:750])
    watch.tracker.reset()
    watch.play(messages[750:760]).tracker.resume_previous()
    state = watch.play(messages[760:]).state
    assert (state.race_time_s, state.laps, state.stops_done, state.notices) == (950, 8, 1, ())
