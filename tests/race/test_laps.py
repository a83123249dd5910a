"""The lap count, when the timing is wrong or comes apart from the other signals."""

import pytest

from advisor.race.state import Change
from tests.race.feeds import BASIC, FLAGGED, FULL, Script, Watch, lap, laps


def recount(messages, change, start_s, end_s=1e9):
    return [
        m | {"laps": m["laps"] + change * (start_s <= m["race_time_s"] < end_s)} for m in messages
    ]


def test_joining_mid_lap_with_a_position():
    watch = Watch().play([lap(7, late_s=60, lap_fraction=0.6), lap(8), lap(9)])
    assert [done.lap for done in watch.laps_done] == [9]
    assert not watch.warned


def test_joining_mid_lap_without_a_position_warns_until_the_line():
    messages = Script().drive(500).only(BASIC)[280:]
    watch = Watch().play(messages[:15])
    assert (watch.codes, watch.state.line_s) == ({"position_unknown"}, None)
    watch.play(messages[15:])
    assert (watch.codes, watch.state.laps) == (set(), 5)
    assert [done.lap for done in watch.laps_done] == [4, 5]


@pytest.mark.parametrize("resets", [True, False])
@pytest.mark.parametrize("step_s", [1, 100])
def test_formation_laps_are_not_race_laps(resets, step_s):
    watch = Watch()
    for time_s in range(-300, 0, step_s):
        watch.send(race_time_s=time_s, laps=(time_s + 300) // 120, soe=1.0, lap_fraction=0.5)
        state = watch.state
        assert (state.race_time_s, state.laps, state.lap_fraction) == (time_s, 0, 0)
    counted = 0 if resets else (time_s + 300) // 120
    watch.play(recount(Script(step_s).drive(200).only(BASIC)[1:], counted, 0))
    assert (watch.state.laps, watch.state.stops_done) == (2, 0)
    assert [(done.lap, done.lap_s) for done in watch.laps_done] == [(1, 100), (2, 100)]
    assert watch.warned == {"formation_laps"}


def test_charging_in_the_garage_before_the_start_is_no_stop():
    watch = Watch().play(Script(time_s=-200, soe=0.8).stand(100, True).stand(50).only(FLAGGED))
    assert watch.state.pit is None
    watch.play(Script().drive(100).only(FLAGGED))
    assert (watch.state.stops_done, watch.state.stint_start_s, watch.state.laps) == (0, 0, 1)


@pytest.mark.parametrize("change", [1, -1, 500])
def test_a_count_that_is_wrong_for_a_moment_is_ignored(change):
    watch = Watch().play(recount(Script().drive(400).only(BASIC), change, 210, 212))
    assert watch.of(Change) == [Change.READY] + [Change.LAP] * 4
    assert len(watch.laps_done) == 4


@pytest.mark.parametrize("change", [1, -1, 3])
def test_a_count_corrected_by_timing_is_believed_and_moves_no_car(change):
    messages = recount(Script().drive(500).only(BASIC), change, 220)
    watch = Watch().play(messages[:231])
    assert (watch.state.laps, watch.state.lap_fraction) == (2 + change, pytest.approx(0.3))
    assert watch.codes == {"laps_corrected"}
    watch.play(messages[231:])
    assert [done.lap for done in watch.laps_done] == [1, 2, 4 + change, 5 + change]


def test_a_phantom_lap_in_a_once_a_lap_feed_is_not_counted():
    watch = Watch().play(laps(3))
    assert watch.send(race_time_s=304, laps=4, soe=0.818) == []
    watch.send(**lap(4))
    assert (watch.state.laps, watch.laps_done[-1].lap_s, watch.warned) == (4, 100, set())


def test_a_once_a_lap_feed_that_counts_on_from_a_phantom_is_believed():
    watch = Watch().play([*laps(3), lap(3, late_s=4) | {"laps": 4}, lap(4) | {"laps": 5}])
    assert (watch.state.laps, watch.codes, len(watch.laps_done)) == (5, {"laps_corrected"}, 3)


def test_a_phantom_late_in_the_lap_is_undone_when_timing_takes_it_back():
    messages = recount(Script().drive(400).only(BASIC), 1, 270, 275)
    watch = Watch().play(messages[:291])
    assert (watch.state.laps, watch.state.line_s) == (2, 200)
    assert watch.state.lap_fraction == pytest.approx(0.9)
    assert watch.play(messages[291:]).state.laps == 4


def test_a_phantom_lap_late_in_the_lap_is_refused_by_a_measured_position():
    watch = Watch().play(recount(Script().drive(400).only(FULL), 1, 270, 272))
    assert watch.count(Change.LAP) == 4
    assert [done.lap_s for done in watch.laps_done] == [100] * 4


@pytest.mark.parametrize("step_s", [1, 5, 15])
@pytest.mark.parametrize("at_s", [255, 270, 285])
def test_one_false_count_short_of_the_pit_entry_is_no_crossing(step_s, at_s):
    messages = recount(Script(step_s).drive(420).only(FULL), 1, at_s, at_s + step_s)
    watch = Watch(pit={"entry_fraction": 0.9})
    for message in messages:
        watch.send(**message)
        assert watch.state.laps == message["race_time_s"] // 100
    assert watch.warned == set()


@pytest.mark.parametrize("fields", [BASIC, FULL])
def test_a_missed_lap_that_the_count_makes_up(fields):
    watch = Watch().play(recount(Script().drive(500).only(fields), -1, 200, 300))
    warned = {"lap_overdue", "lap_missed"}
    assert (watch.state.laps, watch.warned, watch.codes) == (5, warned, set())
    assert [done.lap for done in watch.laps_done] == [1, 4, 5]


@pytest.mark.parametrize("step_s", [1, 100])
def test_a_missed_lap_that_is_never_counted_warns_and_teaches_nothing(step_s):
    messages = recount(Script(step_s).drive(400).only(BASIC), -1, 200)
    watch = Watch().play([m for m in messages if m["race_time_s"] != 200])
    assert (watch.state.laps, watch.codes) == (3, {"lap_missed"})
    assert [(done.lap, done.lap_s) for done in watch.laps_done] == [(1, 100), (3, 100)]


def test_a_line_passed_in_a_drop_out_is_placed_by_the_clock():
    messages = Script().drive(400).only(BASIC)
    watch = Watch().play(messages[:180] + messages[240:241])
    assert (watch.state.laps, watch.state.lap_fraction) == (2, pytest.approx(0.4))
    assert [done.lap for done in watch.play(messages[241:]).laps_done] == [1, 4]


@pytest.mark.parametrize("lag_s", [-2, 2])
def test_the_position_may_wrap_a_little_before_or_after_the_count(lag_s):
    messages = Script().drive(300).only(FULL)
    watch = Watch()
    for message in messages[:250]:
        time_s = message["race_time_s"]
        watch.send(**message | {"laps": int(max(0, time_s - lag_s) // 100)})
        assert watch.state.laps + watch.state.lap_fraction == pytest.approx(time_s / 100, abs=0.03)
    assert (len(watch.laps_done), watch.warned) == (2, set())


@pytest.mark.parametrize("speed", [1, 5000])
@pytest.mark.parametrize("order", ["tls", "tsl", "lts", "lst", "stl", "slt"])
def test_a_lap_may_come_as_three_messages_in_any_order(order, speed):
    names = {"t": "race_time_s", "l": "laps", "s": "soe"}
    watch, time_s = Watch(), 0
    for message in [*laps(6), lap(7, 0.94, 200), lap(8, 0.88, 200)]:
        wait_s, time_s = (message["race_time_s"] - time_s) / speed, message["race_time_s"]
        for name in (names[letter] for letter in order):
            watch.send(after_s=wait_s or 1e-4, **{name: message[name]})
            wait_s = 0
        state = watch.state
        assert (state.laps, state.soe, state.notices) == (message["laps"], message["soe"], ())
        assert (state.lap_fraction, state.pit) == (0, None)
    assert (watch.state.stops_done, watch.state.stint_start_s) == (1, 800)
    assert [done.used_kwh for done in watch.laps_done] == pytest.approx([2.4] * 6 + [None, 2.4])


def test_laps_much_shorter_than_the_maps_are_soon_trusted():
    watch = Watch().play([{"race_time_s": 30 * n, "laps": n, "soe": 1 - n / 99} for n in range(9)])
    assert watch.state.laps == 8
    assert watch.laps_done[-1].lap_s == 30


@pytest.mark.parametrize("told", [1, 3])
def test_an_engineers_count_outlasts_a_feed_that_stays_wrong(told):
    messages = Script().drive(400).only(BASIC)
    watch = Watch().play(messages[:230])
    assert watch.tracker.correct(laps=told) == [Change.LAP]
    assert watch.play(messages[230:]).state.laps == told + 2


@pytest.mark.parametrize("told", [1, 3])
@pytest.mark.parametrize("step_s", [1, 100])
def test_an_engineers_count_is_not_applied_twice_when_timing_follows_it(told, step_s):
    messages = recount(Script(step_s).drive(400).only(BASIC), told - 2, 240)
    watch = Watch().play([m for m in messages if m["race_time_s"] < 230])
    watch.tracker.correct(laps=told)
    assert watch.play([m for m in messages if m["race_time_s"] >= 230]).state.laps == told + 2


def test_a_phantom_lap_on_an_out_lap_leaves_the_car_where_it_was():
    messages = Script().drive(300).stand(200, charging=True).drive(85).only(BASIC)
    is_phantom = range(565, 568)
    watch = Watch().play(
        [m | {"laps": m["laps"] + (m["race_time_s"] in is_phantom)} for m in messages]
    )
    assert (watch.state.laps, watch.state.lap_fraction) == (3, pytest.approx(0.85, abs=0.05))
