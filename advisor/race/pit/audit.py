"""Whether a lap held a stop that nobody saw. A stop needs time that the lap really took.

    room   the lap's time, less the quickest that it can be driven
    spare  the lap's time, less what it is likely to have been driven in

With no room there was no stop, whatever else says so. With room, it takes a witness as well: more
energy, `in_pit` at the line, or the call to box. Time that none of them explains is in doubt.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.ledger import Span
from advisor.race.estimate.motion import STANDING_S
from advisor.race.pit.visit import MOST_OF, Visit, needed_s
from advisor.race.state import Call
from advisor.race.tick import WAY_OUT, Tick
from advisor.settings.race import SLOW_FLAGS

QUICKEST = 0.97  # of a green lap
SAME_PACE = 0.15  # a plan this close to the last green lap knows this one's pace better
LAP_SCATTER = 0.04
LAP_RISE = 0.005  # over a whole lap, any clear rise is more than driving can give
SURE_RISE = 0.1  # no reading rebounds by this much
CALLED_RISE = 0.05  # nor by this much from one reading to the next, just as a stop was called
LEAST_USE = 0.3  # of a green lap's energy, under any flag
CHARGE_TIME = 0.6  # of the time that a charge should take: what the lap must have room for
LONG_STOP = 1.2  # times the one that was called
MISSED_BY = 0.7  # of a lap
NEAR_TARGET_LAPS, ON_TARGET_LAPS = 0.5, 0.1
EXACT_SOE = 0.003
CLEARER_LAPS = 0.05
USUAL_USE = (0.8, 1.3)  # of the energy expected


class LapFinding(Enum):
    """What a lap held."""

    NO_STOP = auto()
    STOP = auto()
    DOUBTFUL = auto()


@dataclass(frozen=True, slots=True)
class LapAudit:
    """The questions that can be put to one span of road."""

    span: Span
    car: TrackedCar
    last_in_lap: int | None  # of the last stop that was counted
    has_start_stop: bool  # one has been counted at the line where it began
    is_watched: bool  # `in_pit` would have shown a visit
    tick: Tick

    @property
    def room_s(self) -> float:
        """The most that the car can have stood."""
        flags, span = self.car.flags, self.span
        # With no lap timed, the last plan is no guide: it may be to crawl home from a missed stop.
        green_s = flags.green_s if flags.green_laps_s else self.car.laps.quickest_s
        quickest_s = QUICKEST * min(green_s, flags.planned_green_s)
        return span.time_s + span.guessed_s - span.laps * quickest_s

    @property
    def is_gap(self) -> bool:
        """Whether messages that were due did not come."""
        is_silent = self.car.position.steady and self.span.blind_s >= self.car.laps.shortest_s
        return self.span.laps > 1 or is_silent

    @property
    def gain_soe(self) -> float:
        """The energy beyond what driving should have left."""
        used = self.span.used_soe
        return 0.0 if used is None else self.span.laps * self.tick.lap_soe - used

    @property
    def pace_s(self) -> float:
        """A green lap, as this one is likely to have been driven."""
        flags = self.car.flags
        is_planned = abs(flags.planned_green_s / flags.green_s - 1) < SAME_PACE
        return flags.planned_green_s if is_planned else flags.green_s

    @property
    def may_hide_called_stop(self) -> bool:
        """Whether a stop that was called for this lap's start is neither seen nor ruled out."""
        span, call = self.span, self._start_call()
        if call is None or not self._meets(call, 1) or self._fits_unseen(call):
            return call is not None and self._meets(call, 1)
        quickest_s = QUICKEST * self.car.laps.quickest_s
        room_s = span.time_s - span.stationary_s - span.laps * quickest_s
        room_s = max(room_s, span.lap_before_s - quickest_s)  # the box may be before the line
        has_room = room_s >= MOST_OF * call.stop_s + WAY_OUT * self.tick.expect.pit_loss_s / 2
        return has_room and not self.is_watched

    @property
    def may_hide_stop_at_missed_line(self) -> bool:
        """Whether a crossing that was not counted may have had a stop that was not seen."""
        call = self.span.shortest_call or self.span.start_call
        if call is None or not self.span.has_missed_line:
            return False
        return not self.car.position.steady or self._could_hide(call)

    @property
    def is_too_thrifty(self) -> bool:
        """Whether it had time for a stop, and used less than any lap can, even under a flag."""
        span, gauge = self.span, self.car.energy.gauge
        least_soe = LEAST_USE * span.laps * span.lap_soe / 2 - 2 * gauge.error
        has_room = self.room_s - span.stationary_s >= self._least_s() + self.tick.expect.pit_loss_s
        is_unseen = not (span.stationary_s or (self.is_watched and not self.is_gap))
        if span.end_call and self.car.position.steady:
            return False  # it may be in its box now
        return is_unseen and has_room and span.used_soe is not None and span.used_soe < least_soe

    @property
    def may_end_in_unseen_stop(self) -> bool:
        """Whether the stop that was called for its end could lie between two readings."""
        return self._fits_unseen(self.span.end_call)

    @property
    def has_just_stopped(self) -> bool:
        """Whether the energy is what the call for its end was to give, and fits no call better."""
        earlier_laps = self._off_target_laps(self._start_call(), 1)
        return self._off_target_laps(self.span.end_call, 0) < min(
            ON_TARGET_LAPS, earlier_laps - CLEARER_LAPS
        )

    @property
    def may_have_just_stopped(self) -> bool:
        """Whether nothing speaks against the stop that was called for its end."""
        call = self.span.end_call
        return call is not None and self._meets(call, 0) and self.room_s >= call.stop_s / 2

    @property
    def is_energy_unsure(self) -> bool:
        """Whether a feed that has the energy failed to give it truly at both ends."""
        return self.car.energy.measured and self.span.was_misread

    @property
    def may_be_two_laps(self) -> bool:
        """Whether, with no energy to say otherwise, it took as long as two."""
        span, call = self.span, self._call()
        stood_s = span.stationary_s or (LONG_STOP * call.stop_s if call else 0.0)
        is_long = span.time_s - stood_s > (span.laps + MISSED_BY) * span.lap_s
        is_unsure = self.is_energy_unsure or self.car.energy.gauge.lags
        return is_long and is_unsure and span.flag is not None

    def judge(self, visit: Visit | None) -> LapFinding:
        """`visit` is one to the lane whose end was not seen."""
        if self.span.is_unclocked and (visit or self._call() or self._is_charged()):
            return LapFinding.DOUBTFUL
        end_call = self.span.end_call
        may_be_in_box = self.car.position.steady and end_call and not self._meets(end_call, 0)
        is_charging = may_be_in_box and self._has_just_risen() and not self.is_gap
        if self._is_charged() and not is_charging:
            return self._by_energy(has_witness=bool(visit or self._call()))
        if visit:
            return self._by_lane(visit)
        if self.is_gap:
            is_long = self._spare_s(self.pace_s) >= self._least_s() + self.tick.expect.pit_loss_s
            return LapFinding.DOUBTFUL if is_long else LapFinding.NO_STOP
        if may_be_in_box:  # so the lap's time proves nothing
            return LapFinding.DOUBTFUL if self.may_hide_called_stop else LapFinding.NO_STOP
        if not self.is_watched or self._fits_unseen(self._call()):
            return self._by_time()
        # Once a lap, `in_pit` comes only after a stop that is before the line.
        is_over = self.car.is_sparse(self.tick) and self.span.end_call and self.car.energy.measured
        return (
            LapFinding.STOP
            if is_over and self._by_time() is LapFinding.STOP
            else LapFinding.NO_STOP
        )

    def in_lap(self) -> int:
        """The lap at whose end the stop was made. In doubt, the earlier: its stint is older."""
        span, tick = self.span, self.tick
        first, planned = span.lap - span.laps, tick.expect.pit_lap
        used_laps = (tick.settings.battery.soe_max - self.car.energy.soe) / tick.lap_soe
        if self.last_in_lap is not None:
            first = min(max(first, self.last_in_lap + 1), span.lap)
        if span.used_soe is not None:
            first = max(first, span.lap - max(math.floor(used_laps + NEAR_TARGET_LAPS), 0))
        if span.laps > 1:
            return max(first, planned) if planned and planned <= span.lap else first
        is_later = not self._start_call() or self.has_just_stopped
        return span.lap if span.end_call and is_later else first

    def _over_target_laps(self, call: Call | None, laps_on: int) -> float | None:
        """The energy beyond what this stop, so many laps ago, was to give. None if unknown."""
        if call is None or call.to_soe is None or self.span.used_soe is None:
            return None
        lap_soe, flags = self.tick.lap_soe, self.car.flags
        if self._is_green() or self.span.flag is None:  # the plan since may have been to crawl
            lap_soe = max(lap_soe, call.lap_soe or 0.0)
        if self.span.flag is None:
            lap_soe = max(
                lap_soe, flags.planned_green_kwh / self.tick.settings.battery.capacity_kwh
            )
        return (self.car.energy.soe - call.to_soe + laps_on * lap_soe) / self.tick.lap_soe

    def _off_target_laps(self, call: Call | None, laps_on: int) -> float:
        over_laps = self._over_target_laps(call, laps_on)
        return math.inf if over_laps is None else abs(over_laps)

    def _has_just_risen(self) -> bool:
        """A reading that waits for the line cannot say, but an earlier stop would give more."""
        energy, call = self.car.energy, self._start_call()
        if not energy.gauge.lags:
            return energy.level > energy.previous
        return self.gain_soe < self.tick.lap_soe and not (call and self._meets(call, 1))

    def _call(self) -> Call | None:
        return self._start_call() or self.span.end_call

    def _start_call(self) -> Call | None:
        """Unless its stop has been counted."""
        return None if self.has_start_stop else self.span.start_call

    def _fits_unseen(self, call: Call | None) -> bool:
        """Whether the stop that was called could lie between two readings of a steady feed."""
        return call is not None and self.car.position.steady and self._could_hide(call)

    def _is_green(self) -> bool:
        flags = self.car.flags
        return self.span.flag == "green" or (flags.is_stuck and self.span.flag == flags.sent)

    def _least_s(self) -> float:
        return max(MOST_OF * self.tick.least_stop_s, STANDING_S, LAP_SCATTER * self.pace_s)

    def _spare_s(self, pace_s: float) -> float:
        return self.span.time_s - self.span.stationary_s - self.span.laps * pace_s

    def _likely_spare_s(self) -> float:
        """At the pace of the flag, if one held for the whole span."""
        flag, pace = self.span.flag, 1.0
        if flag in SLOW_FLAGS and not self._is_green():
            pace = getattr(self.tick.settings.cautions, flag).pace
        return self._spare_s(pace * self.pace_s)

    def _is_charged(self) -> bool:
        span, gauge = self.span, self.car.energy.gauge
        # Unless the car was called in, one lap's low use may be a reading that rebounds.
        call = self._call()
        least_use = LEAST_USE * (span.laps if call else span.laps - 1) * span.lap_soe
        is_just_charged = self.has_just_stopped and self.gain_soe > CALLED_RISE
        is_exact = (
            self._off_target_laps(span.end_call, 0) * self.tick.lap_soe <= EXACT_SOE + gauge.step
        )
        if is_just_charged and (self._is_green() or is_exact):
            return True
        if self._has_made(self._start_call()):
            return True
        if call and span.rise_soe > CALLED_RISE and not span.stationary_s:
            if call is span.end_call:
                return self._meets(call, laps_on=0)  # else it may be in its box now
            if self._meets(call, laps_on=1):
                return True
        return span.used_soe is not None and span.used_soe < least_use - LAP_RISE - 2 * gauge.error

    def _has_made(self, call: Call | None) -> bool:
        """Whether the energy is just what this stop and its out-lap were to leave, and clearly
        more than the lap alone would."""
        if call is None or call.lap_soe is None or call.to_soe is None or not self._is_green():
            return False
        off_soe = abs(call.to_soe - call.lap_soe - self.car.energy.soe)
        is_clear = self.gain_soe > max(CALLED_RISE, NEAR_TARGET_LAPS * self.tick.lap_soe)
        return is_clear and off_soe < ON_TARGET_LAPS * call.lap_soe

    def _by_energy(self, has_witness: bool) -> LapFinding:
        tick, span = self.tick, self.span
        rise = LEAST_USE * span.laps * span.lap_soe - (span.used_soe or 0.0)
        gain = max(rise, self.gain_soe) if self._is_green() else rise
        stop_s = CHARGE_TIME * (tick.settings.pit.service_s + tick.quickest_charge_s(gain))
        is_sure, room_s = rise > SURE_RISE and span.is_measured, self.room_s
        if is_sure and has_witness:  # the last laps may have been under a flag that was not sent
            room_s = max(room_s, span.time_s - span.laps * QUICKEST * self.car.laps.quickest_s)
        if room_s - span.stationary_s < max(stop_s, STANDING_S):
            return LapFinding.NO_STOP
        if has_witness or is_sure or self._likely_spare_s() >= stop_s:
            return LapFinding.STOP
        return LapFinding.DOUBTFUL

    def _by_lane(self, visit: Visit) -> LapFinding:
        tick = self.tick
        spare_s = self._spare_s(self.pace_s) + (LAP_SCATTER * self.pace_s if visit.call else 0.0)
        is_green = self._is_green() and self.car.flags.is_sent
        made = visit.call if visit.call and self._meets(visit.call, 1) else None
        if (is_green or made) and spare_s >= needed_s(visit.call, tick):
            return LapFinding.STOP
        if made and made.stop_s < LAP_SCATTER * self.pace_s + STANDING_S:
            return LapFinding.STOP  # it came in as called, for less than a lap's time can show
        call = self._start_call()
        in_lap_spare_s = self.span.lap_before_s - self.pace_s
        if call and self._meets(call, 1) and in_lap_spare_s >= MOST_OF * call.stop_s:
            return LapFinding.STOP  # the box is before the line, so the in-lap had the time
        most_s = self._spare_s(min(self.pace_s, self.car.flags.green_s))
        if made:  # it came in as called, so only the quickest lap can rule the stop out
            most_s = self._spare_s(self.car.laps.quickest_s)
        if most_s - tick.expect.pit_loss_s < max(MOST_OF * tick.least_stop_s, STANDING_S):
            return LapFinding.NO_STOP
        # A feed with no energy has no other witness, and each of its stops would be in doubt.
        return LapFinding.DOUBTFUL if self.car.energy.measured else LapFinding.STOP

    def _by_time(self) -> LapFinding:
        """With no sign of the pit, and no rise in energy."""
        span, tick = self.span, self.tick
        calls = ((self._start_call(), 1), (span.end_call, 0))
        made = [call for call, laps_on in calls if call and self._meets(call, laps_on)]
        if made:
            # A lap has the way into the box or out of it, whether or not it has the stop.
            is_planned = self.pace_s == self.car.flags.planned_green_s and made[0] is span.end_call
            stop_s = needed_s(made[0], tick) + (0.0 if is_planned else tick.expect.pit_loss_s / 2)
            if self._spare_s(self.pace_s) >= max(self._least_s(), stop_s):
                is_long = self._likely_spare_s() >= stop_s and span.flag is not None
                is_sure = is_long and self._has_gained(made[0])
                return LapFinding.STOP if is_sure else LapFinding.DOUBTFUL
            if self._could_hide(made[0]):
                return LapFinding.DOUBTFUL
        use = (span.used_soe or 0.0) / tick.lap_soe
        is_usual = self._is_green() and USUAL_USE[0] < use < USUAL_USE[1] and span.whole
        spare_s = self._spare_s(max(self.pace_s, span.lap_s))  # it may have been told to ease off
        is_long = spare_s >= max(self._least_s(), needed_s(None, tick))
        return LapFinding.DOUBTFUL if is_usual and is_long else LapFinding.NO_STOP

    def _has_gained(self, call: Call) -> bool:
        """Whether the energy is nearer to what the call was to add than to nothing added."""
        span, lap_soe = self.span, self.tick.lap_soe
        if span.used_soe is None:  # under a flag, time alone is too little to go by
            return self._is_green() or not self.car.energy.measured
        if call.to_soe is None:
            return True
        arrival_soe = self.car.energy.soe + span.used_soe - lap_soe * (call is span.end_call)
        return self.gain_soe >= (call.to_soe - arrival_soe) / 2 - ON_TARGET_LAPS * lap_soe / 2

    def _could_hide(self, call: Call) -> bool:
        """Whether the lap is not timed finely enough to show the stop that was called."""
        is_at_start = call is self._start_call()
        if self.car.position.steady:
            # At the lap's start, the line's time is in doubt by an interval too.
            unseen_s = max(self.span.blind_s, 0.0 if self.is_watched else STANDING_S)
            return call.stop_s < (2 if is_at_start else 1) * unseen_s
        spare_s = self._spare_s(self.pace_s)
        unsure_s = max(STANDING_S, LAP_SCATTER * self.pace_s, spare_s)
        has_lane_loss = spare_s > max(LAP_SCATTER * self.pace_s, self.tick.expect.pit_loss_s / 2)
        return is_at_start and (has_lane_loss or call.stop_s < 2 * min(unsure_s, self._least_s()))

    def _meets(self, call: Call, laps_on: int) -> bool:
        """Whether the car has the energy that the called stop, so many laps ago, was to give."""
        over_laps = self._over_target_laps(call, laps_on)
        slack_laps = NEAR_TARGET_LAPS + self.car.energy.gauge.step / self.tick.lap_soe
        return over_laps is None or over_laps >= -slack_laps
