"""Our advice, set in the field: our place, where each stop rejoins, and the car that we race.

The plan is made without the field. This only adds to an advice that is already complete.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import ceil

import numpy as np

from advisor.advice.output.message import Advice, Option, Stint
from advisor.conemap import ConeMap
from advisor.field.competitor import Competitor
from advisor.field.field import Field
from advisor.field.messages import Duel
from advisor.field.stints import Habit
from advisor.field.tower import leader_stop_s, loses_lap
from advisor.notices import Notice
from advisor.notices.inputs import UNKNOWN_RIVAL
from advisor.settings import Settings
from advisor.telemetry.reading import Reading
from advisor.telemetry.values import word

FRESH_S = 60  # timing that is further than this from the advice's clock says nothing of it
PACE_STEPS = 100


class Placing:
    """Holds the field, for the car with this number."""

    def __init__(self, settings: Settings, cone_map: ConeMap, number: str) -> None:
        self.field = Field(settings)
        self.number = number
        self._settings, self._cone_map = settings, cone_map

    def with_leader(self, reading: Reading) -> Reading:
        """The reading, with the leader's due stops. The field supplies a leader if it has none."""
        order = self.field.order() if self._settings.race.finish == "leader" else None
        if not order:
            return reading
        leader = order[0]
        if reading.leader_line_s is None and leader.line_s <= (reading.race_time_s or 0.0):
            lap_s = leader.laps[-1].time_s if leader.laps[-1].span == 1 else None
            reading = replace(reading, leader_line_s=leader.line_s, leader_lap_s=lap_s)
        if reading.leader_line_s != leader.line_s:
            return reading
        return replace(reading, leader_stop_s=leader_stop_s(self.field))

    def placed(self, advice: Advice) -> Advice:
        """The advice with its `place`, and a `rejoin` for each option."""
        car = self._our_car(advice)
        if car is None:
            return advice
        rivals = [each for each in self.field.order() if each.class_name == car.class_name]
        fields: dict[str, object] = {"place": rivals.index(car) + 1}
        if self.follow_plan(advice) and advice.options and len(advice.stints) > 1:
            fields["options"] = self._options(advice, car)
        return advice.model_copy(update=fields)

    def follow_plan(self, advice: Advice) -> bool:
        """Have the field forecast our car by its plan. Returns whether there is one."""
        car = self._our_car(advice)
        if car is None or advice.call == "none" or not advice.stints or advice.total_laps is None:
            return False
        later = [stint for stint in advice.stints if stint.stop_s]
        stint_laps = max((stint.laps for stint in later), default=None)
        stop_s = max((stint.stop_s for stint in later), default=None)
        loss_s = None if stop_s is None else stop_s + self._lane_s(advice)
        pit_lap = advice.pit_lap or ceil(advice.total_laps) + 2
        self.field.plan(car, Habit(stint_laps, loss_s, pit_lap))
        return True

    def strangers(self, rivals: Mapping[str, object]) -> tuple[Notice, ...]:
        """A warning, if the engineer has told of a car that the timing feed does not list."""
        known = {word(number) for number in self.field.numbers()}
        told = (*self._settings.field.cars, *rivals)
        unknown = [number for number in told if word(number) not in known]
        return (UNKNOWN_RIVAL(car=unknown[0]),) if unknown else ()

    def duel(self, advice: Advice, watched: str | None) -> Duel | None:
        """Our plan against the watched car, or else against the nearest that finishes ahead."""
        ours = self._our_car(advice)
        if ours is None or advice.call == "none" or not advice.stints or not advice.total_laps:
            return None
        plan_s = sum(stint.stop_s + stint.drive_s + stint.delay_s for stint in advice.stints)
        rival = self.field.find(watched) if watched else None
        lineup, index = self.field.lineup(rival or ours)
        # The lineup races on from now, so the time that the plan gives to a flag is left out.
        end_s = advice.basis.race_time_s + plan_s - sum(stint.delay_s for stint in advice.stints)
        gaps_s = end_s - lineup.time_s(advice.total_laps)
        if rival is None:
            others = [int(at) for at in np.flatnonzero(~lineup.is_out) if at != index]
            index = min(others, key=lambda at: (gaps_s[at] <= 0, abs(gaps_s[at])), default=index)
        if lineup.is_out[index] or lineup.numbers[index] == ours.number:
            return None
        duel = Duel(car=lineup.numbers[index], gap_s=round(float(gaps_s[index]), 1))
        return self._chase(duel, advice) if duel.gap_s > 0 else duel

    def _our_car(self, advice: Advice) -> Competitor | None:
        now_s = self.field.now_s
        is_fresh = now_s is not None and abs(now_s - advice.basis.race_time_s) <= FRESH_S
        return self.field.find(self.number) if is_fresh else None

    def _lane_s(self, advice: Advice) -> float:
        return self._cone_map.loss_s["box", "box"] + advice.learnt.pit_loss_s

    def _options(self, advice: Advice, car: Competitor) -> tuple[Option, ...]:
        lineup, index = self.field.lineup(car)
        basis, (this, after, *_) = advice.basis, advice.stints
        to_go = np.array([option.pit_lap - basis.laps for option in advice.options], dtype=float)
        loss_s = self._lane_s(advice) + np.array(
            [_stop_s(this, after, laps - basis.lap_fraction) for laps in to_go]
        )
        back_s = basis.race_time_s + lineup.driving_s(index, to_go + 1, basis.lap_fraction) + loss_s
        rejoins = lineup.rejoins(index, basis.laps + to_go, back_s, lineup.doubt_s(index) / 2)
        if to_go[0] == 1 and (verdict := loses_lap(self.field, car, float(loss_s[0]))):
            rejoins[0] = rejoins[0].model_copy(update={"loses_lap": verdict})
        pairs = zip(advice.options, rejoins, strict=True)
        return tuple(option.model_copy(update={"rejoin": rejoin}) for option, rejoin in pairs)

    def _chase(self, duel: Duel, advice: Advice) -> Duel:
        """The lap that would close the gap, and what it costs."""
        battery, stints = self._settings.battery, advice.stints
        laps = sum(stint.laps for stint in stints)
        if laps < 1:
            return duel
        car_map = self._cone_map.corrected(advice.learnt.pace, advice.learnt.thirst)
        lap_kwh = battery.capacity_kwh * sum(s.soe_start - s.soe_end for s in stints) / laps
        lap_kwh = min(max(lap_kwh, car_map.min_kwh_per_lap), car_map.max_kwh_per_lap)
        energies_kwh = np.linspace(lap_kwh, car_map.max_kwh_per_lap, PACE_STEPS)
        gains_s = np.maximum.accumulate(-car_map.flying_lap_s(energies_kwh))
        gains_s -= gains_s[0]
        stops = [stint for stint in stints if stint.stop_s]
        lanes_s = len(stops) * self._lane_s(advice)
        lap_s = (sum(stint.drive_s for stint in stints) - lanes_s - duel.gap_s) / laps
        if lap_s <= 0:
            return duel
        lap = {"lap_s": round(lap_s, 2), "quicker_s": round(duel.gap_s / laps, 2)}
        if duel.gap_s / laps > gains_s[-1]:
            return duel.model_copy(update=lap)
        extra_kwh = float(np.interp(duel.gap_s / laps, gains_s, energies_kwh)) - lap_kwh
        extra_stops, extra_stop_s = self._recharge(advice, extra_kwh * laps)
        cost = {"extra_kwh": round(extra_kwh, 5), "extra_stops": extra_stops}
        return duel.model_copy(update=lap | cost | {"extra_stop_s": round(extra_stop_s, 1)})

    def _recharge(self, advice: Advice, extra_kwh: float) -> tuple[int, float]:
        """The least stops and time that it takes to put in this much more than the plan does."""
        settings, stints = self._settings, advice.stints
        battery, charger = settings.battery, settings.charger
        arrivals = [advice.basis.soe, *(stint.soe_end for stint in stints)]
        stops = [(s, soe) for s, soe in zip(stints, arrivals, strict=False) if s.stop_s]
        added_kwh = battery.capacity_kwh * sum(stint.soe_start - soe for stint, soe in stops)
        spare_kwh = battery.capacity_kwh * (stints[-1].soe_end - battery.soe_min)
        extra_kwh = max(extra_kwh - max(spare_kwh - advice.learnt.reserve_kwh, 0.0), 0.0)
        most_kwh = battery.usable_kwh - advice.learnt.reserve_kwh
        most_kwh = most_kwh if settings.pit.max_kwh is None else settings.pit.max_kwh
        extra_stops = max(ceil((added_kwh + extra_kwh) / most_kwh) - len(stops), 0)
        fixed_s = self._lane_s(advice) + settings.pit.service_s + (charger.swap_s or 0.0)
        charge_s = sum(stint.charge_s for stint in stints)
        kwh_s = charge_s / added_kwh if added_kwh > 0 else 3600 / charger.power_kw
        return extra_stops, extra_stops * fixed_s + (charger.swap_s is None) * extra_kwh * kwh_s


def _stop_s(this: Stint, after: Stint, laps: float) -> float:
    """The planned stop, made after this many laps. A car that comes sooner has less to put in."""
    added = after.soe_start - this.soe_end
    if added <= 0 or not 0 < laps < this.laps:
        return after.stop_s
    unused = (this.soe_start - this.soe_end) * (1 - laps / this.laps)
    return after.stop_s - after.charge_s * min(unused / added, 1.0)
