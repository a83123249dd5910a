"""The `charge` command: the next charge ends at this energy, or after this time."""

from advisor.model.problem import Problem
from advisor.notices.plan import OVERRIDE_IGNORED
from advisor.rules.changes import next_stop
from advisor.rules.rule import Order, Rule
from advisor.rules.situation import Situation


class FixedCharge(Rule):
    def order(self, now: Situation, problem: Problem) -> Order | None:
        soe, charge_s = now.overrides.charge_to_soe, now.overrides.charge_s
        refusal, visit = OVERRIDE_IGNORED("The fixed charge"), now.state.pit
        if soe is None and charge_s is None:
            return None
        if problem.next_stop.swaps:
            return Order(None, refusal)
        if soe is not None:
            return Order(charging_to(now, problem, soe), refusal)
        if visit and charge_s is not None:
            ended_soe = now.soe_after(visit.arrival_soe, charge_s)
            return Order(charging_to(now, problem, ended_soe), refusal)
        return Order(next_stop(problem, for_s=charge_s), refusal)


def charging_to(now: Situation, problem: Problem, soe: float) -> Problem:
    """With the next charge ending here, as nearly as the battery allows."""
    to_kwh = min(now.held_kwh(soe), problem.next_stop.full_kwh)
    return next_stop(problem, to_kwh=max(to_kwh, problem.held_kwh) if problem.in_box else to_kwh)
