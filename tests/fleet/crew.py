"""The people between the advice and the car: what they do with a call, and with none."""

import math
from dataclasses import dataclass, replace

from advisor.advice.output.message import Advice, Stint
from advisor.simulation.car import INSTANT_S, Orders
from tests.fleet.codes import MEANT_TO_WAIT, told_by
from tests.fleet.true_car import TrueCar

GRACE_S = 20  # past the end of a live countdown, before the crew stops waiting for `go`
PATIENCE_S = 60  # of standing ready, with no reason given, before the crew lets the car go
SPARE_LAP = 1.5  # times the least energy of a lap: with less, no driver misses the pit
SAVE_CODES = frozenset({"cannot_reach_pit", "cannot_finish", "must_save"})


@dataclass(frozen=True, kw_only=True)
class Habits:
    """How the driver and the crew fall short."""

    own_kwh: float | None = None  # a lap, whatever the target, until told that it cannot make it
    misses_box: bool = False  # once
    leaves_plug_in: bool = False
    unplug_s: float = 0.0  # from `go` to leaving
    drive_through_laps: frozenset[int] = frozenset()
    follows_sc_through_lane: bool = False


@dataclass(frozen=True)
class Leg:
    """A stint as the crew has it on its sheet, with the stop before it."""

    charge_to_soe: float | None
    driver: str | None
    target_kwh: float
    last_lap: float  # inf for the flag


class PitCrew:
    """It follows the last plan that it was given until it hears a better one.

    In the box it waits for `go` if the advisor can see the car there. If not, it counts down by
    itself, and lets the car go once the planned charge is in.
    """

    def __init__(self, car: TrueCar, habits: Habits, *, waits_for_go: bool) -> None:
        self.held_s = 0.0  # for which the car has stood ready in this stop
        self.missed_lap: int | None = None  # the lap at whose end the driver did not come in
        self._car, self._habits = car, habits
        self._grace_s = GRACE_S if waits_for_go else 0.0
        self._legs: dict[int, Leg] = {}  # by the number of stops before each
        self._codes: set[str] = set()
        self._release_s = -math.inf
        self._least_s = 0.0  # of a stop that is to outlast the race, until a countdown comes
        self._is_told_go = False
        self._ready_since_s: float | None = None

    def hear(self, advice: Advice, laps_heard: int) -> None:
        """`laps_heard` is the true count at the last message, for the advisor's may be out."""
        car = self._car
        if advice.call in ("none", "finished"):
            return
        self._codes = {warning.code for warning in advice.warnings}
        is_stopping = car.in_pit or car.is_coming_in
        if is_stopping != advice.basis.in_pit:
            return  # the crew can see that this is not about the car as it is
        if is_stopping:
            self._count_down(advice)
        else:
            self._codes = told_by(advice.warnings)  # it can see that the car stayed out
            self._least_s = self._planned_wait_s(advice)
        laps = laps_heard + (advice.pit_lap or 0) - advice.basis.laps
        if not advice.stints:
            if advice.call == "box":  # the guard's, which comes with no plan
                self._legs[car.stops] = replace(self._leg(car.stops), last_lap=laps)
            return
        if advice.basis.in_pit:
            laps = car.laps + int(car.is_coming_in) + round(advice.stints[0].laps)
        self._take_plan(advice, car.stops + int(is_stopping), laps)

    def instruct(self) -> float:
        """Give the car its orders. Returns the time for which they hold."""
        car = self._car
        leg = self._leg(car.stops)
        coming = self._leg(car.stops + 1)
        orders = Orders(
            self._target_kwh(leg),
            charge_to_soe=coming.charge_to_soe and car.soe_at(coming.charge_to_soe),
            driver=coming.driver,
            emergency="emergency_stop" in self._codes,
        )
        if car.in_pit:
            car.orders = orders
            return self._work_in_box(orders)
        self.held_s, self._ready_since_s = 0.0, None
        if not car.is_coming_in:
            self._release_s, self._is_told_go = -math.inf, False
        box = car.laps + 1 >= leg.last_lap and not self._misses_box(orders)
        car.orders = replace(orders, box=box, drive_through=self._drives_through())
        return math.inf

    def _planned_wait_s(self, advice: Advice) -> float:
        """The length of a last stop that is planned to take longer than its work."""
        if advice.call != "box" or len(advice.stints) != 2:
            return 0.0
        stop, settings = advice.stints[1], self._car.world.settings
        work_s = settings.pit.service_s + (settings.charger.swap_s or stop.charge_s)
        return stop.stop_s if stop.stop_s > max(work_s, self._car.world.least_stop_s) + 1 else 0.0

    def _count_down(self, advice: Advice) -> None:
        now_s, self._least_s = self._car.race_time_s, 0.0
        if advice.basis.flag == "red" and advice.charge_to_soe and not self._grace_s:
            self._release_s = now_s  # once the charge is in, and it sees the green for itself
        elif advice.call == "charge":
            self._release_s = advice.basis.race_time_s + (advice.release_in_s or 0) + self._grace_s
        elif not self._is_told_go:
            self._release_s = now_s + self._habits.unplug_s
        self._is_told_go = advice.call == "go"

    def _take_plan(self, advice: Advice, stops: int, last_lap: int) -> None:
        later = advice.stints[1:]
        charge_to_soe = advice.charge_to_soe if advice.basis.in_pit else None
        driver = advice.next_driver if advice.basis.in_pit else None
        target_kwh = advice.target_kwh or self._car.orders.target_kwh
        self._legs = {n: leg for n, leg in self._legs.items() if n < stops}
        self._legs[stops] = Leg(charge_to_soe, driver, target_kwh, last_lap if later else math.inf)
        for index, stint in enumerate(later, start=1):
            last_lap += round(stint.laps)
            self._legs[stops + index] = Leg(
                stint.soe_start,
                stint.driver,
                self._planned_kwh(stint) / advice.learnt.overshoot,
                last_lap if index < len(later) else math.inf,
            )

    def _planned_kwh(self, stint: Stint) -> float:
        world = self._car.world
        capacity_kwh = world.settings.battery.capacity_kwh / world.truth.capacity
        return (stint.soe_start - stint.soe_end) * capacity_kwh / max(stint.laps, 1e-3)

    def _leg(self, stops: int) -> Leg:
        """A stop that is not on the sheet fills the battery."""
        car = self._car
        unplanned = Leg(car.world.settings.battery.soe_max, None, car.orders.target_kwh, math.inf)
        return self._legs.get(stops, unplanned)

    def _target_kwh(self, leg: Leg) -> float:
        if self._habits.own_kwh is None or self._codes & SAVE_CODES:
            return leg.target_kwh
        return self._habits.own_kwh

    def _misses_box(self, orders: Orders) -> bool:
        car, world = self._car, self._car.world
        is_open = self.missed_lap in (None, car.laps + 1) and not car.is_past_entry
        if is_open and self._habits.misses_box:
            left_kwh = car.soe * world.settings.battery.capacity_kwh
            left_kwh -= (1 - car.lap_fraction) * orders.target_kwh * world.truth.overshoot
            can_go_on = left_kwh > SPARE_LAP * world.map.min_kwh_per_lap
            self.missed_lap = car.laps + 1 if can_go_on else None
        return self.missed_lap == car.laps + 1

    def _drives_through(self) -> bool:
        habits, car = self._habits, self._car
        is_led_through = habits.follows_sc_through_lane and car.flag == "sc"
        return is_led_through or car.laps + 1 in habits.drive_through_laps

    def _work_in_box(self, orders: Orders) -> float:
        car, now_s = self._car, self._car.race_time_s
        self._time_the_hold(orders)
        if self._least_s:
            self._release_s, self._least_s = car.visits[-1].arrived_s + self._least_s, 0.0
        is_released = now_s >= self._release_s - INSTANT_S
        if is_released and self._is_told_go:
            car.orders = replace(orders, go=True, charge_to_soe=None)
        elif is_released or (self.held_s >= PATIENCE_S and not self._codes & MEANT_TO_WAIT):
            car.orders = replace(orders, go=True)
        elif self._habits.leaves_plug_in:
            car.orders = replace(orders, charge_to_soe=car.world.settings.battery.soe_max)
        return math.inf if is_released else self._release_s - now_s

    def _time_the_hold(self, orders: Orders) -> None:
        car = self._car
        if self._ready_since_s is not None:
            self.held_s += car.race_time_s - self._ready_since_s
        is_ready = (
            car.box is not None
            and car.flag != "red"
            and car.box.is_ready(orders.charge_to_soe, car.least_stop_s)
        )
        self._ready_since_s = car.race_time_s if is_ready else None
