"""A clean feed is taken exactly, at any rate and any speed."""

from dataclasses import replace

import msgpack
import pytest

from advisor.race.state import Change, ChargeDone, LapDone
from tests.race.feeds import BASIC, EXPECT, FLAGGED, FULL, Script, Watch, lap, laps


@pytest.mark.parametrize("speed", [1, 5000])
@pytest.mark.parametrize("step_s", [0.1, 1, 2])
@pytest.mark.parametrize("fields", [BASIC, FLAGGED, FULL])
def test_every_reading_is_taken_as_it_is(fields, step_s, speed):
    watch = Watch(speed)
    for message in Script(step_s).drive(300).stop(100).drive(100).only(fields):
        watch.send(**message)
        state = watch.state
        assert (state.race_time_s, state.laps, state.soe) == tuple(message[name] for name in BASIC)
        assert (state.soe_error, state.notices) == (0, ())
        if "in_pit" in fields:
            assert (state.pit is not None) == message["in_pit"]
    assert watch.state.stops_done == 1
    assert [done.lap for done in watch.laps_done] == [1, 2, 3, 4, 5, 6]


def test_a_fast_feed_asks_for_advice_only_when_something_happens():
    watch = Watch().play(Script(0.01).drive(200).only(FULL))
    assert watch.of(Change) == [Change.READY, Change.LAP, Change.LAP]


def test_the_first_whole_message_gives_a_state_at_the_line():
    watch = Watch()
    assert watch.send(race_time_s=5000, laps=42, soe=0.3) == [Change.READY]
    state = watch.state
    assert (state.lap_fraction, state.line_s, state.remaining_s) == (0, 5000, 16600)
    assert (state.stops_done, state.stint_start_s, state.from_box) == (None, None, False)


def test_there_is_no_state_until_clock_laps_and_energy_are_known():
    watch = Watch()
    assert watch.send(flag="sc") == watch.send(laps=3) == watch.send(race_time_s=300) == []
    assert watch.state is None
    assert Change.READY in watch.send(soe=0.8)
    assert (watch.state.laps, watch.state.flag) == (3, "sc")


def test_laps_are_reported_with_their_time_energy_and_flag():
    watch = Watch().play([*laps(2), lap(3, flag="fcy"), lap(4, late_s=90)])
    first, second, third, fourth = watch.laps_done
    assert first == LapDone(
        lap=1, lap_s=100, used_kwh=pytest.approx(2.4), flag="green", out_lap=True, tyre_laps=0
    )
    assert second == LapDone(
        lap=2, lap_s=100, used_kwh=pytest.approx(2.4), flag="green", tyre_laps=1
    )
    assert (third.flag, fourth.flag, fourth.lap_s) == (None, "fcy", 190)


@pytest.mark.parametrize("speed", [1, 5000])
def test_a_stop_shows_in_a_once_a_lap_feed_as_a_long_lap_with_more_energy(speed):
    watch = Watch(speed).play([*laps(10), lap(11, soe=0.94, late_s=300)])
    state, done = watch.state, watch.laps_done[-1]
    assert (state.soe, state.pit, state.stops_done, state.stint_start_s) == (0.94, None, 1, 1300)
    assert (done.lap, done.out_lap, done.used_kwh) == (11, True, None)
    assert not watch.warned


@pytest.mark.parametrize("flags", [({}, {}), ({"in_pit": True}, {"in_pit": False})])
def test_a_stop_may_be_one_message_on_arrival_and_one_on_leaving(flags):
    watch = Watch(5000).play([*laps(9), lap(10, **flags[0]), lap(10, 0.9, 250, **flags[1])])
    state = watch.state
    assert (state.soe, state.pit, state.from_box, state.lap_fraction) == (0.9, None, True, 0)
    assert (state.stops_done, state.stint_start_s) == (1, 1250)
    watch.send(**lap(11, 0.84, 250))
    assert watch.laps_done[-1] == LapDone(
        lap=11,
        lap_s=350,
        used_kwh=pytest.approx(2.4),
        flag="green",
        out_lap=True,
        stationary_s=250,
        tyre_laps=0,
    )
    assert not watch.warned


def test_a_short_stop_is_believed_when_its_caution_ends_on_the_out_lap():
    watch = Watch().play([*laps(9), lap(10, flag="code60")])
    watch.expect = replace(EXPECT, lap_s=260, lap_kwh=1)
    watch.send(**lap(11, 0.54, 100, flag="green"))
    assert (watch.state.soe, watch.state.stops_done, watch.warned) == (0.54, 1, set())


def test_a_position_sent_every_few_seconds_times_each_lap_exactly():
    watch = Watch().play(Script(7).drive(707).only(FULL))
    figures = [(done.lap_s, done.used_kwh) for done in watch.laps_done]
    assert figures == [pytest.approx((100, 2.4))] * 7


def test_a_sparse_feed_may_skip_many_laps():
    watch = Watch(1e6).play([lap(0), lap(9)])
    assert (watch.state.laps, watch.state.soe, watch.state.stops_done) == (
        9,
        pytest.approx(0.46),
        0,
    )
    watch.send(**lap(150, soe=0.7, late_s=4000))
    state = watch.state
    assert (state.laps, state.soe, state.line_s, state.previous_line_s) == (150, 0.7, 19000, 18900)
    assert (state.stops_done, state.pit, watch.laps_done) == (None, None, [])
    assert watch.warned == {"stops_in_doubt"}


def test_position_is_carried_at_the_pace_expected_at_the_time():
    watch = Watch().play([*laps(1), {"race_time_s": 140, "flag": "fcy"}])
    assert watch.state.lap_fraction == pytest.approx(0.4)
    watch.expect = replace(EXPECT, lap_s=200)
    watch.send(race_time_s=200)
    assert (watch.state.lap_fraction, watch.state.flag_since_s) == (pytest.approx(0.7), 140)


def test_position_is_not_carried_in_the_box():
    watch = Watch().play([*laps(4), lap(5, in_pit=True), lap(5, 0.9, 100, in_pit=False)])
    watch.send(race_time_s=630)
    assert watch.state.lap_fraction == pytest.approx(0.3)


def test_the_last_two_crossings_are_kept_after_time_is_up():
    watch = Watch(race={"duration_s": 250}).play(Script().drive(420).only(FULL))
    state = watch.state
    assert (state.remaining_s, state.line_s, state.previous_line_s) == (-170, 400, 300)


@pytest.mark.parametrize("fields", [BASIC, FLAGGED])
def test_the_charger_is_measured_without_the_wait_on_either_side(fields):
    script = Script().drive(1000).stand(25).stand(200, charging=True).stand(25).drive(20)
    stretches = Watch().play(script.only(fields)).of(ChargeDone)
    assert len(stretches) > 4
    for done in stretches:
        assert (done.to_soe - done.from_soe) / done.charge_s == pytest.approx(0.002)


def test_the_charger_is_measured_from_the_two_changes_of_its_flag():
    arrival, end = lap(10, in_pit=True, charging=True), lap(10, 0.9, 250, charging=False)
    watch = Watch().play([*laps(9), arrival, end])
    assert watch.of(ChargeDone) == [
        ChargeDone(from_soe=pytest.approx(0.4), to_soe=0.9, charge_s=250)
    ]
    assert watch.state.pit.charging_s == 250


def test_a_restored_tracker_carries_on_as_the_original_does():
    original = Watch()
    for number, message in enumerate(Script(2).drive(200).stop(60).only(FULL)):
        copy = Watch()
        copy.tracker.restore(msgpack.unpackb(msgpack.packb(original.tracker.snapshot())))
        if number % 37 == 5:
            message["soe"] = 0.1
        events = original.send(**message)
        assert copy.send(after_s=original.now_s - copy.now_s, **message) == events
        assert copy.state == original.state


def test_a_snapshot_that_cannot_be_read_is_refused():
    with pytest.raises(ValueError, match="race"):
        Watch().tracker.restore({"race": {"clock": 3}})


def test_nothing_but_the_record_grows_with_the_race():
    watch, script, sizes = Watch(), Script(step_s=2), []
    for _ in range(40):
        script.messages = script.messages[-1:]
        watch.play(script.drive(200).stop(120).only(FULL))
        snapshot = watch.tracker.snapshot()
        del snapshot["race"]["book"]
        sizes.append(len(msgpack.packb(snapshot)))
    assert watch.state.stops_done == 40
    assert max(sizes) - sizes[1] < 40
