"""Settings that map a team's telemetry onto the advisor's fields."""

import re
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictFloat,
    ValidationInfo,
    model_validator,
)

from advisor.settings.base import ANY_CASE, Duration, Section

FlagName = Literal["green", "fcy", "vsc", "code60", "sc", "red", "chequered"]

_TOPIC_FILTER = re.compile(r"(([^/+#\0]*|\+)/)*([^/+#\0]*|\+|#)")


def _topic_filter(topic: str, info: ValidationInfo) -> str:
    is_config = info.context is not None  # an old journal's settings must still open
    if is_config and topic.startswith(("$share/", "$queue/")):
        raise ValueError(
            "a shared subscription deals messages out among its clients, and the advisor needs "
            "them all; give the topic without that prefix"
        )
    if not _TOPIC_FILTER.fullmatch(topic):
        raise ValueError("+ must stand alone between slashes, and # alone at the end")
    return topic


def _text_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, UnicodeError):
        raise ValueError('give the name of an encoding, such as "cp1251" or "shift_jis"') from None
    return name


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_as_text)]
Topic = Annotated[Name, AfterValidator(_topic_filter)]


class Signal(Section):
    """Where one field is found."""

    key: Name | None = Field(
        None,
        description="Its key in a message, dotted when nested, or its column in a CSV log. "
        "Default: the field's own name.",
    )
    topic: Topic | None = Field(
        None, description="A topic of its own, with a bare value or an object that holds `key`."
    )
    placeholders: tuple[StrictFloat | str, ...] = Field(
        (), description="Values that stand for no data, as they are sent, such as `[0, 65535]`."
    )


class Time(Signal):
    unit: Annotated[Literal["s", "ms"], ANY_CASE] = Field(
        "s", description="Of a number: `s` or `ms`. Text such as `1:02:03.456` is always read."
    )


class RaceTime(Signal):
    unit: Annotated[Literal["s", "ms", "unix", "unix_ms", "iso", "serial"], ANY_CASE] = Field(
        "s",
        description="`s` or `ms`; or a date as `unix`, `unix_ms`, `iso` or a spreadsheet's "
        "`serial`, counted from `race.start`. Text such as `1:02:03.456` is always read.",
    )
    counts: Annotated[Literal["race", "lap"], ANY_CASE] = Field(
        "race",
        description="`race`, or `lap` for a timer that restarts each lap or a row's own lap time.",
    )

    @model_validator(mode="after")
    def _a_date_runs_on(self) -> Self:
        if self.counts == "lap" and self.unit not in ("s", "ms"):
            raise ValueError('counts = "lap" needs the unit s or ms, as a date does not restart')
        return self


class LapSignal(Signal):
    counts: Annotated[Literal["completed", "current"], ANY_CASE] = Field(
        "completed", description="`completed` laps, or the number of the `current` lap."
    )
    resets: bool = Field(
        False, description="A count that starts again, as at a power cycle, is added on."
    )


class Soe(Signal):
    unit: Annotated[Literal["fraction", "percent", "kwh", "wh", "kj", "j"], ANY_CASE] = Field(
        "fraction", description="`fraction` or `percent` of capacity, `kwh`, `wh`, `kj` or `j`."
    )
    counts: Annotated[Literal["held", "used", "lap"], ANY_CASE] = Field(
        "held", description="Energy `held`, `used` so far, or used on this `lap`."
    )
    resets: bool = Field(
        False,
        description="A count of energy `used` that starts again is added on. "
        "Otherwise that means a fresh charge.",
    )
    volts: Name | None = Field(
        None, description="Key of the pack's voltage, to integrate in place of a reading."
    )
    amps: Name | None = Field(None, description="Key of its current. Positive amps discharge.")
    volts_unit: Annotated[Literal["v", "mv"], ANY_CASE] = Field("v", description="`v` or `mv`.")
    amps_unit: Annotated[Literal["a", "ma"], ANY_CASE] = Field("a", description="`a` or `ma`.")
    volts_topic: Topic | None = Field(None, description="A topic of their own for `volts`.")
    amps_topic: Topic | None = Field(None, description="A topic of their own for `amps`.")
    start: float | None = Field(
        None,
        ge=0,
        le=1,
        description="For energy used, or volts and amps: the state of energy at the first "
        "reading. Default: `battery.soe_max`.",
    )
    measured: bool = Field(
        True, description="False for a feed with no energy reading: it is estimated from the start."
    )
    max_jump: float = Field(
        0.03,
        gt=0,
        le=1,
        description="Share of capacity by which a reading may differ from what is possible, "
        "and still be believed at once.",
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.volts is None) != (self.amps is None):
            raise ValueError("set both volts and amps, or neither")
        if self.volts is None and (self.volts_topic or self.amps_topic):
            raise ValueError("volts_topic and amps_topic need the keys volts and amps")
        return self


class Fraction(Signal):
    unit: Annotated[Literal["fraction", "percent"], ANY_CASE] = Field(
        "fraction", description="`fraction` or `percent` of a lap."
    )


class SwitchSignal(Signal):
    words: dict[str, bool] = Field(
        default_factory=dict,
        description='Words for true and false, such as `{ B = true, "" = false }`.',
    )


class FlagSignal(Signal):
    words: dict[str, Annotated[FlagName, ANY_CASE]] = Field(
        default_factory=dict,
        description='Words or numbers for the flags, such as `{ GF = "green", 4 = "sc" }`.',
    )


class Names(Signal):
    words: dict[str, Name] = Field(
        default_factory=dict, description='Numbers or codes for the drivers, such as `{ 1 = "A" }`.'
    )


class TemperatureSignal(Signal):
    unit: Annotated[Literal["c", "f", "k"], ANY_CASE] = Field(
        "c", description="`c` for °C, `f` for °F or `k` for kelvin."
    )


class Session(Signal):
    only: Name | None = Field(None, description="Follow this session, and ignore every other.")


class Telemetry(Section):
    topic: Topic | None = Field(
        None,
        description="Carries every field that has no topic of its own. "
        "Default: `<prefix>/telemetry`.",
    )
    car_key: Name | None = Field(
        None, description="Key or column that names the car, where several share a feed."
    )
    car: Name | None = Field(None, description='Our car under `car_key`. "007" is not "7".')
    encoding: Annotated[Name, AfterValidator(_text_encoding)] | None = Field(
        None,
        description="A log's encoding, such as `cp1251` or `shift_jis`. "
        "Default: UTF-8, UTF-16, UTF-32 or Windows-1252, as detected.",
    )
    stale_after_s: Duration = Field(
        15,
        gt=0,
        description="Silence after which the call is withdrawn. "
        "A feed that sends once a lap gets two laps.",
    )
    delay_s: float = Field(
        0.2,
        ge=0,
        le=1.5,
        description="How long a message usually takes from the car. The dash allows for it.",
    )
    pit_debounce_s: Duration = Field(
        3, description="A doubtful change of `in_pit` must last this long to be believed."
    )
    drive_through_s: Duration = Field(
        40, description="A shorter visit to the pit lane, with no sign of a stop, is not one."
    )
    max_rate_hz: float = Field(
        200, ge=1, description="Above this many messages a second, the fast signals are thinned."
    )
    race_time_s: RaceTime = Field(default_factory=RaceTime)
    remaining_s: Time = Field(default_factory=Time)
    laps: LapSignal = Field(default_factory=LapSignal)
    soe: Soe = Field(default_factory=Soe)
    lap_fraction: Fraction = Field(default_factory=Fraction)
    in_pit: SwitchSignal = Field(default_factory=SwitchSignal)
    charging: SwitchSignal = Field(default_factory=SwitchSignal)
    flag: FlagSignal = Field(default_factory=FlagSignal)
    pit_open: SwitchSignal = Field(default_factory=SwitchSignal)
    stops_done: Signal = Field(default_factory=Signal)
    stint_start_s: Time = Field(default_factory=Time)
    leader_line_s: Time = Field(default_factory=Time)
    leader_lap_s: Time = Field(default_factory=Time)
    leader_stop_s: Time = Field(default_factory=Time)
    driver: Names = Field(default_factory=Names)
    battery_c: TemperatureSignal = Field(default_factory=TemperatureSignal)
    session: Session = Field(default_factory=Session)

    def changed(self, name: str, **keys: object) -> Self:
        """A copy, with some keys of one field's section set."""
        return self.model_copy(update={name: getattr(self, name).model_copy(update=keys)})

    @model_validator(mode="after")
    def _car_has_key(self) -> Self:
        if (self.car is None) != (self.car_key is None):
            raise ValueError("set both telemetry.car_key and telemetry.car, or neither")
        return self
