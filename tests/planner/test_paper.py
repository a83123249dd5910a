"""The results of van Kampen, Herrmann and Salazar (ECC 2022), and two more race lengths."""

import math

import pytest

from advisor.conemap.store import load_map
from advisor.model.finish import ClockFinish
from advisor.planner.scip.proof import prove
from tests.planner.drawn import race, searched

PAPER = load_map("paper")


def proved(scip, hours, forced=None):
    stops = {"least_stops": forced or 0, "most_stops": forced or math.inf}
    return prove(searched(race(ClockFinish(time_s=3600 * hours), cone_map=PAPER, **stops))[0], scip)


@pytest.mark.parametrize(
    ("hours", "forced", "stops", "laps"),
    [
        (6, None, 11, 172.267),
        (6, 7, 7, 166.117),
        (6, 9, 9, 171.302),
        (6, 13, 13, 171.421),
        (6, 15, 15, 170.534),
        (1, None, 1, 31.633),
        (24, None, 44, 678.995),
    ],
)
def test_laps_and_stops(scip, hours, forced, stops, laps):
    proof = proved(scip, hours, forced)
    assert proof.status == "optimal"
    assert proof.plan.stops == stops
    assert proof.plan.position == pytest.approx(laps, abs=0.005)


def test_the_best_plan_has_stints_of_14_and_15_laps(scip):
    charges_min = {each.laps: each.charge_s / 60 for each in proved(scip, 6).plan.stints[1:-1]}
    assert charges_min == pytest.approx({14: 7.329, 15: 7.5}, abs=0.01)
