"""All that one advice depends on, frozen so that another thread can answer it."""

from dataclasses import dataclass

from advisor.advice.guard import Guard
from advisor.advice.output.message import Advice, Assumption, LastLap
from advisor.conemap import ConeMap
from advisor.notices import Notice
from advisor.race.state import RaceState
from advisor.rules.situation import Overrides, Situation
from advisor.settings import Settings

__all__ = ["Overrides", "Question", "on_the_grid"]


@dataclass(frozen=True, kw_only=True)
class Question(Situation):
    """The situation, and what only the message needs."""

    standing: Advice | None = None
    now_s: float = 0.0
    seq: int = 1
    assumptions: tuple[Assumption, ...] = ()  # already in effect in `knowledge` and `overrides`
    notices: tuple[Notice, ...] = ()  # what learning has to say
    stale: bool = False
    last_lap: LastLap | None = None
    guard: Guard | None = None  # a copy, for advice that will be published


def on_the_grid(settings: Settings, cone_map: ConeMap) -> Question:
    """The question before the start, with a full battery."""
    state = RaceState(
        race_time_s=0.0,
        remaining_s=settings.race.duration_s,
        laps=0,
        soe=settings.battery.soe_max,
        from_box=True,
    )
    return Question(settings=settings, cone_map=cone_map, state=state)
