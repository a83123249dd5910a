"""The fleet's car: the simulator's, with the ways in which a real one departs from our model."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.conemap import ConeMap
from advisor.settings import Settings
from advisor.simulation.car import INSTANT_S, Car, Pace
from advisor.simulation.cautions import Period
from advisor.simulation.world import Truth

TRAFFIC_LOSS = (0.02, 0.08)  # of a lap's time
TOW_PACE = 3


@dataclass(frozen=True, kw_only=True)
class Quirks:
    """What the advisor's model has no term for. The defaults are a car with none of it."""

    swing: float = 0.0  # of the power about its mean; over 1, braking puts energy back
    straights: int = 1  # swings in a lap
    phase: float = 0.0
    gauge_bow: float = 0.0  # what the gauge reads too high, half way from soe_min to soe_max
    traffic: float = 0.0  # the share of laps that are held up
    penalty: tuple[int, float] | None = None  # after this lap, a halt in the lane for so long
    breakdown: tuple[float, float] | None = None  # at this time, a halt on track for so long


class TrueCar(Car):
    """After a breakdown it is towed to its box, where it makes a stop as usual."""

    def __init__(
        self,
        settings: Settings,
        cone_map: ConeMap,
        truth: Truth,
        cautions: Sequence[Period],
        seed: int,
        quirks: Quirks,
    ) -> None:
        super().__init__(settings, cone_map, truth, cautions, seed)
        self.quirks = quirks
        self.is_stranded = False  # from the breakdown until it is in its box
        self.halts = self.tows = 0
        self._breakdown_s = quirks.breakdown[0] if quirks.breakdown else math.inf
        self._still_until_s = 0.0

    @property
    def serves_penalty(self) -> bool:
        return self._is_still and not self.is_stranded

    @property
    def drives_through(self) -> bool:
        """Whether it is in the lane with no stop at this visit."""
        is_at_a_stop = self.is_coming_in or self.in_pit or (self._from_box and not self._in_lane)
        return self.in_lane and not is_at_a_stop

    @property
    def traffic_loss(self) -> float:
        """The share by which this lap is held up."""
        if not self.quirks.traffic:
            return 0.0
        luck = random.Random(f"{self.world.seed}/traffic/{self.laps}")
        return luck.uniform(*TRAFFIC_LOSS) if luck.random() < self.quirks.traffic else 0.0

    def gauge(self, soe: float) -> float:
        """What a sound gauge reads at this true state of energy."""
        battery = self._settings.battery
        share = (soe - battery.soe_min) / (battery.soe_max - battery.soe_min)
        return soe + self.quirks.gauge_bow * max(4 * share * (1 - share), 0.0)

    def soe_at(self, reading: float) -> float:
        """The true state of energy at which the gauge reads this."""
        soe = reading
        for _ in range(12):
            soe += reading - self.gauge(soe)
        return soe

    def message(self) -> dict[str, object]:
        """With the gauge's reading, and a penalty as a visit to the pit."""
        in_pit = self.in_pit or self.serves_penalty
        return super().message() | {"soe": max(self.gauge(self.soe), 0.0), "in_pit": in_pit}

    def step(self, max_s: float = math.inf) -> None:
        """As the simulator's car, and no further than a breakdown."""
        due_in_s = self._breakdown_s - self.race_time_s
        if due_in_s > INSTANT_S:
            max_s = min(max_s, due_in_s)
        elif not (self.in_lane or self.is_past_entry):
            self._still_until_s = self.race_time_s + self.quirks.breakdown[1]
            self._breakdown_s, self.is_stranded = math.inf, True
        super().step(max_s)

    @property
    def _is_still(self) -> bool:
        return self.race_time_s < self._still_until_s

    def _drive(self, until_s: float) -> bool:
        if not self._is_still:
            return super()._drive(until_s)
        until_s = min(until_s, self._still_until_s)
        if self.heat:
            self.heat.run(0.0, until_s - self.race_time_s)
        self.race_time_s = until_s
        return not (self._is_still or self.is_stranded)

    def _advance(self, fraction: float, loss_per_lap_s: float, until_s: float) -> bool:
        lap_soe = self._pace().lap_kwh / self._settings.battery.capacity_kwh
        before = self._used_early()
        arrives = super()._advance(fraction, loss_per_lap_s, until_s)
        self.soe -= lap_soe * (self._used_early() - before)
        return arrives

    def _used_early(self) -> float:
        """The share of a lap's energy used by here beyond an even rate, less a constant."""
        turn = 2 * math.pi * self.quirks.straights
        return self.quirks.swing * math.sin(turn * self.lap_fraction + self.quirks.phase) / turn

    def _pace(self) -> Pace:
        if self.is_stranded:
            return Pace(TOW_PACE * self.world.cruise.lap_s, 0.0, 0.0)
        return super()._pace()

    def _green_pace(self) -> Pace:
        pace = super()._green_pace()
        return replace(pace, lap_s=pace.lap_s * (1 + self.traffic_loss))

    def _pass_entry(self) -> None:
        if self.is_stranded:
            self._will_stop = self._in_lane = True
            return
        super()._pass_entry()
        self._in_lane |= self._owes_penalty(self.laps + 1)

    def _end_lap(self) -> None:
        super()._end_lap()
        self.tows += self.is_stranded
        self.is_stranded = False
        if self._owes_penalty(self.laps) and not (self.in_pit or self.finished):
            self._still_until_s = self.race_time_s + self.quirks.penalty[1]
            self.halts += 1

    def _owes_penalty(self, lap: int) -> bool:
        return bool(self.quirks.penalty) and lap >= self.quirks.penalty[0] and not self.halts
