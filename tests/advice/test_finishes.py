"""Each way to end a race."""

import pytest

from advisor.planner.scip.solver import Scip
from advisor.telemetry.reading import Reading
from tests.advice.wall import Wall, codes, race

FINISHES = ["clock", "lap", "lap+1", "leader", "distance"]


@pytest.mark.parametrize("finish", FINISHES)
@pytest.mark.parametrize("duration_s", [700, 1790, 2030, 2470, 3333])
def test_an_obedient_car_does_the_laps_forecast_and_keeps_its_reserve(finish, duration_s):
    rules = (
        f"race.finish={finish}",
        f"race.duration_s={duration_s}",
        f"race.laps={duration_s // 110}",
    )
    car, advices = race(*rules, scip=Scip(deadline_s=60))
    *running, last = advices
    assert last.call == "finished"
    assert {advice.solver.status for advice in running} == {"optimal"}
    assert last.total_laps == pytest.approx(car.distance_laps, abs=0.01)
    spare = any("extra_lap" in codes(advice) for advice in running)
    assert -0.01 <= car.distance_laps - running[0].total_laps <= 0.01 + spare
    assert car.lowest_soe >= 0.0574
    assert not car.in_pit


def test_lap_plus_one_is_one_lap_more():
    laps = [
        Wall(f"race.finish={finish}").hear(21350, 170, 0.5).total_laps
        for finish in ("lap", "lap+1")
    ]
    assert laps == [173, 174]


def test_no_stop_is_called_that_the_flag_makes_pointless():
    advice = Wall().hear(21550, 171, 0.11)
    assert (advice.call, advice.pit_lap, advice.charge_s, advice.total_laps) == (
        "to_flag",
        None,
        None,
        172,
    )


def test_a_close_extra_lap_is_announced_and_its_energy_carried():
    advice = Wall().hear(21600 - 98, 171, 0.0575 + 5 / 40)
    assert (advice.total_laps, codes(advice)) == (172, ["extra_lap"])
    assert advice.target_kwh == pytest.approx(2.5, abs=0.01)
    assert advice.stints[0].soe_end == pytest.approx(0.0575 + 2.5 / 40, abs=1e-3)


def test_a_car_without_energy_for_another_lap_slows_to_clear_the_end():
    advice = Wall().hear(21600 - 105, 171, 0.0575 + 2.3 / 40)
    assert (advice.call, advice.total_laps, codes(advice)) == ("to_flag", 172, ["ease_off"])
    assert advice.target_lap_s == pytest.approx(110, abs=0.1)


def test_a_car_that_cannot_last_until_the_end_stops_even_if_the_stop_outlasts_it():
    advice = Wall("pit.min_stop_s=600").hear(21600 - 400, 168, 0.0575 + 2.5 / 40)
    assert advice.stops_left == 1
    assert min(stint.soe_end for stint in advice.stints) >= 0.0574


@pytest.mark.parametrize(("leader_line_s", "laps"), [(21520, 172), (21505, 171)])
def test_the_leader_s_finish_sets_the_last_lap(leader_line_s, laps):
    wall = Wall("race.finish=leader")
    advice = wall.hear(
        21530, 170, 0.3, leader_line_s=leader_line_s, leader_lap_s=120 if laps == 172 else 105
    )
    assert advice.total_laps == laps


def test_without_leader_timing_it_warns_and_allows_for_the_worst():
    advice = Wall("race.finish=leader").hear(21550, 170, 0.3)
    assert (advice.total_laps, codes(advice)) == (172, ["leader_unknown"])


def test_the_chequered_flag_ends_the_race_at_the_next_crossing():
    wall = Wall()
    wall.hear(9000, 70, 0.5, flag="green")
    assert wall.hear(9050, flag="chequered").total_laps == 71
    assert wall.hear(9100, 71, 0.44).call == "finished"


def test_a_finished_race_stays_finished():
    wall = Wall()
    wall.hear(21550, 171, 0.2, flag="green")
    assert wall.hear(21645, 172, 0.1).call == "finished"
    assert wall.hear(21646, flag="chequered").call == "finished"
    assert wall.hear(21800, 173, 0.07).total_laps == 172


def test_time_added_by_race_control_lengthens_the_plan():
    wall = Wall()
    before = wall.hear(20000, 160, 0.9, remaining_s=1600)
    assert wall.hear(20010, remaining_s=2790).total_laps > before.total_laps + 8


@pytest.mark.parametrize("power_kw", [11, 22, 50])
@pytest.mark.parametrize("duration_s", [7200, 10800, 21600])
def test_with_a_slow_charger_the_last_lap_still_starts_before_the_end(power_kw, duration_s):
    """A lap's charge then takes longer than a lap, so a plan can fall far short of the end."""
    advice = Wall(f"charger.power_kw={power_kw}", f"race.duration_s={duration_s}").hear(0, 0, 1.0)
    last = advice.stints[-1]
    flag_s = sum(stint.stop_s + stint.drive_s for stint in advice.stints)
    assert flag_s >= duration_s - 5
    assert flag_s - last.drive_s / last.laps <= duration_s - 5


def test_a_chequered_flag_with_no_clock_is_not_taken_by_the_last_crossing():
    wall = Wall()
    wall.hear(21492, 172, 0.22)
    wall.hear(21586, 173, 0.14)
    wall.advisor.observe(Reading(flag="chequered"), 21650)
    assert wall.advice().call == "to_flag"
    assert wall.hear(21680, 174, 0.06).total_laps == 174


def test_a_crossing_that_is_behind_a_car_in_its_box_cannot_be_its_first_after_the_end():
    """The battery holds one lap, two are left, and this is the last stop allowed."""
    rules = ("pit.min_stop_s=120", "pit.max_stops=1", "battery.capacity_kwh=2")
    wall = Wall("race.finish=lap+1", *rules)
    wall.hear(21450, 169, 0.9, in_pit=False, stops_done=0)
    assert "cannot_finish" in codes(wall.hear(21550, 170, 0.2, in_pit=True))


@pytest.mark.parametrize(("end_s", "call"), [(21585, "finished"), (21596, "charge")])
def test_a_crossing_on_the_way_to_the_box_may_have_come_just_before_the_end(end_s, call):
    """Messages are 10 s apart, and the first to show the crossing is from the box."""
    wall = Wall(f"race.duration_s={end_s}", "pit.min_stop_s=60")
    for step in range(10):
        time_s, place = 21500 + 10 * step, 0.07 + 0.1 * step
        wall.hear(time_s, 170, 0.13 - 0.06 * place, lap_fraction=place, in_pit=place > 0.95)
    advice = wall.hear(21600, 171, 0.07, lap_fraction=0.0, in_pit=True)
    assert advice.call == call
    assert ("extra_lap" in codes(advice)) == (call == "charge")


def test_a_leader_who_is_held_up_near_the_end_keeps_a_lap_in_hand():
    def at_the_line(leader_line_s):
        wall = Wall("race.finish=leader")
        return wall.hear(21560, 170, 0.3, leader_line_s=leader_line_s, leader_lap_s=100)

    running, held_up = at_the_line(21520), at_the_line(21320)
    assert (running.total_laps, codes(running)) == (171, [])
    assert (held_up.total_laps, codes(held_up)) == (172, ["leader_close"])


def test_a_car_that_leaves_its_box_as_time_runs_out_still_has_a_call():
    wall = Wall("race.finish=clock")
    assert wall.hear(21599.999 - 0.01, 171, 0.5, lap_fraction=0.5, flag="red").call == "to_flag"
