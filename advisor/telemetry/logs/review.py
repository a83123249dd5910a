"""Notices a log that was read without a fault, and still makes no sense as a race.

What no race can look like is refused. What a faulty feed could have sent is only remarked on.
"""

from collections.abc import Iterable, Iterator

from advisor.settings.telemetry import Soe
from advisor.telemetry.decoder import Decoded
from advisor.telemetry.logs.source import Source
from advisor.telemetry.logs.tally import ENOUGH_LAPS, Tally

JUDGED_AT_LAP = 10  # so that a long log is not played to its end for nothing
LEAST_LAP_SOE = 0.001  # a thousand laps to a charge

_LAP_TIMES = (
    "its clock does not run on from lap to lap; if it restarts each lap, or holds lap times, set "
    'telemetry.race_time_s.counts = "lap"'
)
_CHOOSE_A_CAR = "if it holds several cars, choose one with telemetry.car_key and telemetry.car"
_UNSTEADY_COUNT = (
    f"its lap count goes back and forth; {_CHOOSE_A_CAR}, and otherwise put its rows in order, or "
    "check telemetry.laps.key"
)


def reviewed(source: Source, rows: Iterable[tuple[int, Decoded]]) -> Iterator[tuple[int, Decoded]]:
    """The same rows. Each error or remark names the likely key."""
    tally, soe = Tally(), source.settings.telemetry.soe
    has_read = is_judged = False
    for line, decoded in rows:
        if decoded.reading:
            has_read = True
            tally.follow(decoded.reading)
            if tally.crossings == JUDGED_AT_LAP and not is_judged:
                is_judged = True
                _refuse_any(source, _impossible_laps(tally, soe))
        yield line, decoded
    if has_read:
        _refuse_any(source, _impossible_laps(tally, soe))
        _refuse_any(source, _impossible_order(tally))
        for doubt in (*_clock_doubts(tally), *_count_doubts(tally), *_energy_doubts(tally, soe)):
            source.remark(doubt)


def _refuse_any(source: Source, reason: str | None) -> None:
    if reason:
        raise source.refusal(reason)


def _impossible_laps(tally: Tally, soe: Soe) -> str | None:
    if min(tally.timeless_laps, 2 * tally.clock_falls) >= max(ENOUGH_LAPS, tally.crossings / 2):
        reason = _LAP_TIMES
    elif tally.gaining_laps < max(ENOUGH_LAPS, 0.75 * tally.crossings):
        return None
    elif soe.volts or soe.counts != "held":
        reason = (
            "its energy rises lap after lap; positive telemetry.soe.amps must discharge, and "
            "telemetry.soe.counts must fit"
        )
    else:
        reason = (
            "its energy rises lap after lap; if that is energy used, set "
            'telemetry.soe.counts = "used"'
        )
    return _UNSTEADY_COUNT if _is_unsteady(tally) else reason


def _impossible_order(tally: Tally) -> str | None:
    if tally.clock_falls > max(ENOUGH_LAPS, tally.clock_rises):
        return (
            "its clock mostly runs backwards; put the oldest row first, or if that is the time "
            "left, name it in telemetry.remaining_s.key"
        )
    if tally.count_falls >= max(ENOUGH_LAPS, 2 * tally.crossings):
        return (
            "its lap count mostly runs backwards; put the first lap first, or if that is the laps "
            "to go, name the laps done in telemetry.laps.key"
        )
    return None


def _is_unsteady(tally: Tally) -> bool:
    return tally.count_falls >= max(ENOUGH_LAPS, tally.crossings / 2)


def _clock_doubts(tally: Tally) -> Iterator[str]:
    half = max(1, tally.crossings / 2)
    if tally.starts_late:
        yield (
            "its clock is hours in by the first lap; if that is the time of day, set "
            'telemetry.race_time_s.unit = "iso"'
        )
    if _is_unsteady(tally):
        return  # its laps have no length to judge by
    if tally.timeless_laps >= half and tally.clock_falls:
        yield _LAP_TIMES
    elif tally.timeless_laps >= half:
        yield (
            "by its clock, its laps take next to no time; if it holds lap times, set "
            'telemetry.race_time_s.counts = "lap", and otherwise put its unit in its heading'
        )
    elif tally.endless_laps >= half:
        yield 'by its clock, its laps take hours; check telemetry.race_time_s.unit ("ms"?)'
    elif tally.backward_laps:
        yield (
            "its clock starts again while its laps count on; to add it on, set "
            'telemetry.race_time_s.counts = "lap"'
        )


def _count_doubts(tally: Tally) -> Iterator[str]:
    if not tally.crossings and tally.clock_rises > 1:
        yield "no lap is completed in it; if the car did cross the line, check telemetry.laps.key"
    elif _is_unsteady(tally):
        yield _UNSTEADY_COUNT
    elif tally.recounts:
        yield (
            "its lap count starts again while the clock runs on; if that is a power cycle, set "
            "telemetry.laps.resets = true"
        )
    if tally.restarts:
        yield f"its clock and laps start again, as in {tally.restarts + 1} races; {_CHOOSE_A_CAR}"


def _energy_doubts(tally: Tally, soe: Soe) -> Iterator[str]:
    if tally.driven_laps >= ENOUGH_LAPS and tally.driven_soe < LEAST_LAP_SOE * tally.driven_laps:
        yield (
            f"its laps use under {LEAST_LAP_SOE:.1%} of the battery each; if it gives each lap's "
            'own energy, set telemetry.soe.counts = "lap", and otherwise check '
            "battery.capacity_kwh, and that what is read is the traction battery's"
        )
    if tally.energy_leaps and soe.counts == "used" and not soe.resets:
        yield (
            "its count of energy used falls faster than any charge; if that is a power cycle, and "
            "not a fresh battery, set telemetry.soe.resets = true"
        )
