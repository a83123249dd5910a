"""How long a charge takes."""

import numpy as np
import pytest

from advisor.model.charger import Charger


def true_s(curve, capacity_kwh, from_soe, to_soe):
    soes = np.linspace(from_soe, to_soe, 20_001)
    return np.trapezoid(3600 * capacity_kwh / np.interp(soes, *np.transpose(curve)), soes)


@pytest.mark.parametrize(
    "curve",
    [[(0, 300)], [(0, 300), (0.6, 300), (1, 50)], [(0, 100), (0.3, 300), (0.7, 300), (1, 60)]],
    ids=["flat", "taper", "ramp"],
)
def test_a_charge_takes_what_its_curve_says(curve):
    charger = Charger.from_curve(curve, 40)
    for from_soe, to_soe in [(0, 1), (0.05, 0.2), (0.1, 0.8), (0.7, 0.95)]:
        time_s = charger.time_s(40 * from_soe, 40 * to_soe)
        assert time_s == pytest.approx(true_s(curve, 40, from_soe, to_soe), rel=0.005)
        assert charger.reach_kwh(40 * from_soe, time_s) == pytest.approx(40 * to_soe)


def test_only_a_slight_rise_in_power_is_averaged_away():
    assert Charger.from_curve([(0, 298), (0.5, 300), (1, 80)], 40).is_convex(0, 40)
    assert not Charger.from_curve([(0, 100), (0.5, 300), (1, 80)], 40).is_convex(0, 40)
