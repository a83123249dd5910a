"""One message's worth of telemetry, in the advisor's own fields and units."""

from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any, TypeAlias

from advisor.settings.telemetry import FlagName

Flag: TypeAlias = FlagName
Values: TypeAlias = dict[str, Any]  # the fields that a message carried, by name


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """The fields of one message. A field is None when the message did not carry it."""

    race_time_s: float | None = None
    remaining_s: float | None = None
    laps: int | None = None
    soe: float | None = None
    lap_fraction: float | None = None
    in_pit: bool | None = None
    charging: bool | None = None
    flag: Flag | None = None
    pit_open: bool | None = None
    stops_done: int | None = None
    stint_start_s: float | None = None
    leader_line_s: float | None = None
    leader_lap_s: float | None = None
    leader_stop_s: float | None = None
    driver: str | None = None
    battery_c: float | None = None
    session: str | None = None

    def carried(self) -> Values:
        """The fields that the message carried."""
        pairs = zip(FIELDS, _values(self), strict=True)
        return {name: value for name, value in pairs if value is not None}


FIELDS = tuple(field.name for field in fields(Reading))
_values = attrgetter(*FIELDS)
