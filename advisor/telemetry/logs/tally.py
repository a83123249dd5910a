"""What a log's clock, laps and energy do, from row to row and from lap to lap."""

from dataclasses import dataclass

from advisor.files.timers import LEAST_LAP_S
from advisor.telemetry.reading import Reading

ENOUGH_LAPS = 3
LATE_START_S = 2 * 3600
LONGEST_LAP_S = 2 * 3600
CHARGE_SOE = 0.025  # a smaller rise is regeneration, or noise
FASTEST_CHARGE_SOE_PER_S = 0.01


@dataclass(slots=True)
class _Moment:
    clock_s: float | None = None
    soe: float | None = None


class Tally:
    """Counts, and does not judge. A new `session` is compared with nothing before it."""

    def __init__(self) -> None:
        self.starts_late = False  # the clock is hours in by the first lap
        self.clock_rises = self.clock_falls = 0
        self.crossings = self.count_falls = 0
        self.recounts = 0  # the count started again, and the clock ran on
        self.restarts = 0  # both started again
        self.backward_laps = 0  # over which the clock fell
        self.timeless_laps = 0  # over which it fell, or hardly rose
        self.endless_laps = 0
        self.gaining_laps = 0  # over which energy rose
        self.driven_laps = 0  # with energy at both ends, and no charge
        self.driven_soe = 0.0  # what those used
        self.energy_leaps = 0  # faster than any charge
        self._session: str | None = None
        self._begin()

    def follow(self, reading: Reading) -> None:
        """Take the next reading."""
        if reading.session not in (None, self._session):
            self._session = reading.session
            self._begin()
        if reading.race_time_s is not None and reading.race_time_s != self._clock_s:
            self._move_clock(reading.race_time_s)
        if reading.soe is not None:
            self._take_energy(reading.soe)
        if reading.laps is not None and reading.laps != self._laps:
            self._count(reading.laps)

    def _begin(self) -> None:
        self._clock_s: float | None = None
        self._laps: int | None = None
        self._energy = _Moment()  # its last reading
        self._line = _Moment()  # the last change of the count

    def _move_clock(self, clock_s: float) -> None:
        if self._clock_s is not None and clock_s < self._clock_s:
            self.clock_falls += 1
        else:
            self.clock_rises += 1
        self._clock_s = clock_s

    def _take_energy(self, soe: float) -> None:
        last = self._energy
        if last.soe is not None and soe - last.soe > CHARGE_SOE:
            step_s = _rise(last.clock_s, self._clock_s) or 0
            self.energy_leaps += 0 < step_s * FASTEST_CHARGE_SOE_PER_S < soe - last.soe
        last.clock_s, last.soe = self._clock_s, soe

    def _count(self, laps: int) -> None:
        before, self._laps = self._laps, laps
        lap_s = _rise(self._line.clock_s, self._clock_s)
        if before is None:
            self.starts_late |= laps <= 1 and (self._clock_s or 0) > LATE_START_S
        elif laps > before:
            self._cross(lap_s, _rise(self._line.soe, self._energy.soe))
        else:
            self.count_falls += 1
            if laps <= 1 and before >= ENOUGH_LAPS and lap_s is not None:
                self.restarts += lap_s < 0
                self.recounts += lap_s >= 0
        self._line = _Moment(self._clock_s, self._energy.soe)

    def _cross(self, lap_s: float | None, gained_soe: float | None) -> None:
        self.crossings += 1
        if lap_s is not None:
            self.backward_laps += lap_s < 0
            self.timeless_laps += lap_s < LEAST_LAP_S
            self.endless_laps += lap_s > LONGEST_LAP_S
        if gained_soe is not None:
            self.gaining_laps += gained_soe > 0
            if gained_soe < CHARGE_SOE:
                self.driven_laps += 1
                self.driven_soe -= gained_soe


def _rise(before: float | None, after: float | None) -> float | None:
    return None if before is None or after is None else after - before
