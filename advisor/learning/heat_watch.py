"""Follows the pack through the race, and holds its temperature against the plan's."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Self

from advisor.learning.heat import AS_CONFIGURED, LIMIT_K, Factors, HeatEstimator, corrected
from advisor.learning.heat_flow import HeatSpell, Waypoint, after_c, spells
from advisor.model.pack import Pack
from advisor.notices import Notice, car
from advisor.race.state import Expectation

STEP_S = 10.0
STUCK_K = 6.0  # more than a sound model is out by, where a coarse reading stands
DERATES_WITHIN_K, MOST_DOUBT_K = 2.0, 6.0
WARNS_OVER_K, WARNS_OVER_LAPS = 3.0, 0.6  # the second is of the warming by one lap's heat
CLEARS_UNDER = 2 / 3  # of that margin
OFF_PLAN_K = 1.5
BASELINE_S = 1800.0
SILENT_LAPS, SILENT_S = 2, 60.0  # without a reading for both, the temperature is an estimate


@dataclass
class HeatWatch:
    """Each new plan starts from the temperature as it is, so none can show a slow departure.
    The baseline is therefore the temperature that the stint was planned to have as it began."""

    estimator: HeatEstimator
    last: Waypoint
    baseline_c: float
    baseline_s: float  # when it was last set to the estimate
    baseline_factors: Factors = AS_CONFIGURED
    advised_k: float = 0.0  # the departure from it that the last question knew of
    has_unread: bool = True  # a reading has come since the last step
    read_s: float | None = None
    read_c: float | None = None
    unread: HeatEstimator | None = None  # carried on from when the reading last moved
    is_stuck: bool = False
    hot_s: float | None = None  # when the pack was last near enough to its limit to derate
    derated_stop: int | None = None  # the in-lap of the latest stop in which it did
    is_estimated: bool = True
    is_hotter: bool = False
    nears_limit: bool = False

    @classmethod
    def start(cls, pack: Pack, here: Waypoint) -> Self:
        """Until it is read, the pack is taken to have started at the coolant's temperature."""
        return cls(HeatEstimator(pack.coolant_c), here, pack.coolant_c, here.time_s)

    @property
    def battery_c(self) -> float:
        return self.estimator.battery_c

    @property
    def departure_k(self) -> float:
        return self.battery_c - self.baseline_c

    @property
    def is_off_plan(self) -> bool:
        """Whether the temperature has left what the last question took it to be."""
        return abs(self.departure_k - self.advised_k) > OFF_PLAN_K

    def hear_reading(self) -> None:
        """The sensor has sent a value, which the next step takes if the tracker believes it."""
        self.has_unread = True

    def wants_step(self, time_s: float) -> bool:
        """Whether enough has happened since the last one."""
        is_first_since = self.has_unread and self.read_s != self.last.time_s
        return is_first_since or abs(time_s - self.last.time_s) >= STEP_S

    def note_question(self) -> None:
        """A plan is being made from the temperature as it is now."""
        self.advised_k = self.departure_k

    def see_slow_charge(self, pack: Pack, power_kw: float, in_lap: int, has_slowed: bool) -> None:
        """Take a stretch of charging that heat may explain. `has_slowed` is whether this stop
        began at the usual power, as a weak charger's does not."""
        is_at_limit = self.battery_c >= pack.max_c - LIMIT_K
        if not (is_at_limit or (has_slowed and self.is_estimated)):
            return
        # A stop's first slow stretch may have begun at full power.
        if self.derated_stop == in_lap:
            self.estimator.see_derated(pack, power_kw)
        self.derated_stop = in_lap
        if self.is_estimated:
            self.estimator.hold_at_limit(pack)

    def was_hot_within(self, time_s: float) -> bool:
        """Whether the pack may have derated in the last so many seconds."""
        return self.hot_s is not None and self.last.time_s - self.hot_s <= time_s

    def step(
        self, pack: Pack, here: Waypoint, expect: Expectation, charge_kw: float, swaps: bool
    ) -> None:
        """Move on to here. `charge_kw` is the power of any charge since the last step."""
        course = spells(self.last, here, expect, charge_kw)
        was_in_box = self.last.in_box or any(spell.in_box for spell in course)
        if swaps and any(spell.charged_kwh > expect.lap_kwh / 2 for spell in course):
            self.estimator.renew(pack)
            self.unread = self.unread and deepcopy(self.estimator)
            self._rebase(here.time_s)
            course = [spell for spell in course if not (spell.in_box or here.in_box)]
        if course:
            self.estimator.predict(pack, course)
            if self.unread:
                self.unread.predict(pack, course)
            # A reading that spans the start or the end of a charge understates its power.
            power_kw = max(charge_kw, expect.charge_kw)
            planned = [replace(each, lap_kwh=expect.lap_kwh, charge_kw=power_kw) for each in course]
            self.baseline_c = after_c(self._planned(pack), self.baseline_c, planned, pack.max_c)
        # Nothing says how much of a long step was driven to which flag's plan.
        is_unplanned = here.flag != self.last.flag and here.time_s - self.last.time_s > SILENT_S
        was_read, self.last = self.read_s is not None, here
        if self.has_unread and here.battery_c is not None:
            self._read(pack, here.battery_c)
        self.has_unread = False
        is_first = not was_read and self.read_s is not None
        is_old = abs(here.time_s - self.baseline_s) > BASELINE_S
        # A reading of the moment at which the stint began may come in a message of its own.
        is_same_moment = here.time_s == self.baseline_s
        has_left = was_in_box and not here.in_box
        if is_first or is_old or is_same_moment or is_unplanned or has_left:
            self._rebase(here.time_s)
        self._judge(pack, expect)

    def look_ahead(self, pack: Pack, expect: Expectation, laps: float) -> None:
        """See whether the stint's last `laps` take the pack to a limit that was not planned."""
        course = [HeatSpell(time_s=laps * expect.lap_s, laps=laps, lap_kwh=expect.lap_kwh)]
        course = course if laps > 0 else []
        end_c = self.estimator.forecast_c(pack, course)
        planned_c = after_c(self._planned(pack), self.baseline_c, course, float("inf"))
        planned_c = max(planned_c, min(self.baseline_c, pack.max_c))
        reaches = end_c > pack.max_c + LIMIT_K or self.battery_c > pack.max_c - LIMIT_K / 2
        over_k = max(end_c, self.battery_c) - planned_c
        self.nears_limit = reaches and over_k > CLEARS_UNDER * _margin_k(pack, expect)

    def notices(self, pack: Pack) -> list[Notice]:
        """What the pit wall should know of the pack."""
        notices = []
        if self.nears_limit:
            notices.append(car.BATTERY_LIMIT(self.battery_c, pack.max_c))
        if self.is_hotter:
            notices.append(car.BATTERY_HOT(self.battery_c, self.departure_k))
        if self.is_estimated:
            notices.append(car.BATTERY_C_ESTIMATED(self.battery_c))
        return notices

    def _read(self, pack: Pack, reading_c: float) -> None:
        """A reading that stands while the pack must have moved has stuck, and is not taken."""
        if reading_c != self.read_c:
            self.estimator.update(pack, reading_c)
            self.read_c, self.is_stuck, self.unread = reading_c, False, deepcopy(self.estimator)
        elif self.unread and abs(self.unread.battery_c - reading_c) > STUCK_K:
            self.estimator, self.unread, self.is_stuck = self.unread, None, True
            if reading_c < pack.coolant_c:  # it may never have been true
                self.estimator.battery_c = min(
                    self.battery_c + pack.coolant_c - reading_c, pack.max_c
                )
            self._rebase(self.last.time_s)
        elif not self.is_stuck:
            self.estimator.update(pack, reading_c)
        self.read_s = self.last.time_s

    def _planned(self, pack: Pack) -> Pack:
        return corrected(pack, self.baseline_factors)

    def _rebase(self, time_s: float) -> None:
        self.advised_k -= self.departure_k
        self.baseline_c, self.baseline_s = self.battery_c, time_s
        self.baseline_factors = self.estimator.factors

    def _judge(self, pack: Pack, expect: Expectation) -> None:
        time_s = self.last.time_s
        silent_s = SILENT_LAPS * expect.lap_s + SILENT_S
        is_silent = self.read_s is None or time_s - self.read_s > silent_s
        self.is_estimated = is_silent or self.is_stuck
        doubt_k = min(self.estimator.error_k, MOST_DOUBT_K)
        if self.battery_c > pack.max_c - DERATES_WITHIN_K - doubt_k:
            self.hot_s = time_s
        margin_k = _margin_k(pack, expect) * (CLEARS_UNDER if self.is_hotter else 1.0)
        self.is_hotter = self.departure_k > margin_k


def _margin_k(pack: Pack, expect: Expectation) -> float:
    """The departure that is worth a warning. A small pack swings by several K within a lap."""
    lap_k = 3600 * float(pack.lap_heat_kwh(expect.lap_kwh)) / pack.capacity_kj_per_k
    return max(WARNS_OVER_K, WARNS_OVER_LAPS * lap_k)
