"""A few laps stand for the whole stint. Whole solves are the judge."""

import numpy as np
import pytest

from advisor.stint.solving import fold
from advisor.stint.solving.course import StintSpec
from advisor.stint.solving.optimiser import Optimiser
from advisor.stint.track.lap import PitLane, Track
from tests.stint.solves import solve

PASS = 0.25 * np.sin(2 * np.pi * np.arange(40) / 40)
STRAIGHT = Track("straight", 300.0, np.zeros(9), np.zeros(9), PitLane(speed_limit_kph=600))


def folded_and_whole(car, track, stint, step_m):
    folded, whole = (solve(car, track, stint, step_m, whole=each) for each in (False, True))
    assert whole.solved_laps == stint.laps
    assert folded.stint_s == pytest.approx(whole.stint_s, rel=2e-5)
    assert folded.audit.used_kwh == pytest.approx(whole.audit.used_kwh, rel=1e-3)
    return folded, whole


@pytest.mark.parametrize(
    "stint",
    [
        StintSpec(6, 9),
        StintSpec(4, 38),
        StintSpec(5, 11, "box", "flag"),
        StintSpec(5, 14, "flying", "box"),
        StintSpec(4, 8, "flying", "flag"),
        StintSpec(4, 8, periodic=True),
    ],
    ids=str,
)
def test_three_laps_give_the_whole_stint(car, circuit, stint):
    """Its time, its audit and its traces, point by point."""
    folded, whole = folded_and_whole(car, circuit, stint, 25)
    assert folded.solved_laps == (1 if stint.periodic else 3)
    assert folded.audit.tight
    for name, tolerance in {"time_s": 0.02, "speed_kph": 0.5, "energy_kwh": 0.005}.items():
        assert getattr(folded.trace, name) == pytest.approx(
            getattr(whole.trace, name), abs=tolerance
        )


def test_with_no_corner_more_laps_are_kept_at_the_ends(car):
    """Getting up to speed takes several laps here, and nothing wipes that out."""
    folded, _ = folded_and_whole(car, STRAIGHT, StintSpec(60, 8), 25)
    assert 3 < folded.solved_laps < 60


def test_a_full_battery_downhill_is_solved_whole(car_with):
    """It cannot take regeneration, which a folded lap would not notice."""
    hill = Track("hill", 1000.0, np.full(40, 1 / 30), -PASS - 0.1)
    folded, _ = folded_and_whole(car_with(usable_kwh=0.25), hill, StintSpec(6, 0.25), 25)
    assert folded.solved_laps == 6
    assert folded.trace.energy_kwh.max() == pytest.approx(0.25, abs=1e-4)


def test_the_last_crest_is_reached(car):
    """What the last descent gives back cannot be spent on the way up."""
    folded, _ = folded_and_whole(
        car, Track("pass", 1000.0, np.full(40, 1 / 30), PASS), StintSpec(8, 1.9), 25
    )
    assert folded.trace.energy_kwh.min() == pytest.approx(0, abs=1e-4)


def test_a_fold_in_doubt_is_not_called_optimal(car, monkeypatch):
    """As when the stint is too long to solve with more laps."""
    monkeypatch.setattr(fold, "MAX_SOLVED_STEPS", 40)
    assert Optimiser(car, STRAIGHT, 25).solve(StintSpec(60, 8)).status == "inaccurate"


def test_one_program_serves_every_energy(car, circuit):
    """Nothing is left over from the solve before."""
    optimiser = Optimiser(car, circuit, 25)
    for energy_kwh in (9, 1.5, 2.5):
        stint = StintSpec(1, energy_kwh, "flying")
        assert optimiser.solve(stint).stint_s == pytest.approx(
            solve(car, circuit, stint, 25).stint_s, abs=1e-3
        )
