"""Fitting the pack's thermal constants to its temperature through laps and charges.

The model of `advisor.model.pack` is played through each outing, and its constants are moved until
it meets the readings. Temperatures alone give only ratios to the heat capacity C. If the heat of a
lap is known, that sets the scale. If not, C is kept, and the heat curve h(e) = a·e^p is fitted.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import least_squares

from advisor.calibration.estimate import Estimate, Points, kept, rounded
from advisor.calibration.practice import PitVisit, Practice
from advisor.conemap import Array
from advisor.model.pack import Pack

USUAL_KJ_PER_K_KWH, USUAL_COOLING_S, USUAL_SHORT_CIRCUIT_C = 6.25, 1000.0, 150.0
USUAL_HEAT_SHARE = 0.06  # of a lap's energy
LEAST_RISE_K = 2.0
LEAST_NOISE_K = 0.05
WORST_ERROR = 0.25  # a constant that is known less well than this is left as it was
WORST_COOLANT_ERROR_K = 2.0
POOR_FIT = 1.5  # a heat curve is given up if its RMS error is so many times a fitted one's
HEAT_POINTS = 9
COOLANT_PRIOR_K = 10.0
# Each key of [thermal] that is fitted as a factor, with its field of `Pack`.
FIELDS = {
    "heat_capacity_kj_per_k": "capacity_kj_per_k",
    "cooling_kw_per_k": "cooling_kw_per_k",
    "box_cooling_kw_per_k": "box_cooling_kw_per_k",
    "short_circuit_kw": "short_circuit_kw",
}
CAPACITY, COOLING, BOX_COOLING, SHORT_CIRCUIT = FIELDS
COOLANT, HEAT, POWER = "coolant_c", "lap_heat", "power"
BOX_STEPS = 12
NEAR_S = 5.0  # readings this near a moment are averaged for it
LEAST_STEPS = 8


def usual_constants(capacity_kwh: float) -> dict[str, float]:
    """Keys of `[thermal]` for a typical pack of this size, for a fit to start from."""
    capacity_kj_per_k = USUAL_KJ_PER_K_KWH * capacity_kwh
    return {
        CAPACITY: rounded(capacity_kj_per_k),
        COOLING: rounded(capacity_kj_per_k / USUAL_COOLING_S),
        SHORT_CIRCUIT: rounded(USUAL_SHORT_CIRCUIT_C * capacity_kwh),
    }


@dataclass(frozen=True, kw_only=True)
class HeatStep:
    """A lap, or part of a visit, over which the heat is taken to be steady."""

    start_s: float
    end_s: float
    lap_kwh: float | None = None  # None in the box
    charge_kw: float = 0.0


@dataclass(frozen=True, eq=False)
class HeatRun:
    """Steps with no gap between them, and the temperature before the first and after each."""

    steps: tuple[HeatStep, ...]
    read_c: Array

    @property
    def times_s(self) -> Array:
        return np.array([self.steps[0].start_s, *(step.end_s for step in self.steps)])

    def played_c(self, pack: Pack) -> Array:
        """The model's temperatures, from the start that best meets the readings."""
        times_s = np.diff(self.times_s)
        in_box = np.array([step.lap_kwh is None for step in self.steps])
        heat_kw = 3600 * pack.lap_heat_kwh([step.lap_kwh or 0 for step in self.steps]) / times_s
        heat_kw += pack.charge_heat_kw([step.charge_kw for step in self.steps])
        # A step is linear in the temperature before it, so two starts give all others.
        starts_c = np.array([[0.0], [1.0]])
        from_0, from_1 = np.where(
            in_box,
            pack.after_c(starts_c, heat_kw, times_s, in_box=True),
            pack.after_c(starts_c, heat_kw, times_s),
        )
        kept_shares = from_1 - from_0
        cold_c = [0.0]
        for gain_k, share in zip(from_0.tolist(), kept_shares.tolist(), strict=True):
            cold_c.append(cold_c[-1] * share + gain_k)
        memory = np.cumprod([1.0, *kept_shares])
        start_c = memory @ (self.read_c - cold_c) / (memory @ memory)
        return np.asarray(cold_c + start_c * memory)


def heat_runs(practice: Practice, capacity_kwh: float) -> Iterator[HeatRun]:
    """The stretches of an outing for which both the heat and the temperature are known."""
    pack = practice.outing.battery_c
    if not len(pack):
        return
    steps = [
        HeatStep(start_s=lap.start_s, end_s=lap.end_s, lap_kwh=max(lap.used_kwh, 0.0))
        for lap in practice.flying
    ]
    for visit in practice.visits:
        steps += _visit_steps(visit, capacity_kwh)
    runs: list[list[HeatStep]] = []
    for step in sorted(steps, key=lambda step: step.start_s):
        if step.end_s <= step.start_s or not len(pack.between(step.start_s, step.end_s + NEAR_S)):
            continue
        if not runs or runs[-1][-1].end_s != step.start_s:
            runs.append([])
        runs[-1].append(step)
    for run in runs:
        if len(run) >= LEAST_STEPS:
            times_s = [run[0].start_s, *(step.end_s for step in run)]
            yield HeatRun(tuple(run), np.array([pack.at(s, NEAR_S, NEAR_S) for s in times_s]))


def _visit_steps(visit: PitVisit, capacity_kwh: float) -> Iterator[HeatStep]:
    if not visit.is_timed:
        return
    if len(visit.laps) == 2:
        in_lap, out_lap = visit.laps
        yield HeatStep(start_s=in_lap.start_s, end_s=visit.start_s, lap_kwh=max(in_lap.used_kwh, 0))
        yield HeatStep(start_s=visit.end_s, end_s=out_lap.end_s, lap_kwh=max(out_lap.used_kwh, 0))
    if not len(visit.soe):
        return
    edges_s = np.linspace(visit.start_s, visit.end_s, BOX_STEPS + 1)
    near_s = (edges_s[1] - edges_s[0]) / 4
    soes = [visit.soe.at(edge_s, near_s, near_s) for edge_s in edges_s]
    for (start_s, end_s), gain in zip(pairwise(edges_s.tolist()), np.diff(soes), strict=True):
        charge_kw = 3600 * capacity_kwh * max(gain, 0.0) / max(end_s - start_s, 1e-9)
        yield HeatStep(start_s=start_s, end_s=end_s, charge_kw=charge_kw)


@dataclass(frozen=True, eq=False)
class HeatFit:
    """The pack, the runs that it was fitted to, and its RMS error on them."""

    pack: Pack
    runs: tuple[HeatRun, ...]
    error_k: float
    estimates: tuple[Estimate, ...]


def fit_heat(practices: Sequence[Practice], given: Pack, capacity_kwh: float) -> HeatFit | None:
    """Fit the pack, if it was seen to warm. `given` has an empty `lap_heat` if none is known."""
    runs = tuple(run for practice in practices for run in heat_runs(practice, capacity_kwh))
    laps_kwh = [step.lap_kwh for run in runs for step in run.steps if step.lap_kwh]
    if not laps_kwh or max(np.ptp(run.read_c) for run in runs) < LEAST_RISE_K:
        return None
    energies_kwh = np.geomspace(0.8 * min(laps_kwh), 1.2 * max(laps_kwh), HEAT_POINTS)
    free = _Model(runs, given, energies_kwh).fit(
        [COOLING, BOX_COOLING, SHORT_CIRCUIT, COOLANT, HEAT, POWER]
    )
    if not given.lap_heat:
        return free
    known = _Model(runs, given, None).fit([*FIELDS, COOLANT])
    return known if known.error_k <= POOR_FIT * max(free.error_k, LEAST_NOISE_K) else free


@dataclass(frozen=True, eq=False)
class _Model:
    """The given pack, moved by some shifts. `energies_kwh` are for a heat curve to be fitted."""

    runs: tuple[HeatRun, ...]
    given: Pack
    energies_kwh: Array | None

    def fit(self, names: list[str]) -> HeatFit:
        """Fit these constants, dropping the least certain until the rest are well known."""
        while True:
            shifts, errors = self._solve(names)
            doubts = {name: errors[name] / WORST_ERROR for name in names if name in FIELDS}
            if COOLANT in names:
                doubts[COOLANT] = errors[COOLANT] * COOLANT_PRIOR_K / WORST_COOLANT_ERROR_K
            doubtful = [name for name, doubt in doubts.items() if doubt > 1]
            if not doubtful or len(names) == 1:
                break
            # The coolant is the likeliest to be right as given, and it clouds all the others.
            worst = COOLANT if COOLANT in doubtful else max(doubtful, key=lambda name: doubts[name])
            names = [name for name in names if name != worst]
        pack = self._pack(shifts)
        error_k = float(np.sqrt(np.mean(self._errors_k(pack) ** 2)))
        return HeatFit(pack, self.runs, error_k, tuple(self._estimates(pack, errors, error_k)))

    def _solve(self, names: Sequence[str]) -> tuple[dict[str, float], dict[str, float]]:
        """The constants' shifts and their standard errors, from a prior of 0 ± 1 for each."""

        def errors_k(shifts: Array) -> Array:
            pack = self._pack(dict(zip(names, shifts.tolist(), strict=True)))
            return np.concatenate([self._errors_k(pack), LEAST_NOISE_K * shifts])

        fit = least_squares(errors_k, np.zeros(len(names)), bounds=(-4, 4))
        misfit_k, slopes = fit.fun[: -len(names)], np.asarray(fit.jac)[: -len(names)]
        # Errors that follow one another count as fewer readings.
        squares = max(float(misfit_k @ misfit_k), 1e-12)
        alike = min(max(float(misfit_k[1:] @ misfit_k[:-1]) / squares, 0.0), 0.9)
        variance = max(squares / len(misfit_k), LEAST_NOISE_K**2) * (1 + alike) / (1 - alike)
        covariance = np.linalg.inv(slopes.T @ slopes / variance + np.eye(len(names)))
        errors = np.sqrt(np.diag(covariance)).tolist()
        return dict(zip(names, fit.x.tolist(), strict=True)), dict(zip(names, errors, strict=True))

    def _pack(self, shifts: Mapping[str, float]) -> Pack:
        given = self.given
        values = {field: getattr(given, field) for field in FIELDS.values()}
        if BOX_COOLING in shifts:  # a factor on no cooling at all would be stuck there
            values[BOX_COOLING] = max(given.box_cooling_kw_per_k, given.cooling_kw_per_k / 10)
        for key, field in FIELDS.items():
            values[field] *= float(np.exp(shifts.get(key, 0.0)))
        if BOX_COOLING not in shifts and given.box_cooling_kw_per_k == given.cooling_kw_per_k:
            values[BOX_COOLING] = values[COOLING]
        coolant_c = given.coolant_c + COOLANT_PRIOR_K * shifts.get(COOLANT, 0.0)
        return replace(given, **values, coolant_c=coolant_c, lap_heat=self._lap_heat(shifts))

    def _lap_heat(self, shifts: Mapping[str, float]) -> Points:
        if self.energies_kwh is None:
            return self.given.lap_heat
        middle_kwh = np.median(self.energies_kwh)
        power = 2 * np.exp(shifts[POWER] / 4)
        shares = (
            USUAL_HEAT_SHARE
            * np.exp(shifts[HEAT])
            * (self.energies_kwh / middle_kwh) ** (power - 1)
        )
        heats_kwh = np.minimum(shares, 0.9) * self.energies_kwh
        return tuple(zip(self.energies_kwh.tolist(), heats_kwh.tolist(), strict=True))

    def _errors_k(self, pack: Pack) -> Array:
        return np.concatenate([run.played_c(pack) - run.read_c for run in self.runs])

    def _estimates(
        self, pack: Pack, errors: Mapping[str, float], error_k: float
    ) -> Iterator[Estimate]:
        basis = f"temperatures that the model meets to {error_k:.2f} K"
        values: dict[str, float | Points] = {
            key: rounded(getattr(pack, field)) for key, field in FIELDS.items()
        }
        values[COOLANT] = round(pack.coolant_c, 1)
        if self.energies_kwh is not None:
            values[HEAT] = tuple((rounded(kwh), rounded(heat)) for kwh, heat in pack.lap_heat)
        for name, value in values.items():
            key = f"thermal.{name}"
            if name == CAPACITY and self.energies_kwh is not None:
                yield kept(key, value, "any value serves, as it only sets the others' scale")
            elif name not in errors:
                yield kept(key, value, "the temperatures do not show it well enough")
            else:
                scale, unit = (COOLANT_PRIOR_K, "K") if name == COOLANT else (100, "%")
                yield Estimate(
                    key=key,
                    value=value,
                    error=scale * errors[name],
                    error_unit=unit,
                    source="measured",
                    basis=basis,
                )
