"""The truth of a simulated race, which the advisor is not told."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.advice.belief import cruise_of
from advisor.conemap import ConeMap
from advisor.learning.configured import charger_of, pack_of
from advisor.model.limits import SHORTEST_STOP_S
from advisor.settings import Settings
from advisor.settings.race import SLOW_FLAGS, Caution
from advisor.simulation.cautions import Period
from advisor.telemetry.reading import Flag

LUCKY_LAPS = 4096


@dataclass(frozen=True)
class Outage:
    """A charger that trips or derates in one stop."""

    stop: int  # from 0
    after_s: float  # since the car stopped
    length_s: float
    share: float  # of its usual power


@dataclass(frozen=True)
class Truth:
    """How the car differs from its map and config. Ratios are 1, and the rest 0, if it does not."""

    pace: float = 1.0
    thirst: float = 1.0
    overshoot: float = 1.0  # energy used over the driver's target
    charger: float = 1.0
    pit_loss_s: float = 0.0
    time_noise: float = 0.0  # standard deviations for one lap, as shares
    energy_noise: float = 0.0
    caution_pace: float = 1.0
    caution_energy: float = 1.0
    capacity: float = 1.0
    drift: float = 0.0  # the share by which each lap is slower than the one before
    driver_paces: tuple[float, ...] = ()  # over each driver's configured pace, in their order
    full_soe: float = 1.0  # where the pack ends a charge by itself
    outages: tuple[Outage, ...] = ()
    heat_capacity: float = 1.0
    heating: float = 1.0  # of a lap
    charge_heating: float = 1.0
    cooling: float = 1.0
    box_cooling: float = 1.0
    sensor_noise_k: float | None = None  # with this much noise, `battery_c` is in whole degrees
    leader_stop: tuple[int, float] = (0, 0.0)  # the leader's one slow lap, and the time lost in it
    follows_profile: bool = False  # it spends energy along a green lap as its map says, not evenly
    line_after_box: bool = False
    sends_pit_open: bool = False


class World:
    """Each lap's luck goes with its number, so that every strategy gets the same.

    `settings`, `map`, `charger` and `pack` are the true ones. `nominal_map` and `cruise` are what
    the team believes before the race.
    """

    def __init__(
        self,
        settings: Settings,
        cone_map: ConeMap,
        truth: Truth,
        cautions: Sequence[Period],
        seed: int,
    ) -> None:
        self.settings, self.truth = _true_settings(settings, truth), truth
        self.cautions = tuple(sorted(cautions, key=lambda period: period.start_s))
        self.nominal_map = cone_map
        self.map = cone_map.corrected(truth.pace, truth.thirst, truth.pit_loss_s)
        self.charger = charger_of(settings.charger, self.settings.battery, truth.charger)
        self.cruise = cruise_of(settings, cone_map)
        self._usual_cautions = settings.cautions_for(self.cruise.lap_s, cone_map.lap_length_m)
        pack = pack_of(self.settings, cone_map)
        self.pack = pack and pack.corrected(
            truth.heating, truth.cooling, truth.charge_heating, truth.box_cooling
        )
        self.closures = tuple(self._closures())
        self.seed = seed
        self._luck = np.random.default_rng(seed).standard_normal((LUCKY_LAPS, 2))

    def luck(self, laps_done: int) -> tuple[float, float]:
        """Factors on the next lap's time and energy."""
        time, energy = self._luck[laps_done % LUCKY_LAPS].tolist()
        truth = self.truth
        return (
            math.exp(truth.time_noise * time + truth.drift * laps_done),
            math.exp(truth.energy_noise * energy),
        )

    def driver_pace(self, name: str | None) -> float:
        """This driver's lap time over the true map's."""
        errors = dict(enumerate(self.truth.driver_paces))
        for index, driver in enumerate(self.settings.drivers):
            if driver.name == name:
                return driver.pace * errors.get(index, 1.0)
        return 1.0

    def slow_lap(self, flag: Flag) -> tuple[float, float]:
        """Seconds and kWh for a lap under this flag. Under red the car stands still."""
        usual, truth = self._rules_under(flag), self.truth
        if usual is None:
            return math.inf, 0.0
        return (
            usual.pace * truth.caution_pace * self.cruise.lap_s,
            usual.energy * truth.caution_energy * truth.thirst * self.cruise.lap_kwh,
        )

    def lane_open(self, time_s: float) -> bool:
        """Whether a car at the pit entry may come in."""
        return not any(shut.start_s <= time_s < shut.end_s for shut in self.closures)

    def allows_stop(self, time_s: float, soe: float, lap: int, stops_made: int) -> bool:
        """Whether the windows and `max_stops` let a car stop in its box at the end of this lap."""
        pit = self.settings.pit
        opens_s, closes_s = pit.window_s or (0.0, math.inf)
        least_soe, most_soe = pit.soe_window or (-math.inf, math.inf)
        has_stop_left = pit.max_stops is None or stops_made < pit.max_stops
        is_inside = opens_s <= time_s <= closes_s and least_soe <= soe <= most_soe
        return has_stop_left and is_inside and self.is_pit_lap(lap)

    def is_pit_lap(self, lap: int) -> bool:
        """Whether `pit.window_laps` allows a stop at the end of this lap."""
        first, last = self.settings.pit.window_laps or (0, math.inf)
        return first <= lap <= last

    @property
    def least_stop_s(self) -> float:
        """The shortest that a stop can be."""
        return max(self.settings.pit.min_stop_s, SHORTEST_STOP_S)

    def most_added_kwh(self, flag: Flag) -> float:
        """The cap on a stop that begins under this flag."""
        pit, caution = self.settings.pit, self._rules_under(flag)
        caps_kwh = (pit.fixed_kwh, pit.max_kwh, caution.max_kwh if caution else None)
        return min((kwh for kwh in caps_kwh if kwh is not None), default=math.inf)

    @property
    def longest_stint_s(self) -> float:
        """The limit from the start or the box to the next stop or the flag."""
        pit = self.settings.pit
        return pit.stint_rule_s or pit.max_stint_s or math.inf

    @property
    def last_lap(self) -> float:
        """The lap that ends the race whatever the time, or inf."""
        race = self.settings.race
        return (race.laps if race.finish == "distance" else race.max_laps) or math.inf

    @property
    def time_up_s(self) -> float:
        """A stopped clock is simulated as time added."""
        end_s = self.settings.race.duration_s
        for period in self.cautions:
            if (
                period.flag == "red"
                and period.start_s < end_s
                and not self.settings.cautions.red.clock_runs
            ):
                end_s += period.end_s - period.start_s
        return end_s

    def remaining_s(self, time_s: float) -> float:
        """What the race's own countdown shows."""
        if time_s >= self.time_up_s or self.settings.cautions.red.clock_runs:
            return self.time_up_s - time_s
        reds = (period for period in self.cautions if period.flag == "red")
        stopped_s = sum(max(min(red.end_s, time_s) - red.start_s, 0) for red in reds)
        return self.settings.race.duration_s + stopped_s - time_s

    @property
    def flag_s(self) -> float:
        """When the chequered flag comes out."""
        match self.settings.race.finish:
            case "distance":
                return math.inf
            case "leader":
                laps = self.leader_laps(self.time_up_s - 1e-9) + 1
                return self.leader_line_s(laps)
        return self.time_up_s

    def leader_line_s(self, laps: int) -> float:
        """When the leader completes this many laps."""
        slow_lap, lost_s = self.truth.leader_stop
        return laps * self.cruise.lap_s + (lost_s if laps >= slow_lap else 0.0)

    def leader_laps(self, time_s: float) -> int:
        """The laps that the leader has completed."""
        laps = int(time_s // self.cruise.lap_s)
        while laps > 0 and self.leader_line_s(laps) > time_s:
            laps -= 1
        return laps

    def _rules_under(self, flag: Flag) -> Caution | None:
        return getattr(self._usual_cautions, flag) if flag in SLOW_FLAGS else None

    def _closures(self) -> list[Period]:
        return [
            Period(period.start_s, min(period.start_s + closed_s, period.end_s), period.flag)
            for period in self.cautions
            if (rules := self._rules_under(period.flag)) and (closed_s := rules.pit_closed_s)
        ]


def _true_settings(settings: Settings, truth: Truth) -> Settings:
    capacity_kwh = settings.battery.capacity_kwh * truth.capacity
    battery = settings.battery.model_copy(update={"capacity_kwh": capacity_kwh})
    thermal = settings.thermal and settings.thermal.model_copy(
        update={
            "heat_capacity_kj_per_k": settings.thermal.heat_capacity_kj_per_k * truth.heat_capacity
        }
    )
    return settings.model_copy(update={"battery": battery, "thermal": thermal})
