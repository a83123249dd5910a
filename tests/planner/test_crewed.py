"""Random races with drivers. `python -m benchmarks schedules` tries 300 of them."""

import pytest

from advisor.model.check import faults
from tests.planner.crewed import decided, drawn, is_clean, is_hot, rivals


@pytest.mark.parametrize("seed", range(6))
def test_nothing_beats_the_free_plan_or_its_bound(scip, seed):
    free, leads_s = rivals(seed, scip)
    survey, best = free.choice.survey, free.proof.plan
    assert is_clean(free)
    assert max(leads_s.values()) <= (3 if is_hot(seed) else 1), leads_s
    forced_s = [lead_s for name, lead_s in leads_s.items() if name.endswith(" stops")]
    assert max(forced_s) <= free.proof.gap_laps * survey.lap_s + 0.1
    for pit, option in survey.options.items():
        plan = survey.plan(pit)
        assert (faults(plan), plan.breaches, plan.margins_used) == ([], [], [])
        assert plan.lead_s(best, survey.lap_s) <= 0.05
        loss_s, loss_laps = plan.behind(best, survey.lap_s)
        assert (max(loss_s, 0), loss_laps) == pytest.approx(
            (option.loss_s, option.loss_laps), abs=0.3
        )


@pytest.mark.parametrize(("seed", "laps"), [(10023, 142), (10083, 165)])
def test_a_charger_that_derates_does_not_mislead_the_schedule(scip, seed, laps):
    """More energy looks cheap until the pack derates, and estimates of such a race are hopeful."""
    free = decided(*drawn(seed), scip)
    assert is_clean(free)
    assert free.proof.plan.position >= laps
    assert len(free.options) >= 20
