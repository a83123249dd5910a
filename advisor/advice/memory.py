"""What the advisor remembers of one race, besides the tracker's state and what it has learnt."""

from dataclasses import dataclass, field
from typing import Annotated

from advisor.advice.commands import Ack, Moment
from advisor.advice.guard import Guard
from advisor.advice.lap_log import LapLog
from advisor.advice.output.message import Advice
from advisor.advice.question import Overrides
from advisor.advice.schedule import AdviceDates
from advisor.learning.learner import Evidence
from advisor.race.feed.bursts import IN_ORDER, Bursts
from advisor.race.state import Change, Expectation
from advisor.settings.field import Rival


@dataclass
class Causes:
    """Why new advice is wanted."""

    changes: Annotated[set[Change], IN_ORDER] = field(default_factory=set)
    commanded: bool = False

    def absorb(self, other: "Causes") -> None:
        """Add another's causes to these."""
        self.changes |= other.changes
        self.commanded |= other.commanded


@dataclass
class Rivals:
    """What the `rival` commands have told, by car number."""

    cars: dict[str, Rival] = field(default_factory=dict)
    watched: str | None = None


@dataclass
class Memory:
    """It is begun afresh for each race."""

    first_seq: int = 0  # advice up to this one belongs to an earlier race
    standing: Advice | None = None
    before_visit: Advice | None = None  # what stood as the car last came into the pit lane
    expect: Expectation | None = None  # of the standing plan
    asked_seq: int = 0
    dates: AdviceDates = field(default_factory=AdviceDates)
    due: bool = False
    fresh: Causes = field(default_factory=Causes)
    asked: Causes = field(default_factory=Causes)  # in a question whose answer is not yet adopted
    overrides: Overrides = Overrides()
    laps: LapLog = field(default_factory=LapLog)
    moment: Moment = field(default_factory=Moment)  # of the latest events
    warned: list[str] = field(default_factory=list)  # the codes of the learner's warnings
    bursts: Bursts = field(default_factory=Bursts)
    rivals: Rivals = field(default_factory=Rivals)
    guard: Guard = field(default_factory=Guard)
    first_driver: str | None = None  # named by a command before the race was known


@dataclass
class EndedRace:
    """What `resume_race` needs of the race before this one, besides what the tracker keeps."""

    race_number: int
    memory: Memory
    evidence: Evidence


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
