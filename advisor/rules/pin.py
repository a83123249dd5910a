"""The `pit_lap` command: the next stop is on this lap."""

from advisor.model.problem import Problem
from advisor.notices.plan import OVERRIDE_IGNORED
from advisor.planner.search import Options
from advisor.rules.changes import pit_laps
from advisor.rules.rule import Ground, Narrowing, Rule
from advisor.rules.situation import Situation

PINNED = Ground("Pinned by command")


class Pin(Rule):
    def limit(self, now: Situation, problem: Problem) -> Problem:
        """Where stints are too long for every pit lap to be priced, the pinned one still is, and
        so is the one that stands."""
        laps = (now.overrides.pit_lap, now.standing and now.standing.pit_lap)
        return pit_laps(problem, watched=frozenset(lap - now.laps for lap in laps if lap))

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        if (lap := now.overrides.pit_lap) is None or problem.in_box:
            return None
        refusal = OVERRIDE_IGNORED(f"The pinned stop on lap {lap}")
        return Narrowing(frozenset({lap - now.laps}), PINNED, refusal, is_order=True)
