"""Notices a log that was read without a fault, and still makes no sense as a race."""

from dataclasses import dataclass

from advisor.files.timers import LEAST_LAP_S
from advisor.telemetry.logs.source import Source
from advisor.telemetry.reading import Reading

ENOUGH_LAPS = 3
LATE_START_S = 2 * 3600
JUDGED_AT_LAP = 10  # so that a long log is not played to its end for nothing


@dataclass
class Review:
    """Counts what the clock, the laps and the energy do from row to row and from lap to lap."""

    source: Source
    _clock_s: float | None = None
    _laps: int | None = None
    _soe: float | None = None
    _line_s: float | None = None  # these two at the last crossing
    _line_soe: float | None = None
    _clock_rises: int = 0
    _clock_falls: int = 0
    _crossings: int = 0
    _timeless_laps: int = 0  # over which the clock hardly rose, or fell
    _gaining_laps: int = 0  # over which energy rose
    _recounts: int = 0  # the count started again, and the clock ran on
    _restarts: int = 0  # both started again

    def follow(self, reading: Reading) -> None:
        """Take the next reading. It may raise the error that `finish` would."""
        clock_s, laps, has_fallen = reading.race_time_s, reading.laps, False
        if clock_s is not None and clock_s != self._clock_s:
            has_fallen = self._clock_s is not None and clock_s < self._clock_s
            self._clock_s = clock_s
            if has_fallen:
                self._clock_falls += 1
            else:
                self._clock_rises += 1
        if reading.soe is not None:
            self._soe = reading.soe
        if laps is not None and laps != self._laps:
            self._count(laps, has_fallen)

    def finish(self) -> None:
        """Raise an error that names the likely key, or remark on what is only suspect."""
        self._judge()
        if self._clock_falls > max(ENOUGH_LAPS, self._clock_rises):
            raise self.source.refusal(
                "its clock mostly runs backwards; put the oldest row first, or if that is the time "
                "left, name it in telemetry.remaining_s.key"
            )
        if self._clock_falls and self._timeless_laps >= max(1, self._crossings / 2):
            self.source.remark(_LAP_TIMES)
        if self._recounts:
            self.source.remark(
                "its lap count starts again while the clock runs on; if that is a power cycle, "
                "set telemetry.laps.resets = true"
            )
        if self._restarts >= ENOUGH_LAPS:
            self.source.remark(
                f"its clock and laps start again {self._restarts} times; if it holds several "
                "cars, choose one with telemetry.car_key and telemetry.car"
            )

    def _count(self, laps: int, has_fallen: bool) -> None:
        before, self._laps = self._laps, laps
        if before is None and laps <= 1 and (self._clock_s or 0) > LATE_START_S:
            self.source.remark(
                "its clock is hours in by the first lap; if that is the time of day, set "
                'telemetry.race_time_s.unit = "iso"'
            )
        if before is not None and laps > before:
            self._cross()
        elif before is not None and laps <= 1 and before >= ENOUGH_LAPS:
            if has_fallen:
                self._restarts += 1
            elif (self._clock_s or 0) > 0:
                self._recounts += 1
        self._line_s, self._line_soe = self._clock_s, self._soe

    def _cross(self) -> None:
        self._crossings += 1
        if _rise(self._line_s, self._clock_s, LEAST_LAP_S) < LEAST_LAP_S:
            self._timeless_laps += 1
        if _rise(self._line_soe, self._soe, 0) > 0:
            self._gaining_laps += 1
        if self._crossings == JUDGED_AT_LAP:
            self._judge()

    def _judge(self) -> None:
        timeless = min(self._timeless_laps, 2 * self._clock_falls)
        if timeless >= max(ENOUGH_LAPS, self._crossings / 2):
            raise self.source.refusal(_LAP_TIMES)
        if self._gaining_laps >= max(ENOUGH_LAPS, 0.75 * self._crossings):
            soe = self.source.settings.telemetry.soe
            remedy = (
                "positive telemetry.soe.amps must discharge, and telemetry.soe.counts must fit"
                if soe.volts or soe.counts != "held"
                else 'if that is energy used, set telemetry.soe.counts = "used"'
            )
            raise self.source.refusal(f"its energy rises lap after lap; {remedy}")


_LAP_TIMES = (
    "its clock does not run on from lap to lap; if it restarts each lap, or holds lap times, set "
    'telemetry.race_time_s.counts = "lap"'
)


def _rise(before: float | None, after: float | None, unknown: float) -> float:
    return unknown if before is None or after is None else after - before
