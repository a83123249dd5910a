"""Hands each lap, charge and flag to the estimators that can learn from it, and gathers what
they know. It is here that one cause is kept from passing for another: a hot pack for a slow car
or a weak charger, and a weak charger for a slow pit lane."""

import math
from dataclasses import dataclass, field, replace

from advisor.conemap import ConeMap
from advisor.learning.cautions import CautionEstimator
from advisor.learning.charging import ChargerEstimator
from advisor.learning.configured import charger_of, pack_of, share_of
from advisor.learning.green_lap import GreenLap
from advisor.learning.habit import HabitEstimator, MeteredLap
from advisor.learning.heat import corrected
from advisor.learning.heat_flow import Waypoint, charging_kw
from advisor.learning.heat_watch import HeatWatch
from advisor.learning.knowledge import Knowledge, LapFit
from advisor.learning.lap_fit import LEAST_LAPS, TimedLap
from advisor.learning.laps import LapTimes
from advisor.learning.lateness import LatenessEstimator
from advisor.learning.metering import LapPool, LapTarget
from advisor.learning.overrun import OverrunEstimator
from advisor.learning.pit_loss import InLap, PitLossEstimator
from advisor.notices import Notice, car, feed
from advisor.race.state import ChargeDone, Expectation, HeavyStretch, LapDone, RaceState
from advisor.settings import Settings

DERATED_PACE, DERATED_USE, DERATED_POWER = 0.005, 0.02, 0.03  # shares short of what was expected
SHORT_CHARGE_S = 20
BLURRED_S = 6  # an arrival that is known no better leaves the laps beside it unmetered
DERATED_SIGMAS = 2


@dataclass
class Evidence:
    """All that has been seen of one race. Recaps hold it, so keep its fields' names."""

    lap_times: LapTimes = field(default_factory=LapTimes)
    habits: dict[str, HabitEstimator] = field(default_factory=dict)  # by driver; "" for none
    latest_driver: str = ""
    pool: LapPool = field(default_factory=LapPool)
    overrun: OverrunEstimator = field(default_factory=OverrunEstimator)
    lateness: LatenessEstimator = field(default_factory=LatenessEstimator)
    charger: ChargerEstimator = field(default_factory=ChargerEstimator)
    told_charger_kw: float | None = None
    pit_loss: PitLossEstimator = field(default_factory=PitLossEstimator)
    cautions: CautionEstimator = field(default_factory=CautionEstimator)
    heat: HeatWatch | None = None


class Learner:
    """Learns one car. With `planner.learn` off it still follows and warns, but corrects nothing."""

    def __init__(self, settings: Settings, cone_map: ConeMap) -> None:
        self._settings, self._map = settings, cone_map
        self._capacity_kwh = settings.battery.capacity_kwh
        self._charger = charger_of(settings.charger, settings.battery)
        self._pack = pack_of(settings, cone_map)
        self.evidence = Evidence()

    @property
    def heat(self) -> HeatWatch | None:
        """None without `[thermal]`, or before the race is known."""
        return self.evidence.heat if self._pack else None

    def knowledge(self, driver: str | None = None) -> Knowledge:
        """What to plan with, for the stint of this driver."""
        evidence = self.evidence
        told, told_kw = evidence.lap_times.told, evidence.told_charger_kw
        known = self._learnt(driver) if self._settings.planner.learn else Knowledge(pack=self._pack)
        if told and not self._settings.planner.learn:
            known = replace(known, fit=LapFit(pace=told.factor))
        if told_kw is not None:
            known = replace(known, charger=share_of(self._settings.charger, told_kw))
        return known

    def notices(self, driver: str | None = None) -> tuple[Notice, ...]:
        """What the pit wall should hear of the car and this driver."""
        habit, told = self.evidence.habits.get(driver or ""), self.evidence.lap_times.told
        notices = self.heat.notices(self._pack) if self.heat and self._pack else []
        if habit and habit.over_target is not None:
            notices.append(car.OVER_TARGET(habit.over_target))
        if told and told.is_doubted:
            notices.append(car.PACE_NOT_SEEN(told.factor))
        return tuple(notices)

    def tell_pace(self, factor: float | None) -> None:
        """Laps will take this many times as long as has been learnt. None takes it back."""
        self.evidence.lap_times.tell(factor)

    def tell_charger(self, peak_kw: float | None) -> None:
        """The charger gives this, until a charge is measured. None takes it back."""
        self.evidence.told_charger_kw = peak_kw

    def inherit(self, known: Knowledge, driver: str | None) -> None:
        """Take another advisor's figures, wherever there is no evidence here yet."""
        evidence, fit = self.evidence, known.fit
        evidence.lap_times.inherit(fit)
        habit = evidence.habits.setdefault(driver or "", HabitEstimator())
        if len(habit.laps) < LEAST_LAPS and not habit.floor:
            habit.overshoot, habit.noise_kwh = fit.overshoot, fit.noise_kwh
        if not evidence.pit_loss.losses_s:
            evidence.pit_loss.loss_s = known.pit_loss_s
        if not evidence.charger.charges:
            evidence.charger.share = known.charger

    def see_state(self, state: RaceState) -> None:
        """Take the state after any event."""
        evidence, visit = self.evidence, state.pit
        evidence.cautions.update(state)
        evidence.charger.see_level(state.soe - state.soe_error)
        if visit is None:
            evidence.charger.see_leaving()
            return
        evidence.pit_loss.arrival_soe = visit.arrival_soe
        has_ended = any(notice.code == feed.CHARGE_ENDED.code for notice in state.notices)
        if has_ended:
            evidence.charger.see_end(_in_lap(state), state.soe)
        if has_ended or visit.power_share is not None or state.flag == "red":
            evidence.pit_loss.odd_stop = _in_lap(state)

    def see_arrival(self, state: RaceState, reserve_kwh: float, lap_kwh: float) -> None:
        """Take a state in the pit, and the reserve that the car was to arrive with."""
        if state.pit and state.pit.unsure_s > BLURRED_S:
            spare_kwh = (
                state.pit.arrival_soe - self._settings.battery.soe_min
            ) * self._capacity_kwh
            self.evidence.overrun.update(_in_lap(state), reserve_kwh, spare_kwh, lap_kwh)

    def see_heat(self, state: RaceState, expect: Expectation, stint_end_laps: float) -> None:
        """Follow the pack to this state."""
        if self._pack is None:
            return
        here = Waypoint.of(state, self._capacity_kwh)
        watch = self.evidence.heat = self.evidence.heat or HeatWatch.start(self._pack, here)
        charger = self._charger.scaled(self.knowledge().charger or 1.0)
        swaps = self._settings.charger.swap_s is not None
        watch.step(self._pack, here, expect, charging_kw(watch.last, here, charger), swaps)
        laps_left = 0.0 if state.pit else stint_end_laps - here.distance_laps
        watch.look_ahead(self._pack, expect, laps_left)

    def see_charge(self, charge: ChargeDone, state: RaceState) -> None:
        """Take a stretch of steady charging."""
        evidence, in_lap = self.evidence, _in_lap(state)
        configured_s = self._charge_s(charge.from_soe, charge.to_soe)
        if self._settings.charger.swap_s is not None or min(configured_s, charge.charge_s) <= 0:
            return
        usual = self.knowledge().charger or 1.0
        is_slow = configured_s / charge.charge_s < usual * (1 - DERATED_POWER)
        if is_slow and self._was_hot_within(charge.charge_s):
            evidence.pit_loss.odd_stop = in_lap
            self._see_derated(charge, in_lap)
            return
        if evidence.told_charger_kw is None or not self._settings.planner.learn:
            evidence.charger.update(in_lap, configured_s, charge.charge_s)
        elif evidence.charger.restart(in_lap, configured_s, charge.charge_s):
            evidence.told_charger_kw = None

    def see_heavy_stretch(self, stretch: HeavyStretch, state: RaceState) -> None:
        """It is rough, so it stands in for a lap only while there are too few whole ones."""
        evidence, driver = self.evidence, state.driver or ""
        habit = evidence.habits.get(driver) or HabitEstimator()
        if evidence.lap_times.fit.laps or habit.floor or len(habit.laps) >= LEAST_LAPS:
            return
        lap = MeteredLap(
            used_kwh=stretch.lap_kwh,
            target_kwh=stretch.planned_kwh / habit.overshoot,
            planned_kwh=stretch.planned_kwh,
            is_flying=False,
        )
        self._see_metered(driver, habit, lap)

    def see_lap(self, lap: LapDone, target: LapTarget | None, state: RaceState) -> None:
        """Take a whole lap, and the state as it ended."""
        if lap.flag is None or lap.lap_s <= lap.stationary_s:
            return
        if lap.flag != "green":
            if lap.lap > 1 and not (lap.in_lap or lap.out_lap):
                self.evidence.cautions.see_lap(lap.flag, lap)
            return
        driver = lap.driver or ""
        habit = self.evidence.habits.get(driver) or HabitEstimator()
        was_hot = self._was_hot_within(lap.lap_s - lap.stationary_s)
        lap_times = self.evidence.lap_times
        seen = GreenLap(self._settings, self._map, lap, target, state)
        metered = seen.metered(self.evidence.pool, lap_times.fit.thirst)
        if metered and not (was_hot and metered.sure_miss < -DERATED_USE):
            self._see_metered(driver, habit, metered)
            self.evidence.overrun.metered_laps += 1
        if target:
            self.evidence.lateness.update(lap, target)
        timed = seen.timed(habit)
        if timed and not (was_hot and self._is_slow(timed)):
            lap_times.update(self._settings, self._map, timed)
            self._see_pit_lap(lap, timed, state.soe)

    def _see_metered(self, driver: str, habit: HabitEstimator, lap: MeteredLap) -> None:
        habit.update(lap)
        self.evidence.habits[driver], self.evidence.latest_driver = habit, driver

    def _is_slow(self, lap: TimedLap) -> bool:
        lap_times = self.evidence.lap_times
        limit = max(DERATED_PACE, DERATED_SIGMAS * lap_times.fit.time_noise)
        return lap_times.surprise(self._settings, self._map, lap) > limit

    def _learnt(self, driver: str | None) -> Knowledge:
        evidence, fit = self.evidence, self.evidence.lap_times.fit
        # What looks like a habit may be the car's, so a new driver starts with the last one's.
        habit = evidence.habits.get(evidence.latest_driver, HabitEstimator())
        habit = evidence.habits.get(driver or "", habit)
        noise_kwh, least_kwh = habit.noise_kwh, habit.floor.kwh if habit.floor else None
        if len(habit.laps) < LEAST_LAPS:  # a new driver is taken to be no steadier than any other
            noise_kwh = max([noise_kwh, *(each.noise_kwh for each in evidence.habits.values())])
        # Flat out, lap times say nothing of thirst. But the car can use what it is seen to use.
        least_thirst = math.ceil(100 * (least_kwh or 0.0) / self._map.max_kwh_per_lap) / 100
        thirst = max(fit.thirst, least_thirst)
        heat, pack = self.heat, self._pack
        return Knowledge(
            fit=replace(fit, thirst=thirst, overshoot=habit.overshoot, noise_kwh=noise_kwh),
            pace_swing=evidence.lap_times.swing,
            pit_loss_s=evidence.pit_loss.loss_s,
            charger=evidence.charger.share,
            cautions=evidence.cautions.seen,
            driver_pace=dict(evidence.lap_times.drivers.paces),
            least_lap_kwh=least_kwh,
            heavy_lap_kwh=habit.heavy_lap_kwh,
            last_lap_kwh=habit.last_lap_kwh,
            late_s=evidence.lateness.late_s,
            overrun_kwh=evidence.overrun.kwh,
            full_soe=evidence.charger.full_soe,
            pack=corrected(pack, heat.estimator.factors) if pack and heat else pack,
        )

    def _see_pit_lap(self, lap: LapDone, timed: TimedLap, soe: float) -> None:
        evidence, lap_times = self.evidence, self.evidence.lap_times
        if lap.in_lap == lap.out_lap or not lap_times.fit.laps or lap_times.told:
            return
        pace = lap_times.drivers.predict(self._settings, lap.driver)
        driving_s = pace * lap_times.car.predict_s(self._map, timed.kind, timed.used_kwh)
        unexplained_s = timed.drive_s + lap.stationary_s - driving_s
        if lap.in_lap:
            evidence.pit_loss.see_in_lap(lap, unexplained_s, soe)
        elif (in_lap := evidence.pit_loss.in_lap) and in_lap.lap == lap.lap - 1:
            leaving_soe = soe + timed.used_kwh / self._capacity_kwh
            if (stop_s := self._stop_s(in_lap, leaving_soe, lap.driver)) is not None:
                extra_s = in_lap.unexplained_s + unexplained_s - stop_s
                evidence.pit_loss.update(extra_s, -self._map.loss_s["box", "flag"])

    def _stop_s(self, in_lap: InLap, leaving_soe: float, driver: str | None) -> float | None:
        """What a stop should have taken by its rules. None if its charge leaves that in doubt."""
        settings, charger = self._settings, self.evidence.charger
        charge_s = settings.charger.swap_s
        if charge_s is None:
            charge_s = charger.predict_s(max(self._charge_s(in_lap.arrival_soe, leaving_soe), 0.0))
            if charger.share is None and charge_s > SHORT_CHARGE_S:
                return None
        if self.evidence.pit_loss.odd_stop == in_lap.lap or charger.was_odd(in_lap.lap):
            return None
        change_s = 0.0 if driver == in_lap.driver else settings.driving.change_s
        return max(settings.pit.min_stop_s, change_s, settings.pit.service_s + charge_s)

    def _see_derated(self, charge: ChargeDone, in_lap: int) -> None:
        if self.heat and self._pack:
            charged_kwh = (charge.to_soe - charge.from_soe) * self._capacity_kwh
            power_kw = 3600 * charged_kwh / charge.charge_s
            has_slowed = any(each.in_lap == in_lap for each in self.evidence.charger.charges)
            self.heat.see_slow_charge(self._pack, power_kw, in_lap, has_slowed)

    def _was_hot_within(self, time_s: float) -> bool:
        return self.heat is not None and self.heat.was_hot_within(time_s)

    def _charge_s(self, from_soe: float, to_soe: float) -> float:
        capacity_kwh = self._capacity_kwh
        return float(self._charger.time_s(from_soe * capacity_kwh, to_soe * capacity_kwh))


def _in_lap(state: RaceState) -> int:
    """The lap that ended with the stop under way, or with the one just over."""
    return state.laps + 1 if state.pit and state.pit.line_ahead else state.laps
