"""How a lap's energy is spread along it, from a log that has the car's place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_smoothing_spline

from advisor.calibration.estimate import Estimate, kept
from advisor.calibration.outing import BIN_S
from advisor.calibration.pace import Paces
from advisor.calibration.practice import Practice, PracticeLap
from advisor.conemap import Array
from advisor.conemap.profile import LapProfile, profile_at, resampled
from advisor.words import count

KEY = "map.spread"
STEPS = 200
PLACES = np.linspace(0, 1, STEPS + 1)
LEAST_READINGS = 10  # of both the place and the energy, on a lap
LEAST_LAPS = 3  # for a profile
PACE_APART = 1.12  # laps whose energies differ by this ratio have profiles of their own
FURTHEST_ASTRAY = 0.3  # of a lap, between a place and the share of the time: more is a bad fix
SAME_TRACK = 0.7  # the correlation between two spreads' departures from even


@dataclass(frozen=True, eq=False)
class _TracedLap:
    """A flying lap's readings. `ahead_kwh` is the energy used beyond an even spread, plus
    whatever constant makes its mean 0: the gauge at the line is only one noisy reading."""

    lap_kwh: float
    lap_s: float
    places: Array
    ahead_kwh: Array
    time: Array  # the share of it that is gone at each of `PLACES`


def fit_spread(
    practices: Sequence[Practice], capacity_kwh: float, paces: Paces, given: tuple[LapProfile, ...]
) -> tuple[tuple[LapProfile, ...], Estimate]:
    """The new map's profiles. Those `given` are kept if the log cannot show a spread, or if they
    have cues and the log bears them out."""
    odd = {each.lap for each in paces.left_out}
    laps = [lap for practice in practices for lap in _traced_laps(practice, capacity_kwh, odd)]
    learnt = tuple(map(_profile, _by_pace(laps)))
    if not learnt:
        lack = "too few laps with frequent lap_fraction and energy"
        return given, kept(KEY, _unevenness(given), f"{lack}{'' if given else '; it is even'}")
    has_cues = any(lap.cues for lap in given)
    if has_cues and all(_alike(lap, profile_at(given, lap.lap_kwh)) for lap in learnt):
        return given, kept(KEY, _unevenness(given), "the log agrees with it, so its cues hold")
    basis = count(len(laps), "lap")
    if has_cues:
        basis += "; they are unlike those of the config's map, so its cues are dropped"
    return learnt, Estimate(key=KEY, value=_unevenness(learnt), source="measured", basis=basis)


def _traced_laps(
    practice: Practice, capacity_kwh: float, odd: set[PracticeLap]
) -> Iterator[_TracedLap]:
    outing = practice.outing
    for lap in practice.flying:
        # Readings that were averaged across the line have no place.
        place = outing.lap_fraction.between(lap.start_s + BIN_S, lap.end_s - BIN_S)
        soe = outing.soe.between(lap.start_s, lap.end_s)
        times = (place.times_s - lap.start_s) / lap.lap_s
        sound = np.abs(place.values - times) < FURTHEST_ASTRAY
        if lap in odd or min(len(np.unique(place.values[sound])), len(soe)) < LEAST_READINGS:
            continue
        times = np.pad(times[sound], 1, constant_values=(0, 1))
        places = np.maximum.accumulate(np.pad(place.values[sound], 1, constant_values=(0, 1)))
        at = np.interp((soe.times_s - lap.start_s) / lap.lap_s, times, places)
        ahead_kwh = -soe.values * capacity_kwh - at * lap.used_kwh
        time = np.pad(np.interp(PLACES[1:-1], places, times), 1, constant_values=(0, 1))
        yield _TracedLap(lap.used_kwh, lap.lap_s, at, ahead_kwh - ahead_kwh.mean(), time)


def _by_pace(laps: list[_TracedLap]) -> list[list[_TracedLap]]:
    """The laps in groups of like energy, which rises. Too few for a group join the last one."""
    groups: list[list[_TracedLap]] = []
    rising = sorted(laps, key=lambda lap: lap.lap_kwh)
    for index, lap in enumerate(rising):
        is_apart = not groups or (
            len(groups[-1]) >= LEAST_LAPS and lap.lap_kwh > PACE_APART * groups[-1][0].lap_kwh
        )
        if is_apart and len(rising) - index >= LEAST_LAPS:
            groups.append([])
        if groups:
            groups[-1].append(lap)
    return groups


def _profile(laps: list[_TracedLap]) -> LapProfile:
    """The laps' mean at each place, smoothed by as much as cross-validation finds best."""
    step = np.rint(STEPS * np.concatenate([lap.places for lap in laps])).astype(int) % STEPS
    steps, which, counts = np.unique(step, return_inverse=True, return_counts=True)
    means_kwh = np.bincount(which, np.concatenate([lap.ahead_kwh for lap in laps])) / counts
    # Three laps in a row make the middle one periodic.
    thrice = np.concatenate([steps - STEPS, steps, steps + STEPS])
    curve = make_smoothing_spline(thrice, np.tile(means_kwh, 3), np.tile(counts / counts.mean(), 3))
    ahead_kwh = curve(np.arange(STEPS + 1) % STEPS)
    lap_kwh = float(np.mean([lap.lap_kwh for lap in laps]))
    return LapProfile(
        lap_kwh=lap_kwh,
        lap_s=float(np.mean([lap.lap_s for lap in laps])),
        energy=PLACES + (ahead_kwh - ahead_kwh[0]) / lap_kwh,
        time=np.mean([lap.time for lap in laps], axis=0),
    )


def _alike(learnt: LapProfile, given: LapProfile) -> bool:
    departures = [resampled(lap.energy, STEPS) - PLACES for lap in (learnt, given)]
    (one, shared), (_, other) = np.cov(departures)
    return bool(shared > SAME_TRACK * np.sqrt(one * other))


def _unevenness(profiles: Sequence[LapProfile]) -> float:
    """The most by which the middle profile departs from an even spread, as a share of its lap."""
    if not profiles:
        return 0.0
    energy = resampled(profiles[len(profiles) // 2].energy, STEPS)
    return round(float(np.abs(energy - PLACES).max()), 3)
