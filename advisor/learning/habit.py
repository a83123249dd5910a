"""How much energy a driver uses, against what is asked.

A driver who follows the target uses overshoot × target, and is given a lower target to suit. One
who does not, or whose car cannot go lower, uses the same whatever is asked: that is a floor, and
the plan must carry it. Laps over the plan in a row set a floor at once, as that is the safe guess.
The target then stays low, and laps that come down to it lift the floor again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean, median, pvariance

from advisor.learning.knowledge import significant
from advisor.learning.lap_fit import LAPS_KEPT, LEAST_LAPS, OUTLIER_SIGMAS, SIGMAS_PER_MEDIAN

LEAST_OVERSHOOT, MOST_OVERSHOOT = 0.8, 1.5
PRIOR_SCATTER, PRIOR_LAPS = 0.02, 3  # of a lap's energy, as a share, and its weight
WILD = 0.15  # a lap this far from the usual says nothing of the habit
RECENT_LAPS = 5
MISS_SIGMAS, LEAST_MISS = 4.0, 0.005  # of the mean of a run of laps
RESPONSE_SIGMAS, LEAST_RESPONSE = 2.5, 0.015  # a lap this far from the floor has left it
RESPONSE_LAPS = 2
FOLLOW_SIGMAS, THRIFT_SIGMAS = 3.0, 1.0
FLOOR_RISES_BY, FLOOR_FALLS_BY = 0.005, 0.02
RESERVE_SIGMAS = 4.5  # as the reserve has it, so that it covers a repeat of a wild lap
WARNING_LAPS, WARNS_OVER, CLEARS_UNDER = 4, 0.05, 0.03


@dataclass(frozen=True, kw_only=True)
class MeteredLap:
    """The energy of a green lap, or the mean of a few where the gauge is coarse."""

    used_kwh: float
    target_kwh: float  # what the driver was told
    planned_kwh: float  # what the plan counted on
    is_flying: bool = True
    extra_kwh: float = 0.0  # what its start and end add to a flying lap
    least_kwh: float = 0.0  # by the map: a lower target is not the driver's to meet
    error_kwh: float = 0.0  # of the gauge, and of its ends
    blur_kwh: float = 0.0  # of its ends alone, which is no scatter of the driver's

    @property
    def flying_kwh(self) -> float:
        """What it would have used as a flying lap."""
        return max(self.used_kwh - self.extra_kwh, self.used_kwh / 2)

    @property
    def ratio(self) -> float:
        return self.used_kwh / self.target_kwh

    @property
    def miss(self) -> float:
        """The share by which it used more than was planned."""
        return self.used_kwh / self.planned_kwh - 1

    @property
    def sure_miss(self) -> float:
        """The same, less what the blur of its ends can explain."""
        return self.clear_of(self.used_kwh - self.planned_kwh) / self.planned_kwh

    def over_kwh(self, overshoot: float) -> float:
        """By how much it surely missed what this habit would have used."""
        return self.clear_of(self.used_kwh - overshoot * self.target_kwh)

    def clear_of(self, miss_kwh: float) -> float:
        """The part of a miss that the blur of its ends cannot explain."""
        return math.copysign(max(abs(miss_kwh) - self.blur_kwh, 0.0), miss_kwh)


@dataclass
class Floor:
    """The least that a flying lap is seen to take."""

    kwh: float
    missed_kwh: float  # the target that was first missed
    laps: list[MeteredLap]


@dataclass
class HabitEstimator:
    """One driver's habit. `laps` are those on which the target was followed."""

    laps: list[MeteredLap] = field(default_factory=list)
    floor: Floor | None = None
    overshoot: float = 1.0
    noise_kwh: float = 0.0
    over_target: float | None = None  # the share by which the latest laps all missed, if they did

    @property
    def heavy_lap_kwh(self) -> float | None:
        """What the last lap used, if that was clearly more than was asked."""
        laps = self._current_laps
        return self.last_lap_kwh if laps and laps[-1].ratio > 1 + CLEARS_UNDER else None

    @property
    def last_lap_kwh(self) -> float | None:
        """What the last lap used, as a flying lap."""
        laps = self._current_laps
        return laps[-1].flying_kwh if laps else None

    @property
    def _current_laps(self) -> list[MeteredLap]:
        return self.floor.laps if self.floor else self.laps

    def update(self, lap: MeteredLap) -> None:
        """Take one more lap."""
        if self.floor:
            self.floor.laps = [*self.floor.laps, lap][-LAPS_KEPT:]
            if _follow_their_targets(self.floor.laps):
                self.laps, self.floor = self.floor.laps, None
            elif self._is_lifted(self.floor):
                self.laps, self.floor = self.floor.laps[-RESPONSE_LAPS:], None
        else:
            self.laps = [*self.laps, lap][-LAPS_KEPT:]
            if count := self._misses_in_a_row():
                self.laps, run = self.laps[:-count], self.laps[-count:]
                self.floor = Floor(0.0, run[0].target_kwh - run[0].extra_kwh, run)
        if self.floor:
            self._fit_floor(self.floor)
        else:
            self._fit_overshoot()
        self._judge()

    def _misses_in_a_row(self) -> int:
        """How many of the latest laps used more than was planned, beyond any doubt; else 0."""
        # Among many good laps one bad one is the reserve's to cover. With few, it may be the rule.
        fewest = 2 if len(self.laps) > LEAST_LAPS else 1
        for count in range(fewest, min(len(self.laps), RECENT_LAPS) + 1):
            run = self.laps[-count:]
            scatter = _scatter([lap.ratio for lap in self.laps[:-count]], run[-1])
            limit = max(MISS_SIGMAS * scatter / math.sqrt(count), LEAST_MISS)
            misses = [lap.miss for lap in run]
            if fmean(misses) > limit and min(misses) > limit / 2:
                return count
            if min(misses) > LEAST_RESPONSE and _ignore_their_targets(self.laps[-RECENT_LAPS:]):
                return count
        return 0

    def _response(self, floor: Floor) -> float:
        energies_kwh = [lap.flying_kwh for lap in floor.laps[:-RESPONSE_LAPS]]
        return max(RESPONSE_SIGMAS * _scatter(energies_kwh, floor.laps[-1]), LEAST_RESPONSE)

    def _is_lifted(self, floor: Floor) -> bool:
        """Whether the latest laps came clearly under the floor, or the plan has risen over it."""
        earlier, latest = floor.laps[:-RESPONSE_LAPS], floor.laps[-RESPONSE_LAPS:]
        if len(earlier) < RESPONSE_LAPS:
            return False
        least = self._response(floor)
        under_kwh = (1 - least) * median(lap.flying_kwh for lap in earlier)
        has_responded = all(lap.flying_kwh < under_kwh for lap in latest)
        # A driver who still uses more than is asked has shown nothing, whatever was planned.
        is_outgrown = all(
            lap.miss < -least and lap.ratio < 1 + least for lap in floor.laps[-RECENT_LAPS:]
        )
        return has_responded or is_outgrown

    def _fit_floor(self, floor: Floor) -> None:
        energies_kwh = [lap.flying_kwh for lap in floor.laps]
        recent_kwh = energies_kwh[-RECENT_LAPS:]
        # A lap under the rest may be the first of a response, and must not lower the floor.
        kwh = max(fmean(recent_kwh), median(recent_kwh))
        if not (1 - FLOOR_FALLS_BY) * floor.kwh <= kwh <= (1 + FLOOR_RISES_BY) * floor.kwh:
            floor.kwh = significant(kwh, 4)
        # Low enough that a driver who does follow it is seen to.
        asked_kwh = min(floor.missed_kwh, floor.kwh) / (1 + 2 * self._response(floor))
        self.overshoot = round(floor.kwh / asked_kwh, 3)
        recent = floor.laps[-RECENT_LAPS:]
        self._fit_noise([lap.clear_of(lap.flying_kwh - floor.kwh) for lap in recent], [])

    def _fit_overshoot(self) -> None:
        if len(self.laps) < LEAST_LAPS:
            # Too few to be sure of, but energy safety cannot wait for more.
            over = min(lap.ratio for lap in self.laps) - 1
            trust = len(self.laps) / (LEAST_LAPS - 1)
            overshoot = 1 + trust * over if over > LEAST_RESPONSE else 1.0
            self.overshoot = round(min(overshoot, MOST_OVERSHOOT), 3)
            self._fit_noise([], [lap.over_kwh(overshoot) for lap in self.laps])
            return
        usual = median(lap.ratio for lap in self.laps)
        # A heavy lap is left out only if it is wild: the reserve must know of the merely bad ones.
        spread = SIGMAS_PER_MEDIAN * median(abs(lap.ratio - usual) for lap in self.laps)
        most_over = max(2 * OUTLIER_SIGMAS * spread, WILD)
        most_under = OUTLIER_SIGMAS * max(spread, PRIOR_SCATTER)
        tame = [lap for lap in self.laps if -most_under <= lap.ratio - usual <= most_over]
        overshoot = sum(lap.used_kwh for lap in tame) / sum(lap.target_kwh for lap in tame)
        self.overshoot = round(
            min(overshoot, MOST_OVERSHOOT) if overshoot >= 1 else _thrift(tame), 3
        )
        self._fit_noise(
            [lap.over_kwh(overshoot) for lap in tame],
            [lap.over_kwh(self.overshoot) for lap in self.laps[-RECENT_LAPS:]],
        )

    def _fit_noise(self, usual_kwh: Sequence[float], recent_kwh: Sequence[float]) -> None:
        """From the misses of the usual laps, and the worst of the recent ones."""
        noise_kwh = math.sqrt(sum(kwh**2 for kwh in usual_kwh) / max(len(usual_kwh) - 1, 1))
        noise_kwh = max(noise_kwh, max(recent_kwh, default=0.0) / RESERVE_SIGMAS)
        lap_kwh = self._current_laps[-1].used_kwh
        self.noise_kwh = round(noise_kwh, 3 - math.floor(math.log10(lap_kwh)))

    def _judge(self) -> None:
        recent = [*self.laps, *(self.floor.laps if self.floor else ())][-WARNING_LAPS:]
        if len(recent) < WARNING_LAPS:
            self.over_target = None
            return
        overs = [lap.used_kwh / max(lap.target_kwh, lap.least_kwh) - 1 for lap in recent]
        if self.over_target is None:
            doubt = MISS_SIGMAS * self.noise_kwh / recent[-1].used_kwh / math.sqrt(WARNING_LAPS)
            misses = min(overs) > CLEARS_UNDER and fmean(overs) > max(WARNS_OVER, doubt)
        else:
            misses = max(overs[-RESPONSE_LAPS:]) > CLEARS_UNDER
        self.over_target = round(fmean(lap.ratio for lap in recent) - 1, 2) if misses else None


def _thrift(laps: Sequence[MeteredLap]) -> float:
    """The overshoot of a driver who seems to use less than is asked. It raises the target, which
    is the unsafe way to be wrong, so it takes several flying laps, and errs toward 1."""
    flying = [lap for lap in laps if lap.is_flying]
    if len(flying) < RECENT_LAPS:
        return 1.0
    ratios = [lap.ratio for lap in flying]
    doubt = THRIFT_SIGMAS * _scatter(ratios, flying[-1]) / math.sqrt(len(flying))
    return min(max(fmean(ratios) + doubt, LEAST_OVERSHOOT), 1.0)


def _follow_their_targets(laps: Sequence[MeteredLap]) -> bool:
    """Whether a steady share of the target explains these laps clearly better than a floor."""
    return _is_steadier([lap.ratio for lap in laps], [lap.flying_kwh for lap in laps], laps[-1])


def _ignore_their_targets(laps: Sequence[MeteredLap]) -> bool:
    """Whether a floor explains them clearly better than a share."""
    return _is_steadier([lap.flying_kwh for lap in laps], [lap.ratio for lap in laps], laps[-1])


def _is_steadier(values: Sequence[float], others: Sequence[float], lap: MeteredLap) -> bool:
    own, other = (pvariance([math.log(value) for value in each]) for each in (values, others))
    return len(values) * (other - own) > (FOLLOW_SIGMAS * _scatter(values, lap)) ** 2


def _scatter(values: Sequence[float], lap: MeteredLap) -> float:
    """The standard deviation of a lap's energy, as a share: that of these values, with the
    prior while they are few, and at least the gauge's."""
    squares = PRIOR_LAPS * PRIOR_SCATTER**2
    if values:
        usual = median(values)
        squares += sum(min(abs(value / usual - 1), WILD) ** 2 for value in values)
    return max(math.sqrt(squares / (PRIOR_LAPS + len(values))), lap.error_kwh / lap.used_kwh)
