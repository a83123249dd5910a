"""Retained telemetry, which may be a second old or left from last week.

It never starts a race. Once a live clock vouches for it, it fills in the slow signals that some
teams send only when they change.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from advisor.telemetry.reading import Reading

_SLOW = ("laps", "flag", "pit_open", "in_pit", "stops_done", "stint_start_s", "session")


@dataclass(slots=True)
class Retained:
    held: Reading | None = None
    seen: Reading = field(default_factory=Reading)  # every reconnection brings these again

    def hold(self, reading: Reading) -> None:
        carried = reading.carried()
        if news := dict(carried.items() - self.seen.carried().items()):
            self.held = replace(self.held or Reading(), **news)
        self.seen = replace(self.seen, **carried)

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
        return 0.6 * old.laps <= max(0.0, live.race_time_s) / lap_s <= 3 * (old.laps + 1)
