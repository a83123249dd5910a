"""Units as people write them, and the conversions among those of one kind."""

import math
import re
import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit. A value in it is `value × scale + offset` in the first unit of its kind."""

    name: str
    kind: str
    scale: float
    offset: float = 0.0

    def convert(self, value: float, to: "Unit") -> float:
        """`value` in another unit of the same kind."""
        if to is self:
            return value
        return (value * self.scale + self.offset - to.offset) / to.scale


# The first spelling is the unit's name.
_SCALES: dict[str, dict[str, float]] = {
    "time": {
        "s sec secs second seconds unixtime hh:mm:ss h:mm:ss mm:ss m:ss": 1,
        "ms msec millis milliseconds": 0.001,
        "us \u03bcs usec micros microseconds": 1e-6,
        "ns nsec nanos nanoseconds": 1e-9,
        "min mins minutes": 60,
        "h hr hrs hours": 3600,
    },
    "length": {
        "m metre metres meter meters": 1,
        "km": 1000,
        "cm": 0.01,
        "mm": 0.001,
        "ft feet": 0.3048,
        "mi mile miles": 1609.344,
    },
    "energy": {"wh": 1, "kwh": 1000, "j joules": 1 / 3600, "kj": 1 / 3.6, "mj": 1000 / 3.6},
    "power": {"w watts": 1, "kw": 1000},
    "torque": {"nm": 1, "lbft ftlb lbfft ftlbf ftlbs": 1.3558179483},
    "rotation": {"rpm 1/min r/min rev/min": 1, "rad/s radps": 30 / math.pi},
    "angle": {"deg degree degrees ° o dd decimal decimaldegrees": 1, "rad radians": 180 / math.pi},
    "curvature": {"1/m rad/m radpm 1pm 1m /m": 1, "1/km /km": 0.001},
    "speed": {"m/s mps": 1, "km/h kmh kph kmph": 1 / 3.6, "mph": 0.44704},
    "voltage": {"v volt volts": 1, "mv": 0.001, "kv": 1000},
    "current": {"a amp amps": 1, "ma": 0.001, "ka": 1000},
    "share": {"fraction": 1, "% pct percent": 0.01},
    "count": {"laps": 1},
}
_TEMPERATURES = {
    "c °c oc degc celsius": (1, 0),
    "f °f degf fahrenheit": (5 / 9, -160 / 9),
    "k kelvin": (1, -273.15),
}
_PER = re.compile(r"(?<![a-z])per(?![a-z])")
_PADDING = str.maketrans("", "", " .-_*·⋅()[]{}")


def _by_spelling() -> dict[str, Unit]:
    units = {
        spellings: Unit(spellings.split()[0], kind, scale)
        for kind, scales in _SCALES.items()
        for spellings, scale in scales.items()
    }
    for spellings, (scale, offset) in _TEMPERATURES.items():
        units[spellings] = Unit(spellings.split()[0], "temperature", scale, offset)
    return {spelling: unit for spellings, unit in units.items() for spelling in spellings.split()}


UNITS = _by_spelling()


def unit_named(text: str) -> Unit | None:
    """The unit that "kWh", "[N·m]" or "°C" stands for, if it is known. "Wh/lap" is Wh."""
    spelling = _PER.sub("/", unicodedata.normalize("NFKC", text).casefold()).translate(_PADDING)
    return UNITS.get(spelling.removesuffix("/lap"))
