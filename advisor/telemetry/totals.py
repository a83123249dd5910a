"""Adding up what a feed counts into a running clock, the laps in all and the energy held."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from advisor.files.timers import LapTimer
from advisor.notices import Notice
from advisor.notices.inputs import ENERGY_NOT_USED, OUT_OF_RANGE
from advisor.settings import Settings
from advisor.settings.race import MAX_RACE_LAPS, MAX_RACE_S
from advisor.telemetry.meters import LATE_WITHIN_S, DrainCheck, Integrator, LapCounter, UsedCounter

VOLTS, AMPS = "volts", "amps"
MISSED_SOE = 0.15  # the most that is put down to an outage, and not to a counter's own offset
ROUNDING_SOE = 0.01  # the race's estimate may be this far below the last reading
EMPTY_SOE = -0.02  # a count that runs further below empty is wrong

_AMPS_REMEDY = "positive telemetry.soe.amps must discharge"
_COUNTER_REMEDY = 'set telemetry.soe.counts = "lap" if it restarts each lap, or "held" if it falls'


@dataclass(frozen=True, slots=True)
class Progress:
    """Where the race stood when its readings last came, at `heard_s` on the daemon's clock."""

    race_time_s: float
    line_s: float
    laps: int
    soe: float
    heard_s: float
    watts: float  # the mean power that the plan expects


class Totals:
    """Rewrites each message's values, and remembers what it must between them.

    `is_assumed` says that energy is counted from `start_soe` though the race was under way.
    """

    def __init__(self, settings: Settings, beacons_s: Sequence[float] = ()) -> None:
        self._given = given = settings.telemetry
        self._capacity_kwh = settings.battery.capacity_kwh
        self.start_soe = settings.battery.soe_max if given.soe.start is None else given.soe.start
        self.counts_energy = given.soe.volts is not None or given.soe.counts != "held"
        self.is_needed = (
            self.counts_energy or given.laps.resets or given.race_time_s.counts == "lap"
        )
        self._beacons_s = beacons_s
        self._session: str | None = None
        self.resume(None)

    def resume(self, progress: Progress | None) -> None:
        """Count on from where a race stood, or with None from the start."""
        self._resumed = progress
        self.is_assumed = False
        self.timer = LapTimer(self._beacons_s)
        self._counter = LapCounter(progress.laps if progress else 0)
        self._used = UsedCounter(self._given.soe)
        self._integrator = Integrator(self._capacity_kwh)
        self._drain = DrainCheck()
        self._unused_soe: float | None = None  # the state of energy at which nothing is used
        self._laps: int | None = None
        self._counts_own_laps = False
        self._laps_at_energy = progress.laps if progress else None
        self._clock_s: float | None = None
        self._timer_heard_s: float | None = None
        self._volts: float | None = None
        self._by_clock: bool | None = None

    def hear_timing(self, laps: int) -> None:
        """Take the timing feed's count as a guide, unless the car has one of its own."""
        if not self._counts_own_laps:
            self._set_laps(laps)

    def add_up(self, values: dict[str, Any], now_s: float | None) -> list[Notice]:
        """Put the totals in place of the counts in `values`, which arrived at `now_s` if live."""
        if session := values.get("session"):
            if self._session not in (None, session):
                self.resume(None)
            self._session = session
        is_late = self._is_late(values.get("race_time_s"))
        if "laps" in values:
            self._count_laps(values, is_late)
        if "race_time_s" in values and self._given.race_time_s.counts == "lap":
            self._run_clock(values, now_s)
        if not is_late:
            self._clock_s = values.get("race_time_s", self._clock_s)
        return self._count_energy(values, now_s, is_late) if self.counts_energy else []

    def _is_late(self, time_s: float | None) -> bool:
        if time_s is None or self._clock_s is None or self._given.race_time_s.counts == "lap":
            return False
        if time_s < min(LATE_WITHIN_S, self._clock_s - LATE_WITHIN_S):
            self._counter = LapCounter()  # the clock has started again, so this is another race
            return False
        return 0 < self._clock_s - time_s < LATE_WITHIN_S

    def _count_laps(self, values: dict[str, Any], is_late: bool) -> None:
        if self._given.laps.resets:
            count = values.pop("laps")  # a late count may be from before the reset
            if not is_late:
                values["laps"] = min(self._counter.follow(count), MAX_RACE_LAPS)
        if not is_late:
            self._counts_own_laps = True
            self._set_laps(values["laps"])

    def _set_laps(self, laps: int) -> None:
        """Note the lap count. If it shows that the energy count began in mid-race, or that the car
        is on the grid after all, that count is anchored again."""
        was_blind = self._laps is None and laps > 0 and not self._resumed
        if was_blind or (self.is_assumed and laps == 0):
            self._unused_soe = None
        self._laps = laps

    def _run_clock(self, values: dict[str, Any], now_s: float | None) -> None:
        timer_s, resumed = values["race_time_s"], self._resumed
        if resumed and not self.timer.has_begun:
            is_same_lap = self._laps == resumed.laps
            self.timer.line_s = resumed.line_s if is_same_lap else resumed.race_time_s
        heard_s, self._timer_heard_s = self._timer_heard_s, now_s
        waited_s = 0.0 if now_s is None or heard_s is None else now_s - heard_s
        clock_s = self.timer.follow(timer_s, self._laps, waited_s)
        values["race_time_s"] = min(max(-MAX_RACE_S, clock_s), MAX_RACE_S)

    def _count_energy(
        self, values: dict[str, Any], now_s: float | None, is_late: bool
    ) -> list[Notice]:
        self._volts = values.pop(VOLTS, self._volts)
        amps, sent = values.pop(AMPS, None), values.pop("soe", None)
        has_crossed = (self._laps or 0) > (self._laps_at_energy or 0)
        notices = []
        if sent is not None and not is_late:
            used = self._used.follow(sent, has_crossed)
        elif amps is not None and self._volts is not None and not is_late:
            time_s = self._sample_time_s(values, now_s)
            if time_s is None:
                return []
            if gap := self._integrator.follow(time_s, self._volts * amps, has_crossed):
                notices.append(gap)
            used = self._integrator.used
        else:
            return []
        self._laps_at_energy = self._laps
        if not self._drain.passes(used, has_crossed):
            remedy = _AMPS_REMEDY if sent is None else _COUNTER_REMEDY
            return [*notices, ENERGY_NOT_USED(remedy=remedy)]
        return notices + self._hold(values, used, is_counter=sent is not None)

    def _hold(self, values: dict[str, Any], used: float, is_counter: bool) -> list[Notice]:
        """Put the energy that is left in `values`."""
        if self._unused_soe is None:
            self._unused_soe, self.is_assumed = self._anchor(used, is_counter)
        if not is_counter and self._unused_soe - used > 1:
            self._unused_soe = 1 + used  # a full pack shows up the drift
        soe = self._unused_soe - used
        if soe < EMPTY_SOE:
            text = (
                "more energy has been used than the battery held; check battery.capacity_kwh, "
                "the start and units under telemetry.soe, and that charging counts against its use"
            )
            return [OUT_OF_RANGE(text)]
        values["soe"] = min(max(soe, 0.0), 1.0)
        return []

    def _sample_time_s(self, values: dict[str, Any], now_s: float | None) -> float | None:
        """The message's own clock if it has one, and else the time of its arrival."""
        by_clock = now_s is None or "race_time_s" in values
        if by_clock != self._by_clock:
            self._integrator = Integrator(self._capacity_kwh, self._integrator.used)
            if self._by_clock is None and (resumed := self._resumed):
                last_s = resumed.race_time_s if by_clock else resumed.heard_s
                self._integrator.take_up(last_s, resumed.watts)
            self._by_clock = by_clock
        return self._clock_s if by_clock else now_s

    def _anchor(self, used: float, is_counter: bool) -> tuple[float, bool]:
        """The state of energy at a count of zero, and whether that is a guess.

        A counter first heard in mid-race most likely began at the start, if its figure fits.
        """
        given, resumed = self._given.soe, self._resumed
        since_start = self.start_soe - used
        if resumed:
            if not is_counter:
                return resumed.soe, False
            fits = -MISSED_SOE <= since_start - resumed.soe <= ROUNDING_SOE
            return (self.start_soe if fits else resumed.soe + used), False
        if given.counts == "lap" and is_counter:
            return self.start_soe, (self._laps or 0) > 1
        if not self._laps or given.start is not None:
            return self.start_soe + used, bool(self._laps)
        if is_counter and 0 <= since_start <= self.start_soe:
            return self.start_soe, False
        return self.start_soe + used, True
