"""A green lap as the tracker reports it, made into what each estimator takes."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.conemap import ConeMap
from advisor.conemap.cones import Kind
from advisor.learning.habit import HabitEstimator, MeteredLap
from advisor.learning.lap_fit import FLYING, LEAST_PACE, TimedLap, map_lap_s
from advisor.learning.metering import POOL_ERRORS, LapPool, LapTarget
from advisor.notices import feed
from advisor.race.state import LapDone, RaceState
from advisor.settings import Settings

NOISY_GAUGE = 0.01  # of a lap's energy
UNEVEN = 0.003  # of a lap's time: what a change of target in mid-lap may cost unnoticed
STOPWATCH_ERROR_S = 2.0
AS_CALLED = (0.97, 1.25)  # of its planned energy: past this, the stop may have been otherwise
UNSOUND_SOE = {
    kind.code
    for kind in (
        feed.SOE_ESTIMATED,
        feed.SOE_FROZEN,
        feed.SOE_JUMP,
        feed.SOE_REJECTED,
        feed.SOE_STALE,
    )
}


@dataclass(frozen=True)
class GreenLap:
    """One lap, with its target if it had one, and the state as it ended."""

    settings: Settings
    cone_map: ConeMap
    lap: LapDone
    target: LapTarget | None
    state: RaceState

    def metered(self, pool: LapPool, thirst: float) -> MeteredLap | None:
        """Its energy against its target. On a coarse gauge it goes into the pool instead."""
        target, used_kwh, cone_map = self.target, self.lap.used_kwh, self.cone_map
        if target is None:
            return None
        if POOL_ERRORS * self._error_kwh > target.kwh:
            return self._pooled(pool, target)
        if used_kwh is None or used_kwh <= 0:
            return None
        if called_kwh := self.lap.called_kwh:  # the crew had the plan from before the stop
            if used_kwh <= AS_CALLED[0] * called_kwh:
                return None
            used_kwh = min(used_kwh, AS_CALLED[1] * called_kwh)
            target = LapTarget(called_kwh * target.kwh / target.planned_kwh, called_kwh)
        # A target beyond what the car can use is not one that the driver fell short of.
        most_kwh = max(cone_map.max_kwh_per_lap * thirst, used_kwh)
        extra_kwh = cone_map.sets[self._kind].extra_kwh * thirst
        return MeteredLap(
            used_kwh=used_kwh,
            target_kwh=min(target.kwh, most_kwh),
            planned_kwh=target.planned_kwh,
            is_flying=self._kind == FLYING,
            extra_kwh=extra_kwh,
            least_kwh=cone_map.min_kwh_per_lap + extra_kwh,
            error_kwh=self._error_kwh + self.lap.error_laps * used_kwh,
            blur_kwh=self.lap.error_laps * used_kwh,
        )

    def timed(self, habit: HabitEstimator) -> TimedLap | None:
        """Its time, less the box and the tyres' wear. None for the standing start, and for a lap
        whose energy does not explain its time."""
        lap, target, used_kwh = self.lap, self.target, self.lap.used_kwh
        # A noisy gauge would make lap time seem not to depend on energy, so the plan stands in.
        if target and self._error_kwh > NOISY_GAUGE * target.kwh:
            used_kwh = habit.floor.kwh if habit.floor else target.kwh * habit.overshoot
        wear_s = self.settings.tyres.wear_s_per_lap * (lap.tyre_laps or 0)
        drive_s = lap.lap_s - lap.stationary_s - wear_s
        if lap.lap <= 1 or lap.called_kwh or used_kwh is None or min(used_kwh, drive_s) <= 0:
            return None
        quickest_s = float(self.cone_map.flying_lap_s(self.cone_map.max_kwh_per_lap))
        if lap.stationary_s and drive_s < LEAST_PACE * quickest_s:
            return None  # its stop was not as long as it seemed
        if target and not habit.floor and self._was_uneven(used_kwh, target.spread):
            return None
        return TimedLap(
            drive_s=drive_s,
            used_kwh=used_kwh,
            kind=self._kind,
            stopped=lap.stationary_s > 0,
            error_s=STOPWATCH_ERROR_S if lap.stationary_s > 0 else 0.0,
            driver=lap.driver,
            lap=lap.lap,
            blur=lap.error_laps,
        )

    @property
    def _kind(self) -> Kind:
        return "box" if self.lap.out_lap else "flying", "box" if self.lap.in_lap else "flag"

    @property
    def _error_kwh(self) -> float:
        return self.state.soe_error * self.settings.battery.capacity_kwh

    def _pooled(self, pool: LapPool, target: LapTarget) -> MeteredLap | None:
        state = self.state
        if any(notice.code in UNSOUND_SOE for notice in state.notices):
            return None
        read_kwh = (state.soe - state.soe_bias) * self.settings.battery.capacity_kwh
        mean = pool.update(self.lap, target, read_kwh, self._error_kwh)
        return mean and replace(mean, least_kwh=self.cone_map.min_kwh_per_lap)

    def _was_uneven(self, used_kwh: float, spread: float) -> bool:
        """Time is convex in energy, so a lap driven at two paces is slower than the map's."""
        around_kwh = used_kwh * (1 + spread * np.array([-1.0, 0.0, 1.0]))
        low_s, even_s, high_s = map_lap_s(self.cone_map, FLYING, around_kwh)
        return bool((low_s + high_s) / 2 > even_s * (1 + UNEVEN))
