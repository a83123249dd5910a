"""The stint sheet: an advice's plan as a page to print, with the emergency card on its back."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from itertools import groupby
from math import ceil, floor

from jinja2 import Environment, StrictUndefined, Template

from advisor import words
from advisor.advice.output.message import Advice, Stint
from advisor.notices.registry import KINDS
from advisor.service.web.assets import read_assets
from advisor.settings import Settings

READY_BEFORE_S = 600  # so that a stop may come a few laps early


@dataclass(frozen=True, kw_only=True)
class StintRow:
    """A stint on the race clock, and the stop that ends it."""

    number: int
    driver: str | None
    stop_before_s: float  # when the car stops for the work before it
    start_s: float
    end_s: float
    first_lap: int
    last_lap: int
    lap_kwh: float
    lap_s: float
    end_soe: float
    next: Stint | None  # which begins with the stop that ends this one; None at the flag


@dataclass(frozen=True)
class Run:
    """The stints that one driver takes in a row."""

    first: StintRow
    last: StintRow

    @property
    def ready_s(self) -> float:
        return self.first.stop_before_s - READY_BEFORE_S


def render_sheet(advice: Advice, settings: Settings, live: bool | None = None) -> str:
    """The page for an advice that has a plan.

    `live` is None for a file, which holds its own styles. For the server it says whether the
    advice may still be acted on.
    """
    rows = list(_stint_rows(advice, settings))
    by_driver = [list(run) for _, run in groupby(rows, key=lambda row: row.driver)]
    start = settings.race.start
    return _template().render(
        advice=advice,
        title=settings.web.title,
        live=live,
        styles=read_assets()["sheet.css"] if live is None else None,
        rows=rows,
        runs=[Run(run[0], run[-1]) for run in by_driver],
        has_tyres=settings.tyres.wear_s_per_lap > 0,
        alarms=[kind for kind in KINDS.values() if kind.alarm],
        start=start,
        when=lambda time_s: _when(time_s, start),
        ready_before_s=READY_BEFORE_S,
        floor_soe=settings.battery.soe_min,
        stopwatch=_stopwatch,
        words=words,
    )


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["plain"] = lambda text: text.replace("`", "").rstrip(".")
    return environment.from_string(read_assets()["sheet.html"])


def _stint_rows(advice: Advice, settings: Settings) -> Iterator[StintRow]:
    stints = advice.stints
    time_s = max(advice.basis.race_time_s, 0.0)
    laps = (advice.total_laps or 0.0) - sum(stint.laps for stint in stints)
    # A stop that is under way is not yet among those done.
    first_number = (advice.basis.stops_done or 0) + 1 + (stints[0].stop_s > 0)
    for number, (stint, after) in enumerate(zip(stints, [*stints[1:], None], strict=True)):
        start_s = time_s + stint.stop_s
        end_s = start_s + stint.drive_s + stint.delay_s
        used_kwh = (stint.soe_start - stint.soe_end) * settings.battery.capacity_kwh
        lap_kwh, lap_s = (total / max(stint.laps, 1e-9) for total in (used_kwh, stint.drive_s))
        if number == 0 and stint.laps < 1:  # the rest of a lap has no mean to give
            lap_kwh, lap_s = advice.target_kwh or lap_kwh, advice.target_lap_s or lap_s
        yield StintRow(
            number=first_number + number,
            driver=stint.driver,
            stop_before_s=time_s,
            start_s=start_s,
            end_s=end_s,
            first_lap=floor(round(laps, 2)) + 1,
            last_lap=ceil(round(laps + stint.laps, 2)),
            lap_kwh=lap_kwh,
            lap_s=lap_s,
            end_soe=stint.soe_end,
            next=after,
        )
        time_s, laps = end_s, laps + stint.laps


def _when(time_s: float, start: datetime | None) -> str:
    """The time of day, with the weekday after midnight. With no start, the race clock."""
    if start is None:
        return words.clock(time_s)[:-3]
    moment = start + timedelta(seconds=round(time_s))
    return f"{moment:%H:%M}" if moment.date() == start.date() else f"{moment:%a %H:%M}"


def _stopwatch(time_s: float, digits: int = 0) -> str:
    """A lap or a stop, such as 1:43.7 or 7:26. From an hour, it is as on the race clock."""
    minutes, seconds = divmod(round(time_s, digits), 60)
    if minutes >= 60:
        return words.clock(time_s)
    return f"{minutes:.0f}:{seconds:0{3 + digits if digits else 2}.{digits}f}"
