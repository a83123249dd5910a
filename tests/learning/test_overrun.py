"""What is learnt from a stint's end alone."""

import pytest

from advisor.learning.overrun import ENOUGH_LAPS, OverrunEstimator


@pytest.mark.parametrize(
    ("metered_laps", "spare_kwh", "kwh"),
    [(0, 0.1, 0.2), (0, -0.5, 0.8), (0, 0.4, 0.0), (0, -2.0, 0.0), (ENOUGH_LAPS, 0.1, 0.0)],
    ids=["into the reserve", "under soe_min", "with some over", "a missed stop", "metered"],
)
def test_the_next_stint_carries_what_the_last_took_from_the_reserve(metered_laps, spare_kwh, kwh):
    overrun = OverrunEstimator(metered_laps=metered_laps)
    overrun.update(2, reserve_kwh=0.3, spare_kwh=spare_kwh, lap_kwh=2.3)
    assert overrun.kwh == pytest.approx(kwh)


def test_the_larger_reserve_is_not_counted_again_in_the_same_stop():
    overrun = OverrunEstimator()
    for _ in range(3):
        overrun.update(2, reserve_kwh=0.3 + overrun.kwh, spare_kwh=0.1, lap_kwh=2.3)
    assert overrun.kwh == pytest.approx(0.2)
