"""An on-off signal that may flicker."""

from dataclasses import dataclass

from advisor.race.step import Step

FLICKER_S = 10  # no pit lane is passed in less, and readings further apart cannot show a flicker


@dataclass(slots=True)
class Switch:
    """A likely change is taken at once, until the signal is caught flickering. Others must last."""

    on: bool | None = None
    since_s: float = 0.0
    pending_s: float | None = None
    flickers: bool = False

    def read(self, sent: bool | None, step: Step, likely: bool) -> bool:
        """Returns whether it switched. `since_s` is then when it first showed the new value."""
        if sent is not None and sent == bool(self.on):
            self.flickers = self.flickers or self.pending_s is not None
            self.on, self.pending_s = sent, None
            return False
        if self.pending_s is None:
            if sent is None:
                return False
            self.pending_s = step.time_s
        lasted = step.time_s - self.pending_s >= step.settings.telemetry.pit_debounce_s
        trusted = (likely and not self.flickers) or step.stride_s >= FLICKER_S or step.frozen
        if lasted or trusted:
            self.on, self.since_s, self.pending_s = not self.on, self.pending_s, None
        return lasted or trusted
