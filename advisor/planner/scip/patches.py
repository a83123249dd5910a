"""Heat over the next stop and the stint after it, as planes on small patches.

The temperature is not convex in the two stints' energies, and derating puts kinks in it. So each
pair of lengths has its rectangle of energies cut in thirds, again and again. A patch is dropped if
even its best sample, less what could hide between samples, is beaten. On those that are left the
thermal model is nearly flat, and SCIP gets a plane under it for the stop's time and another for
the temperature at the end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pyscipopt import quicksum

from advisor.conemap import Array
from advisor.model import heat
from advisor.model.plan import Run, play
from advisor.model.problem import Problem
from advisor.planner.current import CurrentStint
from advisor.planner.scip.beyond import Beyond
from advisor.planner.scip.chain import Chain
from advisor.planner.scip.goal import Goal
from advisor.planner.scip.lengths import Lengths
from advisor.planner.scip.program import Term, dot

CUTS = 3
ROUNDS = 5
MOST_CUT = 1500  # patches in one round
MOST_GIVEN = 24  # to SCIP
CLOSE_S = 0.1  # a patch whose bound is this near the best is cut no further
ROUNDING = 1e-4  # of a limit, in its own unit


@dataclass(frozen=True)
class Patches:
    """Each has a row of the current stint's lengths and of the second's, and for each of the two
    a range of energy: `low_kwh` and `width_kwh` are [stint, patch]. No plan that begins in a patch
    costs less than its `bound_s`."""

    rows: NDArray[np.intp]
    low_kwh: Array
    width_kwh: Array
    bound_s: Array

    def __getitem__(self, index: Any) -> Self:
        ranges_kwh = self.low_kwh[:, index], self.width_kwh[:, index]
        return type(self)(self.rows[:, index], *ranges_kwh, self.bound_s[index])

    def __len__(self) -> int:
        return len(self.bound_s)

    def grid_kwh(self, points: int) -> tuple[Array, Array]:
        """Even samples of both energies, on the first two of [first, second, patch]."""
        shares = np.linspace(0.0, 1.0, points)[:, None, None]
        kwh = self.low_kwh + shares * self.width_kwh
        return kwh[:, None, 0], kwh[None, :, 1]


class PatchSamples(NamedTuple):
    """By [first energy, second energy, variant, patch]. A limit is kept where it is below zero."""

    stop_s: Array
    end_c: Array
    cost_s: Array
    limits: list[Array]


class HotOpening:
    """The first two stints of a plan, with the table `beyond` them unless the second is last."""

    def __init__(
        self, problem: Problem, goal: Goal, pits: Lengths, second: Lengths, beyond: Beyond | None
    ) -> None:
        assert problem.setup.pack
        self._problem, self._pack, self._goal = problem, problem.setup.pack, goal
        self._lengths, self._beyond = (pits, second), beyond
        caps_kwh = np.array([problem.pits.cap_kwh(round(pit)) for pit in pits.laps])
        self._now = CurrentStint(problem, pits.laps, pits.slow_laps, caps_kwh, pits.green)
        self._kept_kwh = problem.stop(2).least_arrival_kwh if beyond else 0.0

    def whole(self) -> Patches:
        """One patch for each pair of lengths from which the race can be finished."""
        pits, second = self._lengths
        ends = pits.laps[:, None] + second.laps
        if self._beyond:
            goes_on = np.isfinite(self._beyond.times_s[0, ..., 0].min(axis=1))
            rows = np.argwhere(goes_on[ends.astype(int)]).T
        else:
            rows = np.argwhere(np.isclose(ends, self._goal.most_laps)).T
        legs = pits.green[rows[0]], second.green[rows[1]]
        low_kwh = np.array([each.least_kwh for each in legs])
        width_kwh = np.array([each.top_kwh for each in legs]) - low_kwh
        return Patches(rows, low_kwh, width_kwh, np.full(rows.shape[1], -np.inf))

    def narrowed(self, patches: Patches) -> tuple[Patches, float]:
        """The patches for SCIP, and a bound on any that might also hold the best plan."""
        best_s, others_s = self._goal.cutoff_s, math.inf
        for _ in range(ROUNDS):
            patches, found_s = self._cut(patches)
            best_s = min(best_s, found_s)
            patches = patches[patches.bound_s.argsort()]
            patches = patches[(patches.bound_s <= best_s) & np.isfinite(patches.bound_s)]
            if not patches or patches.bound_s[0] > best_s - CLOSE_S:
                break
            cut = min(
                max(int(patches.bound_s.searchsorted(best_s - CLOSE_S)), MOST_GIVEN), MOST_CUT
            )
            others_s = patches.bound_s[cut:].min(initial=others_s)
            patches = patches[:cut]
        return patches[:MOST_GIVEN], float(patches.bound_s[MOST_GIVEN:].min(initial=others_s))

    def _cut(self, patches: Patches) -> tuple[Patches, float]:
        """Their parts, and the least cost among the samples that keep every limit."""
        _, _, cost_s, limits = self._sampled(patches, 2 * CUTS + 1)
        limits = [np.broadcast_to(each, cost_s.shape) for each in limits if each.max() > 0]
        is_sound = np.max([np.zeros_like(cost_s), *limits], axis=0) <= 0
        costs_s = _parts(cost_s)
        bound_s = _least(costs_s)
        for limit in map(_parts, limits):
            # Adding any multiple of a kept limit can only lower a cost.
            bound_s = np.maximum(bound_s, _least(costs_s + _multiplier(costs_s, limit) * limit))
            bound_s[_least(limit) > 0] = np.inf
        bound_s = bound_s.min(axis=2)

        first, second, parent = np.indices(bound_s.shape).reshape(3, -1)
        step, width_kwh = np.array([first, second]), patches.width_kwh[:, parent] / CUTS
        low_kwh = patches.low_kwh[:, parent] + step * width_kwh
        parts = Patches(patches.rows[:, parent], low_kwh, width_kwh, bound_s.ravel())
        is_new = ((step == 0) | (width_kwh > 0)).all(axis=0)
        return parts[is_new], float(cost_s[is_sound].min(initial=np.inf))

    def _sampled(self, patches: Patches, points: int) -> PatchSamples:
        problem, pack, stop = self._problem, self._pack, self._problem.next_stop
        now, legs = self._now[patches.rows[0]], self._lengths[1].green[patches.rows[1]]
        first_kwh, used_kwh = (each[:, :, None] for each in patches.grid_kwh(points))
        arrival = now.arrive(first_kwh)
        least_kwh, most_kwh = stop.leave_range_kwh(arrival.kwh, arrival.cap_kwh)
        leave_kwh = np.maximum(used_kwh + self._kept_kwh, least_kwh)
        _, stop_s, leave_c = heat.stand(pack, stop, arrival.kwh, leave_kwh, arrival.battery_c)
        leave_s = arrival.time_s + stop_s
        leave_s = leave_s + problem.slow_field.delay_s(leave_s)
        drive_s = legs.drive_s(used_kwh)
        end_c = legs.end_c(pack, leave_c, used_kwh, drive_s)
        limits = [leave_kwh - most_kwh]
        if self._beyond:
            times_s, most_c = _read(self._beyond, (now.position + legs.laps).astype(int), end_c)
            cost_s, deciding_s, last_stop_s = leave_s + drive_s + times_s
            limits += [end_c - most_c, last_stop_s - problem.closes_s]
            limits += [leave_kwh - used_kwh - problem.stop(2).most_arrival_kwh]
        else:
            fixed_s, share = problem.crossing(1, 0.0, legs.laps, problem.finish.after)
            cost_s, deciding_s = leave_s + drive_s, leave_s + fixed_s + share * drive_s
            limits += [end_c - pack.max_c]
        limits.append(deciding_s - self._goal.deadline_s)
        return PatchSamples(stop_s, end_c, cost_s, [limit - ROUNDING for limit in limits])

    def add(self, chain: Chain, patches: Patches) -> Term:
        """Both stints, held to one of the patches. Returns a least temperature at their end."""
        program = chain.program
        for lengths, rows in zip(self._lengths, patches.rows, strict=True):
            chain.add(lengths[np.unique(rows)])
        picks = [program.variable(0, 1, "B", priority=1) for _ in range(len(patches))]
        program.require(quicksum(picks) == 1)
        terms = [picks]
        for number, (stint, lengths) in enumerate(zip(chain.stints, self._lengths, strict=True)):
            shares = [program.variable(0, 1) for _ in picks]
            program.require(*(share <= pick for share, pick in zip(shares, picks, strict=True)))
            used_kwh = dot(patches.low_kwh[number], picks) + dot(patches.width_kwh[number], shares)
            program.keep(used_kwh - stint.green_kwh, 0, 0)
            program.keep(dot(lengths.laps[patches.rows[number]], picks) - stint.laps, 0, 0)
            terms.append(shares)

        samples = self._sampled(patches, 2 * CUTS + 1)
        stop_s, end_c = (
            quicksum(
                map(dot, _plane_under(np.broadcast_to(each, samples.end_c.shape)[:, :, 0]), terms)
            )
            for each in (samples.stop_s, samples.end_c)
        )
        program.require(chain.stops[0].time_s >= stop_s)
        program.keep(end_c, most=self._pack.max_c + ROUNDING)
        return end_c

    def driven(self, runs: Sequence[Run]) -> list[Run]:
        """SCIP's runs as the true pack allows them, since its planes lie a little below it."""
        first, second = runs
        second = second._replace(leave_kwh=second.used_kwh + self._kept_kwh)
        start_c = play(self._problem, [first, second]).stints[1].start_c
        lengths = self._lengths[1]
        legs = lengths.green[np.isclose(lengths.laps, second.laps)].cool(self._pack, start_c)
        used_kwh = float(legs.clip(second.used_kwh)[0])
        return [first, Run(second.laps, used_kwh, used_kwh + self._kept_kwh)]


def _read(beyond: Beyond, lap: NDArray[np.intp], battery_c: Array) -> tuple[Array, Array]:
    """The table's times, carried on in a line where it is too hot, and where that begins."""
    variants = np.arange(beyond.times_s.shape[2])[:, None]
    cool_nodes = np.isfinite(beyond.times_s[0, lap]).sum(axis=-1).T
    node, _ = beyond.place(battery_c)
    node = np.minimum(node, np.maximum(cool_nodes - 2, 0))
    share = (np.maximum(battery_c, beyond.nodes[0]) - beyond.nodes[node]) / np.diff(beyond.nodes)[
        node
    ]
    times_s = np.nan_to_num(beyond.times_s, posinf=0.0)
    low_s, high_s = (
        times_s[:, lap, variants, node],
        times_s[:, lap, variants, node + (cool_nodes > 1)],
    )
    return low_s + share * (high_s - low_s), np.append(beyond.nodes, -273.0)[cool_nodes - 1]


def _parts(samples: Array) -> Array:
    """The three by three samples of each part of a patch, on two new first axes."""
    windows = sliding_window_view(samples, (3, 3), axis=(0, 1))[::2, ::2]
    return np.moveaxis(windows, (-2, -1), (0, 1))


def _hidden(samples: Array) -> Array:
    """How far a function may dip between even samples: by half their second difference at a
    kink, and by a quarter of that where it is smooth."""
    bends = (np.abs(np.diff(samples, 2, axis=axis)).max(axis=(0, 1)) for axis in (0, 1))
    return np.asarray(sum(bends) / 2)


def _least(samples: Array) -> Array:
    return np.asarray(samples.min(axis=(0, 1)) - _hidden(samples))


def _rises(samples: Array) -> Array:
    """Across a patch along each energy."""
    return np.array(
        [(samples[-1] - samples[0]).mean(axis=0), (samples[:, -1] - samples[:, 0]).mean(axis=0)]
    )


def _multiplier(cost_s: Array, limit: Array) -> Array:
    """The multiple of a limit that best levels the cost."""
    cost_rises, limit_rises = _rises(cost_s), _rises(limit)
    along = -(cost_rises * limit_rises).sum(axis=0) / (np.square(limit_rises).sum(axis=0) + 1e-12)
    return np.asarray(np.maximum(along, 0.0))


def _plane_under(samples: Array) -> list[Array]:
    """For each patch: a plane's height at the low corner, and its rise along each energy."""
    first, second = _rises(samples)
    shares = np.linspace(0.0, 1.0, len(samples))
    tilt = shares[:, None, None] * first + shares[:, None] * second
    return [_least(samples - tilt), first, second]
