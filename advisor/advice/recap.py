"""A race in a few kilobytes, from which any later release can carry on.

A snapshot is exact, but holds the tracker's insides, which only its own release can read. A recap
holds facts alone. A reader passes over keys that it does not know and gives missing ones their
defaults, so a release may add a field. To rename one or change its meaning, raise `VERSION` and
convert the older form in `read`. The tests keep a sample of each version.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from advisor.advice.commands import Ack
from advisor.advice.output.message import Advice, LastLap
from advisor.advice.question import Overrides
from advisor.advice.schedule import Dates
from advisor.learning.learner import Evidence
from advisor.race.state import RaceState

VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Recap:
    """All that the core needs to go on with a race."""

    version: int = VERSION
    seq: int
    race_number: int
    state: RaceState | None  # the drivers' clocks are its `drives`
    standing: Advice | None = None
    last_lap: LastLap | None = None
    dates: Dates = field(default_factory=Dates)
    overrides: Overrides = Overrides()
    acks: list[Ack] = field(default_factory=list)
    evidence: Evidence = field(default_factory=Evidence)

    def write(self) -> dict[str, Any]:
        """Plain values, ready for JSON or MessagePack."""
        plain: dict[str, Any] = _adapter().dump_python(self, mode="json", by_alias=True)
        return plain


def read(plain: object) -> Recap:
    """Raises ValueError if this is no recap, or one of a later version."""
    version = plain.get("version") if isinstance(plain, dict) else None
    if version != VERSION:
        raise ValueError(f"this release reads recaps of version {VERSION}, and not {version!r}")
    return _adapter().validate_python(plain)


@cache
def _adapter() -> TypeAdapter[Recap]:
    return TypeAdapter(Recap)
