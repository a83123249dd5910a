"""The end of the race: no stop after the flag, and no stop where a little reserve will do."""

import numpy as np
import pytest

from advisor.telemetry.reading import Reading
from tests.advice.recorded import advise
from tests.advice.wall import Wall, codes


def test_a_stop_that_the_car_would_reach_after_the_flag_is_not_called():
    advice = Wall().hear(21510, 170, 0.075, flag="sc", lap_fraction=0.3)
    assert (advice.call, advice.total_laps) == ("to_flag", 171)


@pytest.mark.parametrize("seed", range(30))
def test_no_plan_stops_after_the_flag(seed):
    rng = np.random.default_rng(seed)
    finish, left_s = rng.choice(["clock", "lap", "lap+1"]), rng.uniform(5, 330)
    advice = Wall(f"race.finish={finish}", f"pit.min_stop_s={rng.choice([0, 200])}").hear(
        21600 - left_s,
        170,
        rng.uniform(0.052, 0.13),
        flag=str(rng.choice(["green", "sc"])),
        lap_fraction=rng.uniform(0, 0.95),
    )
    assert advice.call != "none"
    if advice.pit_lap is not None:
        assert advice.pit_lap <= advice.total_laps - (finish != "clock")
        assert advice.stints[0].drive_s <= left_s + 5 + 170 * (finish == "lap+1")


def test_a_little_of_the_reserve_is_spent_before_a_whole_stop():
    rules = ("race.finish=distance", "race.laps=172", "pit.min_stop_s=2h")
    wall = Wall(*rules)
    lap_kwh = wall.advisor.cone_map.min_kwh_per_lap
    advice = wall.hear(21000, 170, 0.0575 + (2 * lap_kwh - 0.05) / 40)
    assert (advice.call, codes(advice)) == ("to_flag", ["in_reserve"])
    assert Wall(*rules).hear(21000, 170, 0.0575 + (2 * lap_kwh - 0.25) / 40).call == "box"


def test_a_mandatory_stop_that_costs_the_same_on_any_lap_is_not_left_to_the_end():
    start = {"race_time_s": 0, "laps": 0, "soe": 1.0}
    assert advise("sprint", ["battery.capacity_kwh=70"], start).pit_lap <= 29


def test_a_lap_curve_has_no_longest_stint():
    rules = ["race.laps=250", "battery.capacity_kwh=400"]
    assert advise("oval", rules, {"race_time_s": 0, "laps": 0, "soe": 1.0}).stops_left == 0


def test_a_rule_that_no_later_stop_can_keep_gives_way_before_the_car_is_parked():
    wall = Wall("pit.soe_window=[0.985, 0.99]", "charger.swap_s=60", "race.duration_s=3h")
    advice = wall.hear(500, 5, 0.7)
    assert codes(advice) == ["outside_window"]
    assert max(stint.stop_s for stint in advice.stints) == pytest.approx(60, abs=5)


@pytest.mark.parametrize(("soe", "is_last_lap"), [(0.3, False), (0.08, True)])
def test_one_stop_too_many_is_called_before_the_car_runs_flat(soe, is_last_lap):
    advice = Wall("pit.max_stops=2").hear(9000, 80, soe, stops_done=2)
    assert (advice.call == "box") == ("too_many_stops" in codes(advice)) == is_last_lap
    assert "cannot_finish" in codes(advice)


def test_a_race_with_no_stops_has_no_charger_to_come_to():
    assert Wall("pit.max_stops=0").hear(9000, 80, 0.08).call != "box"


def test_every_stints_reserve_is_spent_before_the_race_is_given_up():
    rules = ("race.finish=distance", "race.laps=100", "pit.max_stops=1", "battery.reserve_kwh=4")
    wall = Wall(*rules)
    stint_laps = int(36 // wall.advisor.cone_map.min_kwh_per_lap) - 1
    advice = wall.hear(9000, 100 - 2 * stint_laps, 1.0, stops_done=0)
    assert (advice.total_laps, codes(advice)) == (100, ["in_reserve"])
    assert min(stint.soe_end for stint in advice.stints) >= 0.05


@pytest.mark.parametrize(("messages_in_lap", "laps"), [(0, 172), (8, 171)])
def test_a_once_a_lap_feed_keeps_a_lap_in_hand_for_a_green_that_it_would_hear_late(
    messages_in_lap, laps
):
    wall, line_s, lap_s = Wall("race.finish=lap"), 21450, 170
    for ago in (3, 2, 1):
        wall.hear(line_s - ago * lap_s, 170 - ago, 0.15 + ago * 0.025, flag="sc")
    for ago_s in range(2 * messages_in_lap, 0, -2):
        place = 1 - ago_s / lap_s
        wall.hear(line_s - ago_s, 169, 0.15 + ago_s * 0.00015, flag="sc", lap_fraction=place)
    assert wall.hear(line_s, 170, 0.15, flag="sc", lap_fraction=0).total_laps == laps


def test_a_wait_in_the_last_stop_is_spent_on_the_charger():
    wall = Wall("race.finish=lap", "race.finish_margin_s=20", "pit.max_stint_s=400")
    last = wall.hear(21110, 165, 0.08, in_pit=True).stints[-1]
    assert last.charge_s == pytest.approx(last.stop_s, abs=0.1)
    assert last.soe_end > 0.06


def test_a_leader_whose_last_lap_had_a_stop_in_it_has_only_just_ended_the_race():
    wall = Wall("race.finish=leader")
    wall.hear(21550, 170, 0.3, leader_line_s=21540, leader_lap_s=100)
    wall.hear(21655, 171, 0.24, leader_line_s=21540, leader_lap_s=100)
    advice = wall.hear(21750, 171, 0.19, leader_line_s=21745, leader_lap_s=205, lap_fraction=0.9)
    assert (advice.call, advice.total_laps) == ("to_flag", 172)


@pytest.mark.parametrize(("end_s", "is_over"), [(299.5, False), (298.5, True)])
def test_a_crossing_between_two_readings_may_have_come_before_the_end(end_s, is_over):
    wall = Wall("race.finish=lap", f"race.duration_s={end_s}")
    for time_s in range(301):
        wall.advisor.observe(
            Reading(race_time_s=time_s, laps=time_s // 100, soe=1 - time_s * 6e-4), time_s
        )
    advice = wall.advisor.advise(300)
    assert (advice.call == "finished", "extra_lap" in codes(advice)) == (is_over, not is_over)


def test_a_cap_on_the_laps_outranks_the_lap_that_is_owed_after_time_is_up():
    wall = Wall("race.finish=lap+1", "race.max_laps=171")
    advice = wall.hear(21000, 170, 0.08, in_pit=True)
    assert (advice.total_laps, codes(advice)) == (171, [])
