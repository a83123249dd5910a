"""The lengths and energies of stint that both the search and SCIP start from, against a scan."""

import numpy as np
import pytest

from advisor.model.finish import DistanceFinish
from advisor.planner.current import CurrentStint
from advisor.planner.cycles import stints_for
from tests.planner.drawn import ZANDVOORT, race, with_stints


def scanned(kind, held_kwh, longest_s):
    """The least and the most energy of each length that can be driven, from the map alone."""
    found = {}
    for laps in range(1, 60):
        kwh = np.linspace(*ZANDVOORT.energy_range_kwh(kind, laps), 20_001)
        kwh = kwh[(kwh <= held_kwh) & (ZANDVOORT.time_s(kind, laps, kwh) <= longest_s)]
        found |= {laps: pytest.approx((kwh[0], kwh[-1]), abs=0.02)} if len(kwh) else {}
    return found


def ranges(legs):
    legs = legs[legs.possible]
    return {
        round(n): (a, b) for n, a, b in zip(legs.laps, legs.least_kwh, legs.most_kwh, strict=True)
    }


@pytest.mark.parametrize("seed", range(8))
def test_every_stint_that_can_be_driven_is_there(seed):
    rng = np.random.default_rng(seed)
    full_kwh, longest_s = rng.uniform(10, 60), rng.choice([np.inf, rng.uniform(500, 3000)])
    held_kwh = rng.uniform(0.3, 1) * full_kwh
    problem = race(DistanceFinish.of(200), full_kwh, held_kwh=held_kwh, start="flying")
    problem = with_stints(problem, longest_s=longest_s)
    stints, laps = stints_for(problem.setup), np.arange(1.0, 60)
    now = CurrentStint.to_the_box(problem)
    assert ranges(now.green) == scanned(("flying", "box"), held_kwh, longest_s)
    now = CurrentStint.to_the_flag(problem, laps)
    assert ranges(now.green) == scanned(("flying", "flag"), held_kwh, longest_s)
    assert ranges(stints.between) == scanned(("box", "box"), full_kwh, longest_s)
    assert ranges(stints.last(laps)) == scanned(("box", "flag"), full_kwh, longest_s)
