"""Every plan is played through the model and checked, whoever made it."""

from dataclasses import replace

import pytest

from advisor.model.check import UnsoundPlanError, checked, faults
from advisor.model.finish import ClockFinish, DistanceFinish, LineFinish
from advisor.model.limits import PitLaps
from advisor.model.plan import Run, play
from tests.planner.drawn import pack, race, with_stints, with_stops

RACE = with_stints(race(DistanceFinish.of(30)), longest_s=1900)
SOUND = [Run(15, 36), Run(15, 36)]


def changed(**changes):
    return replace(RACE, **changes)


@pytest.mark.parametrize(
    ("problem", "runs", "fault"),
    [
        (RACE, [Run(15, 38.1), Run(15, 36)], "goes below the least energy"),
        (RACE, [Run(15, 36), Run(15, 38.1)], "goes below the least energy"),
        (RACE, [Run(2, 30), Run(14, 36), Run(14, 36)], "leaves the map's range"),
        (RACE, [Run(10, 30), Run(20, 38)], "has too long a stint"),
        (RACE, [Run(15, 36), Run(14, 36)], "covers the wrong distance"),
        (RACE, [Run(14.5, 36), Run(15.5, 36)], "stops between lines"),
        (changed(current=replace(RACE.current, longest_s=1000)), SOUND, "has too long a stint"),
        (changed(least_stops=2), SOUND, "stops too few or too many times"),
        (changed(most_stops=0), SOUND, "stops too few or too many times"),
        (changed(pits=PitLaps(earliest=16)), SOUND, "stops before the pit can be reached"),
        (changed(pits=PitLaps(closed=frozenset({15}))), SOUND, "stops in a closed pit lane"),
        (changed(pits=PitLaps(only=frozenset({14}))), SOUND, "ignores the pinned pit lap"),
        (changed(opens_s=2000), SOUND, "stops before the window opens"),
        (changed(closes_s=1000), SOUND, "stops after the window closes"),
        (changed(finish=ClockFinish(time_s=3000)), SOUND, "outlasts the clock"),
        (changed(finish=LineFinish(time_s=3000)), SOUND, "counts a lap that starts too late"),
        (with_stops(RACE, most_arrival_kwh=1), SOUND, "stops with too much energy"),
        (with_stops(RACE, least_added_kwh=37), SOUND, "charges too little or too much"),
        (changed(setup=replace(RACE.setup, pack=pack(0.1))), SOUND, "overheats the battery"),
    ],
)
def test_the_check_names_each_broken_limit(problem, runs, fault):
    assert faults(play(RACE, SOUND)) == []
    assert faults(play(problem, runs)) == [fault]
    with pytest.raises(UnsoundPlanError, match=fault):
        checked(play(problem, runs))
