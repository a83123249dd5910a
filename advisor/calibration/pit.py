"""What a stop costs besides its charge.

time of the laps that it slowed − their time as flying laps = pit loss + time standing
time standing = service + charge
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from advisor.calibration.charging import ChargerFit
from advisor.calibration.estimate import Estimate, error_of_mean, kept
from advisor.calibration.lap_curve import CurveFit, pit_loss_s
from advisor.calibration.pace import Paces
from advisor.calibration.practice import PitVisit
from advisor.settings import Settings
from advisor.words import count

LOSS_KEY = "map.pit_loss_s"
COASTED = 0.8  # of the least energy driven: an in-lap or out-lap on less was not at any race pace
GARAGE_S = 300  # a stop that wasted this much more than the config says was work on the car
HELD_S = 2  # a stop that ends this near `min_stop_s` was held by the rule
ALIKE_S, ALIKE_SIGMAS = 10.0, 4
LEAST_ERROR_S = 0.5
EVENTS = 4  # a stop with no more readings than this was logged as things happened


@dataclass(frozen=True, eq=False)
class PracticeStops:
    """The stops at which the car charged, beside the lap curve."""

    charges: Sequence[PitVisit]
    curve: CurveFit
    paces: Paces
    settings: Settings

    def inferred_charge_s(self, visit: PitVisit) -> float | None:
        """The length of a visit's charge, if the config is right about the rest of the stop."""
        stood_s, pit = visit.stood_s, self.settings.pit
        if stood_s is None and (lost_s := self._lost_s(visit)) is not None:
            stood_s = lost_s - pit_loss_s(self.curve.cone_map)
        if stood_s is None or self._was_held(stood_s):
            return None
        return stood_s - pit.service_s

    def fit(self, charger: ChargerFit) -> tuple[Estimate, Estimate]:
        """The pit loss, and the service time or the time of a swap."""
        given_loss_s, settings = round(pit_loss_s(self.curve.cone_map), 2), self.settings
        swap_s = settings.charger.swap_s
        key = "pit.service_s" if swap_s is None else "charger.swap_s"
        given_s = settings.pit.service_s if swap_s is None else swap_s

        def known_s(visit: PitVisit) -> float | None:
            return charger.charge_s(visit) if swap_s is None else settings.pit.service_s

        works_s, losses_s, errors_s = [], [], [LEAST_ERROR_S]
        for visit in self.charges:
            stood_s, other_s, lost_s = visit.stood_s, known_s(visit), self._lost_s(visit)
            if stood_s is not None and other_s is not None and not self._was_held(stood_s):
                works_s.append(stood_s - other_s)
            if swap_s is None and other_s != visit.plugged_s:
                errors_s.append(charger.error_s(visit))
            if stood_s is None and other_s is not None:
                stood_s = max(other_s + given_s, settings.pit.min_stop_s)
            if stood_s is not None and lost_s is not None:
                losses_s.append(lost_s - stood_s)
        steps_s = [visit.soe.step_s for visit in self.charges if len(visit.soe) > EVENTS]
        tick_s = max(steps_s, default=0.0) / 2
        loss = _quickest(LOSS_KEY, losses_s, given_loss_s, math.hypot(self._laps_error_s(), tick_s))
        work = _quickest(key, works_s, given_s, max(tick_s, *errors_s))
        lack = "it takes flying laps, and a timed charge with a clean lap on each side"
        return (
            loss or kept(LOSS_KEY, given_loss_s, lack),
            work or kept(key, given_s, "no stop shows how long the car stood without charging"),
        )

    def _was_held(self, stood_s: float) -> bool:
        return abs(stood_s - self.settings.pit.min_stop_s) < HELD_S < stood_s

    def _lost_s(self, visit: PitVisit) -> float | None:
        """What a visit's laps took beyond flying laps on the same energy."""
        curve, laps = self.curve, visit.laps
        if not laps or not curve.driven_kwh or not all(lap.green for lap in laps):
            return None
        sets = curve.cone_map.sets
        energies_kwh = [lap.used_kwh for lap in laps]
        energies_kwh[0] -= sets["flying", "box"].extra_kwh
        energies_kwh[-1] -= sets["box", "flag"].extra_kwh
        if fmean(energies_kwh) < COASTED * curve.driven_kwh[0]:
            return None
        return sum(
            lap.lap_s
            - self.paces.driver_pace.get(lap.driver or "", 1.0) * curve.lap_s(used_kwh)
            - self.settings.tyres.wear_s_per_lap * lap.tyre_laps
            for lap, used_kwh in zip(laps, energies_kwh, strict=True)
        )

    def _laps_error_s(self) -> float:
        """The standard error of two laps' time, as the curve predicts it."""
        if self.paces.regression is None:
            return LEAST_ERROR_S
        usual_kwh, curve = self.paces.regression.median_kwh, self.curve
        noise = max((visit.soe.noise for visit in self.charges), default=0.0)
        gauged_kwh = usual_kwh - noise * self.settings.battery.capacity_kwh
        by_gauge_s = curve.lap_s(gauged_kwh) - curve.lap_s(usual_kwh)
        by_driver_s = self.paces.regression.scatter * curve.lap_s(usual_kwh)
        return max(math.sqrt(2) * math.hypot(by_driver_s, by_gauge_s), LEAST_ERROR_S)


def _quickest(key: str, times_s: list[float], given_s: float, error_s: float) -> Estimate | None:
    """The mean of the quickest stops. In practice the others will have waited for something."""
    if not times_s or min(times_s) > given_s + GARAGE_S:
        return None
    alike_s = [s for s in times_s if s <= min(times_s) + max(ALIKE_S, ALIKE_SIGMAS * error_s)]
    basis = count(len(times_s), "stop")
    return Estimate(
        key=key,
        value=round(max(fmean(alike_s), 0.0), 1),
        error=error_of_mean(alike_s, error_s),
        error_unit="s",
        source="measured",
        basis=basis if alike_s == times_s else f"the quickest {len(alike_s)} of {basis}",
    )
