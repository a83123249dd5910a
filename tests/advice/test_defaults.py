"""Defaults and `--set` keys that decide a plan."""

from pathlib import Path

import pytest

from advisor.advice.validation import check_config
from advisor.errors import InputError
from advisor.settings import Settings
from advisor.simulation.world import Truth, World
from tests.advice.wall import Wall, setting

GARAGE = Path(__file__).parents[2] / "examples" / "garage"
CURVE = "charger.curve=[[0, 200], [0.6, 200], [1, 50]]"
KART = (f"map='{GARAGE / 'kart.msgpack'}'", "battery.capacity_kwh=4", "race.duration_s=1h")
SLOW_CAR = ("race.lap_length_m=2100",)  # which the reference car laps at about 73 km/h


@pytest.mark.parametrize(("capacity_kwh", "reserve_kwh"), [(40, 0.3), (0.6, 0.0045), (200, 1.5)])
def test_the_reserve_follows_the_capacity(capacity_kwh, reserve_kwh):
    assert setting(f"battery.capacity_kwh={capacity_kwh}")[0].battery.reserve_kwh == reserve_kwh


@pytest.mark.parametrize("given_kwh", [0, 0.3])
def test_a_reserve_that_is_given_stands(given_kwh):
    assert (
        Wall(*KART, f"battery.reserve_kwh={given_kwh}").hear(0, 0, 1).learnt.reserve_kwh
        == given_kwh
    )


def test_setting_the_power_scales_a_curve_to_that_peak():
    assert setting(CURVE, "charger.power_kw=50")[0].charger.curve == ((0, 50), (0.6, 50), (1, 12.5))
    weak, strong = (Wall(CURVE, f"charger.power_kw={kw}").hear(0, 0, 1) for kw in (50, 600))
    assert weak.total_laps < 0.8 * strong.total_laps


def test_a_what_if_scales_the_curve_as_the_config_does():
    wall = Wall(CURVE)
    wall.hear(0, 0, 1)
    supposed = wall.order("what_if", set={"charger.power_kw": 50})
    assert supposed.total_laps == Wall(CURVE, "charger.power_kw=50").hear(0, 0, 1).total_laps


def test_a_what_if_can_take_the_curve_away():
    wall = Wall(CURVE)
    wall.hear(0, 0, 1)
    supposed = wall.order("what_if", set={"charger.curve": None, "charger.power_kw": 50})
    assert supposed.total_laps == Wall("charger.power_kw=50").hear(0, 0, 1).total_laps


def test_laps_make_a_distance_race_unless_another_finish_outranks_them():
    assert Wall("race.laps=50").hear(0, 0, 1).total_laps == 50
    assert Settings.model_validate({"race": {"laps": 50}}).race.finish == "distance"
    assert setting("race.laps=50", "race.finish=clock")[0].race.finish == "clock"


def test_a_stored_config_is_read_back_unchanged():
    settings = setting(CURVE, "battery.capacity_kwh=20", "cautions.fcy.pace=3")[0]
    document = settings.model_dump(mode="json", include={"battery", "charger", "cautions"})
    assert (
        Settings.model_validate(document).model_dump(mode="json", include={*document}) == document
    )


@pytest.mark.parametrize(
    ("keys", "flag", "lap_s"),
    [
        (SLOW_CAR, "code60", 126),
        ((), "code60", 254.6),  # the map's 4,244 m
        ((), "fcy", 191),
        (("cautions.sc.speed_kph=100",), "sc", 152.8),
    ],
)
def test_a_speed_limit_sets_the_lap_time_for_the_plan_and_the_simulated_car(keys, flag, lap_s):
    assert Wall(*keys).hear(100, 1, 0.99, flag=flag).target_lap_s == pytest.approx(lap_s, abs=0.5)
    assert World(*setting(*keys), Truth(), (), 0).slow_lap(flag)[0] == pytest.approx(lap_s, abs=0.1)


def test_a_car_that_is_slower_than_the_limit_saves_no_time_and_no_energy():
    world = World(*setting(*SLOW_CAR), Truth(), (), 0)
    assert world.slow_lap("fcy") == (world.cruise.lap_s, world.cruise.lap_kwh)


def test_a_pace_that_is_given_replaces_the_limit():
    world = World(*setting("cautions.fcy.pace=3", "cautions.code60.pace=4"), Truth(), (), 0)
    assert [
        world.slow_lap(flag)[0] / world.cruise.lap_s for flag in ("fcy", "code60")
    ] == pytest.approx([3, 4])


def test_a_limit_that_is_given_needs_the_length_of_the_lap():
    with pytest.raises(InputError, match=r"race\.lap_length_m"):
        check_config(*setting(*KART, "cautions.code60.speed_kph=40"))
