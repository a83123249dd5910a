"""How long the feed may be silent before its last word is stale."""

from dataclasses import dataclass

STEADY_READINGS = 5
STEADY_WALL_S = 3
SILENT_LAPS = 2  # one slow lap is no silence, even if the feed has not told of its caution
SLOWEST_SPEED = 0.1
PLAYED_FAST = 0.5  # wall seconds for each of the race
LONG_GAP = 0.8  # of `stale_after_s`
FADE = 0.7


@dataclass(slots=True)
class Freshness:
    """A run is a series of readings with no long gap. A steady feed's runs are long."""

    heard_wall_s: float | None = None
    stale: bool = False
    run_readings: int = 0
    run_wall_s: float = 0.0
    was_steady: bool = False  # on track, in the run before this one or before this stop
    in_pit: bool = False
    race_s: float = 0.0  # recent race time, and the wall time that it took
    wall_s: float = 0.0

    @property
    def _run_is_steady(self) -> bool:
        return self.run_readings >= STEADY_READINGS and self.run_wall_s >= STEADY_WALL_S

    @property
    def wall_per_race_s(self) -> float:
        """How slowly the race clock runs: 1 until it has been seen to."""
        return min(self.wall_s / self.race_s, 1 / SLOWEST_SPEED) if self.race_s else 1.0

    def is_steady(self, lap_apart: bool, may_leave: bool = False) -> bool:
        """Whether messages come by the clock. Played fast, a once-a-lap feed looks so, but its
        last readings are `lap_apart`. One that talks only in the box ends if the car `may_leave`.
        """
        if lap_apart and self.wall_per_race_s < PLAYED_FAST:
            return False
        return self.was_steady or (self._run_is_steady and not may_leave)

    def hear(self, now_s: float, least_s: float, in_pit: bool) -> bool:
        """A reading has come. Returns whether that ends a stale spell."""
        gap_s = least_s if self.heard_wall_s is None else max(0.0, now_s - self.heard_wall_s)
        broken = gap_s > LONG_GAP * least_s
        if broken or in_pit != self.in_pit:
            # A feed that talks in the box may still send only once a lap on track.
            if not self.in_pit:
                self.was_steady = self._run_is_steady or (self.was_steady and not broken)
            elif broken:
                self.was_steady &= self._run_is_steady
            self.run_readings, self.run_wall_s, self.in_pit = 0, 0.0, in_pit
        else:
            self.run_readings += 1
            self.run_wall_s += gap_s
        was_stale, self.stale, self.heard_wall_s = self.stale, False, now_s
        return was_stale

    def time(self, race_s: float, wall_s: float) -> None:
        """Learn how fast the race clock runs against the wall."""
        self.race_s = FADE * self.race_s + race_s
        self.wall_s = FADE * self.wall_s + max(0.0, wall_s)
