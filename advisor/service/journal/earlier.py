"""Brings what earlier releases stored in a snapshot into today's form."""

from typing import Any

from advisor.advice.output.message import Advice
from advisor.checkpoint import (
    SavedCorrections,
    SavedFlagPeriod,
    SavedRecord,
    SavedState,
    SavedStop,
)
from advisor.service.journal.records import Followed, Linked, Observed, Record, SnapshotRecord
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

SAME_CLOCK_S = 1.0


def portable_checkpoint(snapshot: SnapshotRecord) -> dict[str, Any]:
    """The snapshot's portable checkpoint. Release 0.2 kept no record of the race in it, but had
    the stops and cautions in the page's history. Raises ValueError if these cannot be read."""
    portable = snapshot.portable or {}
    if "record" in portable or not portable.get("state"):
        return portable
    state, history = SavedState.model_validate(portable["state"]), snapshot.history
    start_s, start_soe, _ = next(iter(history.get("energy", ())), (state.race_time_s, state.soe, 0))
    stops = _stops(state, history)
    record = SavedRecord(
        time_s=state.race_time_s,
        start_s=max(start_s, 0.0),
        start_soe=start_soe,
        is_finished=(portable.get("standing") or {}).get("call") == "finished",
        laps=(),
        stops=stops,
        stops_before=None if state.stops_done is None else state.stops_done - len(stops),
        drives=state.drives,
        flags=tuple(map(SavedFlagPeriod.model_validate, history.get("cautions", ()))),
        corrections=SavedCorrections(laps=state.laps_offset, soe=state.soe_bias),
        logger_behind_s=0.0,
    )
    return portable | {"record": record.model_dump()}


def _stops(state: SavedState, history: dict[str, Any]) -> tuple[SavedStop, ...]:
    """The history was read from advice, so it may miss a stop or hold a drive-through. The state
    has the true count, and the true start of the stint."""
    stops = [
        SavedStop(
            after_lap=stop["lap"],
            arrived_s=stop["start_s"],
            left_s=stop["end_s"],
            arrival_soe=stop["from_soe"],
            left_soe=stop["to_soe"],
            is_estimate=False,
        )
        for stop in history.get("stops", ())
        if stop["end_s"] is not None
    ]
    if left_s := state.stint_start_s:
        stops = [stop for stop in stops if stop.arrived_s <= left_s]
        after_lap = state.laps - (state.stint_laps or 0)
        if stops and (state.stint_laps is None or stops[-1].after_lap >= after_lap - 1):
            stops[-1] = stops[-1].model_copy(update={"left_s": left_s})
        else:
            unseen = {"arrived_s": left_s, "arrival_soe": state.soe, "left_soe": state.soe}
            stops.append(SavedStop(after_lap=after_lap, left_s=left_s, is_estimate=True, **unseen))
    while state.stops_done is not None and len(stops) > state.stops_done:
        stops.remove(min(stops[:-1] or stops, key=lambda stop: stop.left_s - stop.arrived_s))
    return tuple(stops)


def records_for(snapshot: SnapshotRecord, settings: Settings, last_s: float | None) -> list[Record]:
    """Release 0.1 wrote no portable checkpoint. Where its snapshot makes up for records that a
    full disk lost after `last_s`, its standing advice tells where the race had got to."""
    standing = snapshot.core.get("memory", {}).get("standing")
    if snapshot.portable or not standing:
        return []
    advice = Advice.model_validate(standing)
    heard_s = snapshot.last_input_s or snapshot.now_s
    return [
        Linked(last_s or heard_s, up=False),
        Linked(heard_s, up=True),
        Observed(heard_s, _reading_of(advice, settings)),
        Followed(snapshot.now_s, advice),
    ]


def _reading_of(advice: Advice, settings: Settings) -> Reading:
    """The advice's basis as a reading. Only what is out of the ordinary is stated, since the feed
    may lack the field to take it back."""
    basis = advice.basis
    length_s = basis.race_time_s + basis.remaining_s
    clock_stopped = abs(length_s - settings.race.duration_s) > SAME_CLOCK_S
    return Reading(
        session=advice.session,
        race_time_s=basis.race_time_s,
        remaining_s=basis.remaining_s if clock_stopped else None,
        laps=basis.laps,
        soe=basis.soe,
        flag=None if basis.flag == "green" else basis.flag,
        in_pit=basis.in_pit or None,
    )
