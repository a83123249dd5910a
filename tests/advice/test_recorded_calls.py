"""The calls of release 0.1.0 stand, except where a plan is now better."""

import json
from pathlib import Path

import pytest

from advisor.planner.scip.solver import Scip
from tests.advice.recorded import advise, situations, summary

RECORDED = Path(__file__).with_name("recorded_calls.jsonl").read_text().splitlines()
SAME_LAPS = 0.005
SAME_S = 0.5
# Under `lap+1`, 0.1.0 left these mandatory stops so late that a caution could take them.
BROUGHT_FORWARD = {"47-gt", "167-oval"}
NOT_MET = {
    "14-reference": "the same stints in another order, so the eased last lap is 0.9 s longer",
    "113-road": "the plans tie, but `options` prices the old pit lap 4 s too high",
}
CASES = [
    pytest.param(*situation, json.loads(line), id=f"{number}-{situation[0]}")
    for number, (situation, line) in enumerate(zip(situations(), RECORDED, strict=True))
]
# A third of them run in every test run, and that third meets every car, finish and moment.
CASES = [
    case if (number + number // 6) % 3 == 0 else case._replace(marks=[pytest.mark.soak])
    for number, case in enumerate(CASES)
]


@pytest.fixture(scope="module")
def scip():
    return Scip(deadline_s=60)


@pytest.mark.parametrize(("car", "assignments", "reading", "old"), CASES)
def test_no_call_is_worse_than_it_was(car, assignments, reading, old, scip, request):
    if reason := NOT_MET.get(request.node.callspec.id):
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    advice = advise(car, assignments, reading, scip)
    new = summary(advice)
    assert new["warnings"] == old["warnings"]
    if request.node.callspec.id in BROUGHT_FORWARD:
        assert new["pit_lap"] < old["pit_lap"]
        return
    assert new["total_laps"] >= old["total_laps"] - SAME_LAPS
    if new["total_laps"] > old["total_laps"] + SAME_LAPS or new["time_s"] < old["time_s"] - SAME_S:
        return
    assert new["time_s"] <= old["time_s"] + SAME_S
    if new["pit_lap"] != old["pit_lap"] and advice.options:  # then the two laps tie
        losses_s = {option.pit_lap: option.loss_s for option in advice.options}
        assert losses_s[old["pit_lap"]] <= SAME_S
