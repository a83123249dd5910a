"""The simulated car, against sums done by hand: the fleet's verdicts are only as true as it is."""

import math

import pytest

from advisor.settings import Settings
from advisor.simulation.car import Car, Orders
from advisor.simulation.cautions import Period
from advisor.simulation.world import Outage, Truth
from tests.fleet.cars import Design

# Flat out, a lap is 100 s on 1 kWh, and each side of the pit lane loses 10 s.
MAP = Design(
    fastest_s=100,
    bend=20,
    least_kwh=0.5,
    most_kwh=1,
    lap_kwh=1,
    pit_loss_s=20,
    usable_kwh=9,
    charge_s=90,
    race_laps=10,
).cone_map()
CAR = {"battery": {"capacity_kwh": 10}, "charger": {"power_kw": 360}}
PACK = {
    "max_c": 45,
    "heat_capacity_kj_per_k": 20,
    "cooling_kw_per_k": 0.1,
    "short_circuit_kw": 36000,
    "lap_heat": [[0.5, 0.02], [1, 0.1]],
}


def car_with(rules, truth=Truth(), cautions=()):
    return Car(Settings.model_validate(CAR | rules), MAP, truth, cautions)


def lap(car, step_s=math.inf, **orders):
    """Drive one lap flat out, and make the stop at its end if there is one."""
    laps = car.laps
    while car.laps == laps or car.in_pit:
        car.orders = Orders(1.0, go=car.in_pit, **orders)
        car.step(step_s)


@pytest.mark.parametrize(
    ("rules", "truth", "stop_s", "soe"),
    [
        ({}, Truth(), 30, 1.0),
        ({"pit": {"service_s": 12}}, Truth(), 42, 1.0),
        ({"pit": {"service_s": 12, "min_stop_s": 60}}, Truth(), 60, 1.0),
        ({"pit": {"service_s": 5}, "charger": {"swap_s": 45}}, Truth(), 50, 1.0),
        ({"pit": {"max_kwh": 2}}, Truth(), 20, 0.9),
        ({"pit": {"fixed_kwh": 1}}, Truth(), 10, 0.8),
        ({}, Truth(charger=0.5), 60, 1.0),
        ({}, Truth(outages=(Outage(0, 10, 100, 0.0),)), 130, 1.0),
    ],
)
def test_a_stop_takes_the_time_and_adds_the_energy_that_its_rules_give(rules, truth, stop_s, soe):
    car = car_with(rules, truth)
    lap(car)
    lap(car)
    lap(car, box=True, charge_to_soe=1.0)
    (visit,) = car.visits
    assert (visit.arrived_s, visit.arrival_soe) == pytest.approx((320, 0.7))
    assert (visit.left_s - visit.arrived_s, car.soe) == pytest.approx((stop_s, soe), abs=1e-3)


@pytest.mark.parametrize(("emergency", "stops"), [(False, 0), (True, 1)])
def test_a_shut_lane_is_entered_only_in_an_emergency(emergency, stops):
    car = car_with({"cautions": {"fcy": {"pit_closed_s": "inf"}}}, cautions=[Period(9, 900, "fcy")])
    lap(car, box=True, emergency=emergency)
    assert (car.stops, len(car.shut_entries_s)) == (stops, 1)


def test_a_new_driver_has_their_own_pace_and_new_tyres():
    drivers = [{"name": "A"}, {"name": "B", "pace": 1.1}]
    car = car_with(
        {"drivers": drivers, "driving": {"change_s": 25}, "tyres": {"wear_s_per_lap": 2}}
    )
    lap(car)
    lap(car, box=True, driver="B")
    lap(car)
    first, second = car.drives
    assert (first.driver, second.driver) == ("A", "B")
    assert (first.end_s, second.start_s, second.end_s) == pytest.approx((222, 247, 367))


@pytest.mark.parametrize("step_s", [math.inf, 7.0])
def test_the_pack_warms_by_one_exponential_and_then_slows_the_car(step_s):
    car = car_with({"thermal": PACK})
    lap(car, step_s)
    assert car.heat.battery_c == pytest.approx(25 + 3.6 / 0.1 * (1 - math.exp(-0.1 * 100 / 20)))
    lap(car, step_s)
    before_s, before_soe = car.race_time_s, car.soe
    lap(car, step_s)
    heat_kwh = 0.02 + 0.16 * (10 * (before_soe - car.soe) - 0.5)
    assert car.heat.hottest_c == pytest.approx(45)
    assert 3600 * heat_kwh / (car.race_time_s - before_s) == pytest.approx(0.1 * 20, rel=0.01)
