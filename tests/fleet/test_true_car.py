"""The quirks of the fleet's car, against sums done by hand."""

import pytest

from advisor.settings import Settings
from advisor.simulation.car import Orders
from advisor.simulation.world import Truth
from tests.fleet.test_judge import CONFIG, DESIGN
from tests.fleet.true_car import Quirks, TrueCar

LAP_SOE = DESIGN.lap_kwh / CONFIG["battery"]["capacity_kwh"]


def driven(laps, **quirks):
    settings = Settings.model_validate(CONFIG)
    car = TrueCar(settings, DESIGN.cone_map(), Truth(), (), 1, Quirks(**quirks))
    car.orders = Orders(DESIGN.lap_kwh)
    while car.distance_laps < laps:
        car.step(0.5)
    return car


def test_energy_is_uneven_round_the_lap_and_the_same_at_the_line():
    assert driven(2, swing=1, straights=3, phase=1).soe == pytest.approx(1 - 2 * LAP_SOE)
    early = driven(1.25).soe - driven(1.25, swing=1).soe
    assert early == pytest.approx(LAP_SOE / 6.283, rel=0.01)


def test_a_bowed_gauge_is_true_at_its_ends_and_can_be_inverted():
    car = driven(0, gauge_bow=0.02)
    assert [car.gauge(soe) for soe in (0.05, 0.525, 1)] == pytest.approx([0.05, 0.545, 1])
    assert car.soe_at(car.gauge(0.3)) == pytest.approx(0.3)


def test_traffic_costs_a_few_percent():
    assert 1.015 < driven(3, traffic=1).race_time_s / driven(3).race_time_s < 1.08


def test_a_penalty_costs_its_halt_and_the_lane_and_is_no_stop():
    car = driven(3, penalty=(2, 10))
    assert car.race_time_s - driven(3).race_time_s == pytest.approx(10 + DESIGN.pit_loss_s)
    assert (car.halts, car.stops, car.visits) == (1, 0, [])


def test_a_car_that_breaks_down_is_towed_to_its_box_on_no_energy():
    car = driven(2, breakdown=(100, 200))
    assert (car.in_pit, car.tows) == (True, 1)
    assert car.soe == pytest.approx(1 - 1.5 * LAP_SOE, abs=0.001)
    assert car.race_time_s > 100 + 200 + 90
