"""A stream of readings, cut into outings and thinned to what a calibration needs."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from advisor.calibration.series import Series, StateChanges
from advisor.conemap import Array
from advisor.telemetry.reading import Flag, Reading

BIN_S = 0.5  # readings closer than this are averaged, so that a fast logger costs no memory
LATE_S = 30  # a clock that goes back by less is a late message, and by more a new outing
LEAST_A_LAP = 3  # readings: with fewer, they are taken to be sent as things happen
ON_THE_BEAT = 0.9  # of the usual gap between readings: after less, one was sent for the line


@dataclass(frozen=True, eq=False, kw_only=True)
class Outing:
    """A stretch of one log over which its clock runs on."""

    log: str
    end_s: float
    lines_s: Array  # each time that the lap count changed
    tick_s: float  # how late a line may have been noticed
    counts: tuple[int, ...]  # the count at first, and after each of those
    soe: Series
    battery_c: Series
    lap_fraction: Series
    in_pit: StateChanges[bool]
    charging: StateChanges[bool]
    flag: StateChanges[Flag]
    driver: StateChanges[str]

    def is_whole(self, lap: int) -> bool:
        """Whether the lap from line `lap` to the next was counted once at each end."""
        if not 0 <= lap < len(self.lines_s) - 1:
            return False
        before, start, end = self.counts[lap : lap + 3]
        return start - before == end - start == 1

    def driver_at(self, time_s: float) -> str | None:
        """Who drove up to this time."""
        return next(reversed(self.driver.during(-math.inf, time_s)), None)


class _Bins:
    """Means of the readings in each short stretch of time."""

    def __init__(self) -> None:
        self._times_s, self._values = array("d"), array("d")
        self._from_s, self._count = -math.inf, 0

    def add(self, time_s: float, value: float | None) -> None:
        if value is None:
            return
        if time_s - self._from_s >= BIN_S:
            self._times_s.append(time_s)
            self._values.append(value)
            self._from_s, self._count = time_s, 1
            return
        self._count += 1
        self._times_s[-1] += (time_s - self._times_s[-1]) / self._count
        self._values[-1] += (value - self._values[-1]) / self._count

    def series(self) -> Series:
        return Series(np.array(self._times_s), np.array(self._values))


class _Recorder:
    """Gathers one outing."""

    def __init__(self, time_s: float) -> None:
        self.time_s = time_s
        self._laps: StateChanges[int] = StateChanges()
        self._in_pit: StateChanges[bool] = StateChanges()
        self._charging: StateChanges[bool] = StateChanges()
        self._flag: StateChanges[Flag] = StateChanges()
        self._driver: StateChanges[str] = StateChanges()
        self._soe, self._battery_c, self._lap_fraction = _Bins(), _Bins(), _Bins()
        self._place: tuple[float, float] | None = None  # the last time and lap fraction
        self._count_s, self._count_readings = time_s, 0  # the last reading of `laps`, and how many
        self._ticks_s: list[float] = []  # for each line

    def add(self, time_s: float, reading: Reading) -> None:
        self.time_s = time_s
        if reading.laps is not None:
            self._see_count(reading.laps, reading)
        self._in_pit.see(time_s, reading.in_pit)
        self._charging.see(time_s, reading.charging)
        self._flag.see(time_s, reading.flag)
        self._driver.see(time_s, reading.driver)
        self._soe.add(time_s, reading.soe)
        self._battery_c.add(time_s, reading.battery_c)
        self._lap_fraction.add(time_s, reading.lap_fraction)
        if reading.lap_fraction is not None:
            self._place = (time_s, reading.lap_fraction)

    def _see_count(self, laps: int, reading: Reading) -> None:
        if self._laps.states[-1:] != [laps]:
            line_s = self._line_s(reading)
            self._ticks_s.append(0.0 if line_s else self._tick_s())
            self._laps.see(line_s or self.time_s, laps)
            self._count_readings = 0
        self._count_readings += self.time_s > self._count_s
        self._count_s = self.time_s

    def _tick_s(self) -> float:
        """The gap before this reading, if it merely came in its turn and not for the line."""
        if self._count_readings < LEAST_A_LAP:
            return 0.0
        gap_s = self.time_s - self._count_s
        usual_s = (self.time_s - self._laps.times_s[-1]) / self._count_readings
        return usual_s if gap_s >= ON_THE_BEAT * usual_s else 0.0

    def _line_s(self, reading: Reading) -> float | None:
        """When the line was crossed, if the car's place on each side of it shows that."""
        if self._place is None or reading.lap_fraction is None:
            return None
        (before_s, before), past = self._place, reading.lap_fraction
        if not before > 0.5 > past > 0:
            return None
        return self.time_s - (self.time_s - before_s) * past / (1 - before + past)

    def outing(self, log: str) -> Outing:
        return Outing(
            log=log,
            end_s=self.time_s,
            lines_s=np.array(self._laps.times_s[1:]),
            tick_s=float(np.median(self._ticks_s or [0.0])),
            counts=tuple(self._laps.states),
            soe=self._soe.series().without_spikes(),
            battery_c=self._battery_c.series().without_spikes(),
            lap_fraction=self._lap_fraction.series(),
            in_pit=self._in_pit,
            charging=self._charging,
            flag=self._flag,
            driver=self._driver,
        )


def outings_in(log: str, readings: Iterable[Reading]) -> Iterator[Outing]:
    """Cut a log into outings, wherever its clock starts again or its session changes."""
    recorder, session = None, None
    for time_s, reading in _timed(readings):
        renamed = session is not None and reading.session not in (None, session)
        session = reading.session or session
        if recorder and (renamed or time_s < recorder.time_s - LATE_S):
            yield recorder.outing(log)
            recorder = None
        recorder = recorder or _Recorder(time_s)
        if time_s >= recorder.time_s:
            recorder.add(time_s, reading)
    if recorder:
        yield recorder.outing(log)


def _timed(readings: Iterable[Reading]) -> Iterator[tuple[float, Reading]]:
    """Each reading with its time: its own, the last one's, or else the time left."""
    time_s, counts_up = None, False
    for reading in readings:
        if reading.race_time_s is not None:
            time_s, counts_up = reading.race_time_s, True
        elif reading.remaining_s is not None and not counts_up:
            time_s = -reading.remaining_s
        if time_s is not None:
            yield time_s, reading
