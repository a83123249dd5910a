"""Whether the car moves, by what the feed shows and not by what the plan expects.

A measured place is the best witness. Without one, energy that falls at a driving rate will do.
"""

from dataclasses import dataclass

from advisor.race.estimate.energy import DRAIN_MARGIN, Energy
from advisor.race.tick import Tick

JITTER_LAPS = 0.002  # a parked car's measured place may wander this far
BACKWARD_LAPS = 0.1  # a place that goes back by more has gone on, over the line
LAPPED = 0.7  # of a lap's energy
STANDING_S = 5
IDLE_DRAIN = 0.05  # of the rate when driving
DRIVING_FALL, DRIVING_FALL_LAPS = 0.002, 0.04  # the lesser shows driving: of capacity, of a lap


@dataclass(slots=True)
class Motion:
    """An odometer, and how long it has stood."""

    rest_soe: float  # the highest recent energy, less what a parked car draws
    rest_s: float
    moved_s: float  # the last sign of movement, however slight
    odometer_laps: float = 0.0
    moving: bool = False  # by the latest reading that could show it
    place: float | None = None  # the last `lap_fraction`
    place_s: float = 0.0
    spot: float = 0.0  # where it last clearly moved to
    spot_s: float = 0.0

    @property
    def still_s(self) -> float:
        """For how long its measured place has not moved."""
        return self.place_s - self.spot_s

    def has_place(self, tick: Tick) -> bool:
        """Whether its place is being measured."""
        silent_s = tick.time_s - self.place_s
        return self.place is not None and silent_s <= max(tick.stride_s, 2 * STANDING_S)

    def update(self, fraction: float | None, energy: Energy, crossed: int, tick: Tick) -> None:
        """Take what one reading shows."""
        if fraction is not None:
            self._follow_place(fraction, tick)
        if energy.current and energy.read.time_s == tick.time_s:
            self._follow_energy(energy, tick)
        elif fraction is not None and tick.elapsed_s > LAPPED * tick.expect.lap_s:
            self.rest_soe, self.rest_s = energy.soe, tick.time_s  # that lap is not still to show
        if crossed:
            self.moved_s = self.spot_s = tick.time_s

    def rebase(self, soe: float) -> None:
        """The energy reading has jumped, which is no driving."""
        self.rest_soe = soe

    def _follow_place(self, fraction: float, tick: Tick) -> None:
        laps = (fraction - self.spot + BACKWARD_LAPS) % 1 - BACKWARD_LAPS
        if self.place is None:
            self.spot, self.spot_s = fraction, tick.time_s
        elif abs(laps) > JITTER_LAPS:
            self.odometer_laps += laps
            self.spot, self.moving = fraction, True
            self.spot_s = self.moved_s = tick.time_s
        elif fraction != self.place and self.still_s < STANDING_S:
            self.moved_s = tick.time_s  # it may be creeping
        elif tick.time_s > self.spot_s:
            self.moving = False
        self.place, self.place_s = fraction, tick.time_s

    def _follow_energy(self, energy: Energy, tick: Tick) -> None:
        fall, span_s = self.rest_soe - energy.level, tick.time_s - self.rest_s
        gauge = energy.gauge
        # A whole lap brings the car back to the same place, so there only the energy shows it.
        has_place = self.has_place(tick)
        has_lapped = has_place and self.spot_s <= self.rest_s and fall > LAPPED * tick.lap_soe
        is_witness = (has_lapped or not has_place) and not gauge.lags
        if fall <= IDLE_DRAIN * energy.drain_per_s * span_s:
            if is_witness and span_s:
                self.moving = False
        elif fall <= min(DRIVING_FALL, DRIVING_FALL_LAPS * tick.lap_soe) + 2 * gauge.error:
            if is_witness and not gauge.noise:
                self.moved_s = max(self.moved_s, energy.changed.time_s)
            return
        elif is_witness and self._is_drivable(fall, energy, tick):
            self.odometer_laps += fall / tick.lap_soe
            self.moved_s, self.moving = tick.time_s, True
            self.spot_s = tick.time_s if has_lapped else self.spot_s
        self.rest_soe, self.rest_s = energy.level, tick.time_s

    def _is_drivable(self, fall: float, energy: Energy, tick: Tick) -> bool:
        """A reading that drops faster than any driving was only wrong before."""
        span_s = max(tick.time_s - self.rest_s, tick.stride_s)
        return fall <= DRAIN_MARGIN * energy.drain_per_s * span_s + energy.gauge.step
