"""The latest green laps, and what their times say of the car and its drivers."""

import math
from dataclasses import dataclass, field, replace
from statistics import median, pstdev

from advisor.conemap import ConeMap
from advisor.learning.drivers import DriverEstimator
from advisor.learning.knowledge import LapFit
from advisor.learning.lap_fit import (
    CHANGE_LAPS,
    FLYING,
    LAPS_KEPT,
    LEAST_LAPS,
    PaceEstimator,
    TimedLap,
)
from advisor.settings import Settings

SHOWN_SHARE = 0.5  # of a change that was told of, for laps to have shown it
PATIENCE_LAPS = 10
STINTS_KEPT = 12


@dataclass
class ToldPace:
    """A change of pace that the engineer knows of, until the laps show it."""

    factor: float
    before: PaceEstimator  # as it was then, so that the change is not counted twice
    surprises: list[float] = field(default_factory=list)  # of each lap since, against `before`

    @property
    def is_shown(self) -> bool:
        latest, told = self.surprises[-LEAST_LAPS:], math.log(self.factor)
        if len(latest) < LEAST_LAPS:
            return False
        return all(surprise * told >= SHOWN_SHARE * told**2 for surprise in latest)

    @property
    def is_doubted(self) -> bool:
        latest, told = self.surprises[-LEAST_LAPS:], math.log(self.factor)
        return len(latest) == LEAST_LAPS and median(latest) * told < SHOWN_SHARE * told**2


@dataclass
class LapTimes:
    """Shares each lap's time out between the car and its driver."""

    laps: list[TimedLap] = field(default_factory=list)
    car: PaceEstimator = field(default_factory=PaceEstimator)
    drivers: DriverEstimator = field(default_factory=DriverEstimator)
    told: ToldPace | None = None
    stint_paces: list[float] = field(default_factory=list)  # the log of each one's, over the map
    is_mid_stint: bool = False  # the last of those is still being driven

    @property
    def fit(self) -> LapFit:
        """What is learnt, or what was told."""
        if self.told is None:
            return self.car.fit
        before = self.told.before.fit
        return replace(before, pace=round(before.pace * self.told.factor, 4))

    @property
    def swing(self) -> float:
        """How the pace has differed from stint to stint, with no known driver to explain it."""
        return round(pstdev(self.stint_paces), 3) if self.stint_paces else 0.0

    def tell(self, factor: float | None) -> None:
        """Laps will take this many times as long as has been learnt. None takes it back."""
        self.told = None if factor is None else ToldPace(factor, replace(self.car))

    def inherit(self, fit: LapFit) -> None:
        """Start from another's fit, while there are too few laps here for one."""
        if len(self.laps) < LEAST_LAPS:
            self.car = PaceEstimator(fit, prior_pace=fit.pace, prior_thirst=fit.thirst)
            if self.told:
                self.told.before = replace(self.car)

    def surprise(self, settings: Settings, cone_map: ConeMap, lap: TimedLap) -> float:
        """The log of the lap's time over what is learnt."""
        return float(self.car.surprises(cone_map, self.drivers.levelled(settings, [lap]))[0])

    def update(self, settings: Settings, cone_map: ConeMap, lap: TimedLap) -> None:
        """Take one more lap."""
        self.laps = [*self.laps, lap][-LAPS_KEPT:]
        if self.told:
            self._check_told(settings, cone_map, self.told)
        laps = self.drivers.levelled(settings, self.laps)
        if self.drivers.knows(lap.driver) and self.car.has_changed(cone_map, laps):
            self._restart(settings, cone_map, CHANGE_LAPS)
        elif lap.driver is not None and not self.told:
            surprises = self.car.surprises(cone_map, laps).tolist()
            by_driver = list(zip((each.driver for each in laps), surprises, strict=True))
            self.drivers.update(settings, lap.driver, by_driver, self.car.fit.time_noise)
        known = [each for each in self.laps if self.drivers.knows(each.driver)]
        self.car.update(cone_map, self.drivers.levelled(settings, known))
        if self.car.fit.laps:
            self._note_stint(cone_map, lap)

    def _note_stint(self, cone_map: ConeMap, lap: TimedLap) -> None:
        # At this lap's own energy, so that trading pace for thirst does not count.
        learnt_s = self.car.predict_s(cone_map, FLYING, lap.used_kwh)
        mapped_s = PaceEstimator().predict_s(cone_map, FLYING, lap.used_kwh)
        earlier = self.stint_paces[:-1] if self.is_mid_stint else self.stint_paces
        self.stint_paces = [*earlier, math.log(learnt_s / mapped_s)][-STINTS_KEPT:]
        self.is_mid_stint = lap.kind[1] != "box"

    def _check_told(self, settings: Settings, cone_map: ConeMap, told: ToldPace) -> None:
        latest = self.drivers.levelled(settings, self.laps[-1:])
        told.surprises.append(float(told.before.surprises(cone_map, latest)[0]))
        if told.is_shown:
            self.car, self.told = told.before, None
            self._restart(settings, cone_map, LEAST_LAPS)
        elif len(told.surprises) >= PATIENCE_LAPS:
            self.told = None

    def _restart(self, settings: Settings, cone_map: ConeMap, count: int) -> None:
        del self.laps[:-count]
        self.car.restart(cone_map, self.drivers.levelled(settings, self.laps))
