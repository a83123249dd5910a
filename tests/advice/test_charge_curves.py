"""Plans on real cars' charge curves, a third of which are far from convex."""

import pytest

from benchmarks.charge_curves import CURVES, any_error, planned_error, real_cars

pytestmark = pytest.mark.skipif(not CURVES.exists(), reason="needs the real curves in ../shared")


def test_no_charge_of_a_tenth_of_the_battery_is_two_percent_out():
    cars = real_cars()
    assert len(cars) == 113
    assert max(map(any_error, cars)) < 0.02


@pytest.mark.parametrize("step", [16, pytest.param(1, marks=pytest.mark.soak)])
def test_no_planned_stop_is_two_percent_out(step):
    assert max(map(planned_error, real_cars()[::step])) < 0.02
