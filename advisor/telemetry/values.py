"""One reader for each field: from a value as a team sends it to the advisor's unit.

A reader returns None for "no data", and raises `Rejected` for a value that it cannot use.
"""

import math
from collections.abc import Mapping
from typing import Generic, Protocol, TypeVar, get_args

from advisor.files.numerals import read_clock_s
from advisor.settings import Settings
from advisor.settings.race import MAX_RACE_LAPS, MAX_RACE_S, MAX_STOPS
from advisor.settings.telemetry import Fraction, Laps, Signal, Soe, Switch, Time
from advisor.telemetry.reading import Flag
from advisor.telemetry.wire import Rejected

MAX_SESSION_CHARS = 200
NO_DATA = frozenset(["", "null", "none", "nil", "nan", "n/a", "na", "#n/a", "-", "--"])

_SWITCH_WORDS = {
    **dict.fromkeys(["true", "1", "yes", "y", "on"], True),
    **dict.fromkeys(["false", "0", "no", "n", "off"], False),
}
_FLAG_WORDS: dict[str, Flag] = {flag: flag for flag in get_args(Flag)} | {"checkered": "chequered"}

Meaning = TypeVar("Meaning")


class Reader(Protocol):
    def read(self, value: object) -> object: ...


def word(value: object) -> str:
    """A value as text, so that 4, 4.0 and " 4" are one word."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip().casefold()


def shown(value: object) -> str:
    """A sender's value, made short and safe to log."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


class Number:
    """A quantity from `low` to `high`, sent as `per_unit` times its value."""

    def __init__(self, name: str, signal: Signal, low: float, high: float, per_unit: float = 1):
        self.name = name
        self.low, self.high, self.per_unit = low, high, per_unit
        self.words = NO_DATA | {word(value) for value in signal.placeholders}
        self.placeholders = {value for value in signal.placeholders if not isinstance(value, str)}

    def read(self, value: object) -> float | None:
        sent = value if type(value) is float else self._number(value)
        if sent is None or sent != sent or sent in self.placeholders:
            return None
        if not self.low <= (scaled := sent / self.per_unit) <= self.high:
            raise self.out_of_range(sent)
        return scaled

    def out_of_range(self, sent: float) -> Rejected:
        return Rejected(
            "out_of_range",
            f"{self.name} is {sent:g}, outside {self.low * self.per_unit:g} to "
            f"{self.high * self.per_unit:g}; if that means no data, add it to "
            f"telemetry.{self.name}.placeholders",
        )

    def wrong_unit(self, sent: float, likely: str) -> Rejected:
        return Rejected(
            "wrong_unit",
            f"{self.name} is {sent:g}, which looks like another unit; "
            f"check telemetry.{self.name}.unit ({likely}?)",
        )

    def from_text(self, text: str) -> float:
        return float(text)

    def _number(self, value: object) -> float | None:
        try:
            if type(value) is int:
                return float(value)
            if isinstance(value, str):
                return None if word(value) in self.words else self.from_text(value.strip())
        except (ValueError, OverflowError):
            pass
        raise Rejected("bad_value", f"{self.name} is {shown(value)}, which is not a number")


class Seconds(Number):
    def __init__(self, name: str, signal: Time, low: float = -MAX_RACE_S) -> None:
        super().__init__(name, signal, low, MAX_RACE_S, 1000 if signal.unit == "ms" else 1)
        self.unit = signal.unit

    def from_text(self, text: str) -> float:
        if ":" not in text:
            return float(text.removesuffix(self.unit))
        clock_s = read_clock_s(text.removeprefix("-"))
        if clock_s is None:
            raise ValueError(text)
        return clock_s * self.per_unit * (-1 if text.startswith("-") else 1)

    def out_of_range(self, sent: float) -> Rejected:
        if self.per_unit == 1 and self.high < sent <= self.high * 1000:
            return self.wrong_unit(sent, '"ms"')
        return super().out_of_range(sent)


class Count(Number):
    def __init__(self, name: str, signal: Signal, high: int) -> None:
        super().__init__(name, signal, 0, high)
        self.ahead = int(isinstance(signal, Laps) and signal.counts == "current")

    def read(self, value: object) -> int | None:
        count = super().read(value)
        if count is None:
            return None
        if not count.is_integer():
            raise Rejected("bad_value", f"{self.name} is {count:g}, which is not a whole number")
        return max(0, int(count) - self.ahead)


class Share(Number):
    """A part of a whole."""

    def __init__(self, name: str, signal: Soe | Fraction, whole: float) -> None:
        super().__init__(name, signal, 0, 1, whole)
        self.unit = signal.unit

    def from_text(self, text: str) -> float:
        if text.endswith("%"):
            return float(text[:-1].replace(",", ".")) * self.per_unit / 100
        return float(text.lower().removesuffix(self.unit))

    def out_of_range(self, sent: float) -> Rejected:
        # Just over the top is a sensor's error, not another unit.
        if 1.1 * self.per_unit < sent <= 100:
            return self.wrong_unit(sent, '"percent"')
        return super().out_of_range(sent)


class Energy(Share):
    def __init__(self, signal: Soe, capacity_kwh: float) -> None:
        whole = {"fraction": 1, "percent": 100, "kwh": capacity_kwh}[signal.unit]
        super().__init__("soe", signal, whole)
        # Only the tracker can tell a flat battery from a zero that stands for no data.
        self.placeholders -= {0}
        self.words -= {"0"}
        self.unit_fits = whole < 5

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
        return super().out_of_range(sent)


class Words(Generic[Meaning]):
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
            raise Rejected(
                "unknown_word",
                f"{self.name} is {shown(value)}; say what it means in telemetry.{self.name}.words",
            ) from None


class SessionName:
    def __init__(self, signal: Signal) -> None:
        self.placeholders = NO_DATA | {word(value) for value in signal.placeholders}

    def read(self, value: object) -> str | None:
        if isinstance(value, float) and not math.isfinite(value):
            return None
        if not isinstance(value, str | int | float) or len(str(value)) > MAX_SESSION_CHARS:
            raise Rejected(
                "bad_value",
                f"session is {shown(value)}; send text of up to {MAX_SESSION_CHARS} characters",
            )
        if word(value) in self.placeholders:
            return None
        text = value.strip() if isinstance(value, str) else word(value)
        # JSON can spell half of a surrogate pair, which no encoder will write out again.
        return text.encode(errors="replace").decode()


def readers(settings: Settings) -> dict[str, Reader]:
    """The reader of each field."""
    given = settings.telemetry
    lap = 100 if given.lap_fraction.unit == "percent" else 1

    def switch(name: str, signal: Switch) -> Reader:
        return Words(name, signal, _SWITCH_WORDS, signal.words)

    return {
        "race_time_s": Seconds("race_time_s", given.race_time_s),
        "remaining_s": Seconds("remaining_s", given.remaining_s),
        "laps": Count("laps", given.laps, MAX_RACE_LAPS),
        "soe": Energy(given.soe, settings.battery.capacity_kwh),
        "lap_fraction": Share("lap_fraction", given.lap_fraction, lap),
        "in_pit": switch("in_pit", given.in_pit),
        "charging": switch("charging", given.charging),
        "flag": Words("flag", given.flag, _FLAG_WORDS, given.flag.words),
        "pit_open": switch("pit_open", given.pit_open),
        "stops_done": Count("stops_done", given.stops_done, MAX_STOPS),
        "stint_start_s": Seconds("stint_start_s", given.stint_start_s, low=0),
        "leader_line_s": Seconds("leader_line_s", given.leader_line_s, low=0),
        "leader_lap_s": Seconds("leader_lap_s", given.leader_lap_s, low=1),
        "driver": SessionName(given.driver),
        "battery_c": Number("battery_c", given.battery_c, -60, 200),
        "session": SessionName(given.session),
    }
