"""The pit on a feed whose messages are a good part of a lap apart."""

from dataclasses import replace

import pytest

from tests.race.feeds import BASIC, CHARGER, EXPECT, LANE, LAP_SOE, Script, Watch, called, lap, laps


@pytest.mark.parametrize("step_s", [12, 20])
def test_charging_under_braking_is_no_stop_from_the_first_lap_on(step_s):
    messages = Script(step_s).drive(360).only(CHARGER)
    watch = Watch()
    for number, message in enumerate(messages):
        watch.send(**message | {"charging": number > 0 and number % 2 == 0})
        assert watch.state.pit is None
    assert watch.state.stops_done == 0


def test_a_thrifty_way_through_the_lane_that_nobody_called_is_no_charge():
    watch = Watch(expect=replace(EXPECT, lap_kwh=0.3 * 40))
    soe = 1.0
    for step in range(10):
        count, place = divmod(step * 0.24, 1)
        soe -= 0.072 * (step > 0) / (1 if step < 8 else 3)
        watch.send(
            race_time_s=step * 24, laps=int(count), soe=soe, lap_fraction=place, in_pit=step == 8
        )
    assert (watch.state.pit, watch.state.stops_done) == (None, 0)


def test_a_car_laps_though_its_pit_flag_is_stuck_and_its_energy_is_missing():
    messages = Script().drive(300).stand(40, charging=True).drive(130).only(LANE)[::10]
    watch = Watch()
    for message in messages:
        time_s = message["race_time_s"]
        soe = message["soe"] if time_s < 320 else None
        watch.send(**message | {"soe": soe, "in_pit": time_s >= 300})
    assert (watch.state.laps, watch.state.stops_done) == (4, 1)
    assert "laps_corrected" not in watch.warned


def test_a_drop_out_that_may_hide_a_called_stop_puts_the_count_in_doubt():
    watch = Watch().play(Script(10).drive(200).only(LANE))
    watch.expect = called(3, 60, 0.95)
    watch.send(race_time_s=390, laps=3, soe=1 - 3 * LAP_SOE, in_pit=False)
    assert (watch.state.stops_done, watch.codes) == (0, {"stops_in_doubt"})


def test_a_swap_is_dated_from_when_the_car_was_first_seen_in_its_box():
    watch = Watch(charger={"swap_s": 20}, pit={"min_stop_s": 120})
    fields = (*BASIC, "lap_fraction")
    watch.play(Script(25).drive(275).only(fields))
    watch.expect = called(3, 120, 1.0)
    watch.send(race_time_s=300, laps=3, soe=0.82, lap_fraction=0.0)
    watch.send(race_time_s=325, laps=3, soe=1.0, lap_fraction=0.0)
    assert watch.state.pit.arrived_s <= 300


def test_a_message_that_opens_the_lane_is_not_taken_for_one_from_the_line():
    watch = Watch().play(laps(3, in_pit=False, pit_open=False))
    watch.send(race_time_s=395, laps=3, soe=1 - 3.95 * LAP_SOE, in_pit=False, pit_open=True)
    watch.send(**lap(4, in_pit=False, pit_open=True))
    assert (watch.state.laps, watch.warned) == (4, set())


def test_a_car_that_is_placed_on_the_line_twice_has_lapped_whatever_else_was_sent():
    watch = Watch().play(laps(2, lap_fraction=0.0))
    watch.send(race_time_s=250, laps=2, soe=1 - 2.5 * LAP_SOE, lap_fraction=0.5)
    watch.send(**lap(3, lap_fraction=0.0))
    watch.send(**lap(4, lap_fraction=0.0) | {"laps": 3})
    assert "lap_missed" in watch.codes


def test_a_lap_that_was_missed_in_a_drop_out_shows_in_the_energy_since_the_stop():
    watch = Watch().play(laps(3))
    watch.expect = called(4, 60, 0.95)
    watch.send(race_time_s=580, laps=4, soe=0.95 - LAP_SOE)
    assert "lap_missed" in watch.codes


def test_a_slow_charge_that_was_called_is_seen_though_the_car_is_placed_short_of_the_pit():
    watch = Watch(expect=replace(EXPECT, lap_s=125.0)).play(Script(25).drive(200).only(BASIC))
    watch.expect = replace(called(3, 3000, 1.0), lap_s=140.0, charge_kw=10.0)
    for step in range(1, 5):
        watch.send(race_time_s=200 + 24.9 * step, laps=2, soe=0.88 - 0.015 * step)
    for step in range(1, 5):
        watch.send(race_time_s=299.6 + 24.9 * step, laps=2, soe=0.82 + 0.004 * step)
    assert watch.state.pit is not None


def test_a_called_car_that_is_led_past_its_box_has_made_no_stop():
    watch = Watch().play(Script(10).drive(290).only((*LANE, "lap_fraction")))
    watch.expect = called(3, 70, 1.0)
    for step, place in enumerate([2.95, 2.965, 2.98, 2.995, 3.01, 3.025, 3.04, 3.1]):
        watch.send(
            race_time_s=300 + 10 * step,
            laps=int(place),
            soe=1 - place * LAP_SOE,
            lap_fraction=place % 1,
            in_pit=place < 3.05,
        )
    assert (watch.state.pit, watch.state.stops_done) == (None, 0)


def test_charging_in_mid_lap_is_no_stop_though_the_energy_waits_for_the_line():
    watch = Watch()
    for message in Script(10).drive(390).only(CHARGER):
        brakes = message["race_time_s"] % 100 == 40
        watch.send(**message | {"soe": 1 - message["laps"] * LAP_SOE, "charging": brakes})
        assert watch.state.pit is None


def test_a_called_car_that_a_red_flag_held_short_of_the_pit_has_not_stopped():
    watch = Watch().play(laps(2, lap_fraction=0.0, flag="green"))
    watch.expect = called(3, 60, 1.0)
    for time_s, flag in [(290, "red"), (600, "green")]:
        watch.send(race_time_s=time_s, laps=2, soe=0.826, lap_fraction=0.9, flag=flag)
    assert watch.state.pit is None


def test_a_long_lap_alone_is_no_stop_where_a_steady_pit_flag_stayed_off():
    watch = Watch().play(Script(25).drive(275).only(LANE))
    watch.expect = called(3, 10, 0.8)
    for time_s, place in [(300, 2.85), (325, 2.95), (350, 3.1), (375, 3.35)]:
        watch.send(race_time_s=time_s, laps=int(place), soe=1 - place * LAP_SOE, in_pit=False)
    assert watch.state.stops_done == 0


def test_a_charging_flag_that_was_on_along_the_track_is_stuck_when_the_lane_is_reached():
    script = Script().drive(290).drive(15, in_pit=True).drive(30)
    watch = Watch().play(m | {"charging": m["race_time_s"] > 240} for m in script.only(LANE))
    assert (watch.state.stops_done, watch.codes) == (0, {"charging_flag_stuck"})


def test_an_out_lap_far_thriftier_than_planned_is_no_second_stop_where_the_pit_is_watched():
    script = Script(10, soe=0.5).drive(300).stand(150, charging=True).drive(130)
    watch, plan = Watch(), {"lap_kwh": 4 * EXPECT.lap_kwh, "charge_kw": 1500, "lap_s": 85.0}
    for message in script.only((*LANE, "charging", "lap_fraction")):
        watch.send(**message)
        if message["race_time_s"] >= 460:
            watch.expect = replace(called(4, 22, 0.56), **plan)
        elif message["race_time_s"] >= 200:
            watch.expect = replace(called(3, 150, 0.62), box_called=watch.state.pit is None, **plan)
    assert watch.state.stops_done == 1
