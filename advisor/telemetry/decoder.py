"""Decoding a message in a team's own layout into a reading."""

import re
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self, TypeAlias

from advisor.notices import Notice
from advisor.notices.inputs import NO_CAR, NO_FIELDS, NOT_AN_OBJECT
from advisor.settings import Settings
from advisor.settings.telemetry import Signal
from advisor.telemetry.fields import CAR, Fields, Parsed, signals_of
from advisor.telemetry.reading import FIELDS, Reading, Values
from advisor.telemetry.totals import Totals
from advisor.telemetry.values import shown, word
from advisor.telemetry.wire import Rejected, unpack, unpack_bare

NATIVE = "advisor_native"  # marks a message that is already in the advisor's fields and units
SHAPES_KEPT = 32

Keys: TypeAlias = list[tuple[Any, str]]

# On a shared feed, these are the same for every car, so a message need not name one.
_TRACK_WIDE = {"race_time_s", "remaining_s", "flag", "pit_open", "session"} | {
    name for name in FIELDS if name.startswith("leader_")
}


@dataclass(frozen=True, slots=True)
class Decoded:
    """What a message held. With no reading and no fault, it was another car's, or empty."""

    reading: Reading | None = None
    faults: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, values: Values, faults: Sequence[Notice]) -> Self:
        """The reading that holds these values, if there are any."""
        return cls(Reading(**values) if values else None, tuple(faults))


class KeyFinder:
    """Finds values by dotted paths, such as `bms.packs.0.soc`, whatever their letter case.

    A flat key with dots in it matches too, so one mapping serves nested JSON and a CSV log.
    """

    def __init__(self, paths: Mapping[str, str]) -> None:
        self.names: dict[str, list[str]] = {}
        self.branches: set[str] = set()
        for name, path in paths.items():
            steps = path.strip().casefold().split(".")
            self.names.setdefault(".".join(steps), []).append(name)
            self.branches.update(".".join(steps[:count]) for count in range(1, len(steps)))

    def find(self, document: object, within: str = "") -> dict[str, object]:
        """The values that are present and not null, by name."""
        if isinstance(document, list):
            document = dict(enumerate(document))
        elif not isinstance(document, dict):
            return {}
        leaves, branches = _wanted_keys(self, within, tuple(document))
        found = {name: value for key, name in leaves if (value := document[key]) is not None}
        for key, path in branches:
            found |= self.find(document[key], path)
        return found


@lru_cache(maxsize=SHAPES_KEPT)
def _wanted_keys(finder: KeyFinder, within: str, keys: tuple[object, ...]) -> tuple[Keys, Keys]:
    """The keys that hold a field, with its name, and those that lead to one, with their path.

    A feed sends the same few shapes of message over and over, so each is searched once.
    """
    paths = [(key, within + str(key).strip().casefold()) for key in keys]
    leaves = [(key, name) for key, path in paths for name in finder.names.get(path, ())]
    return leaves, [(key, path + ".") for key, path in paths if path in finder.branches]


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
        self._native_fields = Fields(Settings(drivers=settings.drivers))
        self._native = KeyFinder({name: name for name in FIELDS})
        self._has_found = False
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
        """The clock, laps and energy that have been added up so far."""
        return self._fields.totals

    def decode(
        self, topic: str, payload: bytes, now_s: float | None = None, retained: bool = False
    ) -> Decoded:
        """Read one MQTT message, which arrived at `now_s`. It never raises."""
        totals = self.totals
        if retained and totals.is_needed:
            self._fields.totals = deepcopy(totals)  # it may be from another day, so it adds nothing
        try:
            return Decoded.of(*self._read_payload(topic, payload, now_s))
        finally:
            self._fields.totals = totals

    def decode_object(self, document: object) -> Decoded:
        """Read one message that is already unpacked. It never raises."""
        return Decoded.of(*self.values_in(document))

    def values_in(self, document: object) -> Parsed:
        """An unpacked message's values, for a log, most of whose rows never become readings."""
        return self._read_document(document, [self.layout], None)

    def _read_payload(self, topic: str, payload: bytes, now_s: float | None) -> Parsed:
        routes = [route for route in self._routes if route.topics.fullmatch(topic)]
        if not routes or not payload:  # an empty payload clears a retained message
            return {}, []
        bare = [name for route in routes for name in route.bare]
        try:
            document = unpack_bare(payload) if bare else unpack(payload)
        except Rejected as error:
            return {}, [replace(error.notice, text=f"message on {shown(topic)}: {error}")]
        if bare and not isinstance(document, dict | list):
            return self._read(dict.fromkeys(bare if document is not None else (), document), now_s)
        return self._read_document(document, [route.layout for route in routes], now_s)

    def _layout(self, signals: Mapping[str, Signal]) -> KeyFinder:
        paths = {name: signal.key or name for name, signal in signals.items()}
        return KeyFinder(paths | ({CAR: self._given.car_key} if self._given.car_key else {}))

    def _read_document(
        self, document: object, layouts: list[KeyFinder], now_s: float | None
    ) -> Parsed:
        if isinstance(document, list) and self._car is not None:
            ours = (car for car in document if self._is_ours(self.layout.find(car).get(CAR)))
            document = next(ours, None)
            if document is None:
                return {}, []
        if not isinstance(document, dict):
            return {}, [NOT_AN_OBJECT(f"expected an object, not {shown(document)}")]
        if document.get(NATIVE) is True:
            self._has_found = True
            return self._native_fields.read(self._native.find(document))
        found: dict[str, object] = {}
        for layout in layouts:
            found |= layout.find(document)
        if not found and not self._has_found:
            text = f"no field among the keys {shown(list(document))}; name them with settings"
            return {}, [NO_FIELDS(f"{text} such as telemetry.soe.key")]
        return self._read(found, now_s) if self._car is None else self._read_shared(found, now_s)

    def _is_ours(self, car: object) -> bool:
        return car is not None and word(car) == self._car

    def _read_shared(self, found: dict[str, object], now_s: float | None) -> Parsed:
        car = found.pop(CAR, None)
        if car is not None:
            return self._read(found, now_s) if self._is_ours(car) else ({}, [])
        if any(self._signals[name].topic is None for name in found.keys() - _TRACK_WIDE):
            return {}, [NO_CAR("a message does not name its car; check telemetry.car_key")]
        return self._read(found, now_s)

    def _read(self, found: dict[str, object], now_s: float | None) -> Parsed:
        for name in self.disowned:
            # The car's own clock and count still serve to add up its energy.
            if not (self.totals.counts_energy and name in ("race_time_s", "laps")):
                found.pop(name, None)
        values, faults = self._fields.read(found, now_s)
        for name in self.disowned:
            values.pop(name, None)
        if values:
            self._has_found = True
        return values, faults


def _pattern(topic_filter: str) -> re.Pattern[str]:
    """MQTT's wildcards, as a regular expression."""
    pattern = re.escape(topic_filter).replace(r"\+", "[^/]*")
    return re.compile(pattern.replace(r"/\#", "(/.*)?").replace(r"\#", ".*"))
