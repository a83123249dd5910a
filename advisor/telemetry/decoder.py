"""From a message in a team's own layout to a reading."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from advisor.settings import Settings
from advisor.settings.telemetry import Signal
from advisor.telemetry.layout import Layout
from advisor.telemetry.reading import FIELDS, Reading
from advisor.telemetry.values import Reader, readers, shown, word
from advisor.telemetry.wire import Rejected, unpack, unpack_bare

CAR = "car"  # the name under which a layout finds `car_key`
NATIVE = "advisor_native"  # marks a message that is already in the advisor's fields and units

# On a shared feed, these are the same for every car, so a message need not name one.
_TRACK_WIDE = frozenset(
    ["race_time_s", "remaining_s", "flag", "pit_open", "leader_line_s", "leader_lap_s", "session"]
)


@dataclass(frozen=True, slots=True)
class Fault:
    """Why a message, or one value in it, was left out."""

    code: str
    text: str


@dataclass(frozen=True, slots=True)
class Decoded:
    """With neither a reading nor a fault, the message was another car's or held no data."""

    reading: Reading | None = None
    faults: tuple[Fault, ...] = ()


@dataclass(frozen=True, slots=True)
class _Route:
    topics: re.Pattern[str]
    layout: Layout
    bare: tuple[str, ...]  # the fields for which the payload may be the value itself


def encode(reading: Reading) -> dict[str, object]:
    """A message for `<prefix>/telemetry` that any decoder reads back, whatever its mapping."""
    return {**reading.carried(), NATIVE: True}


class Decoder:
    def __init__(self, settings: Settings, prefix: str) -> None:
        self._given = given = settings.telemetry
        self._readers = readers(settings)
        self._native_readers = readers(Settings())
        self._native = Layout({name: name for name in FIELDS})
        self._has_read = False
        self._car = None if given.car is None else word(given.car)

        signals: dict[str, Signal] = {name: getattr(given, name) for name in FIELDS}
        own = f"{prefix}/telemetry"
        by_topic: dict[str, dict[str, Signal]] = {own: {}}
        for name, signal in signals.items():
            by_topic.setdefault(signal.topic or given.topic or own, {})[name] = signal
        self.topics = tuple(by_topic)
        self.layout = self._layout(signals)
        self._routes = [
            _Route(
                _pattern(topic),
                self._layout(carried),
                tuple(name for name, signal in carried.items() if signal.topic),
            )
            for topic, carried in by_topic.items()
        ]

    def decode(self, topic: str, payload: bytes) -> Decoded:
        """Read one MQTT message. It never raises."""
        routes = [route for route in self._routes if route.topics.fullmatch(topic)]
        if not routes or not payload:  # an empty payload clears a retained message
            return Decoded()
        bare = [name for route in routes for name in route.bare]
        try:
            document = unpack_bare(payload) if bare else unpack(payload)
        except Rejected as error:
            return _refused(error.code, f"message on {shown(topic)}: {error}")
        if bare and not isinstance(document, dict | list):
            return self._read(dict.fromkeys(bare if document is not None else (), document))
        return self._decode(document, [route.layout for route in routes])

    def decode_object(self, document: object) -> Decoded:
        """Read one message that is already unpacked, such as a line of a log. It never raises."""
        return self._decode(document, [self.layout])

    def _layout(self, signals: Mapping[str, Signal]) -> Layout:
        paths = {name: signal.key or name for name, signal in signals.items()}
        return Layout(paths | ({CAR: self._given.car_key} if self._given.car_key else {}))

    def _decode(self, document: object, layouts: list[Layout]) -> Decoded:
        if isinstance(document, list) and self._car is not None:
            ours = (car for car in document if self._is_ours(self.layout.find(car).get(CAR)))
            document = next(ours, None)
            if document is None:
                return Decoded()
        if not isinstance(document, dict):
            return _refused("not_an_object", f"expected an object, not {shown(document)}")
        if document.get(NATIVE) is True:
            return self._read(self._native.find(document), self._native_readers)
        found = layouts[0].find(document)
        for layout in layouts[1:]:
            found |= layout.find(document)
        if not found and not self._has_read:
            return _refused(
                "no_fields",
                f"no field among the keys {shown(list(document))}; name them with settings such "
                "as telemetry.soe.key",
            )
        return self._read(found) if self._car is None else self._read_shared(found)

    def _is_ours(self, car: object) -> bool:
        return car is not None and word(car) == self._car

    def _read_shared(self, found: dict[str, object]) -> Decoded:
        car = found.pop(CAR, None)
        if car is not None:
            return self._read(found) if self._is_ours(car) else Decoded()
        if any(getattr(self._given, name).topic is None for name in found.keys() - _TRACK_WIDE):
            return _refused("no_car", "a message does not name its car; check telemetry.car_key")
        return self._read(found)

    def _read(self, found: Mapping[str, object], by: Mapping[str, Reader] | None = None) -> Decoded:
        by = by or self._readers
        values: dict[str, Any] = {}
        faults: tuple[Fault, ...] = ()
        for name, sent in found.items():
            try:
                if (value := by[name].read(sent)) is not None:
                    values[name] = value
            except Rejected as error:
                faults += (Fault(error.code, str(error)),)
        if not values:
            return Decoded(None, faults)
        self._has_read = True
        return Decoded(Reading(**values), faults)


def _refused(code: str, text: str) -> Decoded:
    return Decoded(None, (Fault(code, text),))


def _pattern(topic_filter: str) -> re.Pattern[str]:
    """MQTT's wildcards, as a regular expression."""
    pattern = re.escape(topic_filter).replace(r"\+", "[^/]*")
    return re.compile(pattern.replace(r"/\#", "(/.*)?").replace(r"\#", ".*"))
