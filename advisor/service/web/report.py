"""The post-race report: the page's drawing code and one race's figures, in a single HTML file."""

import json
import re
from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from string import Template

from advisor import __version__
from advisor.advice.core import Advisor
from advisor.advice.output.message import Advice
from advisor.advice.review import Review
from advisor.race.record import Record
from advisor.service.web.assets import read_assets
from advisor.service.web.history import History
from advisor.service.web.timeline import timeline

_STYLES = ("theme.css", "charts.css", "report.css")
_IMPORT = re.compile(r'(?<= from ")\./([\w.]+)(?=";)')
_CALL_FIELDS = {
    "basis",
    "call",
    "pit_lap",
    "stop_kind",
    "next_driver",
    "charge_s",
    "charge_to_soe",
    "reason",
    "warnings",
}
# Advice with no plan behind it, as at the finish, may leave these out.
_LASTING_FIELDS = ("battery_max_c", "drivers")


def until_the_finish(advices: Sequence[Advice]) -> list[Advice]:
    """The advices of a race, less those of its cool-down lap."""
    racing = list(advices)
    while len(racing) > 1 and racing[-2].call == racing[-1].call == "finished":
        racing.pop()
    return racing


def render_report(
    advices: Sequence[Advice], core: Advisor, history: History, outcome: Review
) -> str:
    """The report on the race that `core` holds. `advices` are that race's, in order."""
    record = core.record
    assert record
    # The history's trace is thinned, and may have lost the peak.
    battery_c = [each.basis.battery_c for each in advices if each.basis.battery_c is not None]
    race = {
        "title": core.settings.web.title,
        "version": __version__,
        "outcome": asdict(outcome),
        "advice": _closing(advices).to_wire(),
        "history": timeline(record, core.state, history),
        "hottest_c": max(battery_c, default=None),
        "laps": list(_laps(record, advices)),
        "places": sorted({a.basis.laps: a.place for a in advices if a.place}.items()),
        "calls": [call.model_dump(mode="json", include=_CALL_FIELDS) for call in _news(advices)],
    }
    assets = read_assets()
    return Template(assets["report.html"]).substitute(
        styles="\n".join(assets[name] for name in _STYLES),
        imports=json.dumps({"imports": _modules("report.js", assets)}),
        # With no "<" in it, no text in the race can close the element that holds it.
        race=json.dumps(race, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _laps(record: Record, advices: Sequence[Advice]) -> Iterator[dict[str, object]]:
    """Each lap's time on the move and its energy, beside the targets that it was given."""
    told = {advice.last_lap.lap: advice.last_lap for advice in advices if advice.last_lap}
    for lap in record.laps:
        if lap.lap_s is None:
            continue
        start_s, targets = lap.end_s - lap.lap_s, told.get(lap.number)
        stood_s = sum(
            max(min(stop.left_s, lap.end_s) - max(stop.arrived_s, start_s), 0.0)
            for stop in record.stops
        )
        yield {
            "lap": lap.number,
            "lap_s": lap.lap_s - stood_s,
            "used_kwh": lap.used_kwh,
            "is_estimate": lap.is_estimate,
            "target_lap_s": targets and targets.target_lap_s,
            "target_kwh": targets and targets.target_kwh,
        }


def _closing(advices: Sequence[Advice]) -> Advice:
    """The last advice, with the last that was known of the pack's limit and of the drivers."""
    known = {
        name: value
        for advice in advices
        for name in _LASTING_FIELDS
        if (value := getattr(advice, name))
    }
    return advices[-1].model_copy(update=known)


def _news(advices: Sequence[Advice]) -> Iterator[Advice]:
    """Each advice that changed the call, the plan, the flag or the warnings."""
    said = None
    for advice in advices:
        gist = (advice.call, advice.basis.flag, {warning.code for warning in advice.warnings})
        if gist != said or advice.plan_changed:
            yield advice
        said = gist


def _modules(name: str, assets: dict[str, str]) -> dict[str, str]:
    """A module and all that it imports, as data URLs. These can import only by bare names."""
    source = b64encode(_IMPORT.sub(r"\1", assets[name]).encode()).decode()
    modules = {name: f"data:text/javascript;base64,{source}"}
    for imported in _IMPORT.findall(assets[name]):
        modules |= _modules(imported, assets)
    return modules
