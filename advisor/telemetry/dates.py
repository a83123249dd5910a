"""The race clock, from a feed that may send it as a date."""

import re
from contextlib import suppress
from datetime import datetime

from advisor.files.numerals import read_clock_s
from advisor.notices.inputs import BAD_VALUE, NO_START, OUT_OF_RANGE
from advisor.settings.race import MAX_RACE_S
from advisor.settings.telemetry import RaceTime
from advisor.telemetry.values import Number, Seconds, shown
from advisor.telemetry.wire import Rejected

# How many of each make a second. The finest two are no settings, and are only found in logs.
UNIX_UNITS = {"unix": 1, "unix_ms": 1e3, "unix_us": 1e6, "unix_ns": 1e9}
DATE_UNITS = UNIX_UNITS | {"iso": 1}
LIVE_DATE_UNITS = ("unix", "unix_ms", "iso")
DAY_S = 86400
UNIX_S = (1e9, 2.1e9)  # 2001 to 2036, short of the 2^31 − 1 that loggers send for no data

_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[T ]")
# Of 01/02/2026 13:00:00, only the time is read: nothing says which figure is the day.
_TIME_OF_DAY = re.compile(
    r"(?P<day>\d\d?[-./]\d\d?[-./]\d{2,4},? +)?(?P<time>\d\d?:\d\d:[\d.,]+) ?(?P<half>[ap]m)?",
    re.IGNORECASE,
)


def date_unit(value: object) -> str | None:
    """The unit of date that a value can only be in, if there is one."""
    if isinstance(value, str):
        of_day = _TIME_OF_DAY.fullmatch(value)
        if _DATE.match(value) or (of_day and (of_day["day"] or of_day["half"])):
            return "iso"
        with suppress(ValueError):
            value = float(value)
    for unit, per_s in UNIX_UNITS.items():
        low, high = (limit * per_s for limit in UNIX_S)
        if isinstance(value, int | float) and low <= value <= high:
            return unit
    return None


class Dates(Number):
    """Reads dates as the seconds since `start`. Without one, a log counts from its first row."""

    def __init__(self, signal: RaceTime, unit: str, start: datetime | None, is_log: bool) -> None:
        super().__init__("race_time_s", signal, 0, 1e11, DATE_UNITS[unit])
        self._start, self._is_log = start, is_log
        self._start_s = None if start is None else _unix_s(start)
        self._last_s = self._start_s

    def read(self, value: object) -> float | None:
        date_s = super().read(value)
        if not date_s:  # a receiver with no fix sends zero
            return None
        if self._start_s is None:
            if not self._is_log:
                raise Rejected(NO_START())
            self._start_s = date_s
        if abs(date_s - self._start_s) > MAX_RACE_S:
            text = (
                f"race_time_s is {shown(value)}, over {MAX_RACE_S // 3600} h from the start; "
                "check race.start and telemetry.race_time_s.unit"
            )
            raise Rejected(OUT_OF_RANGE(text))
        self._last_s = date_s
        return round(date_s - self._start_s, 6)

    def from_text(self, text: str) -> float:
        if ":" not in text and "T" not in text:
            return float(text)
        if (of_day_s := _since_midnight_s(text)) is not None:
            return self._on_nearest_day(of_day_s) * self.per_unit
        try:
            date = datetime.fromisoformat(text.replace("/", "-").replace(" UTC", "Z"))
        except ValueError:
            fault = f"race_time_s is {shown(text)}; write a date as 2026-06-01T13:00:00Z"
            raise Rejected(BAD_VALUE(fault)) from None
        if date.tzinfo is None and self._start:
            date = date.replace(tzinfo=self._start.tzinfo)
        return _unix_s(date) * self.per_unit

    def _on_nearest_day(self, of_day_s: float) -> float:
        """A time of day, which may have passed midnight."""
        midnight_s: float = DAY_S
        if self._start:
            midnight_s = _unix_s(self._start.replace(hour=0, minute=0, second=0, microsecond=0))
        date_s = midnight_s + of_day_s
        return date_s + DAY_S * round(((self._last_s or date_s) - date_s) / DAY_S)


class ClockReader:
    """Reads `race_time_s`. A log's first value may show that it holds dates; a feed must say so."""

    def __init__(self, signal: RaceTime, unit: str, start: datetime | None, is_log: bool) -> None:
        self._signal, self._start, self._is_log = signal, start, is_log
        self._is_settled = unit in DATE_UNITS
        self._reader = (
            Dates(signal, unit, start, is_log)
            if self._is_settled
            else Seconds("race_time_s", signal, unit)
        )

    def read(self, value: object) -> float | None:
        try:
            time_s = self._reader.read(value)
        except Rejected:
            unit = None if self._is_settled else date_unit(value)
            if unit is None or not (self._is_log or unit in LIVE_DATE_UNITS):
                raise
            if not self._is_log:
                raise self._reader.wrong_unit(str(value), f'"{unit}"') from None
            self._reader = Dates(self._signal, unit, self._start, is_log=True)
            self._is_settled = True
            return self._reader.read(value)
        if time_s:
            self._is_settled = True
        return time_s


def _since_midnight_s(text: str) -> float | None:
    parts = _TIME_OF_DAY.fullmatch(text)
    if parts is None or (time_s := read_clock_s(parts["time"])) is None:
        return None
    if not parts["half"]:
        return time_s
    return time_s % (DAY_S / 2) + (DAY_S / 2 if parts["half"].lower() == "pm" else 0)


def _unix_s(date: datetime) -> float:
    """A date with no zone is in the machine's own."""
    try:
        return date.timestamp()
    except (OSError, OverflowError, ValueError):  # a year that the machine cannot place
        return 0.0
