from dataclasses import replace

import numpy as np
import pytest

from advisor.conemap.profile import Cues, LapProfile, Lift, profile_at
from advisor.conemap.store import load_map

LAP = LapProfile(2.0, 100.0, np.array([0, 0.75, 0.5, 1]), np.array([0, 0.25, 0.5, 1]))


def test_shares_run_on_over_any_number_of_laps():
    places = (-1 / 3, 0, 0.5, 1, 2 + 1 / 3)
    assert [LAP.energy_share(place) for place in places] == pytest.approx([-0.5, 0, 0.625, 1, 2.75])
    assert LAP.seconds(2 / 3, 4 / 3) == pytest.approx(75)


def test_between_two_laps_the_kwh_at_each_place_are_between_theirs():
    even = replace(LAP, lap_kwh=4.0, energy=np.linspace(0, 1, 4))
    assert 3 * profile_at([LAP, even], 3.0).energy_share(1 / 3) == pytest.approx((1.5 + 4 / 3) / 2)
    assert (profile_at([LAP, even], 1.0), profile_at([LAP, even], 9.0)) == (LAP, even)


def test_a_driver_gets_only_lifts_that_can_be_made():
    lifts = [(0.5, 0.6), (0.601, 0.7), (0.8, 0.801), (0.85, 0.85), (0.9, 1.1), (1.2, 1.3)]
    lap = replace(LAP, cues=Cues(200, 80, tuple(map(Lift._make, lifts))))
    assert np.allclose(lap.lifts, [(0.2, 0.3), (0.5, 0.7), (0.9, 1.1)])
    assert np.allclose(lap.lifts_within_lap(), [(0, 0.1), (0.2, 0.3), (0.5, 0.7), (0.9, 1)])


def test_a_thirstier_car_gets_the_cues_of_less_energy():
    cone_map = load_map("zandvoort")
    thirsty, usual = cone_map.corrected(1.02, 1.1).profile(2.2), cone_map.profile(2.0)
    assert np.allclose(thirsty.lifts, usual.lifts)
    assert thirsty.lap_s == pytest.approx(1.02 * usual.lap_s)
