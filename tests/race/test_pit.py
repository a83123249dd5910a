"""Stops, as the many kinds of feed and pit lane show them."""

from dataclasses import replace
from random import Random

import pytest

from advisor.race.state import Change
from tests.race.feeds import BASIC, CHARGER, EXPECT, FLAGGED, FULL, LANE, Script, Watch, lap, laps


def until(messages, time_s):
    return [message for message in messages if message["race_time_s"] <= time_s]


@pytest.mark.parametrize("fields", [BASIC, LANE, CHARGER, FLAGGED, FULL])
@pytest.mark.parametrize("box_s", [-3, 3])
def test_the_line_may_be_before_or_after_the_box(fields, box_s):
    messages = Script().drive(500).stop(150, box_s).drive(100).only(fields)
    charging = Watch().play(until(messages, 700)).state
    assert (charging.pit.line_ahead, charging.laps) == ((True, 5) if box_s < 0 else (False, 6))
    assert charging.pit.arrival_soe == pytest.approx(0.64 - box_s * 0.0006)
    assert charging.pit.arrived_s == pytest.approx(600 + box_s, abs=3)
    assert charging.pit.charging_s == pytest.approx(100 - box_s, abs=1)
    assert charging.stops_done == 0

    out_lap = Watch().play(until(messages, 800)).state
    assert (out_lap.pit, out_lap.from_box, out_lap.stops_done) == (None, True, 1)
    assert out_lap.lap_fraction == pytest.approx(0.5, abs=0.08)
    assert out_lap.stint_start_s == pytest.approx(753, abs=6)

    watch = Watch().play(messages)
    done = {lap.lap: lap for lap in watch.laps_done}
    assert (done[7].out_lap, done[7].in_lap, done[8].out_lap) == (True, False, False)
    # Without a position, the 12 s in the lane cannot all be told from standing.
    assert 150 <= done[6].stationary_s + done[7].stationary_s <= 162
    assert [lap.used_kwh for lap in done.values()] == pytest.approx([2.4] * 8, abs=0.05)
    assert (watch.state.stops_done, watch.warned) == (1, set())


@pytest.mark.parametrize("fields", [LANE, FLAGGED])
@pytest.mark.parametrize("step_s", [0.5, 2])
def test_a_flickering_pit_flag_makes_one_stop_and_no_false_calls(fields, step_s):
    messages = Script(step_s).drive(300).stop(100).only(fields)
    for message in messages:
        if message["race_time_s"] in (140, 250, 396, 420, 450, 470, 508, 560):
            message["in_pit"] = not message["in_pit"]
    watch = Watch()
    for message in messages:
        watch.send(**message)
        time_s = message["race_time_s"]
        if not (394 < time_s < 402 or 506 < time_s < 516):  # each real change waits out its doubt
            assert (watch.state.pit is not None) == (394 < time_s <= 506), time_s
    assert watch.state.stops_done == 1
    assert watch.count(Change.PIT) <= 4


def test_a_flag_that_drops_out_during_a_driver_change_is_the_same_stop():
    messages = Script().drive(100).stop(0).only(LANE)
    messages[245]["in_pit"] = messages[255]["in_pit"] = False
    watch = Watch().play(until(messages, 258))
    assert (watch.state.pit.arrived_s, watch.state.stops_done) == (200, 0)
    assert watch.play(messages[259:]).state.stops_done == 1


@pytest.mark.parametrize("fields", [LANE, FLAGGED, FULL])
def test_a_drive_through_is_no_stop(fields):
    script = Script().drive(190).drive(22, in_pit=True).drive(188)
    watch = Watch().play(script.only(fields))
    assert (watch.state.stops_done, watch.state.stint_start_s) == (0, 0)
    kinds = [(lap.in_lap, lap.out_lap, lap.stationary_s) for lap in watch.laps_done[1:]]
    assert kinds == [(True, False, 0), (False, True, 0), (False, False, 0)]


@pytest.mark.parametrize(("fields", "stand_s"), [(LANE, 45), (FULL, 8)])
def test_a_driver_change_that_charges_nothing_is_a_stop(fields, stand_s):
    script = Script().drive(195).drive(8, in_pit=True).stand(stand_s).drive(4, True).drive(30)
    state = Watch().play(script.only(fields)).state
    assert (state.stops_done, state.from_box) == (1, True)
    assert state.stint_start_s == pytest.approx(207 + stand_s, abs=4)


@pytest.mark.parametrize("fields", [BASIC, FLAGGED])
def test_an_hour_in_the_garage_is_one_stop(fields):
    script = Script(2).drive(500).stand(100, charging=True)
    for _ in range(60):
        script.soe -= 0.0003  # the car is switched on
        script.stand(60)
    watch = Watch().play(script.only(fields))
    assert (watch.state.pit.arrived_s, watch.state.lap_fraction) == (500, 0)
    script.messages.clear()
    watch.play(script.drive(200).only(fields))
    assert (watch.state.stops_done, watch.state.laps, watch.warned) == (1, 7, set())
    assert watch.laps_done[-2].stationary_s == pytest.approx(3700, abs=60)


def test_an_hour_in_the_garage_with_the_telemetry_off():
    watch = Watch(1e6).play([*laps(4), lap(5, in_pit=True), lap(5, 1.0, 3600, in_pit=False)])
    assert (watch.state.race_time_s, watch.state.stops_done, watch.warned) == (4100, 1, set())


def test_a_lap_counted_while_the_car_is_parked_is_not_a_crossing():
    messages = Script().drive(200).stand(300).only(FLAGGED)
    messages[400]["laps"] = 3
    watch = Watch().play(messages)
    assert (watch.count(Change.LAP), watch.state.pit.arrived_s) == (2, 200)


@pytest.mark.parametrize("box_s", [-3, 3])
def test_the_daemon_may_start_during_a_stop(box_s):
    messages = Script().drive(500).stop(150, box_s).only(FLAGGED)
    watch = Watch().play(messages[650:700])
    assert watch.state.pit.arrived_s == 650
    watch.play(messages[700:800])
    state = watch.state
    assert (state.pit, state.laps, state.from_box, state.stops_done) == (None, 6, True, None)
    assert state.stint_start_s == pytest.approx(756, abs=2)
    assert state.lap_fraction == pytest.approx(0.5, abs=0.08)


def test_stops_on_laps_that_follow_each_other_are_both_counted():
    inside = [lap(5, in_pit=True), lap(6, 0.8, 100, in_pit=True), lap(7, 0.9, 200, in_pit=False)]
    watch = Watch().play([*laps(4), *inside])
    assert [lap.lap for lap in watch.laps_done if lap.in_lap] == [5, 6]
    assert watch.state.stops_done == 2


def test_a_car_that_rolls_on_to_its_box_is_not_leaving():
    script = Script().drive(194).drive(3, in_pit=True).stand(10).drive(6, in_pit=True)
    watch = Watch().play(script.only(FULL))
    assert watch.state.pit.leaving
    script.messages = script.messages[-1:]
    assert not watch.play(script.stand(10).only(FULL)).state.pit.leaving


def test_a_second_visit_is_not_the_first_once_the_car_has_used_a_lap():
    short = replace(EXPECT, lap_s=30.0, lap_kwh=0.3 * 40)
    soes = [1, 0.9, 0.8, 0.7, 0.7, 0.8, 0.9, 0.9, 0.8, 0.7, 0.62]
    watch = Watch(expect=short)
    for step, soe in enumerate(soes):
        in_pit = 3 <= step <= 7 or step == 10
        watch.send(race_time_s=10 * step, laps=int(step >= 3), soe=soe, in_pit=in_pit)
    assert (watch.state.stops_done, watch.state.pit.arrived_s) == (1, 100)


def test_a_pit_flag_that_sticks_on_is_given_up():
    messages = Script().drive(200).stop(50).drive(150).only(LANE)
    watch = Watch().play([m | {"in_pit": m["race_time_s"] > 294} for m in messages])
    assert (watch.state.pit, watch.state.laps, watch.state.stops_done) == (None, 5, 1)
    assert watch.codes == {"pit_flag_stuck"}


def test_regeneration_reported_as_charging_is_no_stop():
    messages = Script().drive(200).only(FLAGGED)
    watch = Watch().play([m | {"charging": m["race_time_s"] % 20 > 15} for m in messages])
    assert watch.count(Change.PIT) == 0


def test_without_a_pit_flag_a_car_that_has_not_moved_has_not_left():
    messages = Script().drive(300).stand(30, charging=True).stand(400).drive(10).only(CHARGER)
    watch = Watch(pit={"min_stop_s": 60})
    assert watch.play(messages[:731]).state.pit is not None
    assert watch.play(messages[731:]).state.stops_done == 1
    assert watch.state.stint_start_s == pytest.approx(730)


def test_without_a_pit_flag_a_short_stop_with_no_charge_ends_as_the_car_drives_off():
    script = Script().drive(300).stand(30)
    for _ in range(8):  # the way out takes next to no energy
        script.drive(1).soe += 0.9 * 0.0006
        script.messages[-1]["soe"] = script.soe
    call = replace(EXPECT, box_called=True, pit_lap=3, stop_s=30, charge_to_soe=0.82)
    messages = script.drive(30).only(BASIC)
    watch = Watch().play(until(messages, 200))
    watch.expect = call
    watch.play(messages[201:311])
    watch.expect = replace(call, box_called=False, pit_lap=None)
    for message in messages[311:]:
        watch.send(**message)
        assert watch.state.pit is None or watch.state.pit.arrived_s <= 301
    assert (watch.state.pit, watch.state.stops_done) == (None, 1)


def test_a_missed_pit_entry_is_news_when_the_car_was_called_in():
    messages = Script().drive(100).stop(30).drive(199).only(FULL)
    watch = Watch().play(messages[:-10])
    watch.expect, before = replace(EXPECT, box_called=True), watch.count(Change.PIT)
    assert not watch.state.missed_pit
    assert watch.play(messages[-10:]).state.missed_pit
    assert watch.count(Change.PIT) == before + 1


def test_a_feed_whose_pit_flag_comes_at_the_line_never_shows_a_missed_entry():
    script = Script().drive(100).stand(30, charging=True).drive(99)
    assert not Watch().play(script.only(FULL)).state.missed_pit


def test_history_that_is_told_is_counted_on_from():
    told = {"stops_done": 4, "stint_start_s": 4800.0}
    messages = Script(time_s=5000, distance=45, soe=0.5).stop(100).only(FLAGGED)
    watch = Watch().play([m | told for m in messages[:50]])
    assert (watch.state.stops_done, watch.state.stint_start_s) == (4, 4800)
    watch.play([m | told for m in messages[50:]])
    assert (watch.state.stops_done, watch.state.stint_start_s) == (5, 5207)


@pytest.mark.parametrize("counted_s", [95, 150, 207, 230])
def test_a_stop_that_the_feed_also_counts_is_counted_once(counted_s):
    messages = Script().stop(100).only(FLAGGED)
    watch = Watch().play([m | {"stops_done": int(m["race_time_s"] >= counted_s)} for m in messages])
    assert watch.state.stops_done == 1


def test_a_called_stop_that_only_the_feeds_count_shows_begins_a_stint():
    messages = Script(step_s=10).drive(340).only((*LANE, "lap_fraction"))
    watch = Watch(pit={"max_stint_s": 600}).play([m | {"stops_done": 0} for m in messages[:25]])
    watch.expect = replace(EXPECT, box_called=True, stop_s=0.0)
    watch.play([m | {"stops_done": int(m["laps"] == 3)} for m in messages[25:]])
    assert (watch.state.stops_done, watch.state.stint_start_s) == (1, pytest.approx(300))


def test_a_charge_that_is_read_only_after_the_car_has_left_is_no_second_stop():
    watch = Watch().play(laps(4, in_pit=False)).play([lap(5, in_pit=True)])
    watch.play([lap(5, late_s=late_s, in_pit=late_s < 100) for late_s in range(20, 101, 20)])
    watch.expect = replace(EXPECT, box_called=True, charge_to_soe=0.9, stop_s=100.0)
    watch.send(**lap(6, 0.84, late_s=170, in_pit=False))
    assert (watch.state.stops_done, watch.state.soe) == (1, 0.84)


def test_a_stalled_charge_is_not_credited_to_a_reading_that_proves_frozen():
    messages = Script().drive(500).stand(400).drive(80).only((*LANE, "lap_fraction"))
    watch = Watch(expect=replace(EXPECT, charge_to_soe=1.0))
    watch.play([m | {"soe": max(m["soe"], 0.7)} for m in messages])
    assert "charger_stopped" in watch.warned
    assert watch.state.soe - watch.state.soe_error <= messages[-1]["soe"] + 0.03


@pytest.mark.parametrize(("is_allowed", "soe"), [(False, 0.82), (True, 1.0)])
def test_a_charge_that_is_not_read_is_credited_under_red_only_if_it_is_allowed(is_allowed, soe):
    watch = Watch(cautions={"red": {"charging_allowed": is_allowed}})
    watch.play(Script().drive(300).stand(2).only(LANE))
    for time_s in range(303, 500):
        watch.send(race_time_s=time_s, laps=3, in_pit=True, flag="red")
    watch.send(race_time_s=500, laps=3, in_pit=True, flag="green")
    assert watch.state.soe == pytest.approx(soe, abs=0.001)


def test_the_noise_of_a_long_stall_does_not_add_up_to_driving_off():
    script, random = Script(3).drive(300).stand(30, charging=True).stand(600), Random(0)
    messages = [message for message in script.only(LANE) if message["race_time_s"] >= 300]
    watch = Watch().play(laps(2, in_pit=False))
    watch.play(m | {"soe": m["soe"] + random.uniform(-0.002, 0.002)} for m in messages)
    assert (watch.state.pit is not None, watch.state.stops_done) == (True, 0)


def test_a_service_that_nothing_could_show_is_not_waited_for_after_the_charge():
    messages, read = Script().drive(297).stand(20).stand(50, charging=True).only(CHARGER), {}
    watch = Watch(pit={"service_s": 20})
    watch.play(m | {"soe": read.setdefault(m["laps"], m["soe"])} for m in until(messages, 360))
    visit = watch.state.pit
    assert watch.state.race_time_s - visit.arrived_s - visit.charging_s >= 20


def test_a_car_seen_in_the_lane_with_its_charge_in_may_have_left_its_box_long_before():
    messages = Script().drive(300).stand(85, charging=True).drive(15, in_pit=True).drive(60)
    watch = Watch(expect=replace(EXPECT, pit_loss_s=30)).play(messages.only(LANE)[::20])
    assert 375 <= watch.state.stint_start_s <= 385


def test_a_car_whose_energy_waits_for_the_line_laps_though_its_pit_flag_is_stuck():
    messages, read = Script().drive(299).stand(41, charging=True).drive(230).only(LANE), {}
    for message in messages:
        message["soe"] = read.setdefault(message["laps"], message["soe"])
        message["in_pit"] = message["race_time_s"] >= 295
    watch = Watch().play(until(messages[::10], 450))
    assert (watch.state.laps, watch.state.pit, watch.state.stops_done) == (4, None, 1)


def test_a_charging_flag_that_is_on_for_a_whole_lap_of_the_track_is_stuck():
    messages = Script().drive(300).only(FULL)
    watch = Watch().play([m | {"charging": m["race_time_s"] > 120} for m in until(messages, 200)])
    assert watch.warned == set()
    watch.play([m | {"charging": True} for m in messages[201:]])
    assert (watch.state.pit, watch.codes) == (None, {"charging_flag_stuck"})


@pytest.mark.parametrize(("ends_soe", "codes"), [(0.97, {"charge_ended"}), (0.99, set())])
def test_a_nearly_full_pack_that_is_unplugged_has_ended_its_charge(ends_soe, codes):
    script = Script().drive(500).stand((ends_soe - 0.7) / 0.002, charging=True).stand(2)
    watch = Watch(expect=replace(EXPECT, charge_to_soe=1.0)).play(script.only(FULL))
    assert (watch.state.pit.charge_over, watch.codes) == (bool(codes), codes)
