"""Fitting the charger's power against the state of energy.

Each charge gives the times at which it passed a series of states of energy. The power is fitted to
those as straight lines between knots, with a knot added only while it explains much more.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter
from scipy.optimize import isotonic_regression, least_squares

from advisor.calibration.estimate import Estimate, Points, error_of_mean, kept, rounded
from advisor.calibration.practice import PitVisit
from advisor.calibration.series import Series
from advisor.conemap import Array
from advisor.settings import Settings
from advisor.settings.race import LEAST_CHARGER_KW
from advisor.words import count

MOST_KW = 10_000
STEP_SOE = 0.02
END_SOE = 0.003  # of each end of a charge is left out, as it cannot be told from standing still
LEAST_STEPS = 4
PAUSE_RATIO = 2.5  # a step that took so many times as long as those about it holds a pause
DERATING_K = 1.5  # within this of its limit the pack may be holding the power back
RAMP_S = 1.5
INSTANT_S = 1e-3
KNOT_SOE = 0.05
MOST_KNOTS = 8
KNOT_GAIN = 0.7  # a knot must cut the squared error to this share
KNOT_PRICE = 14  # and by this many steps' worth, which noise seldom does
GOOD_ENOUGH = 0.001  # RMS error, as a share of the longest charge
UNTIMED_ERROR = 0.03  # of a charge whose length is inferred from its stop's
ALIKE_RATIO = 1.25  # between the powers of two charges on one charger
STEEPEST_TAPER = 7  # in log power for each unit of soe: it halves in a tenth of the battery
SOES = np.linspace(0, 1, 401)


@dataclass(frozen=True, eq=False)
class ChargeSegment:
    """Part of a charge with no pause: when it passed each of some states of energy."""

    soes: Array
    times_s: Array

    @property
    def charge_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0])


@dataclass(frozen=True)
class PowerCurve:
    """(soe, kW) points joined by straight lines, as the config has them."""

    points: Points
    capacity_kwh: float

    def kw(self, soe: ArrayLike) -> Array:
        """The power at these states of energy."""
        return np.asarray(np.interp(np.asarray(soe, dtype=float), *np.transpose(self.points)))

    def clock_s(self, soe: ArrayLike) -> Array:
        """The time to charge from empty to these states of energy."""
        return np.asarray(np.interp(np.asarray(soe, dtype=float), SOES, self._clocks_s))

    @cached_property
    def _clocks_s(self) -> Array:
        steps_s = 3600 * self.capacity_kwh * np.diff(SOES) / self.kw((SOES[1:] + SOES[:-1]) / 2)
        return np.append(0.0, steps_s.cumsum())

    def time_s(self, from_soe: float, to_soe: float) -> float:
        """The length of one charge."""
        return float(np.diff(self.clock_s([from_soe, to_soe]))[0])


@dataclass(frozen=True, eq=False)
class ChargerFit:
    """The charger's curve, and the segments that it was fitted to."""

    curve: PowerCurve
    segments: tuple[ChargeSegment, ...]
    estimate: Estimate

    @property
    def seen_soe(self) -> tuple[float, float] | None:
        """The range that the charges spanned."""
        return _range(self.segments) if self.segments else None

    def charge_s(self, visit: PitVisit) -> float | None:
        """How long a visit's charge took, if the log shows it. The curve gives its two ends."""
        trace = _trace(visit)
        if trace is None:
            by_curve_s = self.curve.time_s(visit.from_soe, visit.to_soe)
            return by_curve_s if _brief_s(visit) else visit.plugged_s
        lower_s = self.curve.time_s(visit.from_soe, trace.soes[0])
        gauged_s = lower_s + trace.charge_s + self.curve.time_s(trace.soes[-1], visit.to_soe)
        # `charging` is the sharper of the two, unless it stayed on with no energy flowing.
        if visit.plugged_s and abs(visit.plugged_s - gauged_s) < 3 * self.error_s(visit) + RAMP_S:
            return visit.plugged_s
        return gauged_s

    def error_s(self, visit: PitVisit) -> float:
        """What the gauge's noise, or its steps, are worth in charging time at a charge's ends."""
        steps = np.abs(np.diff(visit.soe.values))
        is_coarse = len(steps) > 0 and np.median(steps) == 0
        soe_error = float(steps.max()) / 3 if is_coarse else visit.soe.noise
        ends_kw = self.curve.kw([visit.from_soe, visit.to_soe])
        return float(np.hypot(*(3600 * self.curve.capacity_kwh * soe_error / ends_kw)))


def fit_charger(
    charges: Sequence[PitVisit],
    inferred_s: Sequence[float | None],
    in_garage: Sequence[PitVisit],
    settings: Settings,
) -> ChargerFit:
    """Fit the charger to the `charges` at pit stops, and to those that were logged with no laps.

    `inferred_s` is how long each pit charge took if the config is right about the rest of a stop.
    """
    charger, capacity_kwh = settings.charger, settings.battery.capacity_kwh
    given = PowerCurve(charger.curve or ((0.0, charger.power_kw),), capacity_kwh)
    if charger.swap_s is not None:
        return ChargerFit(given, (), kept(*_setting(given), "the battery is swapped"))
    hot_c = settings.thermal.max_c - DERATING_K if settings.thermal else np.inf
    segments = [segment for visit in charges for segment in _segments(visit, hot_c)]
    alike = _on_the_same_charger(in_garage, segments, capacity_kwh)
    segments += [segment for visit in alike for segment in _segments(visit, hot_c)]
    if segments:
        curve = _joined(_fit_knots(segments, capacity_kwh), given)
        low, high = _range(segments)
        basis = f"{count(len(charges) + len(alike), 'charge')}, from {low:.0%} to {high:.0%}"
        if others := len(in_garage) - len(alike):
            basis += f"; left out {others} with no laps, as its power is not the pit charger's"
        noise_s = np.sqrt(2 * np.mean(_errors_s(curve, segments) ** 2))
        least_error = float(noise_s) / fmean(segment.charge_s for segment in segments)
        return _fitted(curve, segments, least_error, basis, is_shaped=True)
    for visit, guess_s in zip_longest([*charges, *in_garage], inferred_s):
        charge_s = _brief_s(visit) or visit.plugged_s or guess_s
        if charge_s and charge_s > 0 and not (visit.battery_c.values > hot_c).any():
            segments.append(
                ChargeSegment(np.array([visit.from_soe, visit.to_soe]), np.array([0, charge_s]))
            )
    if not segments:
        return ChargerFit(given, (), kept(*_setting(given), "no charge could be timed"))
    power = sum(given.time_s(*c.soes) for c in segments) / sum(c.charge_s for c in segments)
    curve = PowerCurve(_tidy([(soe, kw * power) for soe, kw in given.points]), capacity_kwh)
    basis = f"only the two ends of {count(len(segments), 'charge')}"
    return _fitted(curve, segments, UNTIMED_ERROR, basis, is_shaped=False)


def _on_the_same_charger(
    visits: Sequence[PitVisit], in_pit: Sequence[ChargeSegment], capacity_kwh: float
) -> list[PitVisit]:
    """The charges whose power is like that in the pit. A garage may have a slower charger."""
    if not (visits and in_pit):
        return list(visits)
    curve, (low, high) = _fit_knots(in_pit, capacity_kwh), _range(in_pit)

    def is_alike(trace: ChargeSegment) -> bool:
        middles = (trace.soes[1:] + trace.soes[:-1]) / 2
        beyond = np.abs(middles - middles.clip(low, high))
        ratios = np.diff(trace.times_s) / np.diff(curve.clock_s(trace.soes))
        # Where it lies beyond the pit's charges, a taper may explain some of the difference.
        most = ALIKE_RATIO * np.exp(STEEPEST_TAPER * beyond.min())
        return bool(1 / most < np.median(ratios[beyond == beyond.min()]) < most)

    return [visit for visit in visits if (trace := _trace(visit)) and is_alike(trace)]


def _fitted(
    curve: PowerCurve,
    segments: list[ChargeSegment],
    least_error: float,
    basis: str,
    *,
    is_shaped: bool,
) -> ChargerFit:
    shares = [segment.charge_s / curve.time_s(*segment.soes[[0, -1]]) for segment in segments]
    key, value = _setting(curve)
    estimate = Estimate(
        key=key,
        value=value,
        error=100 * error_of_mean(shares, least_error),
        error_unit="%",
        source="measured" if is_shaped else "scaled",
        basis=basis,
    )
    return ChargerFit(curve, tuple(segments), estimate)


def _setting(curve: PowerCurve) -> tuple[str, float | Points]:
    if len({kw for _, kw in curve.points}) == 1:
        return "charger.power_kw", curve.points[0][1]
    return "charger.curve", curve.points


def _range(segments: Sequence[ChargeSegment]) -> tuple[float, float]:
    return float(min(c.soes[0] for c in segments)), float(max(c.soes[-1] for c in segments))


def _rising(visit: PitVisit) -> Series:
    """The readings from within the charge, made to rise."""
    if not visit.is_timed or not len(visit.soe):
        return Series(np.empty(0), np.empty(0))
    fit = isotonic_regression(visit.soe.values)
    soes, level = np.unique(fit.x, return_inverse=True)
    times_s = np.bincount(level, visit.soe.times_s) / np.bincount(level)
    end = max(END_SOE, 3 * visit.soe.noise)
    within = (soes > visit.from_soe + end) & (soes < visit.to_soe - end)
    within[[0, -1]] = False
    return Series(times_s[within], soes[within])


def _trace(visit: PitVisit) -> ChargeSegment | None:
    rising = _rising(visit)
    if len(rising) < LEAST_STEPS:
        return None
    low, high = rising.values[[0, -1]]
    steps = min(max(round((high - low) / STEP_SOE), LEAST_STEPS), len(rising))
    chosen = np.unique(rising.values.searchsorted(np.linspace(low, high, steps)))
    return ChargeSegment(rising.values[chosen], rising.times_s[chosen])


def _segments(visit: PitVisit, hot_c: float) -> Iterator[ChargeSegment]:
    """The parts of a charge that show the charger: not a pause, nor a pack at its limit."""
    trace = _trace(visit)
    if trace is None:
        return
    slowness = np.diff(trace.times_s) / np.diff(trace.soes)
    spoilt = slowness > PAUSE_RATIO * median_filter(slowness, 5, mode="nearest")
    if len(visit.battery_c):
        pack = visit.battery_c
        spoilt |= np.interp(trace.times_s[1:], pack.times_s, pack.values) > hot_c
    for steps in np.split(np.arange(len(trace.soes)), np.flatnonzero(spoilt) + 1):
        if len(steps) > 1:
            yield ChargeSegment(trace.soes[steps], trace.times_s[steps])


def _brief_s(visit: PitVisit) -> float | None:
    """The length of a charge that was over within a few readings of a fast feed."""
    if len(visit.soe) < 2 * LEAST_STEPS or len(_rising(visit)) >= LEAST_STEPS:
        return None
    gains = np.diff(visit.soe.values) / np.diff(visit.soe.times_s)
    quickest_s = (visit.to_soe - visit.from_soe) / max(float(gains.max()), 1e-12)
    if quickest_s < 2 * visit.soe.step_s:  # it may have taken no time, across one reading
        return INSTANT_S
    return quickest_s if quickest_s < 2 * LEAST_STEPS * visit.soe.step_s else None


def _errors_s(curve: PowerCurve, segments: Sequence[ChargeSegment]) -> Array:
    """The curve's error in time at each step. Each charge has a clock of its own."""
    errors_s = [curve.clock_s(segment.soes) - segment.times_s for segment in segments]
    return np.concatenate([each - each.mean() for each in errors_s])


def _fit_knots(segments: Sequence[ChargeSegment], capacity_kwh: float) -> PowerCurve:
    low, high = _range(segments)
    gained_kwh = capacity_kwh * sum(np.ptp(segment.soes) for segment in segments)
    mean_kw = 3600 * gained_kwh / sum(segment.charge_s for segment in segments)
    best = PowerCurve(((low, mean_kw), (high, mean_kw)), capacity_kwh)

    def misfit(curve: PowerCurve) -> float:
        return float(np.mean(_errors_s(curve, segments) ** 2))

    def with_knot(soe: float) -> PowerCurve:
        soes = sorted({soe, *(knot for knot, _ in best.points)})

        def curve(log_kw: Array) -> PowerCurve:
            return PowerCurve(tuple(zip(soes, np.exp(log_kw).tolist(), strict=True)), capacity_kwh)

        def errors_s(log_kw: Array) -> Array:
            return _errors_s(curve(log_kw), segments)

        start = np.log(best.kw(soes))
        return curve(least_squares(errors_s, start, bounds=(start - 3, start + 3)).x)

    enough = (GOOD_ENOUGH * max(segment.charge_s for segment in segments)) ** 2
    steps = sum(len(segment.soes) - 1 for segment in segments)
    most_knots = min(MOST_KNOTS, steps // LEAST_STEPS)
    gain = min(KNOT_GAIN, np.exp(-KNOT_PRICE / steps))
    places = np.arange(0, 1, KNOT_SOE).round(2).tolist()
    places = [soe for soe in places if low + STEP_SOE < soe < high - STEP_SOE]
    while places and len(best.points) < most_knots and misfit(best) > enough:
        better = min(map(with_knot, places), key=misfit)
        if misfit(better) > gain * misfit(best):
            break
        best = better
    return best


def _joined(measured: PowerCurve, given: PowerCurve) -> PowerCurve:
    """The measured curve, continued past each end in the shape of the config's."""
    (low, low_kw), (high, high_kw) = measured.points[0], measured.points[-1]
    if len(given.points) == 1:
        return PowerCurve(_tidy(measured.points), measured.capacity_kwh)
    low_ratio, high_ratio = np.array([low_kw, high_kw]) / given.kw([low, high])
    below = [(soe, kw * low_ratio) for soe, kw in given.points if soe < low]
    above = [(soe, kw * high_ratio) for soe, kw in given.points if soe > high]
    return PowerCurve(_tidy([*below, *measured.points, *above]), measured.capacity_kwh)


def _tidy(points: Sequence[tuple[float, float]]) -> Points:
    return tuple(
        (round(float(soe), 3), rounded(min(max(kw, LEAST_CHARGER_KW), MOST_KW)))
        for soe, kw in points
    )
