"""Which of a CSV log's columns are which fields. What the config leaves open, the file may show.

Whatever is assumed in that way is said, with the setting that would overrule it.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from advisor.files.columns import LAP, TIME, Column
from advisor.files.laps import beacons_s
from advisor.files.numerals import read_clock_s
from advisor.files.tables import ROWS_AHEAD, Row, TableStream
from advisor.files.units import UNITS
from advisor.settings import Settings
from advisor.telemetry.dates import DAY_S, SERIAL_DAYS
from advisor.telemetry.fields import CAR, setting_of, signals_of, unit_setting
from advisor.telemetry.logs.checks import LATE_START_S
from advisor.telemetry.logs.source import Source
from advisor.telemetry.reading import FIELDS
from advisor.telemetry.totals import AMPS, VOLTS
from advisor.telemetry.values import word

LAP_TIME = Column("lap_time_s", ("lap time", "last lap time"), "s")

_PACK = ("pack", "hv", "ts", "hv battery", "battery pack", "dc bus", "")
_COLUMNS = {
    "race_time_s": TIME,
    "laps": LAP,
    "soe": Column("soe", ("state of energy", "soc", "state of charge", "battery soc", "pack soc")),
    "battery_c": Column("battery_c", ("battery temp", "battery temperature", "pack temp"), "c"),
    VOLTS: Column(VOLTS, tuple(f"{part} voltage" for part in _PACK), "v"),
    AMPS: Column(AMPS, tuple(f"{part} current" for part in _PACK), "a"),
}
# The kinds of unit that a header may state for a field.
_KINDS = {
    **{name: ("time",) for name in FIELDS if name.endswith("_s")},
    "soe": ("share", "energy"),
    "lap_fraction": ("share",),
    "battery_c": ("temperature",),
    VOLTS: ("voltage",),
    AMPS: ("current",),
}


def wanted_columns(source: Source) -> list[Column]:
    """The columns to look for, each named after its field."""
    given = source.settings.telemetry
    columns = [
        Column(name).told(signal.key) if signal.key else _COLUMNS.get(name, Column(name))
        for name, signal in signals_of(source.settings, is_log=True).items()
    ]
    if given.car_key:
        columns.append(Column(CAR).told(given.car_key))
    if not given.race_time_s.key:
        columns.append(LAP_TIME)
    if not (given.soe.key or given.soe.volts):
        columns += [_COLUMNS[VOLTS], _COLUMNS[AMPS]]
    return columns


@dataclass
class LogMapping:
    """How to read one CSV log: `columns` holds each field's column, and `settings` the rest."""

    source: Source
    table: TableStream
    settings: Settings = field(init=False)
    columns: dict[str, str] = field(init=False)
    units: dict[str, str] = field(default_factory=dict)
    beacons_s: list[float] = field(init=False)
    has_laps: bool = True  # a log of a charge has none
    has_row_a_lap: bool = False
    _assumed: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.settings = self.source.settings
        self.columns = {name: name for name in self.table.header.places}
        self.beacons_s = beacons_s(self.table.header)
        self._choose_clock()
        self._choose_laps()
        self._choose_energy()
        self._take_units()
        self._tell()

    def _choose_clock(self) -> None:
        header, columns = self.table.header, self.columns
        lap_time = columns.pop(LAP_TIME.name, None)
        if "remaining_s" in columns and self._is_guess("race_time_s"):
            del columns["race_time_s"]  # it may be the time of day
        if CAR in header.wanted and CAR not in columns:
            raise self._missing(CAR)
        if "race_time_s" not in columns and "remaining_s" not in columns:
            if lap_time is None:
                raise self._missing("race_time_s")
            columns["race_time_s"] = lap_time
            self._assume("race_time_s", counts="lap")
        elif header.logger in ("AiM", "Tesla") and self._restarts_by_default():
            self._change("race_time_s", counts="lap")
        elif self._is_time_of_day():
            self._assume("race_time_s", unit="iso")
        elif self._is_serial_date():
            self._assume("race_time_s", unit="serial")

    def _is_time_of_day(self) -> bool:
        """Whether the clock is the time of day, as one that reads 13:00:00 on the first lap is."""
        clock, rows = self.settings.telemetry.race_time_s, self._first_rows()
        if "race_time_s" not in self.columns or {"unit", "counts"} & clock.model_fields_set:
            return False
        time_s = read_clock_s(rows[0].cells["race_time_s"]) if rows else None
        laps = self._first_numbers("laps") if "laps" in self.columns else []
        return LATE_START_S < (time_s or 0) < DAY_S and laps[:1] in ([0], [1])

    def _is_serial_date(self) -> bool:
        """Whether the clock is in a spreadsheet's days: as seconds, its laps would take no time."""
        clock = self.settings.telemetry.race_time_s
        if {"unit", "counts"} & clock.model_fields_set or {"race_time_s", "laps"} - {*self.columns}:
            return False
        times = self._first_numbers("race_time_s")
        earliest, latest = min(times, default=0), max(times, default=0)
        is_date = SERIAL_DAYS[0] < earliest < latest < SERIAL_DAYS[1]
        return is_date and latest - earliest < 1 and len(times) > 2

    def _restarts_by_default(self) -> bool:
        clock = self.settings.telemetry.race_time_s
        return clock.unit in ("s", "ms") and "counts" not in clock.model_fields_set

    def _choose_laps(self) -> None:
        given, columns = self.settings.telemetry, self.columns
        is_timer = given.race_time_s.counts == "lap"
        if self.beacons_s and "race_time_s" in columns and self._is_guess("laps"):
            del columns["laps"]  # the beacons know the time of each crossing
        if "laps" not in columns:
            if given.laps.key:
                raise self._missing("laps")
            self.has_laps = is_timer or bool(self.beacons_s and "race_time_s" in columns)
            self.has_row_a_lap = is_timer and not self.beacons_s and self._holds_lap_times()
            return
        laps = self._first_numbers("laps")
        self.has_row_a_lap = self._counts_on_each_row(laps)
        may_infer = is_timer or self._is_guess("laps") or self.table.header.logger == "RaceChrono"
        is_open = "counts" not in given.laps.model_fields_set
        if may_infer and is_open and laps and self._numbers_laps_under_way(laps[0]):
            self._assume("laps", counts="current")

    def _holds_lap_times(self) -> bool:
        """Whether each row has a lap's time. Those often fall a little, and a timer to zero."""
        times = self._first_numbers("race_time_s")
        slight_falls = sum(before / 2 < after < before for before, after in pairwise(times))
        is_whole_file = 0 < len(times) <= len(self.table.first_rows) < ROWS_AHEAD
        return slight_falls > len(times) / 10 or (is_whole_file and min(times) > median(times) / 2)

    def _counts_on_each_row(self, laps: list[float]) -> bool:
        """Whether the lap count rises on every row, but for a few that were pasted twice."""
        still = sum(before == after for before, after in pairwise(laps))
        twice = sum(before.cells == after.cells for before, after in pairwise(self._first_rows()))
        return still <= min(twice, len(laps) / 4)

    def _numbers_laps_under_way(self, first_lap: float) -> bool:
        """Whether the count is of the lap being driven: lap 1 cannot end twice, or at zero."""
        if not self.has_row_a_lap:
            return first_lap == 1 or self.table.header.logger == "RaceChrono"
        cells = self._first_rows()[0].cells
        clock = cells.get(self.columns.get("race_time_s", ""), "")
        return self._number(cells["laps"]) == 1 and self._number(clock) == 0

    def _choose_energy(self) -> None:
        soe, columns = self.settings.telemetry.soe, self.columns
        if soe.volts:
            for name in (VOLTS, AMPS):
                if name not in columns:
                    raise self._missing(name)
            return
        if not soe.measured and self._is_guess("soe"):
            del columns["soe"]
        if soe.measured and "soe" not in columns and VOLTS in columns and AMPS in columns:
            self._change("soe", volts=self._heading(VOLTS), amps=self._heading(AMPS))
            return
        columns.pop(VOLTS, None)
        columns.pop(AMPS, None)
        if soe.counts == "used" and self.has_row_a_lap and "soe" in columns:
            used = self._first_numbers("soe")
            # A total falls only at a charge, and then by much.
            slight_falls = sum(0.8 * before < after < before for before, after in pairwise(used))
            if slight_falls > len(used) / 5:
                self._assume("soe", counts="lap")

    def _take_units(self) -> None:
        for name in self.columns:
            if name in _KINDS:
                self._take_unit(name)
        if self._is_unmarked_percent():
            self._assume("soe", unit="percent")

    def _take_unit(self, name: str) -> None:
        """Take a field's unit from its heading. The config outranks that, with a remark."""
        heading = self.table.header.heading(self.columns[name])
        unit = heading.unit if heading.unit and heading.unit.kind in _KINDS[name] else None
        section, key = unit_setting(name)
        signal = getattr(self.settings.telemetry, section)
        told = getattr(signal, key) if key in signal.model_fields_set else None
        if unit and told in UNITS and UNITS[told] is not unit:
            self.source.remark(
                f"its column {heading.text!r} is in {unit.name} by its header, and is read in "
                f"{told}, as telemetry.{section}.{key} says"
            )
        elif not told and not unit and heading.strange_unit:
            self.source.remark(
                f"its column {heading.text!r} is in {heading.strange_unit[:40]!r}, which is not a "
                f"known unit of {name}; its numbers are taken as they stand"
            )
        # A spreadsheet's "%" may stand over fractions.
        elif not told and unit and (unit.name != "%" or self._may_be_percent(name)):
            self.units[name] = unit.name

    def _is_unmarked_percent(self) -> bool:
        """Whether the energy is in percent, as a column called "SoC" that is over 1 must be."""
        soe = self.settings.telemetry.soe
        if "soe" not in self.columns or "soe" in self.units or "unit" in soe.model_fields_set:
            return False
        is_charge = self._is_guess("soe") and "energy" not in self._heading("soe").casefold()
        woken = [soe for soe in self._first_numbers("soe") if soe]  # a BMS begins with zeros
        return is_charge and 2 < median(woken or [0]) <= 100

    def _may_be_percent(self, name: str) -> bool:
        numbers = self._first_numbers(name)
        is_used = name == "soe" and self.settings.telemetry.soe.counts != "held"
        return is_used or not 0 < max(numbers, default=0) <= 1

    def _tell(self) -> None:
        header, given = self.table.header, self.settings.telemetry
        found = []
        for name, column in self.columns.items():
            told, heading = header.wanted[column].only, self._heading(name)
            if heading.casefold() != (told or name).casefold():
                found.append(f"{name} from {heading!r}" + (f" (set as {told})" if told else ""))
        if self.beacons_s and "laps" not in self.columns:
            found.append("laps from its beacons")
        if found or self._assumed:
            self.source.remark(f"read {', '.join([*found, *self._assumed])}")
        for name, wanted in header.wanted.items():
            if wanted.only and name not in self.columns:
                self.source.say(f"{self._missing(name)}. It is read without {name}")
        if not self.has_laps:
            self.source.say(f"{self._missing('laps')}. It is read without laps")
        if given.soe.measured and not (given.soe.key or given.soe.volts or "soe" in self.columns):
            others = "or those of telemetry.soe.volts and telemetry.soe.amps"
            self.source.say(f"{self._missing('soe')}, {others}. It is read without energy")

    def _is_guess(self, name: str) -> bool:
        """Whether the field's column was found only under another spelling."""
        header = self.table.header
        if name not in header.places or header.wanted[name].only:
            return False
        return header.wanted[name].rank(header.heading(name)) != 0

    def _heading(self, name: str) -> str:
        return self.table.header.heading(self.columns[name]).text

    def _first_rows(self) -> list[Row]:
        """The first rows that are our car's."""
        car, rows = self.settings.telemetry.car, self.table.first_rows
        return rows if car is None else [row for row in rows if word(row.cells[CAR]) == word(car)]

    def _first_numbers(self, name: str) -> list[float]:
        numbers = (self._number(row.cells[self.columns[name]]) for row in self._first_rows())
        return [number for number in numbers if number is not None]

    def _number(self, text: str) -> float | None:
        return read_clock_s(text) if ":" in text else self.table.number(text)

    def _missing(self, name: str) -> Exception:
        header = self.table.header
        remedy = f"give its name in {setting_of(name)}"
        if not header.wanted[name].only.isascii():
            remedy += ", or the log's encoding in telemetry.encoding"
        return header.missing(header.wanted[name], remedy)

    def _assume(self, name: str, **keys: str) -> None:
        self._change(name, **keys)
        self._assumed += [f'as if telemetry.{name}.{key} = "{keys[key]}"' for key in keys]

    def _change(self, name: str, **keys: object) -> None:
        telemetry = self.settings.telemetry.changed(name, **keys)
        self.settings = self.settings.model_copy(update={"telemetry": telemetry})
