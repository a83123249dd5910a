"""Which daemon speaks. It has no I/O, and takes the time as an argument.

1. Every connection begins by listening. Whoever is found speaking goes on speaking.
2. The floor is free when its holder has said `offline`, or is overdue with its next message.
3. A daemon speaks only on a connection that carries the last will, and stands by without one.
4. If two find themselves speaking, the one that started later gives way.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

from advisor.service.spare.names import is_senior

SILENCE_S = 6.0  # three heartbeats
ANSWER_S = 3.0  # a speaker answers a lap, a flag or a stop well within this


class Wire(Enum):
    """The state of the link to the broker."""

    DOWN = auto()
    LISTENING = auto()
    ARMED = auto()  # with the last will


class Role(Enum):
    """What this daemon is doing."""

    AWAY = auto()
    STANDBY = auto()
    CLAIMING = auto()
    SPEAKING = auto()


class ElectionCue(Enum):
    """What it knows of the link and of the floor."""

    NO_LINK = auto()
    FREE = auto()
    FREE_AND_ARMED = auto()
    JUNIOR_SPEAKS = auto()
    SENIOR_SPEAKS = auto()


AWAY, STANDBY, CLAIMING, SPEAKING = Role

# fmt: off
NEXT_ROLE = {role: dict(zip(ElectionCue, row, strict=True)) for role, row in {
    #          NO_LINK  FREE      FREE_AND_ARMED  JUNIOR_SPEAKS  SENIOR_SPEAKS
    AWAY:     (AWAY,    CLAIMING, SPEAKING,       STANDBY,       STANDBY),
    STANDBY:  (AWAY,    CLAIMING, SPEAKING,       STANDBY,       STANDBY),
    CLAIMING: (AWAY,    CLAIMING, SPEAKING,       STANDBY,       STANDBY),
    SPEAKING: (AWAY,    CLAIMING, SPEAKING,       SPEAKING,      STANDBY),
}.items()}
# fmt: on


@dataclass
class Speaker:
    """Another daemon that holds the floor, until it is overdue."""

    name: str
    overdue_s: float


@dataclass
class Election:
    """One daemon's view. Tell it what is heard from the others, then `step` it."""

    name: str
    role: Role = AWAY
    speaker: Speaker | None = None
    reads_status: bool = False  # an ACL may hide that topic, and then advice is the only sign

    @property
    def wants_will(self) -> bool:
        """Whether the connection should carry the last will."""
        return self.role in (CLAIMING, SPEAKING)

    def hear_online(self, name: str, now_s: float) -> None:
        """A heartbeat."""
        self.reads_status = True
        self.speaker = Speaker(name, now_s + SILENCE_S)

    def hear_offline(self, name: str) -> None:
        """A farewell or a will. A late one from an earlier speaker frees nothing."""
        if self.speaker and (self.speaker.name == name or not self.reads_status):
            self.speaker = None
        self.reads_status = True

    def hear_advice(self, name: str, now_s: float, valid_s: float | None, retained: bool) -> None:
        """`valid_s` is what is left of its life, or None if it is not one that gets renewed."""
        if self.reads_status:
            if not retained:
                self.hear_online(name, now_s)
        elif not retained:
            wait_s = math.inf if valid_s is None else valid_s
            self.speaker = Speaker(name, now_s + max(wait_s, ANSWER_S))
        elif valid_s is not None and valid_s > 0:
            self.speaker = Speaker(name, now_s + valid_s)

    def expect_advice(self, now_s: float) -> None:
        """The race has moved on from the speaker's last advice."""
        if self.speaker and not self.reads_status:
            self.speaker.overdue_s = min(self.speaker.overdue_s, now_s + ANSWER_S)

    def step(self, wire: Wire, now_s: float) -> Role:
        """Take the role that follows from all that has been heard."""
        if self.speaker and wire is Wire.DOWN:
            # If it is the broker that is away, the speaker needs time to find it again too.
            self.speaker.overdue_s = max(self.speaker.overdue_s, now_s + SILENCE_S)
        elif self.speaker and now_s >= self.speaker.overdue_s:
            self.speaker = None
        self.role = NEXT_ROLE[self.role][self._cue(wire)]
        if self.role is SPEAKING:
            self.speaker = None
        return self.role

    def _cue(self, wire: Wire) -> ElectionCue:
        if wire is Wire.DOWN:
            return ElectionCue.NO_LINK
        if self.speaker is None:
            return ElectionCue.FREE_AND_ARMED if wire is Wire.ARMED else ElectionCue.FREE
        return (
            ElectionCue.SENIOR_SPEAKS
            if is_senior(self.speaker.name, self.name)
            else ElectionCue.JUNIOR_SPEAKS
        )
