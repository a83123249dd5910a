"""When silence makes the state stale."""

import pytest

from advisor.race.state import Change
from tests.race.feeds import BASIC, EXPECT, FLAGGED, Script, Watch, lap, laps


@pytest.mark.parametrize("in_pit", [False, True])
def test_a_steady_feed_turns_stale_in_the_set_time_and_recovers(in_pit):
    script = Script().drive(100).stand(30, charging=True) if in_pit else Script().drive(130)
    watch = Watch(telemetry={"stale_after_s": 8}).play(script.only(FLAGGED))
    assert watch.wait(7.9) == []
    assert (watch.wait(0.2), watch.wait(5), watch.tracker.stale) == ([Change.STALE], [], True)
    assert Change.FRESH in watch.send(race_time_s=144, soe=script.soe)
    assert not watch.tracker.stale


@pytest.mark.parametrize("back_s", [0.5, 7, 9, 3600, 1e9])
def test_a_wall_clock_set_back_does_not_hide_a_silence(back_s):
    watch = Watch(telemetry={"stale_after_s": 8}).play(Script().drive(130).only(FLAGGED))
    events = watch.wait(-back_s) + [event for _ in range(16) for event in watch.wait(1.01)]
    assert events == [Change.STALE]
    assert Change.FRESH in watch.send(race_time_s=147, soe=watch.state.soe)
    assert (watch.wait(7.9), watch.wait(0.2)) == ([], [Change.STALE])


def test_a_radio_that_drops_out_twice_turns_stale_as_quickly_the_second_time():
    messages = Script().drive(90).only(BASIC)
    watch = Watch().play([*messages[:30], messages[60], messages[61]])
    assert watch.wait(16) == [Change.STALE]


@pytest.mark.parametrize("speed", [0.5, 1, 4])
def test_a_once_a_lap_feed_is_not_stale_between_laps_or_through_an_unseen_stop(speed):
    watch, time_s = Watch(), 0
    for message in [*laps(15), lap(16, 0.94, 470), lap(17, 0.88, 470)]:
        assert watch.wait((message["race_time_s"] - time_s) / speed * 0.99) == []
        watch.send(after_s=(message["race_time_s"] - time_s) / speed * 0.01, **message)
        time_s = message["race_time_s"]
    assert watch.tracker.stale_after_s(EXPECT) == pytest.approx(200 / speed)
    assert watch.wait(201 / speed) == [Change.STALE]


def test_a_feed_that_talks_only_in_the_box_is_not_stale_on_its_out_lap():
    charge = Script(time_s=500, distance=5, soe=0.7).stand(60, charging=True).drive(1)
    watch = Watch().play([*laps(4), *charge.only(FLAGGED)])
    assert watch.wait(110) == []


def test_a_race_run_in_seconds_turns_stale_in_the_set_time():
    assert Watch(5000).play(laps(5)).tracker.stale_after_s(EXPECT) == 15


def test_a_once_a_lap_feed_that_began_with_a_backlog_is_soon_given_its_laps():
    watch = Watch(5000).play(laps(5))
    watch.speed, stale = 1, []
    for count in (6, 7, 8):
        stale.append(watch.wait(99) == [Change.STALE])
        watch.send(after_s=1, **lap(count))
    assert stale[-1] is False


def test_late_messages_do_not_keep_the_state_fresh():
    messages = Script().drive(60).only(BASIC)
    watch = Watch().play(messages)
    watch.send(after_s=10, **messages[20])
    assert watch.wait(6) == [Change.STALE]


def test_a_tick_that_says_nothing_changes_nothing():
    watch = Watch().play(laps(2))
    before = watch.tracker.snapshot()
    assert (watch.wait(30), watch.tracker.snapshot()) == ([], before)


def test_each_input_has_its_own_age():
    watch = Watch().play([lap(0, flag="green"), {"race_time_s": 10}])
    ages_s = watch.tracker.ages_s(watch.now_s + 2)
    assert ages_s == pytest.approx({"race_time_s": 2, "laps": 12, "soe": 12, "flag": 12})
