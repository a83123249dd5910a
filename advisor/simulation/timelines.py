"""Caution timelines from a CSV file: `start_s`, `end_s` and `flag`, and where it holds several
races, `race` and perhaps `series` and `duration_s`."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from advisor.errors import InputError
from advisor.files.tables import Table, read_table
from advisor.settings import Settings
from advisor.settings.race import MAX_RACE_S
from advisor.simulation.cautions import Period
from advisor.telemetry.reading import Flag

MAX_BYTES = 2**20
NEEDED = ("start_s", "end_s", "flag")
FLAGS: dict[str, Flag] = {"fcy": "fcy", "vsc": "vsc", "code60": "code60", "sc": "sc", "red": "red"}


@dataclass(frozen=True)
class Timeline:
    """One race's cautions, in order. Names are in lower case, and empty if the file has none."""

    series: str
    race: str
    duration_s: float | None
    periods: tuple[Period, ...]

    def as_long(self, settings: Settings) -> Settings:
        """These settings for a race of its length, if the file gives that."""
        race = settings.race.model_copy(update={"duration_s": self.duration_s})
        return settings.model_copy(update={"race": race}) if self.duration_s else settings


def read_timelines(path: Path) -> list[Timeline]:
    """Each race, in the order in which the file first names it."""
    table = read_table(path, ("series", "race", "duration_s", *NEEDED), MAX_BYTES)
    if missing := [name for name in NEEDED if name not in table.columns]:
        raise InputError(f"{path}: no column named {missing[0]}; add one")
    if not table.rows:
        raise InputError(f"{path}: it has no cautions; add a row for each")
    has_durations = "duration_s" in table.columns
    durations_s = table.numbers("duration_s", 1, MAX_RACE_S) if has_durations else None
    races: dict[tuple[str, str], list[Period]] = {}
    lengths_s: dict[tuple[str, str], float] = {}
    for index, (row, period) in enumerate(zip(table.rows, _periods(table), strict=True)):
        name = (row.cells.get("series", "").lower(), row.cells.get("race", "").lower())
        races.setdefault(name, []).append(period)
        if durations_s:
            lengths_s[name] = durations_s[index]
    return [
        Timeline(*name, lengths_s.get(name), _in_order(periods, path))
        for name, periods in races.items()
    ]


def _periods(table: Table) -> list[Period]:
    periods = []
    times_s = (table.numbers(name, 0, MAX_RACE_S) for name in NEEDED[:2])
    for row, start_s, end_s in zip(table.rows, *times_s, strict=True):
        flag = FLAGS.get("".join(row.cells["flag"].lower().split()))
        if flag is None:
            raise table.fault(
                row, f"flag is {row.cells['flag'][:40]!r}; use one of {', '.join(FLAGS)}"
            )
        if end_s <= start_s:
            raise table.fault(row, "end_s is not after start_s; mend one of them")
        periods.append(Period(start_s, end_s, flag))
    return periods


def _in_order(periods: list[Period], path: Path) -> tuple[Period, ...]:
    ordered = tuple(sorted(periods, key=lambda period: period.start_s))
    for first, second in pairwise(ordered):
        if second.start_s < first.end_s:
            raise InputError(
                f"{path}: the caution from {second.start_s:g} s starts before the last one ends"
            )
    return ordered
