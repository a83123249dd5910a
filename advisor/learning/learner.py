"""What the car is seen to do, as corrections to its map and its config."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from statistics import median
from typing import TypeVar

from advisor.conemap import ConeMap
from advisor.conemap.cones import Kind
from advisor.learning.knowledge import Knowledge, SeenCaution
from advisor.learning.lap_fit import CleanLap, fit_laps, has_changed, steadied
from advisor.race.state import ChargeDone, LapDone
from advisor.settings import Settings

LAPS_KEPT = 45
SAMPLES_KEPT = 6
ODD_STOP_S = 60  # a stop this far from its forecast was a repair or a queue, not the pit lane
SHORT_CHARGE_S = 20
NOISY_GAUGE_KWH = 0.02

Sample = TypeVar("Sample")


@dataclass
class Evidence:
    laps: list[CleanLap] = field(default_factory=list)
    in_lap: tuple[LapDone, float] | None = None  # with the SoE at which it began
    pit_losses_s: list[float] = field(default_factory=list)
    charges_s: list[tuple[float, float]] = field(default_factory=list)  # (by config, real)
    knowledge: Knowledge = field(default_factory=Knowledge)


class Learner:
    def __init__(
        self, settings: Settings, cone_map: ConeMap, charge_s: Callable[[float, float], float]
    ) -> None:
        """`charge_s` gives the config's time to charge from one SoE to another."""
        self._settings, self._map, self._charge_s = settings, cone_map, charge_s
        self.evidence = Evidence()

    @property
    def knowledge(self) -> Knowledge:
        return self.evidence.knowledge if self._settings.planner.learn else Knowledge()

    def see_lap(self, lap: LapDone, target_kwh: float | None, soe: float, soe_error: float) -> None:
        """`soe` is the state of energy as the lap ended."""
        in_lap, self.evidence.in_lap = self.evidence.in_lap, None
        capacity_kwh = self._settings.battery.capacity_kwh
        if lap.flag is None or lap.lap <= 1 or lap.lap_s <= 0:
            return
        if lap.flag != "green":
            if not (lap.in_lap or lap.out_lap):
                self._see_caution_lap(lap.flag, lap)
        elif lap.used_kwh is None or lap.used_kwh <= 0:
            return
        elif lap.in_lap and not lap.out_lap:
            self.evidence.in_lap = (lap, soe + lap.used_kwh / capacity_kwh)
        elif lap.out_lap:
            if in_lap and not lap.in_lap and in_lap[0].lap == lap.lap - 1:
                self._see_stop(in_lap[0], lap, in_lap[1], soe)
        else:
            noisy = soe_error * capacity_kwh > NOISY_GAUGE_KWH
            self._see_clean_lap(CleanLap(lap.lap_s, lap.used_kwh, target_kwh, noisy))

    def see_charge(self, charge: ChargeDone) -> None:
        expected_s = self._charge_s(charge.from_soe, charge.to_soe)
        if charge.charge_s <= 0 or not 0.2 < expected_s / charge.charge_s < 3:
            return
        charges_s = self.evidence.charges_s
        charges_s[:] = [*charges_s, (expected_s, charge.charge_s)][-4 * SAMPLES_KEPT :]
        usual = median(by_config / real for by_config, real in charges_s)
        steady = [
            pair for pair in charges_s if abs(pair[0] / pair[1] / usual - 1) < 0.25
        ] or charges_s
        self.evidence.knowledge = replace(
            self.evidence.knowledge,
            charger=_rounded(sum(p[0] for p in steady) / sum(p[1] for p in steady), 0.0025),
        )

    def see_caution_end(self, flag: str, length_s: float) -> None:
        seen = self._seen(flag)
        self._know_caution(flag, replace(seen, lengths_s=_latest(seen.lengths_s, length_s)))

    def _see_clean_lap(self, lap: CleanLap) -> None:
        laps = self.evidence.laps
        laps[:] = [*laps, lap][-LAPS_KEPT:]
        if recent := has_changed(self._map, laps, self.evidence.knowledge.fit):
            del laps[:-recent]
        old, new = self.evidence.knowledge.fit, fit_laps(self._map, laps)
        self.evidence.knowledge = replace(
            self.evidence.knowledge, fit=steadied(self._map, old, new, lap.used_kwh)
        )

    def _see_stop(
        self, in_lap: LapDone, out_lap: LapDone, first_soe: float, last_soe: float
    ) -> None:
        """All that the two laps took beyond the map and the stop's rules is pit loss. That holds
        wherever the line and the box are, and whatever `in_pit` spans."""
        known, pit = self.evidence.knowledge, self._settings.pit
        in_kwh, out_kwh = in_lap.used_kwh or 0.0, out_lap.used_kwh or 0.0
        capacity_kwh = self._settings.battery.capacity_kwh
        charge_s = self._charge_s(
            first_soe - in_kwh / capacity_kwh, last_soe + out_kwh / capacity_kwh
        )
        if known.charger is None and charge_s > SHORT_CHARGE_S:
            return  # a weak charger would pass for pit loss
        stop_s = max(pit.min_stop_s, pit.service_s + max(charge_s, 0.0) / (known.charger or 1.0))
        drive_s = self._lap_s(("flying", "box"), in_kwh) + self._lap_s(("box", "flag"), out_kwh)
        extra_s = in_lap.lap_s + out_lap.lap_s - stop_s - drive_s
        if abs(extra_s) < ODD_STOP_S:
            losses_s = self.evidence.pit_losses_s
            losses_s[:] = [*losses_s, extra_s][-SAMPLES_KEPT:]
            trust = len(losses_s) / (len(losses_s) + 0.5)
            least_s = -self._map.loss_s["box", "flag"]
            self.evidence.knowledge = replace(
                self.evidence.knowledge,
                pit_loss_s=max(_rounded(trust * median(losses_s), 0.5), math.ceil(least_s)),
            )

    def _lap_s(self, kind: Kind, used_kwh: float) -> float:
        fit, cone_map = self.evidence.knowledge.fit, self._map
        flying_kwh = used_kwh / fit.thirst - cone_map.sets[kind].extra_kwh
        flying_kwh = min(max(flying_kwh, cone_map.min_kwh_per_lap), cone_map.max_kwh_per_lap)
        return fit.pace * (float(cone_map.flying_lap_s(flying_kwh)) + cone_map.loss_s[kind])

    def _see_caution_lap(self, flag: str, lap: LapDone) -> None:
        seen = self._seen(flag)
        seen = replace(seen, laps_s=_latest(seen.laps_s, lap.lap_s))
        if lap.used_kwh is not None and lap.used_kwh > 0:
            seen = replace(seen, laps_kwh=_latest(seen.laps_kwh, lap.used_kwh))
        self._know_caution(flag, seen)

    def _seen(self, flag: str) -> SeenCaution:
        return self.evidence.knowledge.cautions.get(flag, SeenCaution())

    def _know_caution(self, flag: str, seen: SeenCaution) -> None:
        self.evidence.knowledge = replace(
            self.evidence.knowledge, cautions=self.evidence.knowledge.cautions | {flag: seen}
        )


def _latest(samples: tuple[Sample, ...], new: Sample) -> tuple[Sample, ...]:
    return (*samples, new)[-SAMPLES_KEPT:]


def _rounded(value: float, step: float) -> float:
    return round(round(value / step) * step, 6)
