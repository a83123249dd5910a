"""What is left unexplained once a lap has been judged.

Whatever was found in it, every stop that was called must be counted, be ruled out, or put the
count in doubt.
"""

from advisor.race.pit.evidence import LEAST_USE, QUICKEST, LapEvidence
from advisor.race.pit.visit import MOST_OF
from advisor.race.tick import WAY_OUT

LONG_STOP = 1.2  # times the one that was called
MISSED_BY = 0.7  # of a lap
SURE_SHARE = 0.5  # of a figure that is only expected: what the lap surely has of it


def may_hide_called_stop(lap: LapEvidence) -> bool:
    """Whether nothing rules out the stop that was called for its start."""
    call, shortest = lap.start_call, lap.span.at_start.shortest
    if call is None:
        return False
    if lap.would_show_charge(call) and not lap.meets(call, 1):
        # But the call may have changed too late for the crew to hear.
        return shortest is not None and lap.fits_unseen(shortest) and lap.meets(shortest, 1)
    quickest_s = QUICKEST * lap.car.laps.quickest_s
    in_lap_room_s = lap.span.lap_before_s - quickest_s  # the box may be before the line
    needed_s = MOST_OF * call.stop_s + SURE_SHARE * WAY_OUT * lap.tick.expect.pit_loss_s
    has_room = max(lap.spare_s(quickest_s), in_lap_room_s) >= needed_s
    return lap.fits_unseen(call) or (has_room and not lap.is_watched)


def has_room_for_both(lap: LapEvidence) -> bool:
    """Whether it can have held the stops that were called for its start and for its end."""
    calls = filter(None, (lap.start_call, lap.span.end_call))
    return lap.room_s >= MOST_OF * sum(call.stop_s for call in calls)


def is_too_thrifty(lap: LapEvidence) -> bool:
    """Whether it had time for a stop, and used less than any lap can, even under a flag."""
    span = lap.span
    may_be_in_box = span.end_call and lap.car.position.steady
    is_seen = span.stationary_s or (lap.is_watched and not lap.is_gap)
    if may_be_in_box or is_seen or span.used_soe is None:
        return False
    least_soe = SURE_SHARE * LEAST_USE * span.laps * span.lap_soe - 2 * lap.car.energy.gauge.error
    return lap.room_s >= lap.least_s + lap.tick.expect.pit_loss_s and span.used_soe < least_soe


def may_hide_stop_at_missed_line(lap: LapEvidence) -> bool:
    """Whether a crossing that was not counted may have had a stop that was not seen."""
    call = lap.span.at_end.shortest or lap.span.start_call
    if call is None or not lap.span.has_missed_line:
        return False
    return not lap.car.position.steady or lap.could_hide(call)


def may_hide_stop_in_gap(lap: LapEvidence) -> bool:
    """Whether a stop that was called for a line inside the span fits in its time."""
    call = lap.span.at_end.shortest
    return lap.span.laps > 1 and call is not None and lap.room_s >= MOST_OF * call.stop_s


def may_be_two_laps(lap: LapEvidence) -> bool:
    """Whether, with no energy to say otherwise, it took as long as two."""
    span, call = lap.span, lap.call
    stood_s = span.stationary_s or (LONG_STOP * call.stop_s if call else 0.0)
    is_long = span.time_s - stood_s > (span.laps + MISSED_BY) * span.lap_s
    is_unsure = lap.is_energy_unsure or lap.car.energy.gauge.lags or lap.is_a_lap_past_its_stop
    return is_long and is_unsure and span.flag is not None and not span.is_unclocked
