"""One reader for each kind of field: from a value as a team sends it to the advisor's unit.

A reader returns None for "no data", and raises `Rejected` for a value that it cannot use.
"""

import math
import re
from collections.abc import Mapping
from typing import Generic, Protocol, TypeVar

from advisor.files.numerals import read_clock_s
from advisor.files.units import UNITS, unit_named
from advisor.notices.inputs import BAD_VALUE, OUT_OF_RANGE, UNKNOWN_WORD, WRONG_UNIT
from advisor.settings.drivers import name_key
from advisor.settings.race import MAX_RACE_S
from advisor.settings.telemetry import LapSignal, Signal, Soe
from advisor.telemetry.wire import Rejected

MAX_NAME_CHARS = 200
MAX_USED_PACKS = 1e6  # a counter of energy used may be as old as the car
BATTERY_C = (-60, 200)
ROUNDING = 1e-6  # a sender's arithmetic may put a full battery this far over
FULL_SCALE = frozenset(2**bits - 1 for bits in (7, 8, 15, 16, 31, 32))  # as sent for no data
NO_DATA = frozenset(["", "null", "none", "nil", "nan", "n/a", "na", "#n/a", "-", "--"])

_WITH_UNIT = re.compile(r"([-+.\d]+)\s*(\D+)")

Meaning = TypeVar("Meaning")


class Reader(Protocol):
    def read(self, value: object) -> object: ...


def word(value: object) -> str:
    """A value as text, so that 4, 4.0 and " 4" are one word."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return name_key(str(value))


def shown(value: object) -> str:
    """A sender's value, made short and safe to log."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


class Number:
    """A quantity from `low` to `high`, sent as `zero` plus `per_unit` times its value."""

    unit = ""  # which text may name after the figure
    unit_key = "unit"
    zero = 0.0

    def __init__(self, name: str, signal: Signal, low: float, high: float, per_unit: float = 1):
        self.name = self.section = name
        self.low, self.high, self.per_unit = low, high, per_unit
        self.words = NO_DATA | {word(value) for value in signal.placeholders}
        self.placeholders = {value for value in signal.placeholders if not isinstance(value, str)}

    def read(self, value: object) -> float | None:
        sent = value if type(value) is float else self._number(value)
        if sent is None or sent != sent or sent in self.placeholders:
            return None
        if self.low <= (scaled := (sent - self.zero) / self.per_unit) <= self.high:
            return scaled
        nearest = min(max(scaled, self.low), self.high)
        if abs(scaled - nearest) > ROUNDING:
            raise self.out_of_range(sent)
        return float(nearest)

    def out_of_range(self, sent: float) -> Rejected:
        low, high = (self.zero + limit * self.per_unit for limit in (self.low, self.high))
        check_unit = f"check telemetry.{self.section}.{self.unit_key}, or " if self.unit else ""
        text = (
            f"{self.name} is {sent:g}, outside {low:g} to {high:g}; {check_unit}if that means no "
            f"data, add it to telemetry.{self.section}.placeholders"
        )
        return Rejected(OUT_OF_RANGE(text))

    def wrong_unit(self, sent: float | str, likely: str) -> Rejected:
        figure = shown(sent) if isinstance(sent, str) else f"{sent:g}"
        text = (
            f"{self.name} is {figure}, which looks like another unit; "
            f"check telemetry.{self.section}.{self.unit_key} ({likely}?)"
        )
        return Rejected(WRONG_UNIT(text))

    def from_text(self, text: str) -> float:
        parts = _WITH_UNIT.fullmatch(text)
        if parts and self.unit and unit_named(parts[2]) is UNITS[self.unit]:
            return float(parts[1])
        return float(text)

    def _number(self, value: object) -> float | None:
        try:
            if type(value) is int:
                return float(value)
            if isinstance(value, str):
                return None if word(value) in self.words else self.from_text(value.strip())
        except (ValueError, OverflowError):
            pass
        raise Rejected(BAD_VALUE(f"{self.name} is {shown(value)}, which is not a number"))


class Seconds(Number):
    """A time, as a number or as `h:mm:ss.mmm`."""

    def __init__(self, name: str, signal: Signal, unit: str, low: float = -MAX_RACE_S) -> None:
        super().__init__(name, signal, low, MAX_RACE_S, 1 / UNITS[unit].scale)
        self.unit = unit

    def from_text(self, text: str) -> float:
        if ":" not in text:
            return super().from_text(text)
        clock_s = read_clock_s(text.removeprefix("-"))
        if clock_s is None:
            raise ValueError(text)
        return clock_s * self.per_unit * (-1 if text.startswith("-") else 1)

    def out_of_range(self, sent: float) -> Rejected:
        if self.per_unit == 1 and self.high < sent <= self.high * 1000:
            return self.wrong_unit(sent, '"ms"')
        return super().out_of_range(sent)


class Count(Number):
    """A whole number. That of the current lap becomes the number of laps completed."""

    def __init__(self, name: str, signal: Signal, high: int) -> None:
        super().__init__(name, signal, 0, high)
        self.ahead = 1 if isinstance(signal, LapSignal) and signal.counts == "current" else 0

    def read(self, value: object) -> int | None:
        count = super().read(value)
        if count is None:
            return None
        if not count.is_integer():
            raise Rejected(BAD_VALUE(f"{self.name} is {count:g}, which is not a whole number"))
        return max(0, int(count) - self.ahead)


class Share(Number):
    """A part of a whole."""

    def __init__(self, name: str, signal: Signal, unit: str, whole: float) -> None:
        super().__init__(name, signal, 0, 1, whole)
        self.unit = unit

    def from_text(self, text: str) -> float:
        if text.endswith("%"):
            return float(text[:-1].replace(",", ".")) * self.per_unit / 100
        return super().from_text(text)

    def out_of_range(self, sent: float) -> Rejected:
        # Just over the top is a sensor's error, not another unit.
        if 1.1 * self.per_unit < sent <= 100:
            return self.wrong_unit(sent, '"percent"')
        return super().out_of_range(sent)


class EnergyValue(Share):
    """Energy held or used, as a share of the battery's capacity."""

    def __init__(self, signal: Soe, unit: str, capacity_kwh: float) -> None:
        stated = UNITS[unit]
        is_share = stated.kind == "share"
        whole = 1 / stated.scale if is_share else UNITS["kwh"].convert(capacity_kwh, stated)
        super().__init__("soe", signal, unit, whole)
        self.unit_fits = whole < 5 or signal.counts != "held"
        if signal.counts == "held":
            # Only the tracker can tell a flat battery from a zero that stands for no data.
            self.placeholders -= {0}
            self.words -= {"0"}
        elif not is_share:
            self.low, self.high = -MAX_USED_PACKS, MAX_USED_PACKS
        else:
            self.low = -1

    def read(self, value: object) -> float | None:
        soe = super().read(value)
        if soe and not self.unit_fits:
            # A feed that has never been above 1% or 1 kWh is far more likely to be a fraction.
            if soe * self.per_unit <= 1:
                raise self.wrong_unit(soe * self.per_unit, '"fraction"')
            self.unit_fits = True
        return soe

    def out_of_range(self, sent: float) -> Rejected:
        if self.unit == "fraction" and 1.1 < sent <= 100:
            return self.wrong_unit(sent, '"percent" or "kwh"')
        if self.unit == "fraction" and sent > 100 and sent not in FULL_SCALE:
            return self.wrong_unit(sent, '"wh", "kj" or "j"')
        return super().out_of_range(sent)


class Measure(Number):
    """A quantity that is sent in `unit`, and wanted in another of its kind."""

    def __init__(
        self, name: str, signal: Signal, unit: str, wanted: str, limits: tuple[float, float]
    ) -> None:
        sent, own = UNITS[unit], UNITS[wanted]
        super().__init__(name, signal, *limits, own.scale / sent.scale)
        self.unit, self.zero = unit, own.convert(0, sent)


class ElectricValue(Measure):
    """The pack's voltage or its current."""

    def out_of_range(self, sent: float) -> Rejected:
        if self.per_unit == 1 and self.low <= sent / 1000 <= self.high and sent not in FULL_SCALE:
            return self.wrong_unit(sent, f'"m{self.unit}"')
        return super().out_of_range(sent)


class TemperatureValue(Measure):
    """The battery's temperature, in °C."""

    def __init__(self, signal: Signal, unit: str) -> None:
        super().__init__("battery_c", signal, unit, "c", BATTERY_C)

    def out_of_range(self, sent: float) -> Rejected:
        if self.unit == "c" and 260 < sent < 360:
            return self.wrong_unit(sent, '"k"')
        return super().out_of_range(sent)


class Words(Generic[Meaning]):
    """One of a few meanings, by its word or number."""

    def __init__(self, name: str, signal: Signal, *vocabularies: Mapping[str, Meaning]) -> None:
        self.name = name
        self.meanings: dict[str, Meaning | None] = dict.fromkeys(NO_DATA)
        for vocabulary in vocabularies:
            self.meanings |= {word(text): meaning for text, meaning in vocabulary.items()}
        self.meanings |= dict.fromkeys(map(word, signal.placeholders))

    def read(self, value: object) -> Meaning | None:
        try:
            return self.meanings[word(value)]
        except KeyError:
            setting = f"telemetry.{self.name}.words"
            text = f"{self.name} is {shown(value)}; say what it means in {setting}"
            raise Rejected(UNKNOWN_WORD(text)) from None


class Text:
    """A name, of a session or a driver. `words` gives the names that codes stand for."""

    def __init__(self, name: str, signal: Signal, words: Mapping[str, str] | None = None) -> None:
        self.name = name
        self.names = {word(code): meaning for code, meaning in (words or {}).items()}
        self.placeholders = NO_DATA | {word(value) for value in signal.placeholders}

    def read(self, value: object) -> str | None:
        if isinstance(value, float) and not math.isfinite(value):
            return None
        if not isinstance(value, str | int | float) or len(str(value)) > MAX_NAME_CHARS:
            text = f"{self.name} is {shown(value)}; send text of up to {MAX_NAME_CHARS} characters"
            raise Rejected(BAD_VALUE(text))
        if word(value) in self.placeholders:
            return None
        text = value.strip() if isinstance(value, str) else word(value)
        # JSON can spell half of a surrogate pair, which no encoder will write out again.
        return self.names.get(word(value)) or text.encode(errors="replace").decode()
