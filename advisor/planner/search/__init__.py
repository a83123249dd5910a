"""The search: it prices every choice of the next stop against a table of the time to go."""

from advisor.planner.search.options import Options, PitOption, best_of
from advisor.planner.search.survey import Survey, survey_of

__all__ = ["Options", "PitOption", "Survey", "best_of", "survey_of"]
