"""One visit to the pit lane, and the evidence that it was a stop."""

from dataclasses import dataclass

from advisor.race.energy import Energy
from advisor.race.state import PitVisit
from advisor.race.step import Step

LEAST_CHARGE = 0.01  # braking for the box can put back a little
STANDING_S = 5
IDLE_DRAIN = 0.05  # of the rate when driving


@dataclass(slots=True, kw_only=True)
class Visit:
    in_lap: int
    by_lane: bool  # `in_pit` shows it, and will show its end
    entered_s: float
    arrived_s: float
    arrival_soe: float
    low_s: float  # when the energy was last at its lowest
    peak_soe: float
    peak_s: float
    rest_soe: float  # the peak, less what a parked car has drawn since
    rest_s: float
    fraction: float | None = None
    still_s: float = 0.0
    plugged_s: float | None = None  # time with `charging` true; None if it never was
    charged: bool = False
    stood: bool = False
    left_s: float | None = None
    left_soe: float = 0.0
    left_lap: int = 0
    timed: bool = True  # both its start and its end were seen

    @classmethod
    def begin(cls, in_lap: int, by_lane: bool, time_s: float, soe: float) -> "Visit":
        return cls(
            in_lap=in_lap,
            by_lane=by_lane,
            entered_s=time_s,
            arrived_s=time_s,
            arrival_soe=soe,
            low_s=time_s,
            peak_soe=soe,
            peak_s=time_s,
            rest_soe=soe,
            rest_s=time_s,
        )

    @property
    def is_stop(self) -> bool:
        return self.charged or self.stood or self.plugged_s is not None

    @property
    def gained_soe(self) -> float:
        return self.peak_soe - self.arrival_soe if self.is_stop else 0.0

    def stationary_s(self, time_s: float) -> float:
        end_s = time_s if self.left_s is None else self.left_s
        return max(0.0, end_s - self.arrived_s) if self.is_stop else 0.0

    def watch_energy(self, energy: Energy, step: Step) -> None:
        soe, time_s = energy.level, step.time_s
        if not self.charged and soe <= self.arrival_soe:
            self.arrival_soe = self.peak_soe = soe
            self.low_s = self.peak_s = time_s
        elif soe > self.peak_soe:
            self.peak_soe, self.peak_s = soe, time_s
            self.charged |= soe - self.arrival_soe > LEAST_CHARGE + 2 * energy.gauge.error
        if self.rest_soe - soe <= IDLE_DRAIN * energy.drain_per_s * (time_s - self.rest_s):
            self.rest_soe, self.rest_s = soe, time_s

    def watch_motion(self, fraction: float | None, step: Step) -> bool:
        """Returns whether the car is seen to move."""
        compared = fraction is not None and self.fraction is not None
        moved = step.crossed > 0 or (compared and fraction != self.fraction)
        if compared and not moved:
            self.still_s += step.elapsed_s
        elif moved and not self.is_stop and step.elapsed_s < STANDING_S:
            self.arrived_s, self.still_s = step.time_s, 0.0  # still rolling towards the box
        if fraction is not None:
            self.fraction = fraction
        self.stood |= self.still_s >= STANDING_S or self.outlasts_drive_through(step)
        return moved

    def outlasts_drive_through(self, step: Step) -> bool:
        return step.time_s - self.entered_s >= step.settings.telemetry.drive_through_s

    def report(self, laps: int, shift_s: float) -> PitVisit:
        rising_s = self.peak_s - self.low_s if self.charged else 0.0
        return PitVisit(
            arrived_s=self.arrived_s + shift_s,
            arrival_soe=self.arrival_soe,
            charging_s=rising_s if self.plugged_s is None else self.plugged_s,
            line_ahead=self.in_lap > laps,
        )
