"""An order reaches the plan, or a warning says that it did not."""

import pytest

from tests.advice.wall import Wall


def test_a_red_flag_keeps_a_fixed_charge():
    wall = Wall("cautions.red.charging_allowed=true")
    wall.hear(5000, 40, 0.4, flag="green")
    assert wall.order("charge", to_soe=0.7).accepted
    advice = wall.hear(5010, 40, 0.4, flag="red")
    assert (advice.call, advice.charge_to_soe) == ("box", pytest.approx(0.7))


def test_a_pin_on_the_best_lap_holds_and_costs_nothing():
    wall = Wall()
    lap = wall.hear(5000, 40, 0.4).pit_lap
    assert wall.order("pit_lap", lap=lap).loss_s == 0
    assert wall.hear(5105, 41, 0.36).pit_lap == lap


def test_a_reserve_that_cannot_be_kept_is_refused():
    wall = Wall()
    wall.hear(5000, 40, 0.15)
    assert wall.order("reserve", kwh=1).accepted
    assert not wall.order("reserve", kwh=5).accepted
