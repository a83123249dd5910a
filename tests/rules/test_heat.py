"""Planning for the battery's temperature."""

import pytest

from tests.advice.wall import Wall

PACK = (
    "race.finish=clock",
    "battery.reserve_kwh=0",
    "thermal.heat_capacity_kj_per_k=250",
    "thermal.short_circuit_kw=6000",
)


def start(*assignments, **fields):
    return Wall(*assignments).hear(0, 0, 1.0, **fields)


@pytest.mark.parametrize(("cooling", "best_laps"), [(0.3, 171.53), (0.2, 169.02)])
def test_the_plan_is_near_the_best_at_an_even_pace_and_under_the_limit(cooling, best_laps):
    """With the weaker radiator, a car that arrived empty at each stop would do only 168.84."""
    advice = start(*PACK, "thermal.max_c=55", f"thermal.cooling_kw_per_k={cooling}")
    assert advice.total_laps == pytest.approx(best_laps, abs=0.1)
    peak_c = max(max(stint.battery_start_c, stint.battery_end_c) for stint in advice.stints)
    assert 54.5 < peak_c <= 55.01
    assert "heat" in advice.reason


def test_a_limit_that_is_never_reached_changes_nothing():
    cool = start(*PACK, "thermal.max_c=140", "thermal.cooling_kw_per_k=0.3")
    none = start(*PACK[:2])
    assert [(s.laps, s.soe_start) for s in cool.stints] == [
        (s.laps, s.soe_start) for s in none.stints
    ]
    assert (none.basis.battery_c, none.battery_max_c, none.stints[0].battery_end_c) == (None,) * 3


def test_a_hot_pack_is_counted_down_at_its_derated_power():
    rules = (*PACK, "thermal.max_c=55", "thermal.cooling_kw_per_k=0.2")
    advice = Wall(*rules).hear(5000, 40, 0.06, in_pit=True, battery_c=55)
    power_kw = 3600 * 40 * (advice.charge_to_soe - 0.06) / advice.release_in_s
    assert power_kw == pytest.approx((6000 * 0.2 * 30) ** 0.5, rel=0.01)
