"""Columns that a reader wants, and the headings under which people write them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from advisor.files.units import UNITS, Unit, unit_named

NEAREST_SHOWN = 3
MAX_HEADING_CHARS = 200

_BRACKETED = re.compile(r"(.+?)[(\[{]([^()\[\]{}]*)[)\]}](\s*\*\w+)?")
_ENDS_IN_PER = re.compile(r"[\s_]per$", re.IGNORECASE)
_BREAK = re.compile(r"[\s_,/]+(?:in )?")


def key_of(text: str) -> str:
    """A name without its letter case, spaces and punctuation. Yet `lap_s` is not `laps`."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())
    if len(words) > 1 and words[-1] == "s":
        words[-1] = "_s"
    return "".join(words) or text


@dataclass(frozen=True, slots=True)
class Heading:
    """A column's name in a file. `stem` is its key without the unit."""

    text: str
    key: str
    stem: str
    unit: Unit | None = None
    strange_unit: str = ""  # stated in the row of units, and not known

    def over(self, stated: str) -> "Heading":
        """This heading with its cell in the row of units."""
        unit = unit_named(stated)
        if unit and self.unit and unit.kind != self.unit.kind:
            return replace(self, stem=self.key, unit=unit)  # the end of "Cell A" was no unit
        if unit and self.unit in (None, unit):
            return replace(self, unit=unit)
        is_word = re.search("[A-Za-z]", stated) and ":" not in stated
        return replace(self, strange_unit=stated) if unit or (is_word and not self.unit) else self


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    """Part "Energy (Wh)", "Time[s]" or "energy_wh" into a name and a unit."""
    text = text[:MAX_HEADING_CHARS]
    key, plain = key_of(text), unicodedata.normalize("NFKC", text)
    if (bracketed := _BRACKETED.fullmatch(plain)) and (unit := unit_named(bracketed[2])):
        return Heading(text, key, key_of(bracketed[1]), unit)
    for gap in _BREAK.finditer(plain, 1):
        name, unit = plain[: gap.start()], unit_named(plain[gap.end() :])
        if unit and not _ENDS_IN_PER.search(name):  # `km_per_kwh` is no energy
            return Heading(text, key, key_of(name), unit)
    return Heading(text, key, key)


@dataclass(frozen=True)
class Column:
    """A wanted column. Its numbers are converted to `unit`, which is assumed where none is stated.

    `name` is the caller's key and the best spelling. `spellings` are others, best first, without
    units. A heading in a unit of another kind is no match: "Speed (km/h)" is not a motor's speed.
    """

    name: str
    spellings: tuple[str, ...] = ()
    unit: str = ""
    only: str = ""  # the one heading to look for, if the user gave it

    @classmethod
    def named(cls, name: str) -> "Column":
        """The column whose name, such as `energy_kwh`, says all that there is to say."""
        unit = heading_of(name).unit
        return cls(name, unit=unit.name if unit else "")

    def told(self, heading: str) -> "Column":
        """The same column under the heading that the user gave, and no other."""
        return replace(self, only=heading)

    def rank(self, heading: Heading) -> int | None:
        """How well the heading fits, from 0 for the very name; None if it does not."""
        if heading.key == self._own.key:
            return 0
        if not self.can_convert(heading):
            return None
        if self.only:
            return 1 if heading.stem == self._own.key else None
        # Without its unit, "lap" is not `lap_s`.
        if heading.unit and heading.stem == self._own.stem:
            return 1
        return self._ranks.get(heading.key) or self._ranks.get(heading.stem)

    def may_be(self, heading: Heading) -> bool:
        """Whether the heading fits, or could once the row of units below it is known."""
        return heading.key == self._own.stem or self.rank(heading) is not None

    def can_convert(self, heading: Heading) -> bool:
        """Whether the numbers under the heading can be had in this column's unit."""
        if not self.unit:
            return True
        if heading.strange_unit:
            return False
        return heading.unit is None or heading.unit.kind == UNITS[self.unit].kind

    @cached_property
    def _own(self) -> Heading:
        return heading_of(self.only or self.name)

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return {key_of(spelling): rank for rank, spelling in enumerate(self.spellings, start=2)}


def nearest(names: Iterable[str], headings: Iterable[str]) -> str:
    """The few headings that are most like any of the names, quoted for a message."""
    keys = [key_of(name) for name in names]

    def likeness(heading: str) -> float:
        key = heading_of(heading).key
        return max(difflib.SequenceMatcher(None, key, other).ratio() for other in keys)

    ranked = sorted(dict.fromkeys(filter(None, headings)), key=likeness, reverse=True)
    return ", ".join(repr(heading[:40]) for heading in ranked[:NEAREST_SHOWN])


def _also_gps(*names: str) -> tuple[str, ...]:
    return (*names, *(f"{source} {name}" for source in ("gps", "gnss", "pos") for name in names))


LATITUDE = Column("latitude_deg", _also_gps("latitude", "lat", "lat y"), "deg")
LONGITUDE = Column("longitude_deg", _also_gps("longitude", "lon", "lng", "long", "long x"), "deg")
HEIGHT = Column("z_m", _also_gps("z", "elevation", "altitude", "height", "ele", "elev", "alt"), "m")
DISTANCE = Column(
    "distance_m",
    ("distance", "s", "dist", "lap distance", "distance traveled", "distance from lap line"),
    "m",
)
TIME = Column(
    "race_time_s",
    ("race time", "elapsed time", "elapsed", "session time", "time", "timestamp", "t", "utc time"),
    "s",
)
LAP = Column("laps", ("lap", "lap number", "lap no", "lap nr", "lap num", "lap count"), "laps")
