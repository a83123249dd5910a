"""What is learnt of a car that differs from its map."""

import pytest

from advisor.advice.core import Advisor
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.simulation.race import drive
from advisor.simulation.world import Truth
from tests.advice.wall import Wall, race, setting

TWO_HOURS = ("race.duration_s=7200", "race.finish=clock")


def test_each_difference_is_learnt_and_the_forecast_comes_true():
    truth = Truth(
        pace=1.03, overshoot=1.04, charger=0.85, pit_loss_s=6, time_noise=0.002, energy_noise=0.02
    )
    car, advices = race(*TWO_HOURS, truth=truth)
    learnt = advices[-2].learnt
    # At one energy, only the lap time that pace and thirst give together can be known.
    assert learnt.pace * lap_s(2.3 / learnt.thirst) == pytest.approx(1.03 * lap_s(2.3), rel=0.002)
    assert learnt.overshoot == pytest.approx(1.04, abs=0.01)
    assert learnt.charger == pytest.approx(0.85, abs=0.005)
    assert learnt.pit_loss_s == pytest.approx(6, abs=1.5)
    on_lap_30 = next(advice for advice in advices if advice.basis.laps == 30)
    assert on_lap_30.total_laps == pytest.approx(car.distance_laps, rel=0.005)
    assert on_lap_30.spread_laps < advices[0].spread_laps / 10


def test_noisy_consumption_grows_the_reserve_and_the_car_stays_above_the_limit():
    car, advices = race(*TWO_HOURS, truth=Truth(energy_noise=0.08))
    assert advices[-2].learnt.reserve_kwh > 0.7
    assert car.lowest_soe >= 0.05


def test_a_car_on_7_wh_a_lap_learns_as_one_300_times_its_size():
    scale, truth = 0.003, Truth(pace=1.03, overshoot=1.06, charger=0.85, energy_noise=0.02)
    settings, cone_map = setting(
        "race.duration_s=3600",
        f"battery.capacity_kwh={40 * scale}",
        f"battery.reserve_kwh={0.3 * scale}",
        f"charger.power_kw={304 * scale}",
    )
    cone_map = cone_map.corrected(1.0, scale)
    car = Car(settings, cone_map, truth)
    *_, last, _ = drive(Advisor(settings, cone_map), car)
    learnt = last.learnt
    assert learnt.pace * lap_s(2.3 / learnt.thirst) == pytest.approx(1.03 * lap_s(2.3), rel=0.002)
    assert (learnt.overshoot, learnt.charger) == pytest.approx((1.06, 0.85), abs=0.01)
    assert learnt.noise_kwh == pytest.approx(0.02 * 2.3 * scale, rel=0.4)
    assert last.last_lap.used_kwh == pytest.approx(1.06 * last.last_lap.target_kwh, rel=0.06)
    assert 0.05 <= car.lowest_soe < 0.08


def test_learning_can_be_turned_off():
    _, advices = race("race.duration_s=900", "planner.learn=false", truth=Truth(pace=1.03))
    assert {advice.learnt.pace for advice in advices} == {1}


def test_a_caution_s_pace_is_learnt_and_teaches_nothing_of_green_laps():
    truth = Truth(caution_pace=1.3)
    car, advices = race(*TWO_HOURS, truth=truth, cautions=[Period(400, 2600, "sc")])
    slow = [a.target_lap_s for a in advices if a.basis.flag == "sc"]
    true_s, _ = car.world.slow_lap("sc")
    assert slow[0] < true_s / 1.2
    assert min(slow[-5:]) == pytest.approx(true_s, rel=0.02)
    assert advices[-2].learnt.pace == 1


def lap_s(used_kwh):
    return float(setting()[1].flying_lap_s(used_kwh))


def test_a_lap_whose_target_changed_halfway_teaches_nothing_of_pace():
    wall = Wall()
    for lap in range(5):
        wall.hear(5000 + 100 * lap, 40 + lap, 0.9 - lap * 2.2864 / 40)
    before = wall.hear(5450, soe=0.9 - 4.5 * 2.2864 / 40) or wall.advisor.standing
    assert wall.order("pit_lap", lap=62).accepted
    assert wall.advice().target_kwh < 1.5
    after = wall.hear(5510, 45, 0.9 - (4.5 * 2.2864 + 0.68) / 40)
    assert (after.learnt.pace, after.learnt.laps) == (before.learnt.pace, before.learnt.laps)
