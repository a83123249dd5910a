"""Caution timelines from a CSV file: `start_s`, `end_s`, `flag`, and `race` if it has several."""

from itertools import pairwise
from pathlib import Path

from advisor.errors import InputError
from advisor.files.tables import read_table
from advisor.settings.race import MAX_RACE_S
from advisor.simulation.cautions import Period
from advisor.telemetry.reading import Flag

MAX_BYTES = 2**20
NEEDED = ("start_s", "end_s", "flag")
FLAGS: dict[str, Flag] = {"fcy": "fcy", "vsc": "vsc", "code60": "code60", "sc": "sc", "red": "red"}


def read_timelines(path: Path) -> dict[str, tuple[Period, ...]]:
    table = read_table(path, ("race", *NEEDED), MAX_BYTES)
    if missing := [name for name in NEEDED if name not in table.columns]:
        raise InputError(f"{path}: no column named {missing[0]}; add one")
    races: dict[str, list[Period]] = {}
    times_s = (table.numbers(name, 0, MAX_RACE_S) for name in NEEDED[:2])
    for row, start_s, end_s in zip(table.rows, *times_s, strict=True):
        flag = FLAGS.get("".join(row.cells["flag"].lower().split()))
        if flag is None:
            raise table.fault(
                row, f"flag is {row.cells['flag'][:40]!r}; use one of {', '.join(FLAGS)}"
            )
        if end_s <= start_s:
            raise table.fault(row, "end_s is not after start_s; mend one of them")
        races.setdefault(row.cells.get("race", "").lower(), []).append(Period(start_s, end_s, flag))
    if not races:
        raise InputError(f"{path}: it has no cautions; add a row for each")
    for periods in races.values():
        periods.sort(key=lambda period: period.start_s)
        for first, second in pairwise(periods):
            if second.start_s < first.end_s:
                raise InputError(
                    f"{path}: the caution from {second.start_s:g} s starts before the last one ends"
                )
    return {name: tuple(periods) for name, periods in races.items()}
