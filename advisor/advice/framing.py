"""From a situation to the planner's problem, with every rule in force."""

from advisor.model.problem import Problem, Setup
from advisor.planner.cycles import stints_for
from advisor.rules.book import RULES
from advisor.rules.finish import finish_of
from advisor.rules.situation import Situation

LAST_FRACTION = 0.999


def setup_of(now: Situation) -> Setup:
    """What holds for any stint and stop to come."""
    setup = now.bare_setup
    for rule in RULES:
        setup = rule.shape(now, setup)
    return setup


def problem_of(now: Situation) -> Problem | None:
    """None once the race is over."""
    state, setup = now.state, setup_of(now)
    finish = finish_of(now, stints_for(setup).cruise.lap_s)
    if finish is None:
        return None
    fraction = 0.0 if state.pit else min(state.lap_fraction, LAST_FRACTION)
    problem = Problem(
        setup=setup,
        finish=finish,
        held_kwh=now.held_kwh(state.soe),
        start="box" if state.pit or now.is_setting_off else "flying",
        lap_fraction=fraction,
        in_box=state.pit is not None,
        current=setup.stint,
        next_stop=setup.stop,
    )
    for rule in RULES:
        problem = rule.limit(now, problem)
    return problem
