"""An on-off signal that may flicker, or stick on."""

from dataclasses import dataclass

from advisor.race.tick import Tick

FLICKER_S = 10  # no pit lane is passed in less, and readings further apart cannot show a flicker


@dataclass(slots=True)
class Switch:
    """A likely change is taken at once, until the signal is caught flickering. Others must last."""

    on: bool | None = None  # None if it is not sent, or is stuck
    since_s: float = 0.0
    pending_s: float | None = None
    flickers: bool = False
    stuck: bool = False
    has_shown: bool = False  # a visit
    held_on: bool = False  # it has not gone off since the last visit ended

    def read(self, sent: bool | None, tick: Tick, likely: bool, can_wait: bool) -> bool:
        """Returns whether it switched. `since_s` is then when it first showed the new value.

        `can_wait` is whether another reading will come soon, to bear out an unlikely change.
        """
        if sent is False:
            self.stuck = self.held_on = False
        if self.stuck:
            return False
        if sent is not None and sent == bool(self.on):
            self.flickers = self.flickers or self.pending_s is not None
            self.on, self.pending_s = sent, None
            return False
        if self.pending_s is None:
            if sent is None:
                return False
            self.pending_s = tick.time_s
        lasted = tick.time_s - self.pending_s >= tick.settings.telemetry.pit_debounce_s
        is_slow = tick.stride_s >= FLICKER_S
        trusted = (is_slow or not self.flickers) if likely else (is_slow and not can_wait)
        if not (lasted or trusted or tick.frozen):
            return False
        self.on, self.since_s, self.pending_s = not self.on, self.pending_s, None
        self.has_shown = True
        return True

    def release(self) -> None:
        """The visit is over, so the signal must come on anew to show another."""
        if self.on:
            self.on, self.held_on = False, self.pending_s is None
        self.pending_s = None

    def give_up(self) -> None:
        """It is on while the car laps: ignore it until it goes off."""
        self.on, self.pending_s, self.stuck = None, None, True
