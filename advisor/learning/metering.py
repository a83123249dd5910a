"""What a lap was told to use, and what a coarse gauge can say of that."""

from dataclasses import dataclass, field

from advisor.learning.habit import MeteredLap
from advisor.race.state import LapDone

POOL_ERRORS = 8  # laps are pooled until they used this many times the gauge's error


@dataclass(frozen=True)
class LapTarget:
    """What a lap was told to use, and planned to. Each is a mean over the lap's distance."""

    kwh: float
    planned_kwh: float
    spread: float = 0.0  # the standard deviation of the target along the lap, as a share
    lap_s: float | None = None  # as it was planned at its start


@dataclass
class LapPool:
    """Flying laps whose energy a coarse gauge can give only together."""

    lap: int | None = None  # the last of them
    start_kwh: float = 0.0
    targets: list[LapTarget] = field(default_factory=list)

    def update(
        self, lap: LapDone, target: LapTarget, held_kwh: float, error_kwh: float
    ) -> MeteredLap | None:
        """Take a lap that ended with `held_kwh`. Gives the mean lap once it can be told."""
        if lap.in_lap:
            return None
        if self.lap != lap.lap - 1 or lap.out_lap:
            self.lap, self.start_kwh, self.targets = lap.lap, held_kwh, []
            return None
        self.lap, self.targets = lap.lap, [*self.targets, target]
        used_kwh, count = self.start_kwh - held_kwh, len(self.targets)
        if used_kwh < POOL_ERRORS * error_kwh:
            return None
        mean = MeteredLap(
            used_kwh=used_kwh / count,
            target_kwh=sum(each.kwh for each in self.targets) / count,
            planned_kwh=sum(each.planned_kwh for each in self.targets) / count,
            error_kwh=error_kwh / count,
        )
        self.start_kwh, self.targets = held_kwh, []
        return mean
