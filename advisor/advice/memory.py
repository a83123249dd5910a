"""What the advisor remembers of one race, besides the tracker's state and what it has learnt."""

from dataclasses import dataclass, field

from advisor.advice.commands import Ack, Moment
from advisor.advice.output.message import Advice, LastLap
from advisor.advice.question import Overrides
from advisor.advice.schedule import Dates
from advisor.race.state import Change, Expectation, LapDone

SAME_TARGET = 0.02


@dataclass
class Causes:
    """Why new advice is wanted."""

    changes: set[Change] = field(default_factory=set)
    commanded: bool = False

    def absorb(self, other: "Causes") -> None:
        self.changes |= other.changes
        self.commanded |= other.commanded


@dataclass
class Memory:
    first_seq: int = 0  # advice up to this one belongs to an earlier race
    standing: Advice | None = None
    expect: Expectation | None = None  # of the standing plan
    asked_seq: int = 0
    dates: Dates = field(default_factory=Dates)
    due: bool = False
    fresh: Causes = field(default_factory=Causes)
    asked: Causes = field(default_factory=Causes)  # in a question whose answer is not yet adopted
    overrides: Overrides = Overrides()
    target_lap: int = 0
    target: tuple[float, float] | None = None  # (kWh, s) of that lap; None if it changed mid-lap
    last_lap: LastLap | None = None
    moment: Moment = field(default_factory=Moment)  # of the latest events
    flag_since_s: float = 0.0

    def note_target(self, advice: Advice, lap: int) -> None:
        if advice.target_kwh is None or advice.target_lap_s is None or advice.call == "none":
            return
        if lap != self.target_lap or advice.basis.in_pit or advice.basis.lap_fraction < 0.05:
            self.target_lap, self.target = lap, (advice.target_kwh, advice.target_lap_s)
        elif self.target and abs(advice.target_kwh / self.target[0] - 1) > SAME_TARGET:
            self.target = None

    def changed_pace(self, lap: LapDone) -> bool:
        return lap.flag == "green" and self.target_lap == lap.lap and self.target is None

    def note_lap(self, lap: LapDone) -> LastLap:
        target_kwh, target_s = (
            self.target if self.target and self.target_lap == lap.lap else (None, None)
        )
        self.last_lap = LastLap(
            lap=lap.lap,
            lap_s=round(lap.lap_s - lap.stationary_s, 3),
            used_kwh=None if lap.used_kwh is None else round(lap.used_kwh, 3),
            target_lap_s=target_s,
            target_kwh=target_kwh,
        )
        return self.last_lap


@dataclass
class Answered:
    """Commands already answered, oldest first. They outlive a race, so that a repeated
    `new_race` acts once."""

    acks: list[Ack] = field(default_factory=list)

    KEPT = 1000

    def find(self, command_id: str | int | None) -> Ack | None:
        """The answer that this id already had, if any."""
        return next((ack for ack in self.acks if ack.id == command_id), None)

    def add(self, ack: Ack) -> None:
        """Keep an answer, unless its command had no id to be repeated by."""
        if ack.id is not None:
            self.acks[:] = [*self.acks, ack][-self.KEPT :]
