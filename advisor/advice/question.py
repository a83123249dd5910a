"""All that one advice depends on, frozen so that another thread can answer it."""

from dataclasses import dataclass, field

from advisor.advice.output.message import Advice, Assumption, LastLap
from advisor.conemap import ConeMap
from advisor.learning.knowledge import Knowledge
from advisor.notices import Notice
from advisor.race.state import Change, RaceState
from advisor.settings import Settings


@dataclass(frozen=True)
class Overrides:
    """The engineer's commands that are in force."""

    pit_lap: int | None = None
    charge_to_soe: float | None = None
    charge_s: float | None = None  # never together with `charge_to_soe`
    reserve_kwh: float | None = None
    caution_end_s: float | None = None
    next_driver: str | None = None


@dataclass(frozen=True, kw_only=True)
class Question:
    settings: Settings
    cone_map: ConeMap
    state: RaceState
    now_s: float = 0.0
    seq: int = 1
    knowledge: Knowledge = field(default_factory=Knowledge)
    overrides: Overrides = Overrides()
    assumptions: tuple[Assumption, ...] = ()  # their effect is already in the two above
    battery_c: float | None = None  # as read or as estimated; None is the coolant's
    notices: tuple[Notice, ...] = ()  # what learning has to say
    standing: Advice | None = None
    changes: frozenset[Change] = frozenset()  # since the standing advice
    commanded: bool = False  # whether a command came since then
    stale: bool = False
    last_lap: LastLap | None = None
    forced_stops: int | None = None  # not counting one that has begun

    @property
    def laps(self) -> int:
        """Laps completed. In the box the in-lap counts, wherever the line is."""
        return self.state.laps + bool(self.state.pit and self.state.pit.line_ahead)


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
