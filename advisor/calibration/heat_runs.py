"""An outing as steps of steady heat, through which the pack's model can be played."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from advisor.calibration.practice import Practice, PracticeVisit
from advisor.conemap import Array
from advisor.model.pack import Pack

BOX_STEPS = 12
NEAR_S = 5.0  # readings this near a moment are averaged for it
LEAST_STEPS = 8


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


def _visit_steps(visit: PracticeVisit, capacity_kwh: float) -> Iterator[HeatStep]:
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
