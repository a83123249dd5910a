"""`tyres.wear_s_per_lap`: lap j of a stint, from 0, is j times this slower."""

from dataclasses import replace

from advisor.model.problem import Problem, Setup
from advisor.rules.bounds import cruise
from advisor.rules.changes import every_stint
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation


class TyreWear(Rule):
    def shape(self, now: Situation, setup: Setup) -> Setup:
        return every_stint(setup, wear_s_per_lap=now.settings.tyres.wear_s_per_lap)

    def limit(self, now: Situation, problem: Problem) -> Problem:
        if problem.in_box or not problem.current.wear_s_per_lap:
            return problem
        laps = now.state.stint_laps
        if laps is None:
            used_kwh = max(problem.setup.stop.full_kwh - problem.held_kwh, 0.0)
            laps = min(int(used_kwh / cruise(problem).lap_kwh), now.state.laps)
        return replace(problem, tyre_laps=laps + problem.lap_fraction)
