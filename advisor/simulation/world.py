"""The truth of a simulated race, which the advisor is not told."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.advice.belief import Outlook, cruise_of
from advisor.advice.question import on_the_grid
from advisor.conemap import ConeMap
from advisor.learning.configured import charger_of
from advisor.settings import Settings
from advisor.settings.race import SLOW_FLAGS
from advisor.simulation.cautions import Period
from advisor.telemetry.reading import Flag

LUCKY_LAPS = 4096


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


class World:
    """Each lap's luck goes with its number, so that every strategy gets the same."""

    def __init__(
        self,
        settings: Settings,
        cone_map: ConeMap,
        truth: Truth,
        cautions: Sequence[Period],
        seed: int,
    ) -> None:
        self.settings, self.truth = settings, truth
        self.cautions = tuple(sorted(cautions, key=lambda period: period.start_s))
        self.map = cone_map.corrected(truth.pace, truth.thirst, truth.pit_loss_s)
        self.charger = charger_of(settings.charger, settings.battery, truth.charger)
        self.cruise = cruise_of(settings, cone_map)
        self.setup = Outlook.of(on_the_grid(settings, cone_map)).setup
        self._luck = np.random.default_rng(seed).standard_normal((LUCKY_LAPS, 2)).tolist()

    def luck(self, laps_done: int) -> tuple[float, float]:
        """Factors on the next lap's time and energy."""
        time, energy = self._luck[laps_done % LUCKY_LAPS]
        return math.exp(self.truth.time_noise * time), math.exp(self.truth.energy_noise * energy)

    def slow_lap(self, flag: Flag) -> tuple[float, float]:
        """Seconds and kWh for a lap under this flag. Under red the car stands still."""
        if flag not in SLOW_FLAGS:
            return math.inf, 0.0
        usual, truth = getattr(self.settings.cautions, flag), self.truth
        return (
            usual.pace * truth.caution_pace * self.cruise.lap_s,
            usual.energy * truth.caution_energy * truth.thirst * self.cruise.lap_kwh,
        )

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

    @property
    def leader_lap_s(self) -> float:
        return self.cruise.lap_s

    @property
    def flag_s(self) -> float:
        """When the chequered flag comes out."""
        match self.settings.race.finish:
            case "distance":
                return math.inf
            case "leader":
                return math.ceil(self.time_up_s / self.leader_lap_s) * self.leader_lap_s
        return self.time_up_s
