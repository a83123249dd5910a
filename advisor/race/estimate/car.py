"""What is known of the car on track."""

from dataclasses import dataclass

from advisor.race.estimate.energy import Energy
from advisor.race.estimate.flags import Flags
from advisor.race.estimate.laps import Laps
from advisor.race.estimate.motion import Motion
from advisor.race.estimate.position import Position
from advisor.race.estimate.reckoning import Reckoning
from advisor.race.tick import CURRENT_S, Tick


@dataclass(slots=True)
class TrackedCar:
    """The estimators that the pit and the ledger read. Neither of those changes them."""

    laps: Laps
    position: Position
    energy: Energy
    motion: Motion
    flags: Flags
    reckoning: Reckoning

    @property
    def would_show_motion(self) -> bool:
        """Whether it has a place, or an energy reading that has moved along this lap."""
        is_live = self.energy.changed.time_s > self.laps.line_s and not self.energy.gauge.lags
        return self.motion.place is not None or is_live

    def is_sparse(self, tick: Tick) -> bool:
        """Whether the last two readings were a lap or more apart."""
        return tick.stride_s >= self.laps.shortest_s

    def is_slow(self, tick: Tick) -> bool:
        """Whether they were on one lap, but too far apart to describe one moment."""
        return tick.stride_s > CURRENT_S and not self.is_sparse(tick)

    def near_pit(self, tick: Tick, ago_s: float = 0.0) -> bool:
        """Whether it could have been in the pit lane so long ago."""
        return not self.laps.located or self.position.near_pit(tick, ago_s)

    def has_new_energy(self, tick: Tick) -> bool:
        """Whether an energy reading of this very moment is believed."""
        return self.energy.current and self.energy.read.time_s == tick.time_s
