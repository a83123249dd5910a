"""When a reading came, and what was expected of the car until then."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from advisor.race.state import Call, Expectation
from advisor.settings import Settings

CURRENT_S = 3.0  # signals this close together on the race clock describe one moment
QUICK_READINGS, QUICK_S = 3, 5  # a value persists if it is sent so often, over so long
SLOW_READINGS, SLOW_S = 2, 30
WAY_IN = WAY_OUT = 0.5  # of the pit lane's loss, on each side of the box


class Tick(NamedTuple):
    """What every part is told beside its own signal. No part can change it."""

    settings: Settings
    expect: Expectation
    now_s: float  # the wall clock
    time_s: float  # the race clock, kept steady through corrections
    elapsed_s: float = 0.0  # since the last reading
    stride_s: float = 0.0  # the clock's latest advance, which may have come in its own message
    late_s: float = 0.0  # how far the reading's own time is behind `time_s`
    stamped: bool = False  # the reading carried a running clock
    unclocked_s: float = 0.0  # wall time since the clock last moved
    frozen: bool = False  # the clock has stopped, or is no longer sent

    @property
    def lap_soe(self) -> float:
        """The share of capacity that a lap is expected to take."""
        return self.expect.lap_kwh / self.settings.battery.capacity_kwh

    @property
    def work_s(self) -> float:
        """What every stop takes apart from charging: the service, and any swap."""
        return self.settings.pit.service_s + (self.settings.charger.swap_s or 0.0)

    @property
    def least_stop_s(self) -> float:
        """The shortest stop that the rules allow."""
        return max(self.settings.pit.min_stop_s, self.work_s)

    @property
    def best_charge_kw(self) -> float:
        """The most that the charger is known to give."""
        charger = self.settings.charger
        rated_kw = max(kw for _, kw in charger.curve) if charger.curve else charger.power_kw
        return max(rated_kw, self.expect.charge_kw)

    def call_for(self, in_lap: int) -> Call | None:
        """The stop that is planned at the end of this lap, if any."""
        expect = self.expect
        if expect.box_called or expect.pit_lap == in_lap:
            lap_soe = expect.out_lap_kwh and expect.out_lap_kwh / self.settings.battery.capacity_kwh
            return Call(expect.stop_s or 0.0, expect.charge_to_soe, expect.next_driver, lap_soe)
        return None

    def renumbered(self, correction: int) -> "Tick":
        """With the plan's pit lap in a count that has been corrected by so many laps."""
        pit_lap = self.expect.pit_lap
        if pit_lap is None or not correction:
            return self
        return self._replace(expect=replace(self.expect, pit_lap=pit_lap + correction))

    def uncalled(self) -> "Tick":
        """Without the plan's next stop."""
        return self._replace(expect=replace(self.expect, box_called=False, pit_lap=None))

    def charge_soe(self, charge_s: float) -> float:
        """The share of capacity that the charger is expected to add in this time."""
        return self.expect.charge_kw * charge_s / 3600 / self.settings.battery.capacity_kwh

    def quickest_charge_s(self, gain_soe: float) -> float:
        """The time in which a stop could add this much, at the charger's best."""
        charger = self.settings.charger
        if charger.swap_s is not None:
            return charger.swap_s
        return 3600 * gain_soe * self.settings.battery.capacity_kwh / self.best_charge_kw


@dataclass(slots=True)
class Doubt:
    """An implausible value, held back until it persists or is contradicted."""

    value: float
    since_s: float
    since_wall_s: float
    readings: int = 1

    def repeat(self, value: float) -> None:
        """Another reading bears it out."""
        self.value = value
        self.readings += 1

    def age_s(self, tick: Tick) -> float:
        """By whichever clock has run further, as the race clock may be fast or stopped."""
        return max(tick.time_s - self.since_s, tick.now_s - self.since_wall_s)

    def persists(self, tick: Tick, slowly: bool = False) -> bool:
        """Whether it is now to be believed. `slowly` is for when a mistake cannot be undone."""
        age_s = self.age_s(tick)
        if self.readings >= SLOW_READINGS and age_s >= SLOW_S:
            return True
        return not slowly and self.readings >= QUICK_READINGS and age_s >= QUICK_S


def count_matters(settings: Settings) -> bool:
    """Whether any rule depends on the stops made, or on when the last one was."""
    pit = settings.pit
    limits = (pit.min_stops, pit.max_stint_s, pit.stint_rule_s, settings.drivers)
    return any(limits) or pit.max_stops is not None
