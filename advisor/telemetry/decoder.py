"""From a message in a team's own layout to a reading."""

import re
from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from advisor.notices import Notice
from advisor.notices.inputs import NO_CAR, NO_FIELDS, NOT_AN_OBJECT
from advisor.settings import Settings
from advisor.settings.telemetry import Signal
from advisor.telemetry.fields import CAR, Fields, signals_of
from advisor.telemetry.layout import KeyFinder
from advisor.telemetry.reading import FIELDS, Reading
from advisor.telemetry.totals import Totals
from advisor.telemetry.values import shown, word
from advisor.telemetry.wire import Rejected, unpack, unpack_bare

NATIVE = "advisor_native"  # marks a message that is already in the advisor's fields and units

# On a shared feed, these are the same for every car, so a message need not name one.
_TRACK_WIDE = frozenset(
    ["race_time_s", "remaining_s", "flag", "pit_open", "leader_line_s", "leader_lap_s", "session"]
)


@dataclass(frozen=True, slots=True)
class Decoded:
    """With neither a reading nor a fault, the message was another car's or held no data."""

    reading: Reading | None = None
    faults: tuple[Notice, ...] = ()


@dataclass(frozen=True, slots=True)
class _Route:
    topics: re.Pattern[str]
    layout: KeyFinder
    bare: tuple[str, ...]  # the fields for which the payload may be the value itself


def encode(reading: Reading) -> dict[str, object]:
    """A message for `<prefix>/telemetry` that any decoder reads back, whatever its mapping."""
    return {**reading.carried(), NATIVE: True}


class Decoder:
    """Reads one feed's messages, in their order.

    The fields in `disowned` belong to another source, and are taken only from native messages.
    """

    def __init__(self, settings: Settings, prefix: str, is_log: bool = False) -> None:
        self.disowned: Collection[str] = ()
        self._given = given = settings.telemetry
        self._fields = Fields(settings, is_log)
        self._native_fields = Fields(Settings())
        self._native = KeyFinder({name: name for name in FIELDS})
        self._has_read = False
        self._car = None if given.car is None else word(given.car)

        self._signals = signals_of(settings, is_log)
        own = f"{prefix}/telemetry"
        by_topic: dict[str, dict[str, Signal]] = {own: {}}
        for name, signal in self._signals.items():
            by_topic.setdefault(signal.topic or given.topic or own, {})[name] = signal
        self.topics = tuple(by_topic)
        self.layout = self._layout(self._signals)
        self._routes = [
            _Route(
                _pattern(topic),
                self._layout(carried),
                tuple(name for name, signal in carried.items() if signal.topic),
            )
            for topic, carried in by_topic.items()
        ]

    @property
    def totals(self) -> Totals:
        """What has been added up so far."""
        return self._fields.totals

    def decode(
        self, topic: str, payload: bytes, now_s: float | None = None, retained: bool = False
    ) -> Decoded:
        """Read one MQTT message, which arrived at `now_s`. It never raises."""
        totals = self.totals
        if retained and totals.is_needed:
            self._fields.totals = deepcopy(totals)  # it may be from another day, so it adds nothing
        try:
            return self._route(topic, payload, now_s)
        finally:
            self._fields.totals = totals

    def decode_object(self, document: object) -> Decoded:
        """Read one message that is already unpacked, such as a line of a log. It never raises."""
        return self._decode(document, [self.layout], None)

    def _route(self, topic: str, payload: bytes, now_s: float | None) -> Decoded:
        routes = [route for route in self._routes if route.topics.fullmatch(topic)]
        if not routes or not payload:  # an empty payload clears a retained message
            return Decoded()
        bare = [name for route in routes for name in route.bare]
        try:
            document = unpack_bare(payload) if bare else unpack(payload)
        except Rejected as error:
            return _refused(replace(error.notice, text=f"message on {shown(topic)}: {error}"))
        if bare and not isinstance(document, dict | list):
            return self._read(dict.fromkeys(bare if document is not None else (), document), now_s)
        return self._decode(document, [route.layout for route in routes], now_s)

    def _layout(self, signals: Mapping[str, Signal]) -> KeyFinder:
        paths = {name: signal.key or name for name, signal in signals.items()}
        return KeyFinder(paths | ({CAR: self._given.car_key} if self._given.car_key else {}))

    def _decode(self, document: object, layouts: list[KeyFinder], now_s: float | None) -> Decoded:
        if isinstance(document, list) and self._car is not None:
            ours = (car for car in document if self._is_ours(self.layout.find(car).get(CAR)))
            document = next(ours, None)
            if document is None:
                return Decoded()
        if not isinstance(document, dict):
            return _refused(NOT_AN_OBJECT(f"expected an object, not {shown(document)}"))
        if document.get(NATIVE) is True:
            return self._decoded(*self._native_fields.read(self._native.find(document)))
        found = layouts[0].find(document)
        for layout in layouts[1:]:
            found |= layout.find(document)
        if not found and not self._has_read:
            text = f"no field among the keys {shown(list(document))}; name them with settings"
            return _refused(NO_FIELDS(f"{text} such as telemetry.soe.key"))
        return self._read(found, now_s) if self._car is None else self._read_shared(found, now_s)

    def _is_ours(self, car: object) -> bool:
        return car is not None and word(car) == self._car

    def _read_shared(self, found: dict[str, object], now_s: float | None) -> Decoded:
        car = found.pop(CAR, None)
        if car is not None:
            return self._read(found, now_s) if self._is_ours(car) else Decoded()
        if any(self._signals[name].topic is None for name in found.keys() - _TRACK_WIDE):
            return _refused(NO_CAR("a message does not name its car; check telemetry.car_key"))
        return self._read(found, now_s)

    def _read(self, found: dict[str, object], now_s: float | None) -> Decoded:
        # The car's own clock and count still serve to add up its energy.
        needed = ("race_time_s", "laps") if self.totals.counts_energy else ()
        for name in self.disowned:
            if name not in needed:
                found.pop(name, None)
        values, faults = self._fields.read(found, now_s)
        for name in self.disowned:
            values.pop(name, None)
        return self._decoded(values, faults)

    def _decoded(self, values: dict[str, Any], faults: list[Notice]) -> Decoded:
        self._has_read = self._has_read or bool(values)
        return Decoded(Reading(**values) if values else None, tuple(faults))


def _refused(notice: Notice) -> Decoded:
    return Decoded(None, (notice,))


def _pattern(topic_filter: str) -> re.Pattern[str]:
    """MQTT's wildcards, as a regular expression."""
    pattern = re.escape(topic_filter).replace(r"\+", "[^/]*")
    return re.compile(pattern.replace(r"/\#", "(/.*)?").replace(r"\#", ".*"))
