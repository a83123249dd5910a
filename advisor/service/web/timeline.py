"""The race so far as the page and the report draw it, from the tracker's own record."""

from collections.abc import Callable
from dataclasses import asdict
from itertools import groupby
from typing import Any, TypeAlias

from advisor.race.record import Record
from advisor.race.state import RaceState
from advisor.service.web.history import MAX_SAMPLES, History

TimelineSource: TypeAlias = Callable[[], dict[str, Any] | None]  # None while there is no race


def timeline(record: Record, state: RaceState | None, history: History) -> dict[str, Any]:
    """Plain values, ready for JSON. `state` gives the stop under way, which has no `end_s`."""
    stops: list[dict[str, Any]] = [
        {
            "lap": stop.after_lap,
            "start_s": stop.arrived_s,
            "end_s": stop.left_s,
            "from_soe": stop.arrival_soe,
            "to_soe": stop.left_soe,
            "is_estimate": stop.is_estimate,
        }
        for stop in record.stops
    ]
    if state and (visit := state.pit) and not record.is_finished:
        stops.append(
            {
                "lap": state.laps + visit.line_ahead,
                "start_s": visit.arrived_s,
                "end_s": None,
                "from_soe": visit.arrival_soe,
                "to_soe": state.soe,
                "is_estimate": visit.is_assumed,
            }
        )
    runs = groupby(record.drives, key=lambda drive: drive.driver)
    return {
        **history.model_dump(mode="json", include={"battery_c", "changes", "most_lap_kwh"}),
        "energy": _energy(record, stops, history),
        "stops": stops,
        "stops_done": record.stops_done,
        "cautions": [asdict(period) for period in record.flags if period.flag != "chequered"],
        "turns": [{"driver": name, "start_s": next(drives).start_s} for name, drives in runs],
        "corrections": asdict(record.corrections),
    }


def _energy(record: Record, stops: list[dict[str, Any]], history: History) -> list[list[float]]:
    """The state of energy at the start, at the line, and at both ends of each stop."""
    laps = record.laps[::-1][:: 1 + len(record.laps) // MAX_SAMPLES]
    points = [(record.start_s, record.start_soe), *((lap.end_s, lap.soe) for lap in laps)]
    for stop in stops:
        start_s, end_s = stop["start_s"], stop["end_s"]
        points = [each for each in points if not start_s <= each[0] <= (end_s or record.time_s)]
        points.append((start_s, stop["from_soe"]))
        if end_s is not None:
            points.append((end_s, stop["to_soe"]))
    stored = [(sample.race_time_s, sample.level) for sample in history.energy]
    later = [point for point in points if not stored or point[0] > stored[-1][0]]
    later.sort(key=lambda point: point[0])
    return [[round(time_s, 1), round(soe, 4)] for time_s, soe in (*stored, *later)]
