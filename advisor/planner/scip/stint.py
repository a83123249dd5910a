"""A stint in the program: its length, its energy E and its time T, under the map's cones."""

import numpy as np
from pyscipopt import quicksum

from advisor.conemap import Array
from advisor.conemap.cones import LEAST_LAPS
from advisor.model.plan import Run
from advisor.model.problem import Problem
from advisor.planner.scip.cones import add_cone, add_tangents
from advisor.planner.scip.lengths import Lengths
from advisor.planner.scip.program import Program, Slider, Term, dot

TANGENTS = np.array([0.97, 0.996, 1.0, 1.004, 1.03])  # around a stint's likely energy
LIKELY_LENGTHS = 4  # the most that get a tangent of their own
NO_LAPS = 1e-3
TRUE_WITHIN_S = 0.01
ROUNDING_S = 1e-4


class ProgramStint:
    """A `lean` one leaves out the cones that do not bind near its likely energies. `like` is
    the green laps and energy of some stint that it may turn out to resemble."""

    def __init__(
        self,
        program: Program,
        problem: Problem,
        lengths: Lengths,
        like: tuple[float, float] | None,
        lean: bool,
    ) -> None:
        self._program, self._problem = program, problem
        self.lengths = lengths = _bends(lengths)
        self.choice = Slider(program, len(lengths), between=not lengths.whole, priority=1)
        green, field, read = lengths.green, problem.slow_field, self.choice.read
        self.laps = read(lengths.laps)
        self._standing = lengths.number == 0 and problem.in_box
        if self._standing:
            self.green_kwh = self.used_kwh = self.drive_s = self.least_kwh = 0.0
            return

        cone_map = green.limits.cone_map
        top_kwh = np.maximum(green.most_kwh, green.least_kwh)
        self.green_kwh = program.variable(green.least_kwh.min(), top_kwh.max())
        least_kwh, most_kwh = cone_map.energy_range_kwh(green.kind, green.laps)
        if lengths.number == 0 and lengths.whole and (problem.opens_s > 0 or problem.setup.pack):
            most_kwh = top_kwh  # neither limit is convex, and each length has its own
        program.require(self.green_kwh >= read(least_kwh), self.green_kwh <= read(most_kwh))
        slow_kwh = field.used_kwh(lengths.slow_laps)
        self.used_kwh = self.green_kwh + read(slow_kwh)
        self.least_kwh = float((green.least_kwh + slow_kwh).min())

        # Part of a lap is its share of a one-lap stint, plus the rest of the pit loss.
        laps = np.maximum(green.laps, LEAST_LAPS)
        lead = np.minimum(laps, 1.0)
        self._y = [self._named(lead), self.green_kwh, self._named(laps)]
        self._cones_s = program.variable()
        added_s = (1 - lead) * cone_map.one_lap_loss_s[green.kind]
        self.green_s = self._cones_s + read(added_s + green.limits.wear_s(laps, green.tyre_laps))
        self.drive_s = self.green_s + read(field.time_s(lengths.slow_laps))
        program.keep(self.drive_s, most=green.limits.longest_s + ROUNDING_S)
        if laps[-1] > NO_LAPS:
            self._add_cones(like, lean)

    def _named(self, column: Array) -> Term:
        """One variable for a term that many rows use."""
        term = self.choice.read(column)
        if isinstance(term, float):
            return term
        return self._program.equal_to(term, column.min(), column.max())

    def _add_cones(self, like: tuple[float, float] | None, lean: bool) -> None:
        program, green = self._program, self.lengths.green
        cones = green.limits.cone_map.sets[green.kind]
        rows = np.flatnonzero(green.laps > NO_LAPS)
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, LIKELY_LENGTHS).round().astype(int))]
        likely = list(zip(green.laps[rows], self.lengths.likely_kwh[rows], strict=True))
        if not like or not max(green.laps[0] - 1, NO_LAPS) <= like[0] <= green.laps[-1] + 1:
            like = likely.pop(len(likely) // 2)
        likely += [(like[0], like[1] * share) for share in TANGENTS]
        points = np.array([(min(laps, 1.0), kwh, laps) for laps, kwh in likely])
        touched = add_tangents(program, cones, self._y, self._cones_s, points)
        for cone in touched if lean else cones.cones:
            add_cone(program, cone, self._y, self._cones_s, points[points[:, 2].argmax()])

    def crossing_s(self, before_flag: int, roughly: bool) -> Term:
        """How far into this stint, if it is the last, the car is so many laps from the flag.
        That is a share of its time which depends on its length, so each length has its own,
        unless the least of them will do."""
        if not before_flag:
            return self.drive_s
        program, lengths, green = self._program, self.lengths, self.lengths.green
        fixed_s, share = self._problem.crossing(
            lengths.number, lengths.slow_laps, green.laps, before_flag
        )
        if roughly or len(lengths) == 1:
            return float(fixed_s.min()) + float(share.min()) * self.green_s
        energies_kwh = np.array([green.top_kwh, green.least_kwh, green.most_kwh])
        times_s = green.drive_s(energies_kwh)
        shortest_s, longest_s = times_s[0] - TRUE_WITHIN_S, times_s.max(axis=0) + TRUE_WITHIN_S
        own_s = [program.variable() for _ in share]
        for time_s, pick, least_s, most_s in zip(
            own_s, self.choice.picks(), shortest_s.tolist(), longest_s.tolist(), strict=True
        ):
            program.require(time_s >= least_s * pick, time_s <= most_s * pick)
        program.require(quicksum(own_s) == self.green_s)
        return self.choice.read(fixed_s) + dot(share, own_s)

    def run(self, leave_kwh: float = 0.0) -> Run:
        """In the best solution."""
        laps = self.choice.value(self.lengths.laps)
        if self.lengths.number == 0:
            laps = max(laps - self._problem.lap_fraction, 0.0)
        green = self.lengths.green
        used_kwh = self._program.value(self.green_kwh)
        if not self._standing:
            valid = green.limits.cone_map.energy_range_kwh(
                green.kind, self.choice.value(green.laps)
            )
            used_kwh = float(np.clip(used_kwh, *valid))
        return Run(laps, used_kwh, leave_kwh)

    def is_true_to_map(self) -> bool:
        """Whether the best solution keeps to the cones that were left out."""
        if self._standing:
            return True
        green, value = self.lengths.green, self._program.value
        lead, used_kwh, laps = map(value, self._y)
        cones = green.limits.cone_map.sets[green.kind]
        true_s = cones.bounds_s(lead, used_kwh, laps).max() if laps > NO_LAPS else 0.0
        return bool(true_s <= value(self._cones_s) + TRUE_WITHIN_S)


def _bends(lengths: Lengths) -> Lengths:
    """A last stint of any length bends only at one lap, unless its tyres wear."""
    if lengths.whole or lengths.number == 0 or lengths.green.limits.wear_s_per_lap:
        return lengths
    laps = lengths.laps
    return lengths[(laps == laps[0]) | (laps == 1) | (laps == laps[-1])]
