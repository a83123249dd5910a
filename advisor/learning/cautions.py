"""The pace, the energy and the length of each kind of caution."""

from dataclasses import dataclass, field, replace

from advisor.learning.knowledge import SeenCaution
from advisor.race.state import LapDone, RaceState
from advisor.telemetry.reading import Flag

SAMPLES_KEPT = 6


@dataclass
class CautionEstimator:
    """Keeps the latest samples. The planner blends them with the config's figures."""

    seen: dict[str, SeenCaution] = field(default_factory=dict)
    flag: Flag = "green"
    since_s: float = 0.0

    def update(self, state: RaceState) -> None:
        """Time each flag from when it comes out until it is withdrawn."""
        if self.flag not in ("green", "chequered", state.flag):
            seen = self.seen.get(self.flag, SeenCaution())
            lengths_s = _latest(seen.lengths_s, state.flag_since_s - self.since_s)
            self.seen = self.seen | {self.flag: replace(seen, lengths_s=lengths_s)}
        self.flag, self.since_s = state.flag, state.flag_since_s

    def see_lap(self, flag: Flag, lap: LapDone) -> None:
        """Take a flying lap that was driven wholly under this flag."""
        seen = self.seen.get(flag, SeenCaution())
        seen = replace(seen, laps_s=_latest(seen.laps_s, lap.lap_s))
        if lap.used_kwh is not None and lap.used_kwh > 0:
            seen = replace(seen, laps_kwh=_latest(seen.laps_kwh, lap.used_kwh))
        self.seen = self.seen | {flag: seen}


def _latest(samples: tuple[float, ...], new: float) -> tuple[float, ...]:
    return (*samples, new)[-SAMPLES_KEPT:]
