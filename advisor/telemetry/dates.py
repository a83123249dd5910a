"""The race clock, from a feed that may send it as a date."""

import re
from contextlib import suppress
from datetime import datetime, tzinfo

from dateutil import parser

from advisor.notices.inputs import BAD_VALUE, NO_START, OUT_OF_RANGE
from advisor.settings.race import MAX_RACE_S
from advisor.settings.telemetry import RaceTime
from advisor.telemetry.values import Number, Seconds, shown
from advisor.telemetry.wire import Rejected

# How many of each make a second. The finest two are no settings, and are only found in logs.
UNIX_UNITS = {"unix": 1, "unix_ms": 1e3, "unix_us": 1e6, "unix_ns": 1e9}
DAY_S = 86400
DATE_UNITS = UNIX_UNITS | {"iso": 1, "serial": 1 / DAY_S}
LIVE_DATE_UNITS = ("unix", "unix_ms", "iso")
SERIAL_1970 = 25569  # a spreadsheet stores a date as the days since 1899, in local time
SERIAL_DAYS = (36526, 73051)  # 2000 to 2100
MAX_DATE_CHARS = 64
UNIX_S = (1e9, 2.1e9)  # 2001 to 2036, short of the 2^31 − 1 that loggers send for no data

_ANY_DAY = datetime.fromisoformat("2000-01-01")
_HAS_TIME = re.compile(r"\d:\d\d")


def date_unit(value: object) -> str | None:
    """The unit of date that a value which is no plain time must be in, if there is one."""
    if isinstance(value, str):
        if _parse(value):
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
        if unit == "serial":
            ahead = start.astimezone(start.tzinfo).utcoffset() if start else None
            self.zero = SERIAL_1970 + (ahead.total_seconds() / DAY_S if ahead else 0)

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
        zone = self._start.tzinfo if self._start else None
        with suppress(ValueError):
            date = datetime.fromisoformat(text.replace("/", "-").replace(" UTC", "Z"))
            return _unix_s(date.replace(tzinfo=date.tzinfo or zone)) * self.per_unit
        # Of 01/02/2026 13:00:00, only the time is read: nothing says which figure is the day.
        if (of_day := _parse(text, zone)) is None:
            fault = f"race_time_s is {shown(text)}; write a date as 2026-06-01T13:00:00Z"
            raise Rejected(BAD_VALUE(fault))
        return self._on_nearest_day((of_day - _midnight(of_day)).total_seconds()) * self.per_unit

    def _on_nearest_day(self, of_day_s: float) -> float:
        """The Unix time of a time of day, which may have passed midnight."""
        date_s = of_day_s + (_unix_s(_midnight(self._start)) if self._start else DAY_S)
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


def _parse(text: str, zone: tzinfo | None = None) -> datetime | None:
    """A time of day, with or without a date, in any usual spelling."""
    if len(text) > MAX_DATE_CHARS or not _HAS_TIME.search(text):
        return None
    try:
        # A zone's letters are ambiguous, so only an offset counts.
        date = parser.parse(text, default=_ANY_DAY, tzinfos=lambda _, offset_s: offset_s)
        return date.astimezone(zone) if zone and date.tzinfo else date
    except (ValueError, ArithmeticError):
        return None


def _midnight(date: datetime) -> datetime:
    return date.replace(hour=0, minute=0, second=0, microsecond=0)


def _unix_s(date: datetime) -> float:
    """The Unix time of a date. One with no zone is in the machine's own."""
    try:
        return date.timestamp()
    except (OSError, OverflowError, ValueError):  # a year that the machine cannot place
        return 0.0
