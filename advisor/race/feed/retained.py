"""Retained telemetry, which may be a second old or left from last week.

It never starts a race. It is taken as a reading if its clock continues the race, by no more than
the time that has passed. Otherwise, once a live clock vouches for it, it fills in the slow signals
that some teams send only when they change.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from advisor.telemetry.reading import Reading

_SLOW = ("laps", "flag", "pit_open", "in_pit", "stops_done", "stint_start_s", "session")
_CLOCKS = ("race_time_s", "remaining_s")
TOGETHER_WALL_S = 2  # a broker sends all that it holds within this time
QUICKEST, SLOWEST = 0.6, 3  # times the expected lap: what a count of laps may have taken


@dataclass(slots=True)
class Retained:
    """What the broker has kept, and is not yet used."""

    held: Reading | None = None
    seen: Reading = field(default_factory=Reading)  # every reconnection brings these again
    taken_wall_s: float | None = None  # when a retained clock was last taken

    def hold(self, reading: Reading) -> None:
        """Keep what is new in a retained reading."""
        carried = reading.carried()
        if news := dict(carried.items() - self.seen.carried().items()):
            self.held = replace(self.held or Reading(), **news)
        self.seen = replace(self.seen, **carried)

    def take(self, reading: Reading, now_s: float) -> Reading:
        """A reading whose clock continues the race, with what other topics brought before it."""
        held, self.held, self.taken_wall_s = self.held or Reading(), None, now_s
        return replace(held, **reading.carried())

    def follows(self, reading: Reading, now_s: float) -> Reading | None:
        """What is new on another topic, just after such a clock."""
        is_dated = any(name in _CLOCKS for name in reading.carried())
        if is_dated or self.taken_wall_s is None or now_s - self.taken_wall_s > TOGETHER_WALL_S:
            return None
        held, self.held = self.held, None
        return held

    def release(self, live: Reading, lap_s: float) -> dict[str, Any]:
        """The held fields that `live` lacks and bears out."""
        if self.held is None:
            return {}
        unheard = replace(self.held, **dict.fromkeys(live.carried().keys() & _SLOW))
        if live.race_time_s is None and live.remaining_s is None:
            self.held = unheard
            return {}
        self.held = None
        if not self._borne_out(live, lap_s):
            return {}
        fields = {name: value for name, value in unheard.carried().items() if name in _SLOW}
        return {name: value for name, value in fields.items() if value != "chequered"}

    def _borne_out(self, live: Reading, lap_s: float) -> bool:
        old = self.seen
        if live.session is not None and old.session not in (None, live.session):
            return False
        if old.race_time_s is not None and live.race_time_s is not None:
            return 0 <= live.race_time_s - old.race_time_s <= lap_s
        if old.remaining_s is not None and live.remaining_s is not None:
            return 0 <= old.remaining_s - live.remaining_s <= lap_s
        if old.race_time_s is not None or old.remaining_s is not None:
            return False
        if old.laps is None or live.race_time_s is None:
            return True
        return QUICKEST * old.laps <= max(0.0, live.race_time_s) / lap_s <= SLOWEST * (old.laps + 1)
