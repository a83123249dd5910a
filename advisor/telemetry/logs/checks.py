"""Checks on a log as it is read: which rows lost a value, and whether the rest looks like a race.

What no race can look like is refused. What a faulty feed could have sent is only remarked on.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from advisor.files.timers import LEAST_LAP_S
from advisor.notices import Notice
from advisor.settings.telemetry import Soe
from advisor.telemetry.logs.source import LogRow, Source
from advisor.telemetry.reading import Values

FAULTS_SHOWN = 20
ENOUGH_LAPS = 3
LATE_START_S = 2 * 3600
LONGEST_LAP_S = 2 * 3600
CHARGE_SOE = 0.025  # a smaller rise is regeneration, or noise
FASTEST_CHARGE_SOE_PER_S = 0.01
JUDGED_AT_LAP = 10  # so that a long log is not played to its end for nothing
LEAST_LAP_SOE = 0.001  # a thousand laps to a charge

_LAP_TIMES = (
    "its clock does not run on from lap to lap; if it restarts each lap, or holds lap times, set "
    'telemetry.race_time_s.counts = "lap"'
)
_CHOOSE_A_CAR = "if it holds several cars, choose one with telemetry.car_key and telemetry.car"
_UNSTEADY_COUNT = (
    f"its lap count goes back and forth; {_CHOOSE_A_CAR}, and otherwise put its rows in order, or "
    "check telemetry.laps.key"
)


def report_faults(rows: Iterable[LogRow], say: Callable[[str], None]) -> Iterator[Values]:
    """Pass on the rows' values, then list the first few faults and count the rest."""
    count = faulty = 0
    listed: list[Notice] = []
    codes: Counter[str] = Counter()
    examples: dict[str, Notice] = {}
    for _, values, faults in rows:
        count += 1
        if faults:
            faulty += 1
            listed += faults[: FAULTS_SHOWN - len(listed)]
            codes.update(fault.code for fault in faults)
            examples = {fault.code: fault for fault in faults} | examples
        if values:
            yield values
    if faulty > count / 2:  # then the cause is a setting, and not a row
        listed = [examples[code] for code, _ in codes.most_common()]
        say(f"Most rows, {faulty:,} of {count:,}, lost a value.")
    for fault in listed:
        say(f"Left out: {fault.text}")
    for code, more in (codes - Counter(fault.code for fault in listed)).items():
        example = f"({code})" if examples[code] in listed else f"like this: {examples[code].text}"
        say(f"Left out: {more:,} more {example}")


@dataclass(slots=True)
class _Moment:
    clock_s: float | None = None
    soe: float | None = None


class Tally:
    """What a log's clock, laps and energy do. A new `session` is compared with none before it."""

    def __init__(self) -> None:
        self.has_count = False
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

    def follow(self, values: Values) -> None:
        """Count one row."""
        if values.get("session", self._session) != self._session:
            self._session = values["session"]
            self._begin()
        if values.get("race_time_s", self._clock_s) != self._clock_s:
            self._move_clock(values["race_time_s"])
        if "soe" in values:
            self._take_energy(values["soe"])
        if values.get("laps", self._laps) != self._laps:
            self._count(values["laps"])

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
            self.has_count = True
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


def checked(source: Source, rows: Iterable[LogRow]) -> Iterator[LogRow]:
    """Pass the rows on, and refuse or remark on the log by naming the likely setting."""
    tally, soe = Tally(), source.settings.telemetry.soe
    has_read = is_judged = False
    for line, values, faults in rows:
        if values:
            has_read = True
            tally.follow(values)
            if tally.crossings == JUDGED_AT_LAP and not is_judged:
                is_judged = True
                _refuse_any(source, _impossible_laps(tally, soe))
        yield line, values, faults
    if has_read:
        _refuse_any(source, _impossible_laps(tally, soe))
        _refuse_any(source, _impossible_order(tally))
        for doubt in (*_clock_doubts(tally), *_count_doubts(tally), *_energy_doubts(tally, soe)):
            source.remark(doubt)


def _refuse_any(source: Source, reason: str | None) -> None:
    if reason:
        raise source.refusal(reason)


def _impossible_laps(tally: Tally, soe: Soe) -> str | None:
    if min(tally.timeless_laps, 2 * tally.clock_falls) >= max(ENOUGH_LAPS, tally.crossings / 2):
        reason = _LAP_TIMES
    elif tally.gaining_laps < max(ENOUGH_LAPS, 0.75 * tally.crossings):
        return None
    elif soe.volts or soe.counts != "held":
        reason = (
            "its energy rises lap after lap; positive telemetry.soe.amps must discharge, and "
            "telemetry.soe.counts must fit"
        )
    else:
        reason = (
            "its energy rises lap after lap; if that is energy used, set "
            'telemetry.soe.counts = "used"'
        )
    return _UNSTEADY_COUNT if _is_unsteady(tally) else reason


def _impossible_order(tally: Tally) -> str | None:
    if tally.clock_falls > max(ENOUGH_LAPS, tally.clock_rises):
        return (
            "its clock mostly runs backwards; put the oldest row first, or if that is the time "
            "left, name it in telemetry.remaining_s.key"
        )
    if tally.count_falls >= max(ENOUGH_LAPS, 2 * tally.crossings):
        return (
            "its lap count mostly runs backwards; put the first lap first, or if that is the laps "
            "to go, name the laps done in telemetry.laps.key"
        )
    return None


def _is_unsteady(tally: Tally) -> bool:
    return tally.count_falls >= max(ENOUGH_LAPS, tally.crossings / 2)


def _clock_doubts(tally: Tally) -> Iterator[str]:
    half = max(1, tally.crossings / 2)
    if tally.starts_late:
        yield (
            "its clock is hours in by the first lap; if that is the time of day, set "
            'telemetry.race_time_s.unit = "iso"'
        )
    if _is_unsteady(tally):
        return  # its laps have no length to judge by
    if tally.timeless_laps >= half and tally.clock_falls:
        yield _LAP_TIMES
    elif tally.timeless_laps >= half:
        yield (
            "by its clock, its laps take next to no time; if it holds lap times, set "
            'telemetry.race_time_s.counts = "lap", and otherwise put its unit in its heading'
        )
    elif tally.endless_laps >= half:
        yield 'by its clock, its laps take hours; check telemetry.race_time_s.unit ("ms"?)'
    elif tally.backward_laps:
        yield (
            "its clock starts again while its laps count on; to add it on, set "
            'telemetry.race_time_s.counts = "lap"'
        )


def _count_doubts(tally: Tally) -> Iterator[str]:
    if tally.has_count and not tally.crossings and tally.clock_rises > 1:
        yield "no lap is completed in it; if the car did cross the line, check telemetry.laps.key"
    elif _is_unsteady(tally):
        yield _UNSTEADY_COUNT
    elif tally.recounts:
        yield (
            "its lap count starts again while the clock runs on; if that is a power cycle, set "
            "telemetry.laps.resets = true"
        )
    if tally.restarts:
        yield f"its clock and laps start again, as in {tally.restarts + 1} races; {_CHOOSE_A_CAR}"


def _energy_doubts(tally: Tally, soe: Soe) -> Iterator[str]:
    if tally.driven_laps >= ENOUGH_LAPS and tally.driven_soe < LEAST_LAP_SOE * tally.driven_laps:
        yield (
            f"its laps use under {LEAST_LAP_SOE:.1%} of the battery each; if it gives each lap's "
            'own energy, set telemetry.soe.counts = "lap", and otherwise check '
            "battery.capacity_kwh, and that what is read is the traction battery's"
        )
    if tally.energy_leaps and soe.counts == "used" and not soe.resets:
        yield (
            "its count of energy used falls faster than any charge; if that is a power cycle, and "
            "not a fresh battery, set telemetry.soe.resets = true"
        )
