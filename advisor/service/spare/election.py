"""Which daemon speaks. It has no I/O, and takes the time as an argument.

1. Every connection begins by listening. Whoever is found speaking goes on speaking.
2. The floor is free when its holder has said `offline`, or is overdue with its next message.
3. A daemon speaks only on a connection that carries the last will, and stands by without one.
4. If two find themselves speaking, the one that started later gives way.
5. A spare that loses the broker stays a spare, and on its return waits for the speaker to find the
   broker too. That holds even after an `offline`, as a broker that stops may publish the wills.
"""

from dataclasses import dataclass
from enum import Enum, auto

from advisor.service.spare.names import is_senior

SILENCE_S = 6.0  # three heartbeats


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
    wall_s: float | None = None  # its own wall clock, at its last heartbeat


@dataclass
class Election:
    """One daemon's view. Tell it what is heard from the others, then `step` it."""

    name: str
    role: Role = AWAY
    speaker: Speaker | None = None
    _followed: Speaker | None = None  # the last to have spoken, unless this daemon has since

    @property
    def wants_will(self) -> bool:
        """Whether the connection should carry the last will."""
        return self.role in (CLAIMING, SPEAKING)

    def hear_online(self, name: str, now_s: float, wall_s: float | None = None) -> None:
        """Take a heartbeat, or any other live message of a daemon's."""
        self.speaker = self._followed = Speaker(name, now_s + SILENCE_S, wall_s)

    def hear_offline(self, name: str) -> None:
        """Take a farewell or a will. A late one from an earlier speaker frees nothing."""
        if self.speaker and self.speaker.name == name:
            self.speaker = None

    def step(self, wire: Wire, now_s: float) -> Role:
        """Take the role that follows from all that has been heard."""
        if self._followed and wire is Wire.DOWN:
            self.hear_online(self._followed.name, now_s, self._followed.wall_s)
        elif self.speaker and now_s >= self.speaker.overdue_s:
            self.speaker = None
        self.role = NEXT_ROLE[self.role][self._cue(wire)]
        if self.role is SPEAKING:
            self.speaker = self._followed = None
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
