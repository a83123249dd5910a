"""The phases of a visit to the pit, and all the ways from one to another.

Signals are evidence, from which `witness` makes cues. A cue that the table does not list for the
present phase does nothing. Two laws stand above every signal:

1. A stop needs time that the lap really took. Reaching a phase counts no stop: `Visit.is_stop`
   does, or else `audit`, from the time of the whole lap.
2. A car that moves is not in its box. `DROVE_OFF` ends every phase, whatever is still switched on.
"""

from enum import StrEnum, auto
from typing import NamedTuple


class Phase(StrEnum):
    """Where the car is."""

    ON_TRACK = auto()
    IN_LANE = auto()  # and not yet seen to stand
    STANDING = auto()
    CHARGING = auto()
    LEAVING = auto()  # it has rolled from its box


class Cue(StrEnum):
    """What the evidence shows."""

    ENTERED = auto()  # `in_pit` came on, or a car that was called in halted by the pit
    STOOD = auto()  # its place stands still, or it has been longer than any drive-through
    CHARGE_BEGAN = auto()  # `charging` came on, or the energy rises
    CHARGE_CEASED = auto()
    ROLLED = auto()  # it moved from its box
    HALTED = auto()  # and has come to rest again, as after stopping short of it
    EXITED = auto()  # `in_pit` went off; without it, the car moved
    DROVE_OFF = auto()  # it has gone further than a pit lane is long


class Sign(NamedTuple):
    """A cue, and the race time at which it happened."""

    cue: Cue
    time_s: float


_OUT = {Cue.EXITED: Phase.ON_TRACK, Cue.DROVE_OFF: Phase.ON_TRACK}

TRANSITIONS: dict[Phase, dict[Cue, Phase]] = {
    Phase.ON_TRACK: {Cue.ENTERED: Phase.IN_LANE, Cue.CHARGE_BEGAN: Phase.CHARGING},
    Phase.IN_LANE: {Cue.STOOD: Phase.STANDING, Cue.CHARGE_BEGAN: Phase.CHARGING, **_OUT},
    Phase.STANDING: {Cue.CHARGE_BEGAN: Phase.CHARGING, Cue.ROLLED: Phase.LEAVING, **_OUT},
    Phase.CHARGING: {Cue.CHARGE_CEASED: Phase.STANDING, Cue.ROLLED: Phase.LEAVING, **_OUT},
    Phase.LEAVING: {Cue.HALTED: Phase.STANDING, Cue.CHARGE_BEGAN: Phase.CHARGING, **_OUT},
}
