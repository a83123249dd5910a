"""The least time to a given position, for each pit lap and each way to end the race.

A race ends in one of three ways: with no stop, with one, or with more. The last is the next
stint, then interchangeable stints, then a last stint.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from advisor.conemap import Array
from advisor.planner.opening import Current, Joined, Openings
from advisor.planner.plan import Run
from advisor.planner.problem import Problem
from advisor.planner.tables import Cycles, Indices, Legs, tables_for

# A `line` finish may need a last stint that charges less, to hurry to the deciding crossing at
# the cost of the laps after it. Its variants go from not at all to as far as that helps.
HURRY = np.linspace(0.0, 1.0, 13)


@dataclass(frozen=True)
class Times:
    """To the flag and to the deciding crossing, by row first and by variant last."""

    flag_s: Array
    deciding_s: Array

    def in_time_s(self, deadline_s: float) -> Array:
        """The least time to the flag with the deciding crossing in time."""
        flag_s = np.where(self.deciding_s[..., 0] <= deadline_s, self.flag_s[..., 0], np.inf)
        hurried = (self.deciding_s[..., 0] > deadline_s) & (self.deciding_s[..., -1] <= deadline_s)
        for index in zip(*np.nonzero(hurried), strict=True):
            flag_s[index] = self.blend(index, deadline_s, self.flag_s[index])
        return flag_s

    def blend(self, index: tuple[int, ...], deadline_s: float, by_variant: Array) -> float:
        """A quantity where the variants just meet the deadline. Times are convex in the
        energies, so a blend of two variants is in time and no slower than their blend says."""
        if self.deciding_s[index][0] <= deadline_s:
            return float(by_variant[0])
        return float(np.interp(-deadline_s, -self.deciding_s[index], by_variant))

    def hopeful_s(self, row: int, deadline_s: float) -> Array:
        """A lower bound for each stint: its quickest variant, if any variant is in time."""
        return np.where(
            self.deciding_s[row, ..., -1] <= deadline_s, self.flag_s[row, ..., 0], np.inf
        )


class Endings:
    """What all positions share for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.tables = tables_for(problem.setup)
        self.openings = Openings(problem)
        self.pits = self.openings.current.position
        self.rows = np.arange(len(self.pits))
        self._middle_s = self._counts = np.zeros(0)

    @cached_property
    def second(self) -> Joined:
        """By pit lap and by the next stint's length, when that stint ends in the box."""
        return self.openings.join(self.rows[:, None], self.tables.between, self.tables.between_kwh)

    @property
    def longest_last(self) -> float:
        clock = self.problem.finish.kind == "clock"
        return self.tables.longest_last if clock else len(self.tables.last.laps)

    def middle_s(self, laps: Indices) -> Array:
        """The least time for so many laps between the next stint and the last."""
        if (most := laps.max(initial=0)) + 1 >= len(self._middle_s):
            stints = (self.problem.least_stops - 2, self.problem.most_stops - 2)
            self._middle_s, self._counts = self.tables.middle_stints(
                np.arange(-1, most + 8), *stints
            )
        return self._middle_s[np.maximum(laps + 1, 0)]

    def middle_runs(self, laps: int) -> list[Run]:
        """The stints behind a time that `middle_s` gave."""
        if not (count := int(self._counts[laps + 1])):
            return []
        short, longer = divmod(laps, count)
        used_kwh = self.tables.middle.used_kwh
        runs = [Run(short + 1.0, float(used_kwh[short]))] * longer if longer else []
        return runs + [Run(float(short), float(used_kwh[short - 1]))] * (count - longer)

    def last_stints(self, laps: Array) -> tuple[Legs, Array, Array]:
        """Last stints of these lengths, with their best energies and the weights that make them
        best. A new last axis runs over the variants."""
        tables, finish = self.tables, self.problem.finish
        if finish.kind == "clock":
            return *tables.last_part(laps[..., None]), np.ones(1)
        index = laps.astype(np.intp) - 1
        share = self.problem.deciding_s("box", 0.0, tables.last.laps)[1]
        hurry = HURRY if finish.kind == "line" else HURRY[:1]
        calm_kwh, hurried_kwh = tables.last_kwh(np.array([np.ones_like(share), share]))[
            :, index, None
        ]
        best_kwh = calm_kwh + hurry * (hurried_kwh - calm_kwh)
        return tables.last[index[..., None]], best_kwh, 1 + hurry * (share[index, None] - 1)

    def deciding_s(self, legs: Legs, drive_s: Array) -> Array:
        fixed_s, share = self.problem.deciding_s("box", 0.0, legs.laps)
        return np.where(np.isfinite(drive_s), fixed_s + share * np.nan_to_num(drive_s), np.inf)

    @cached_property
    def whole_lasts(self) -> "Lasts":
        return Lasts(self, self.tables.last.laps[None, :])

    def times(self, position: Array, flag_s: Array, deciding_s: Array) -> Times:
        """A deciding crossing that is already behind the car is in time."""
        past = (position <= self.problem.finish.after).reshape(-1, *[1] * (flag_s.ndim - 1))
        if past.any():
            deciding_s = np.where(past & np.isfinite(flag_s), -np.inf, deciding_s)
        return Times(flag_s, deciding_s)


class Lasts:
    """Last stints from an empty battery, by row, length and variant."""

    def __init__(self, endings: Endings, laps: Array) -> None:
        legs, best_kwh, _ = endings.last_stints(laps)
        self.laps = laps
        self.cycles = Cycles.of(endings.problem.setup, legs, best_kwh)
        self.deciding_s = self.cycles.stop_s + endings.deciding_s(legs, self.cycles.drive_s)


class NoStop:
    """One row for each position."""

    def __init__(self, endings: Endings, position: Array) -> None:
        problem = endings.problem
        self._laps = position - problem.lap_fraction
        now = Current.ending_at(problem, "flag", position)
        self._used_kwh = now.green.clip(np.inf)
        green_s = now.green_s(problem, self._used_kwh)
        fixed_s, share = problem.deciding_s(problem.start, now.slow_laps, now.green.laps)
        deciding_s = np.where(now.green.possible, fixed_s + share * np.nan_to_num(green_s), np.inf)
        self.times = endings.times(position, (now.slow_s + green_s)[:, None], deciding_s[:, None])

    def runs(self, row: int, deadline_s: float) -> list[Run]:
        return [Run(float(self._laps[row]), float(self._used_kwh[row]))]

    def contenders(self, row: int, deadline_s: float, within_s: float) -> list[list[Run]]:
        return [self.runs(row, deadline_s)] * bool(
            self.times.hopeful_s(row, deadline_s) <= within_s
        )


class OneStop:
    """One row for each pit lap."""

    def __init__(self, endings: Endings, position: Array) -> None:
        self._before = endings.pits - endings.problem.lap_fraction
        self._laps = position - endings.pits
        fits = ((self._laps > 0) & (self._laps <= endings.longest_last))[:, None]
        legs, best_kwh, weights = endings.last_stints(np.where(fits[:, 0], self._laps, 1.0))
        self._joined = joined = endings.openings.join(
            endings.rows[:, None], legs, best_kwh, weights
        )
        leave_s = np.where(fits, joined.leave_s, np.inf)
        deciding_s = leave_s + endings.deciding_s(legs, joined.drive_s)
        self.times = endings.times(position, leave_s + joined.drive_s, deciding_s)

    def runs(self, row: int, deadline_s: float) -> list[Run]:
        blend = partial(self.times.blend, (row,), deadline_s)
        return [
            Run(float(self._before[row]), blend(self._joined.before_kwh[row])),
            Run(float(self._laps[row]), blend(self._joined.after_kwh[row])),
        ]

    def contenders(self, row: int, deadline_s: float, within_s: float) -> list[list[Run]]:
        return [self.runs(row, deadline_s)] * bool(
            self.times.hopeful_s(row, deadline_s) <= within_s
        )


class ManyStops:
    """One row for each pit lap, then by the last stint's length."""

    def __init__(self, endings: Endings, position: Array) -> None:
        self._endings = endings
        whole = np.ceil(position) - 1
        if endings.problem.finish.kind == "clock":
            self._lasts = Lasts(
                endings, (position - whole)[:, None] + np.arange(np.ceil(endings.longest_last))
            )
        else:
            self._lasts = endings.whole_lasts
        # The axes are pit lap, last stint and next stint.
        spare = (whole - endings.pits).astype(np.intp)[:, None] - np.arange(
            self._lasts.laps.shape[1]
        )
        self._middle_laps = spare[:, :, None] - endings.tables.between.laps.astype(np.intp)
        second_s = endings.second.leave_s + endings.second.drive_s
        self._before_s = second_s[:, None, :] + endings.middle_s(self._middle_laps)
        before_s = self._before_s.min(axis=2)[..., None]
        self.times = endings.times(
            position, before_s + self._lasts.cycles.time_s, before_s + self._lasts.deciding_s
        )

    def runs(self, row: int, deadline_s: float) -> list[Run]:
        last = int(self.times.in_time_s(deadline_s)[row].argmin())
        return self._runs(row, last, int(self._before_s[row, last].argmin()), deadline_s)

    def contenders(self, row: int, deadline_s: float, within_s: float) -> list[list[Run]]:
        hopeful_s = self.times.hopeful_s(row, deadline_s)
        lasts = np.flatnonzero(hopeful_s <= within_s)
        before_s = self._before_s[row, lasts]
        close = before_s - before_s.min(axis=1, keepdims=True) <= within_s - hopeful_s[lasts, None]
        return [
            self._runs(row, lasts[i], second, deadline_s)
            for i, second in np.argwhere(close).tolist()
        ]

    def _runs(self, row: int, last: int, second: int, deadline_s: float) -> list[Run]:
        endings, lasts = self._endings, self._lasts
        shared = min(row, len(lasts.laps) - 1)  # whole-lap last stints have one row for all
        return [
            Run(
                float(endings.pits[row] - endings.problem.lap_fraction),
                float(endings.second.before_kwh[row, second]),
            ),
            Run(second + 1.0, float(endings.second.after_kwh[row, second])),
            *endings.middle_runs(int(self._middle_laps[row, last, second])),
            Run(
                float(lasts.laps[shared, last]),
                self.times.blend((row, last), deadline_s, lasts.cycles.used_kwh[shared, last]),
            ),
        ]
