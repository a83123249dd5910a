"""How late the latest laps were, which a limit on time must allow for."""

import pytest

from advisor.learning.lateness import LatenessEstimator
from advisor.learning.metering import LapTarget
from advisor.race.state import LapDone

TARGET = LapTarget(kwh=2.0, planned_kwh=2.0, lap_s=100.0)


def late_s(*laps_s, **fields):
    lateness = LatenessEstimator()
    for number, lap_s in enumerate(laps_s, 2):
        lateness.update(
            LapDone(lap=number, lap_s=lap_s, used_kwh=2, flag="green", **fields), TARGET
        )
    return lateness.late_s


@pytest.mark.parametrize(
    ("laps_s", "expected_s"),
    [((100, 100), 0), ((104, 102), 4), ((104, 100, 100), 0), ((102, 140), 2), ((90,), 1)],
    ids=["in time", "the worse of two", "forgotten", "an incident", "scatter"],
)
def test_it_goes_by_the_last_two_laps(laps_s, expected_s):
    assert late_s(*laps_s) == expected_s


def test_a_lap_that_is_roughly_timed_is_late_only_beyond_that():
    assert late_s(104, error_laps=0.05) == 0
    assert late_s(110, stationary_s=5) == 0
