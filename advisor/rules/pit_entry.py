"""The driver needs the call before the pit entry, and a call made late in the lap stands."""

from advisor.model.problem import Problem
from advisor.planner.search import Options
from advisor.race.state import Change
from advisor.rules.bounds import cruise
from advisor.rules.changes import pit_laps
from advisor.rules.rule import Ground, Narrowing, Rule
from advisor.rules.situation import Situation

COMMITTED = Ground("It is too late in the lap to change the call", shows_cost=False)


class PitEntry(Rule):
    """`pit.entry_fraction` and `pit.call_lead_s`. Past that point nothing reverses `box`."""

    def limit(self, now: Situation, problem: Problem) -> Problem:
        # If a silence took the call itself, the crew still has this lap from the last plan.
        is_expected = (
            now.standing is not None
            and now.standing.pit_lap == now.laps + 1
            and now.state.lap_fraction < now.settings.pit.entry_fraction
        )
        is_unreachable = now.state.missed_pit or (
            is_past_call(now, problem)
            and not (now.is_called_in or is_expected or _was_wrongly_in_the_pit(now))
        )
        return pit_laps(problem, earliest=2) if is_unreachable and not problem.in_box else problem

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        if now.is_called_in and is_past_call(now, problem):
            return Narrowing(frozenset({1}), COMMITTED)
        return None


class LateCall(Rule):
    """`planner.commit_fraction`. Past it only a flag, a command or danger reverses `box`."""

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        is_late = problem.lap_fraction >= now.settings.planner.commit_fraction
        has_cause = now.commanded or now.changes & {Change.FLAG, Change.PIT_LANE}
        if now.is_called_in and is_late and not has_cause:
            return Narrowing(frozenset({1}), COMMITTED)
        return None


def _was_wrongly_in_the_pit(now: Situation) -> bool:
    """Whether a car that seemed to have come in is on the same lap still, with no stop made. A
    false `in_pit` near the entry must not take its call away."""
    standing = now.standing
    if standing is None or standing.call != "charge" or now.state.from_box:
        return False
    return standing.basis.laps == now.laps and standing.basis.lap_fraction > 0.5


def is_past_call(now: Situation, problem: Problem) -> bool:
    """Whether the driver can no longer be told anything new about this lap."""
    pit, field = now.settings.pit, problem.slow_field
    lap_s = field.spells[0].lap_s if field else cruise(problem).lap_s
    last_call = max(pit.entry_fraction - pit.call_lead_s / lap_s, 0.0)
    return not problem.in_box and now.state.lap_fraction > last_call
