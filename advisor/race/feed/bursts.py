"""Signals that are sent together describe one moment, though each comes in its own message.

Taken one by one, the clock moves the car on before `in_pit` or the energy can say that it stood.
So a clock that is always followed at once by other signals waits for them. Whole messages never
wait, and nor does a signal that comes by itself.
"""

from dataclasses import dataclass, field, replace
from typing import Annotated, TypeAlias

from pydantic import PlainSerializer

from advisor.telemetry.reading import Reading

BURST_S = 0.25  # on the wall clock, from a burst's first message to its last

# A set is saved in order, so that the same state always gives the same snapshot.
IN_ORDER = PlainSerializer(sorted, return_type=list[str])
Names: TypeAlias = Annotated[set[str], IN_ORDER]


@dataclass(slots=True)
class Bursts:
    """The burst under way, and what the last two have led us to expect of it."""

    held: Reading | None = None
    began_s: float | None = None
    heard: Names = field(default_factory=set)
    followers: Names = field(default_factory=set)  # those of `heard` that came after the clock
    followers_before: Names = field(default_factory=set)
    awaited: Names = field(default_factory=set)
    # A log has no wall clock, so a clock that ends each burst there seems to begin the next.
    clock_leads: bool | None = None

    def take(self, reading: Reading, now_s: float) -> list[Reading]:
        """The readings that are now whole, in order."""
        carried = reading.carried()
        if self.clock_leads is None and (reading.race_time_s, reading.soe) != (None, None):
            self.clock_leads = reading.race_time_s is not None
        if self._is_open(now_s) and self.heard.isdisjoint(carried):
            self.heard.update(carried)
            self.followers.update(carried)
            if self.held is None:
                return [reading]
            self.held = replace(self.held, **carried)
            return self._release() if self.awaited <= self.heard else []
        earlier = self._release()
        if reading.race_time_s is None:
            return [*earlier, reading]
        self._begin(set(carried), now_s)
        if not self.clock_leads or reading.soe is not None or self.awaited <= self.heard:
            return [*earlier, reading]
        self.held = reading
        return earlier

    def overdue(self, now_s: float) -> list[Reading]:
        """The reading that is held, once the rest of it is no longer to be expected."""
        return [] if self._is_open(now_s) else self._release()

    def _is_open(self, now_s: float) -> bool:
        return self.began_s is not None and 0 <= now_s - self.began_s <= BURST_S

    def _begin(self, names: set[str], now_s: float) -> None:
        self.awaited = self.followers & self.followers_before
        self.followers_before, self.followers = self.followers, set()
        self.began_s, self.heard = now_s, names

    def _release(self) -> list[Reading]:
        held, self.held = self.held, None
        return [held] if held else []
