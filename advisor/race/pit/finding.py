"""Whether a lap held a stop that nobody saw. A stop needs time that the lap really took.

With no room there was no stop, whatever else says so. With room, it takes a witness as well: more
energy, `in_pit` at the line, or the call to box. Time that none of them explains is in doubt.
"""

from enum import Enum, auto

from advisor.race.estimate.motion import STANDING_S
from advisor.race.pit.evidence import LAP_SCATTER, LEAST_USE, QUICKEST, SURE_RISE, LapEvidence
from advisor.race.pit.visit import MOST_OF, Visit, needed_s
from advisor.race.state import Call
from advisor.race.tick import WAY_OUT

CHARGE_TIME = 0.6  # of the time that a charge should take: what the lap must have room for
USUAL_USE = (0.8, 1.3)  # of the energy expected


class LapFinding(Enum):
    """What a lap held."""

    NO_STOP = auto()
    STOP = auto()
    DOUBTFUL = auto()


def finding_of(lap: LapEvidence, visit: Visit | None) -> LapFinding:
    """`visit` is one to the lane whose end was not seen."""
    car, end_call = lap.car, lap.span.end_call
    if lap.span.is_unclocked and (visit or lap.call or lap.is_charged):
        return LapFinding.DOUBTFUL
    may_be_in_box = car.position.steady and end_call and not lap.meets(end_call, 0)
    is_charging = may_be_in_box and _has_just_risen(lap) and not lap.is_gap
    if lap.is_charged and not is_charging:
        finding = _by_energy(lap, has_witness=bool(visit or lap.call))
        # With no reading at its start, the charge may have gone in before the line.
        if finding is not LapFinding.NO_STOP or lap.span.is_measured or visit is None:
            return finding
    if visit:
        return _by_lane(lap, visit)
    if lap.is_gap:
        is_long = lap.spare_s(lap.pace_s) >= lap.least_s + lap.tick.expect.pit_loss_s
        is_long |= bool(lap.call) and lap.room_s - lap.span.stationary_s >= 2 * lap.least_s
        return LapFinding.DOUBTFUL if is_long else LapFinding.NO_STOP
    if may_be_in_box:  # so the lap's time proves nothing
        return LapFinding.NO_STOP
    if not lap.is_watched or lap.fits_unseen(lap.call):
        return _by_time(lap)
    # Once a lap, `in_pit` comes only after a stop that is before the line.
    is_over = car.is_sparse(lap.tick) and end_call and car.energy.measured
    return LapFinding.STOP if is_over and _by_time(lap) is LapFinding.STOP else LapFinding.NO_STOP


def _has_just_risen(lap: LapEvidence) -> bool:
    """A reading that waits for the line cannot say, but an earlier stop would give more."""
    energy, call = lap.car.energy, lap.start_call
    if not energy.gauge.lags:
        return energy.level > energy.previous
    return lap.gain_soe < lap.tick.lap_soe and not (call and lap.meets(call, 1))


def _by_energy(lap: LapEvidence, has_witness: bool) -> LapFinding:
    tick, span = lap.tick, lap.span
    rise = LEAST_USE * span.laps * span.lap_soe - (span.used_soe or 0.0)
    gain = max(rise, lap.gain_soe) if lap.is_green else rise
    stop_s = CHARGE_TIME * (tick.settings.pit.service_s + tick.quickest_charge_s(gain))
    is_sure, room_s = rise > SURE_RISE and span.is_measured, lap.room_s
    if is_sure and has_witness:  # the last laps may have been under a flag that was not sent
        room_s = max(room_s, span.time_s - span.laps * QUICKEST * lap.car.laps.quickest_s)
    if room_s - span.stationary_s < max(stop_s, STANDING_S):
        return LapFinding.NO_STOP
    if has_witness or is_sure or lap.likely_spare_s >= stop_s:
        return LapFinding.STOP
    return LapFinding.DOUBTFUL


def _by_lane(lap: LapEvidence, visit: Visit) -> LapFinding:
    car, tick, scatter_s = lap.car, lap.tick, LAP_SCATTER * lap.pace_s
    spare_s = lap.spare_s(lap.pace_s) + (scatter_s if visit.call else 0.0)
    made = visit.call if visit.call and lap.meets(visit.call, 1) else None
    if ((lap.is_green and car.flags.is_sent) or made) and spare_s >= needed_s(visit.call, tick):
        return LapFinding.STOP
    if made and made.stop_s < scatter_s + STANDING_S:
        return LapFinding.STOP  # it came in as called, for less than a lap's time can show
    call, in_lap_spare_s = lap.start_call, lap.span.lap_before_s - lap.pace_s
    if call and lap.meets(call, 1) and in_lap_spare_s >= MOST_OF * call.stop_s:
        return LapFinding.STOP  # the box is before the line, so the in-lap had the time
    # If it came in as called, only the quickest lap can rule the stop out.
    most_s = lap.spare_s(car.laps.quickest_s if made else min(lap.pace_s, car.flags.green_s))
    if most_s - tick.expect.pit_loss_s < max(MOST_OF * tick.least_stop_s, STANDING_S):
        return LapFinding.NO_STOP
    # A feed with no energy has no other witness, and each of its stops would be in doubt.
    return LapFinding.DOUBTFUL if car.energy.measured else LapFinding.STOP


def _is_gainsaid(lap: LapEvidence, call: Call) -> bool:
    """Whether a long lap is too little to go by: the call had been withdrawn, or a steady `in_pit`
    stayed off and there was no charge to show."""
    is_unseen = lap.is_watched and lap.car.position.steady and not lap.would_show_charge(call)
    return is_unseen or call is lap.span.at_start.moot


def _by_time(lap: LapEvidence) -> LapFinding:
    """With no sign of the pit, and no rise in energy."""
    span, tick = lap.span, lap.tick
    calls = ((lap.start_call, 1), (span.end_call, 0))
    if made := next((call for call, laps_on in calls if call and lap.meets(call, laps_on)), None):
        # A lap has the way into the box or out of it, whether or not it has the stop.
        is_planned = lap.pace_s == lap.car.flags.planned_green_s and made is span.end_call
        stop_s = needed_s(made, tick) + (0.0 if is_planned else WAY_OUT * tick.expect.pit_loss_s)
        if lap.spare_s(lap.pace_s) >= max(lap.least_s, stop_s):
            is_long = lap.likely_spare_s >= stop_s and span.flag is not None
            is_sure = is_long and lap.has_gained(made) and not _is_gainsaid(lap, made)
            return LapFinding.STOP if is_sure else LapFinding.DOUBTFUL
        if lap.could_hide(made):
            return LapFinding.DOUBTFUL
    use = (span.used_soe or 0.0) / tick.lap_soe
    is_usual = lap.is_green and USUAL_USE[0] < use < USUAL_USE[1] and span.whole
    spare_s = lap.spare_s(max(lap.pace_s, span.lap_s))  # it may have been told to ease off
    is_long = spare_s >= max(lap.least_s, needed_s(None, tick))
    return LapFinding.DOUBTFUL if is_usual and is_long else LapFinding.NO_STOP
