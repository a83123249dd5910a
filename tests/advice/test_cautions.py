"""Cautions, a closed pit lane and red flags."""

import pytest

from tests.advice.wall import Wall, codes


def test_a_safety_car_brings_the_stop_forward_at_once_and_states_the_gain():
    wall = Wall()
    green = wall.hear(5000, 40, 0.45, flag="green")
    slow = wall.hear(5040, flag="sc")
    assert green.pit_lap > 44
    assert slow.pit_lap <= 42
    assert slow.basis.lap_fraction == pytest.approx(0.4, abs=0.01)
    assert slow.reason.startswith("Safety car: box")
    assert f"instead of lap {green.pit_lap}, gaining" in slow.reason
    assert slow.stop_now_gain_s is not None


def test_it_waits_for_the_end_of_a_caution_only_when_that_end_is_known():
    wall = Wall("race.finish=clock")
    unsure = wall.hear(5000, 40, 0.45, flag="sc")
    assert (unsure.call, unsure.solver.status) == ("box", "optimal")
    assert unsure.stop_now_gain_s > 5
    wall.order("caution_end", race_time_s=6200)
    assert wall.advice().pit_lap > 43


def test_a_full_car_stays_out_under_a_short_yellow():
    advice = Wall().hear(5000, 40, 0.97, flag="fcy")
    assert advice.call == "stay_out"
    assert advice.stop_now_gain_s < 0
    assert advice.target_lap_s == pytest.approx(4244 / (80 / 3.6))


def test_in_the_box_it_charges_on_while_the_field_is_slow():
    taper = "charger.curve=[[0, 320], [0.5, 320], [0.8, 200], [1, 80]]"
    green, slow = (
        Wall(taper).hear(5000, 40, 0.3, in_pit=True, flag=flag) for flag in ("green", "sc")
    )
    assert slow.charge_to_soe > green.charge_to_soe + 0.04


@pytest.mark.parametrize("finish", ["clock", "lap", "lap+1"])
@pytest.mark.parametrize("flag", ["fcy", "sc"])
@pytest.mark.parametrize("left_s", [150, 400, 700])
def test_a_late_caution_calls_no_stop_for_a_car_that_can_finish(finish, flag, left_s):
    wall = Wall(f"race.finish={finish}")
    assert wall.hear(21600 - left_s, 165, 0.75, flag=flag, lap_fraction=0.8).call == "to_flag"


def test_a_closed_lane_is_respected():
    advice = Wall().hear(5000, 40, 0.13, flag="sc", pit_open=False)
    assert (advice.call, advice.pit_lap, codes(advice)) == ("stay_out", 42, [])


def test_a_car_that_cannot_wait_makes_an_emergency_stop():
    advice = Wall().hear(5000, 40, 0.1, flag="sc", pit_open=False)
    assert (advice.call, codes(advice)) == ("box", ["emergency_stop"])
    assert "Emergency" in advice.reason


def test_under_red_the_clock_may_run_or_stop():
    green = Wall("race.finish=clock").hear(5000, 40, 0.5).total_laps
    running, stopped = (
        Wall("race.finish=clock", f"cautions.red.clock_runs={runs}")
        .hear(5000, 40, 0.5, flag="red")
        .total_laps
        for runs in ("true", "false")
    )
    assert stopped == pytest.approx(green, abs=0.01)
    assert running == pytest.approx(green - 2617 / 128, abs=0.3)


def test_under_red_the_car_is_held_and_charges_only_if_allowed():
    barred = Wall().hear(5000, 40, 0.3, in_pit=True, flag="red")
    assert (barred.call, barred.charge_s, barred.charge_to_soe) == ("charge", None, None)
    assert "not allowed" in barred.reason
    allowed = "cautions.red.charging_allowed=true"
    assert Wall(allowed).hear(5000, 40, 0.3, in_pit=True, flag="red").charge_to_soe == 1
    assert Wall(allowed).hear(5000, 40, 1.0, in_pit=True, flag="red").call == "charge"
    assert Wall(allowed).hear(5000, 40, 0.7, flag="red").call == "box"


def test_a_red_flag_near_the_end_still_leaves_a_plan_for_a_restart():
    assert Wall("race.finish=clock").hear(21300, 170, 0.4, flag="red").call == "to_flag"
