"""Following the pack's temperature, with a simulated car that keeps to a fixed strategy."""

from dataclasses import replace

import pytest

from advisor.advice.follower import Follower
from advisor.advice.memory import Memory
from advisor.learning.configured import pack_of
from advisor.race.state import Expectation
from advisor.simulation.car import Car, Orders
from advisor.simulation.world import Truth
from advisor.telemetry.reading import Reading
from tests.advice.wall import Wall, codes, setting
from tests.learning.bench import PACK

FEEDS = pytest.mark.parametrize("step_s", [10, 1000], ids=["fast feed", "once a lap"])


class Run:
    """Twelve-lap stints at 2.3 kWh a lap, whatever the temperature."""

    def __init__(self, max_c=150, *, step_s=1000, sensor=True, **truth):
        settings, cone_map = setting(f"thermal.max_c={max_c}", *PACK)
        self.car = Car(settings, cone_map, Truth(**truth))
        self.follower = Follower(settings, cone_map)
        self.follower.memory = Memory(expect=Expectation(99.6, 2.3, 304))
        self.step_s, self.sensor = step_s, sensor
        self.worst_k, self.codes = 0.0, {}

    def until(self, laps):
        car, learner = self.car, self.follower.learner
        while car.laps < laps:
            box = car.stint_laps == 11 and not car.in_pit
            car.orders = Orders(2.3, box=box, charge_to_soe=1.0, go=car.soe > 0.999)
            message = car.message() | ({} if self.sensor else {"battery_c": None})
            self.follower.observe(Reading(**message), car.race_time_s)
            if self.follower.due or car.awaits_advice:
                battery_c = self.follower.question(car.race_time_s).battery_c
                self.worst_k = max(self.worst_k, abs(battery_c - car.heat.battery_c))
            for notice in learner.notices():
                self.codes.setdefault(notice.code, car.laps)
            car.step(self.step_s)
        return self

    @property
    def known(self):
        return self.follower.learner.knowledge()

    def error_left(self):
        """The learnt pack's error about a stint that would start now, over the config's."""
        configured = pack_of(self.follower.settings, self.follower.cone_map)
        learnt_c, configured_c, true_c = (
            pack.after_c(self.car.heat.battery_c, 3600 * pack.lap_heat_kwh(2.3) / 99.6, 1200)
            for pack in (self.known.pack, configured, self.car.world.pack)
        )
        return abs((learnt_c - true_c) / (configured_c - true_c))


@FEEDS
def test_with_no_reading_it_is_estimated_and_said_to_be(step_s):
    run = Run(step_s=step_s, sensor=False).until(30)
    assert run.worst_k < 0.7
    assert run.codes == {"battery_c_estimated": 0}


@FEEDS
def test_true_constants_and_a_noisy_sensor_raise_no_warning(step_s):
    run = Run(step_s=step_s, sensor_noise_k=0.5).until(40)
    assert (run.codes, run.worst_k < 2) == ({}, True)


@FEEDS
@pytest.mark.parametrize(
    "truth",
    [
        {"heating": 1.3, "cooling": 0.7, "box_cooling": 0.7},
        {"heat_capacity": 1.3, "heating": 0.7, "charge_heating": 1.3},
    ],
    ids=["hotter", "cooler"],
)
def test_constants_that_are_out_are_corrected(step_s, truth):
    run = Run(step_s=step_s, sensor_noise_k=0.5, **truth)
    assert run.until(40).error_left() < 0.15
    # Only the first stint is planned on the config's constants.
    assert (run.codes.get("battery_hot", 40) <= 12) == (truth["heating"] > 1)


def test_a_radiator_that_clogs_gets_a_warning_and_is_learnt():
    run = Run(sensor_noise_k=0.5).until(26)
    world = run.car.world
    world.pack = replace(world.pack, cooling_kw_per_k=0.1, box_cooling_kw_per_k=0.1)
    run.car.heat._pack = world.pack
    run.until(62)
    assert 26 < run.codes["battery_hot"] <= 34
    assert run.error_left() < 0.15


def test_a_limit_that_was_not_planned_gets_a_warning_before_it_is_reached():
    wall = Wall("thermal.max_c=55", "race.duration_s=1500", *PACK)
    for lap in range(6):
        advice = wall.hear(100 * lap, lap, 1 - 0.057 * lap, battery_c=25 + 5 * lap)
        assert advice.basis.battery_c == pytest.approx(25 + 5 * lap, abs=1.5)
        if "battery_limit" in codes(advice):
            break
    assert 1 <= lap <= 3


@FEEDS
@pytest.mark.parametrize("sensor", [True, False], ids=["read", "estimated"])
def test_a_pack_that_derates_is_no_weak_charger_and_no_slow_car(step_s, sensor):
    run = Run(50, step_s=step_s, sensor=sensor).until(40)
    known = run.known
    assert run.car.visits[-1].left_s - run.car.visits[-1].arrived_s > 1.3 * 3600 * 27.6 / 304
    assert known.charger in (None, pytest.approx(1, abs=0.02))
    assert (known.fit.pace, known.fit.overshoot) == pytest.approx((1, 1), abs=0.005)
    assert known.pit_loss_s == pytest.approx(0, abs=1)
    assert run.worst_k < 1.5


def test_none_of_it_shows_without_the_section():
    advice = Wall().hear(0, 0, 1.0, battery_c=80)
    assert (advice.basis.battery_c, advice.warnings) == (None, ())
