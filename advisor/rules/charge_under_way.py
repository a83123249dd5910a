"""What the charge in the box is really doing outranks what a plan would like of it."""

from dataclasses import replace

from advisor.model.problem import Problem
from advisor.race.state import Change
from advisor.rules.bounds import cruise
from advisor.rules.changes import next_stop
from advisor.rules.fixed_charge import charging_to
from advisor.rules.rule import Order, Rule
from advisor.rules.situation import Situation

LEAST_POWER_SHARE = 0.05  # a charger that has tripped still gets a countdown with an end
COARSEST_STEP = 0.01
STANDING_SOE = 2e-5  # a car that has used less than this has not moved
PIT_LANE_SOE = 0.01  # and the way down the lane does not use more than this
PIT_LANE_LAPS = 0.15  # or this much of a lap's energy, once the car is seen to roll


class ChargeOver(Rule):
    """No more energy goes in once the pack has ended its charge, or the car is on its way."""

    def order(self, now: Situation, problem: Problem) -> Order | None:
        visit = now.state.pit
        if visit is None or problem.next_stop.swaps:
            return None
        if released_soe := _driving_off_from(now, problem):
            # The plan's first lap starts at the box, so the way out must not be paid for twice.
            return Order(ended(replace(problem, held_kwh=now.held_kwh(released_soe))))
        return Order(ended(problem)) if visit.charge_over or visit.leaving else None


class HiddenCharge(Rule):
    """A charge that has ended a gauge's step short of its target has met it."""

    def order(self, now: Situation, problem: Problem) -> Order | None:
        visit, target_soe = now.state.pit, now.standing and now.standing.charge_to_soe
        if not (visit and visit.charge_over and target_soe) or problem.next_stop.swaps:
            return None
        if not 0 < target_soe - now.state.soe <= COARSEST_STEP:
            return None
        return Order(ended(replace(problem, held_kwh=now.held_kwh(target_soe))))


class WeakCharger(Rule):
    """The crew is working to a target, so it is timed afresh at the real power, and not moved."""

    def limit(self, now: Situation, problem: Problem) -> Problem:
        if now.state.pit is None or (share := now.state.pit.power_share) is None:
            return problem
        power = max(share, LEAST_POWER_SHARE) / (now.knowledge.charger or 1.0)
        return next_stop(problem, charger=problem.next_stop.charger.scaled(power))

    def order(self, now: Situation, problem: Problem) -> Order | None:
        visit, target_soe = now.state.pit, now.standing and now.standing.charge_to_soe
        if visit and visit.power_share is not None and target_soe and not now.commanded:
            return Order(charging_to(now, problem, target_soe))
        return None


def ended(problem: Problem) -> Problem:
    """With the charge in the box at its end."""
    return next_stop(problem, to_kwh=problem.held_kwh, least_added_kwh=0.0)


def _driving_off_from(now: Situation, problem: Problem) -> float | None:
    """The energy that a car was told to go with. Only race control can recall it, while it still
    stands. But if it has lost more than the lane takes, what it was released on was never there."""
    standing, state = now.standing, now.state
    if not (standing and standing.charge_to_soe and now.is_released):
        return None
    lane_soe = PIT_LANE_SOE
    if state.pit and state.pit.leaving:
        lap_soe = cruise(problem).lap_kwh / now.settings.battery.capacity_kwh
        lane_soe = max(lane_soe, PIT_LANE_LAPS * lap_soe)
    used_soe = standing.charge_to_soe - state.soe
    may_be_recalled = used_soe < STANDING_SOE and now.changes & {Change.FLAG, Change.PIT_LANE}
    if may_be_recalled or used_soe > lane_soe + state.soe_error:
        return None
    return max(standing.charge_to_soe, state.soe)
