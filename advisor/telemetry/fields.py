"""The fields that a config asks for: where each is found, and how it is read."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias, get_args

from advisor.files.units import UNITS
from advisor.notices import Notice
from advisor.settings import Settings
from advisor.settings.drivers import name_key
from advisor.settings.race import MAX_RACE_LAPS, MAX_STOPS
from advisor.settings.telemetry import Signal, SwitchSignal
from advisor.telemetry import values as kinds
from advisor.telemetry.dates import ClockReader
from advisor.telemetry.reading import FIELDS, Flag, Values
from advisor.telemetry.totals import AMPS, VOLTS, Totals
from advisor.telemetry.wire import Rejected

CAR = "car"  # the name under which `car_key` is found
PACK_VOLTS = (0, 3000)
PACK_AMPS = (-10_000, 10_000)

Parsed: TypeAlias = tuple[Values, list[Notice]]  # with what was wrong with any that are left out

_SWITCH_WORDS = {
    **dict.fromkeys(["true", "1", "yes", "y", "on"], True),
    **dict.fromkeys(["false", "0", "no", "n", "off"], False),
}
_FLAG_WORDS: dict[str, Flag] = {flag: flag for flag in get_args(Flag)} | {"checkered": "chequered"}


def signals_of(settings: Settings, is_log: bool = False) -> dict[str, Signal]:
    """Where each wanted value is found, by name.

    A live feed's `driver` and `battery_c` raise no fault unless the config has a use for them.
    A log's are always read, since calibration finds its own.
    """
    given = settings.telemetry
    signals: dict[str, Signal] = {name: getattr(given, name) for name in FIELDS}
    for name, use in {"driver": settings.drivers, "battery_c": settings.thermal}.items():
        if not (is_log or use or signals[name].key or signals[name].topic):
            del signals[name]
    soe = given.soe
    if soe.volts:
        del signals["soe"]
        signals[VOLTS] = Signal.model_construct(key=soe.volts, topic=soe.volts_topic or soe.topic)
        signals[AMPS] = Signal.model_construct(key=soe.amps, topic=soe.amps_topic or soe.topic)
    return signals


def setting_of(name: str) -> str:
    """The setting that says where a value is found."""
    others = {CAR: "car_key", VOLTS: "soe.volts", AMPS: "soe.amps"}
    return "telemetry." + others.get(name, f"{name}.key")


def unit_setting(name: str) -> tuple[str, str]:
    """The section of `[telemetry]`, and the key in it, that give a value's unit."""
    return ("soe", f"{name}_unit") if name in (VOLTS, AMPS) else (name, "unit")


class Fields:
    """Reads the values of one feed or log, in their order.

    `units` are those that a log's header states. They outrank the config's.
    """

    def __init__(
        self,
        settings: Settings,
        is_log: bool = False,
        units: Mapping[str, str] | None = None,
        beacons_s: Sequence[float] = (),
    ) -> None:
        self.totals = Totals(settings, beacons_s)
        self._readers = _readers(settings, is_log, units or {})
        # Most fields repeat from one message to the next, and are then not read again.
        self._last: dict[str, tuple[object, object]] = dict.fromkeys(
            self._readers, (object(), None)
        )

    def read(self, found: Mapping[str, object], now_s: float | None = None) -> Parsed:
        """Read the values that were found in one message, which arrived at `now_s`."""
        values: Values = {}
        faults = []
        for name, sent in found.items():
            last_sent, value = self._last[name]
            if sent != last_sent or type(sent) is not type(last_sent):
                try:
                    value = self._readers[name].read(sent)
                except Rejected as error:
                    faults.append(error.notice)
                    continue
                self._last[name] = sent, value
            if value is not None:
                values[name] = value
        if self.totals.is_needed:
            faults += self.totals.add_up(values, now_s)
        return values, faults


def _readers(
    settings: Settings, is_log: bool, stated: Mapping[str, str]
) -> dict[str, kinds.Reader]:
    given = settings.telemetry

    def unit(name: str) -> str:
        section, key = unit_setting(name)
        return stated.get(name) or getattr(getattr(given, section), key)

    def seconds(name: str, **limits: float) -> kinds.Reader:
        return kinds.Seconds(name, getattr(given, name), unit(name), **limits)

    def switch(name: str, signal: SwitchSignal) -> kinds.Reader:
        return kinds.Words(name, signal, _SWITCH_WORDS, signal.words)

    def electric(name: str, own: str, limits: tuple[float, float]) -> kinds.Reader:
        reader = kinds.ElectricValue(name, given.soe, unit(name), own, limits)
        reader.section, reader.unit_key = unit_setting(name)
        if name == AMPS:
            reader.placeholders -= {0}  # a car at rest draws none
        return reader

    lap = unit("lap_fraction")
    whole_lap = 1 / UNITS[lap].scale
    return {
        "race_time_s": ClockReader(
            given.race_time_s, unit("race_time_s"), settings.race.start, is_log
        ),
        "remaining_s": seconds("remaining_s"),
        "laps": kinds.Count("laps", given.laps, MAX_RACE_LAPS),
        "soe": kinds.EnergyValue(given.soe, unit("soe"), settings.battery.capacity_kwh),
        VOLTS: electric(VOLTS, "v", PACK_VOLTS),
        AMPS: electric(AMPS, "a", PACK_AMPS),
        "lap_fraction": kinds.Share("lap_fraction", given.lap_fraction, lap, whole_lap),
        "in_pit": switch("in_pit", given.in_pit),
        "charging": switch("charging", given.charging),
        "flag": kinds.Words("flag", given.flag, _FLAG_WORDS, given.flag.words),
        "pit_open": switch("pit_open", given.pit_open),
        "stops_done": kinds.Count("stops_done", given.stops_done, MAX_STOPS),
        "stint_start_s": seconds("stint_start_s", low=0),
        "leader_line_s": seconds("leader_line_s", low=0),
        "leader_lap_s": seconds("leader_lap_s", low=1),
        "leader_stop_s": seconds("leader_stop_s", low=0),
        "driver": kinds.Text("driver", given.driver, _driver_names(settings)),
        "battery_c": kinds.TemperatureValue(given.battery_c, unit("battery_c")),
        "session": kinds.Text("session", given.session),
    }


def _driver_names(settings: Settings) -> dict[str, str]:
    """The name that each code or spelling stands for, as `[[drivers]]` has it."""
    listed = {name_key(driver.name): driver.name for driver in settings.drivers}
    codes = settings.telemetry.driver.words
    return listed | {code: listed.get(name_key(name), name) for code, name in codes.items()}
