"""What one lap's time and energy say of a stop that nobody saw.

room   the lap's time, less the quickest that it can be driven
spare  the lap's time, less what it is likely to have been driven in
gain   its energy, beyond what driving should have left
"""

import math
from dataclasses import dataclass

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.ledger import Span
from advisor.race.estimate.motion import STANDING_S
from advisor.race.pit.visit import MOST_OF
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
NEAR_TARGET_LAPS, ON_TARGET_LAPS = 0.5, 0.1  # of a lap's energy, from what a call was to leave
CLEARER_LAPS = 0.05  # by which one call must fit better than another
EXACT_SOE = 0.003  # no flag leaves a car this near its target by chance
EXACT_GAIN = 0.015


@dataclass(frozen=True, slots=True)
class LapEvidence:
    """The questions that can be put to one span of road."""

    span: Span
    car: TrackedCar
    start_call: Call | None  # the span's, unless its stop has been counted
    is_watched: bool  # `in_pit` would have shown a visit
    tick: Tick

    @property
    def call(self) -> Call | None:
        """Any stop that was called for either of its ends, and is still open."""
        return self.start_call or self.span.end_call

    @property
    def is_green(self) -> bool:
        """Whether it was driven at racing pace throughout."""
        flags = self.car.flags
        return self.span.flag == "green" or (flags.is_stuck and self.span.flag == flags.sent)

    @property
    def is_gap(self) -> bool:
        """Whether messages that were due did not come."""
        is_silent = self.car.position.steady and self.span.blind_s >= self.car.laps.shortest_s
        return self.span.laps > 1 or is_silent

    # Its time.

    @property
    def pace_s(self) -> float:
        """A green lap, as this one is likely to have been driven."""
        flags = self.car.flags
        is_planned = abs(flags.planned_green_s / flags.green_s - 1) < SAME_PACE
        return flags.planned_green_s if is_planned else flags.green_s

    @property
    def room_s(self) -> float:
        """The most that the car can have stood."""
        flags, span = self.car.flags, self.span
        # With no lap timed, the last plan is no guide: it may be to crawl home from a missed stop.
        green_s = flags.green_s if flags.green_laps_s else self.car.laps.quickest_s
        quickest_s = QUICKEST * min(green_s, flags.planned_green_s)
        return span.time_s + span.guessed_s - span.laps * quickest_s

    @property
    def least_s(self) -> float:
        """The shortest stop that both the rules allow and a lap's time can show."""
        return max(MOST_OF * self.tick.least_stop_s, STANDING_S, LAP_SCATTER * self.pace_s)

    @property
    def likely_spare_s(self) -> float:
        """At the pace of the flag, if one held for the whole span."""
        flag, pace = self.span.flag, 1.0
        if flag in SLOW_FLAGS and not self.is_green:
            pace = getattr(self.tick.settings.cautions, flag).pace
        return self.spare_s(pace * self.pace_s)

    def spare_s(self, pace_s: float) -> float:
        """What neither laps at this pace nor the stops that were seen account for."""
        return self.span.time_s - self.span.stationary_s - self.span.laps * pace_s

    def could_hide(self, call: Call) -> bool:
        """Whether the lap is not timed finely enough to show the stop that was called."""
        is_at_start = call is self.start_call
        if self.car.position.steady:
            # At the lap's start, the line's time is in doubt by an interval too.
            unseen_s = max(self.span.blind_s, 0.0 if self.is_watched else STANDING_S)
            return call.stop_s < (2 if is_at_start else 1) * unseen_s
        spare_s, scatter_s = self.spare_s(self.pace_s), LAP_SCATTER * self.pace_s
        unsure_s = min(max(STANDING_S, scatter_s, spare_s), self.least_s)
        has_lane_loss = spare_s > max(scatter_s, WAY_OUT * self.tick.expect.pit_loss_s)
        return is_at_start and (has_lane_loss or call.stop_s < 2 * unsure_s)

    def fits_unseen(self, call: Call | None) -> bool:
        """Whether the stop that was called could lie between two readings of a steady feed."""
        return call is not None and self.car.position.steady and self.could_hide(call)

    # Its energy.

    @property
    def gain_soe(self) -> float:
        """The energy beyond what driving should have left."""
        used = self.span.used_soe
        return 0.0 if used is None else self.span.laps * self.tick.lap_soe - used

    @property
    def is_energy_unsure(self) -> bool:
        """Whether a feed that has the energy failed to give it truly at both ends."""
        return self.car.energy.measured and self.span.was_misread

    @property
    def has_just_stopped(self) -> bool:
        """Whether the energy is what the call for its end was to give, and fits no call better."""
        most_laps = min(ON_TARGET_LAPS, self._off_target_laps(self.start_call, 1) - CLEARER_LAPS)
        return self._off_target_laps(self.span.end_call, 0) < most_laps

    @property
    def is_a_lap_past_its_stop(self) -> bool:
        """Whether the energy is that of one more lap after the stop that was called for its end."""
        is_on_target = self._off_target_laps(self.span.end_call, 1) < ON_TARGET_LAPS
        return is_on_target and self.start_call is None and self.gain_soe > CALLED_RISE

    @property
    def is_charged(self) -> bool:
        """Whether only a charge can have left the car with this much."""
        span, gauge, call = self.span, self.car.energy.gauge, self.call
        if self._ends_on_its_target or self._follows_its_target:
            return True
        if call and span.rise_soe > CALLED_RISE and not span.stationary_s:
            if call is span.end_call:
                return self.meets(call, laps_on=0)  # else it may be in its box now
            if self.meets(call, laps_on=1):
                return True
        # Unless the car was called in, one lap's low use may be a reading that rebounds.
        least_use = LEAST_USE * (span.laps if call else span.laps - 1) * span.lap_soe
        return span.used_soe is not None and span.used_soe < least_use - LAP_RISE - 2 * gauge.error

    def meets(self, call: Call, laps_on: int) -> bool:
        """Whether the car has the energy that the called stop, so many laps ago, was to give."""
        over_laps = self._over_target_laps(call, laps_on)
        slack_laps = NEAR_TARGET_LAPS + self.car.energy.gauge.step / self.tick.lap_soe
        return over_laps is None or over_laps >= -slack_laps

    def would_show_charge(self, call: Call) -> bool:
        """Whether the stop was to add more than one thirsty lap can hide."""
        return (call.to_soe or 1.0) - self._arrival_soe(call) > ON_TARGET_LAPS * self.tick.lap_soe

    def has_gained(self, call: Call) -> bool:
        """Whether the energy is nearer to what the call was to add than to nothing added."""
        span, lap_soe = self.span, self.tick.lap_soe
        if span.used_soe is None:  # under a flag, time alone is too little to go by
            return self.is_green or not self.car.energy.measured
        if call.to_soe is None:
            return True
        called_soe = call.to_soe - self._arrival_soe(call)
        return self.gain_soe >= called_soe / 2 - ON_TARGET_LAPS * lap_soe / 2

    def _arrival_soe(self, call: Call) -> float:
        """At the line for which the stop was called."""
        start_soe = self.car.energy.soe + (self.span.used_soe or 0.0)
        return start_soe - self.tick.lap_soe * (call is self.span.end_call)

    @property
    def _ends_on_its_target(self) -> bool:
        off_soe = self._off_target_laps(self.span.end_call, 0) * self.tick.lap_soe
        is_exact = off_soe <= EXACT_SOE + self.car.energy.gauge.step
        # A small charge is lost in a lap's scatter, unless it ends just where it was called to.
        is_clear = self.gain_soe > (EXACT_GAIN if is_exact and self.is_green else CALLED_RISE)
        return self.has_just_stopped and is_clear and (self.is_green or is_exact)

    @property
    def _follows_its_target(self) -> bool:
        """Whether the energy is just what the stop at its start and the out-lap were to leave,
        and clearly more than the lap alone would."""
        call = self.start_call
        if call is None or call.lap_soe is None or call.to_soe is None or not self.span.flag:
            return False
        off_soe = abs(call.to_soe - call.lap_soe - self.car.energy.soe)
        is_clear = self.gain_soe > max(CALLED_RISE, NEAR_TARGET_LAPS * self.tick.lap_soe)
        return is_clear and off_soe < ON_TARGET_LAPS * call.lap_soe

    def _over_target_laps(self, call: Call | None, laps_on: int) -> float | None:
        """The energy beyond what this stop, so many laps ago, was to give. None if unknown."""
        if call is None or call.to_soe is None or self.span.used_soe is None:
            return None
        lap_soe = self.tick.lap_soe
        if self.is_green or self.span.flag is None:  # the plan since may have been to crawl
            lap_soe = max(lap_soe, call.lap_soe or 0.0)
        if self.span.flag is None:
            lap_soe = max(lap_soe, self.car.flags.planned_green_soe(self.tick))
        return (self.car.energy.soe - call.to_soe + laps_on * lap_soe) / self.tick.lap_soe

    def _off_target_laps(self, call: Call | None, laps_on: int) -> float:
        over_laps = self._over_target_laps(call, laps_on)
        if call is None or call.to_soe is None or over_laps is None:
            return math.inf
        if not (laps_on and call.lap_soe):
            return abs(over_laps)
        # The driver may have kept to the plan that made the call, and not to the one since.
        as_called_soe = call.to_soe - laps_on * call.lap_soe
        return min(abs(over_laps), abs(self.car.energy.soe - as_called_soe) / self.tick.lap_soe)
