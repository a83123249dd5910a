"""Messages out of order, clocks that misbehave, and data from another race."""

import random

import pytest

from advisor.race.state import Change
from tests.race.feeds import BASIC, FULL, Script, Watch, lap, laps


def counting_down(messages, end_s=21600):
    return [m | {"remaining_s": max(0, end_s - m["race_time_s"])} for m in messages]


def without_clock(messages):
    return [m | {"race_time_s": None} for m in messages]


@pytest.mark.parametrize("step_s", [1, 100])
def test_repeated_and_late_messages_change_nothing(step_s):
    rng, messages = random.Random(2), Script(step_s).drive(900).only(FULL)
    watch = Watch()
    for number, message in enumerate(messages):
        watch.send(**message)
        state = watch.state
        assert watch.glitch(**message) == watch.glitch(**rng.choice(messages[: number + 1])) == []
        assert watch.state == state
    assert len(watch.laps_done) == 9


def test_messages_that_swap_places_lose_no_lap_and_no_stop():
    messages = Script().drive(200).stop(60).drive(5).only(FULL)
    for first in range(1, len(messages) - 1, 3):
        messages[first], messages[first + 1] = messages[first + 1], messages[first]
    watch = Watch().play(messages)
    assert (watch.state.stops_done, watch.count(Change.LAP), watch.warned) == (1, 4, set())


@pytest.mark.parametrize("step_s", [1, 100])
def test_a_backlog_that_comes_after_newer_messages_is_ignored(step_s):
    messages = Script(step_s).drive(900).only(BASIC)
    watch = Watch().play(messages)
    state = watch.state
    for message in messages[len(messages) // 2 :]:
        assert watch.send(after_s=0.001, **message) == []
    assert watch.state == state


def test_a_source_whose_clock_lags_still_brings_its_laps_and_flags():
    watch = Watch().play([lap(0), *Script().drive(104).only(("race_time_s", "soe"))])
    assert Change.LAP in watch.glitch(race_time_s=100, laps=1, flag="sc")
    state = watch.state
    assert (state.race_time_s, state.line_s, state.flag_since_s) == (104, pytest.approx(100), 100)
    assert watch.glitch(race_time_s=90, laps=0, flag="green") == []


@pytest.mark.parametrize("time_s", [0, 65535])
def test_one_wild_time_is_not_believed(time_s):
    messages = Script().drive(400).only(BASIC)
    watch = Watch().play(messages[:250])
    for _ in range(20):
        assert watch.glitch(**messages[250] | {"race_time_s": time_s}) == []
    assert (watch.play(messages[250:]).state.race_time_s, watch.warned) == (400, set())


@pytest.mark.parametrize("jump_s", [-150, 900])
def test_a_clock_that_jumps_and_runs_on_is_believed(jump_s):
    messages = Script().drive(720).only(BASIC)
    watch = Watch().play(messages[:430])
    for message in messages[430:]:
        watch.send(after_s=1, **message | {"race_time_s": message["race_time_s"] + jump_s})
    state = watch.state
    assert (state.race_time_s, state.laps, state.line_s) == (720 + jump_s, 7, 700 + jump_s)
    assert (state.soe, watch.warned) == (messages[-1]["soe"], {"clock_corrected"})
    assert {done.lap_s for done in watch.laps_done} == {100}


@pytest.mark.parametrize("step_s", [1, 100])
def test_a_clock_that_stops_is_warned_of_while_laps_and_energy_go_on(step_s):
    watch = Watch()
    for message in Script(step_s).drive(500).only(BASIC):
        watch.send(after_s=step_s, **message | {"race_time_s": min(message["race_time_s"], 200)})
    assert (watch.state.laps, watch.state.soe, watch.warned) == (
        5,
        pytest.approx(0.7),
        {"clock_stopped"},
    )
    assert [lap.lap_s for lap in watch.laps_done] == pytest.approx([100] * 5)
    assert (watch.state.race_time_s, watch.state.stint_start_s) == (200, -300)
    watch.send(**lap(5) | {"race_time_s": 201})
    assert not watch.codes


@pytest.mark.parametrize(("after_s", "codes"), [(2, set()), (100, {"clock_stopped"})])
def test_the_same_time_again_is_a_repeat_at_once_and_a_stopped_clock_a_lap_later(after_s, codes):
    watch = Watch().play(laps(3))
    watch.send(after_s=after_s, **lap(3, soe=0.76 if codes else None))
    assert watch.codes & {"clock_stopped"} == codes


def test_a_clock_that_is_no_longer_sent_is_warned_of():
    messages = Script().drive(300).only(BASIC)
    watch = Watch().play(messages[:150])
    for message in without_clock(messages[150:]):
        watch.send(after_s=1, **message)
    assert (watch.state.laps, watch.state.soe, watch.codes) == (
        3,
        pytest.approx(0.82),
        {"clock_stale"},
    )


def test_a_clock_in_the_wrong_unit_names_the_setting():
    (notice,) = Watch().play([lap(2) | {"race_time_s": 200_000}]).state.notices
    assert "telemetry.race_time_s.unit" in notice.text


def test_time_left_outranks_the_config_and_time_may_be_added():
    messages = Script().drive(200).only(BASIC)
    watch = Watch().play(counting_down(messages[:150], 3600))
    assert (watch.state.remaining_s, watch.count(Change.CLOCK)) == (3451, 0)
    watch.play(counting_down(messages[150:], 4200))
    assert (watch.state.remaining_s, watch.count(Change.CLOCK)) == (4000, 1)
    assert watch.codes == {"race_end_moved"}


def test_time_left_that_first_comes_after_the_start_is_no_move_of_the_end():
    watch = Watch().play([lap(0), {"remaining_s": 3600}])
    assert (watch.state.remaining_s, watch.count(Change.CLOCK), watch.warned) == (3600, 1, set())


@pytest.mark.parametrize("remaining_s", [0, 65535])
def test_one_wild_time_left_is_not_believed(remaining_s):
    messages = counting_down(Script().drive(50).only(BASIC))
    messages[30]["remaining_s"] = remaining_s
    assert Watch().play(messages).of(Change) == [Change.READY]


def test_a_countdown_held_under_red_moves_the_end_without_a_flood_of_advice():
    watch = Watch().play([lap(0, remaining_s=3600.0, flag="red")])
    watch.play([{"race_time_s": n / 10, "remaining_s": 3600.0, "soe": 1.0} for n in range(3001)])
    assert (watch.state.remaining_s, watch.state.lap_fraction) == (3600, 0)
    assert watch.count(Change.CLOCK) <= 11


def test_the_two_clocks_may_come_on_separate_topics():
    watch = Watch(50).play([lap(0, remaining_s=3600.0)])
    for time_s in range(5, 90, 5):
        watch.play([{"remaining_s": 3600.0 - time_s}, {"race_time_s": time_s}])
    assert (watch.state.remaining_s, watch.count(Change.CLOCK)) == (3515, 0)


@pytest.mark.parametrize("step_s", [1, 100])
def test_time_left_alone_runs_a_race_past_its_end(step_s):
    watch = Watch(race={"duration_s": 310})
    for message in without_clock(counting_down(Script(step_s).drive(500).only(BASIC), 310)):
        watch.send(after_s=step_s, **message)
        assert watch.state.laps == message["laps"]
    assert watch.state.line_s >= watch.state.previous_line_s > 315
    assert not watch.warned


@pytest.mark.parametrize("step_s", [1, 100])
def test_time_may_be_added_to_time_left_alone(step_s):
    watch = Watch()
    for message in Script(step_s).drive(700).only(BASIC):
        end_s = 21600 + 600 * (message["race_time_s"] > 430)
        watch.send(after_s=step_s, **without_clock(counting_down([message], end_s))[0])
    state = watch.state
    assert (state.race_time_s, state.remaining_s, state.laps) == (
        pytest.approx(700, abs=2),
        21500,
        7,
    )
    assert watch.warned == {"race_end_moved"}


def test_a_new_session_clears_everything():
    watch = Watch().play(laps(5, session="practice", flag="chequered"))
    assert watch.send(session="race") == [Change.NEW_RACE]
    assert watch.state is None
    watch.send(**lap(0))
    assert (watch.state.session, watch.state.flag, watch.state.laps) == ("race", "green", 0)


def test_practice_data_that_leaks_into_the_race_is_ignored():
    practice = laps(9, session="practice")
    watch = Watch().play([*practice, *laps(2, session="race")])
    state = watch.state
    assert [event for message in practice for event in watch.glitch(**message)] == []
    assert watch.state == state


@pytest.mark.parametrize(("step_s", "speed", "leaks"), [(1, 1, 9), (100, 1, 9), (1, 5000, 2)])
def test_practice_data_with_no_session_that_is_laps_ahead_is_ignored(step_s, speed, leaks):
    messages = Script(step_s).drive(400).only(BASIC)
    watch = Watch(speed).play([m for m in messages if m["race_time_s"] < 250])
    assert [event for n in range(leaks) for event in watch.glitch(**lap(7 + n))] == []
    watch.play([m for m in messages if m["race_time_s"] >= 250])
    assert (len(watch.laps_done), watch.state.stops_done, watch.warned) == (4, 0, set())


@pytest.mark.parametrize("speed", [1, 5000])
def test_a_steady_feed_is_followed_again_after_a_drop_out_of_many_laps(speed):
    messages = Script().drive(720).only(BASIC)
    state = Watch(speed).play(messages[:150] + messages[705:]).state
    assert (state.laps, state.soe, state.notices) == (7, messages[-1]["soe"], ())
    assert state.lap_fraction == pytest.approx(0.2)


def test_an_earlier_session_is_followed_again_if_it_alone_is_sent():
    watch = Watch().play([lap(0, session="a"), lap(0, session="b"), *laps(3, session="a")])
    assert (watch.state.session, watch.state.laps) == ("a", 3)


def test_one_session_may_be_followed_to_the_exclusion_of_all_others():
    watch = Watch(telemetry={"session": {"only": "Race"}})
    assert watch.play([lap(7), lap(8, session="warm-up")]).state is None
    watch.play([lap(0, session="RACE"), lap(9, session="other"), lap(1)])
    assert (watch.state.session, watch.state.laps) == ("RACE", 1)


def test_a_session_first_named_during_a_race_is_that_race():
    watch = Watch().play([*laps(3), lap(4, session="race")])
    assert (watch.count(Change.NEW_RACE), watch.state.stops_done) == (0, 0)


@pytest.mark.parametrize("speed", [1, 5000])
@pytest.mark.parametrize("step_s", [1, 100])
def test_a_clock_that_starts_again_ends_practice_without_a_session(step_s, speed):
    watch = Watch(speed).play(laps(9, flag="chequered"))
    watch.play(Script(step_s).drive(300).only(BASIC))
    state = watch.state
    assert (state.race_time_s, state.laps, state.flag, state.stops_done) == (300, 3, "green", 0)
    assert (watch.count(Change.NEW_RACE), "race_restarted" in watch.warned) == (1, True)


def test_the_first_message_of_a_race_is_believed_well_after_practice_has_ended():
    watch = Watch().play(laps(9, flag="chequered"))
    assert Change.NEW_RACE in watch.send(after_s=900, **lap(0))
    assert (watch.state.laps, watch.state.flag) == (0, "green")


def test_old_retained_telemetry_starts_no_race_and_leaves_no_trace():
    watch = Watch()
    assert watch.send(retained=True, **lap(170, 0.1, flag="sc", in_pit=True)) == []
    assert (watch.state, watch.tracker.ages_s(watch.now_s)) == (None, {})
    assert watch.play([lap(0)]).state == Watch().play([lap(0)]).state


def test_retained_slow_signals_are_used_once_a_live_clock_bears_them_out():
    watch = Watch()
    for fields in ({"laps": 12}, {"flag": "sc"}, {"soe": 0.9}, {"race_time_s": 1240}):
        watch.send(retained=True, **fields)
    assert watch.play([{"race_time_s": 1242}]).state is None
    watch.send(soe=0.3)
    state = watch.state
    assert (state.laps, state.flag, state.soe, watch.codes) == (12, "sc", 0.3, {"retained_used"})


def test_a_retained_count_that_cannot_fit_the_live_clock_is_dropped():
    watch = Watch()
    watch.send(retained=True, laps=170)
    assert watch.play([{"race_time_s": 5, "soe": 1.0}]).state is None


def test_a_retained_flag_does_not_come_back_at_each_reconnection():
    watch = Watch()
    watch.send(retained=True, flag="fcy")
    watch.play([lap(0, flag="green"), lap(1)])
    watch.send(retained=True, flag="fcy")
    assert watch.play([lap(2)]).state.flag == "green"
