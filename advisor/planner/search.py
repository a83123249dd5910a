"""The table search: it prices every choice of pit lap in one pass."""

import math
import sys
from collections.abc import Callable

import numpy as np

from advisor.conemap import Array
from advisor.planner.endings import Endings, ManyStops, NoStop, OneStop
from advisor.planner.options import Option, best_of, hedged
from advisor.planner.plan import Plan, Run, play
from advisor.planner.problem import Problem
from advisor.planner.shortlist import Shortlist

MARGIN_S = 0.5  # several times the search's error: what loses more than this cannot be optimal
SHORTEST_LAPS = 1e-3

Ending = NoStop | OneStop | ManyStops


class Survey:
    """Every feasible option, whatever pit lap the problem pins. `best` is None if there is none."""

    def __init__(self, problem: Problem, endings: Endings | None = None) -> None:
        self.problem = problem
        self.endings = endings or Endings(problem)
        self._deadline_s = problem.finish.time_s if problem.finish.kind == "line" else math.inf
        self._known: dict[bytes, list[Ending]] = {}
        self._plans: dict[int | None, Plan] = {}
        reached = self._reached()
        priced = self._price(reached) if reached else {}
        self.options = hedged(problem, priced, self.endings.tables.lap_s)
        self.best = best_of(self.options)
        self._unhedged = best_of(priced)

    def is_free_optimum(self, pit: int | None) -> bool:
        """Whether this option is the best of the problem as it stands, risks aside."""
        return self._unhedged is not None and pit == self._unhedged.pit

    def runs(self, pit: int | None) -> list[Run]:
        endings, row = self._at(pit, self.options[pit].position)
        quickest = min(
            endings, key=lambda ending: ending.times.in_time_s(self._deadline_s)[row].min()
        )
        return quickest.runs(row, self._deadline_s)

    def plan(self, pit: int | None) -> Plan:
        if pit not in self._plans:
            self._plans[pit] = play(self.problem, self.runs(pit))
        return self._plans[pit]

    def behind(self, other: "Survey", pit: int | None) -> tuple[float, float]:
        """Seconds and laps by which an option here is worse than another problem's best."""
        assert other.best
        position, best = self.options[pit].position, other.best
        extra_s = self.time_s(pit, position) - other.time_s(best.pit, best.position)
        loss_laps = best.position - position
        return extra_s + loss_laps * other.endings.tables.lap_s, loss_laps

    def shortlist(self, pit: int | None, pinned: bool) -> Shortlist:
        """Every plan that might, within the search's error, beat this option's."""
        position = self.options[pit].position
        targets = [(position, self.time_s(pit, position, self._deadline_s) + MARGIN_S)]
        deadline_s = self._deadline_s + MARGIN_S
        if self.problem.finish.kind == "line" and self.deciding_s(position + 1) <= deadline_s:
            targets.append((position + 1, sys.float_info.max))
        plans = [self.runs(pit)]
        for target, within_s in targets:
            for rival in [pit] if pinned else self.options:
                endings, row = self._at(rival, target)
                for ending in endings:
                    plans += ending.contenders(row, deadline_s, within_s)
        return Shortlist.of(self.problem, plans)

    def deciding_s(self, position: float) -> float:
        """The earliest that any plan to this position makes its deciding crossing."""
        endings = self._stopping(np.full(len(self.endings.pits), position)) + self._not_stopping(
            position
        )
        return min((float(ending.times.deciding_s.min()) for ending in endings), default=math.inf)

    def _reached(self) -> dict[int | None, float]:
        """How far each option gets. One that runs out of energy or of stops before the clock
        does is no option."""
        problem, pits = self.problem, self.endings.pits
        finish = problem.finish
        if finish.kind == "distance":
            everything: list[int | None] = [*pits.astype(int).tolist(), None]
            laps = float(finish.laps)
            return {pit: laps for pit in everything if self.time_s(pit, laps) < math.inf}

        whole = finish.kind == "line"
        lap_s = self.endings.tables.lap_s
        guess = problem.lap_fraction + finish.after + max(finish.time_s, 0) / lap_s
        shortest = pits + max(problem.least_stops, 1) - (0 if whole else 1 - SHORTEST_LAPS)
        head_start = float(problem.setup.charge_s(0.0, problem.held_kwh)) / lap_s
        positions = _furthest(
            self._stopping_s, finish.time_s, shortest, guess + head_start, lap_s, whole
        )
        if not whole and problem.most_stops < math.inf:
            positions[
                self._stopping_s(np.maximum(positions, shortest)) < finish.time_s - MARGIN_S
            ] = 0
        reached: dict[int | None, float] = {
            int(pit): float(position)
            for pit, position in zip(pits, positions, strict=True)
            if position > 0
        }
        if problem.may_run_to_flag and problem.reach("flag") + 2 >= max(
            reached.values(), default=0
        ):
            shortest = np.array([1.0 if whole else problem.lap_fraction + 1e-6])
            guess = min(guess, problem.reach("flag"))
            (position,) = _furthest(
                self._not_stopping_s, finish.time_s, shortest, guess, lap_s, whole
            )
            if position > 0 and (whole or self.time_s(None, position) > finish.time_s - MARGIN_S):
                reached[None] = float(position)
        return reached

    def _price(self, reached: dict[int | None, float]) -> dict[int | None, Option]:
        furthest = max(reached.values())
        on_time_s = self._times_s(furthest, self._deadline_s)
        any_time_s = self._times_s(furthest, math.inf)
        best_s = min(on_time_s[pit] for pit, position in reached.items() if position == furthest)
        options = {}
        for pit, position in reached.items():
            time_s = on_time_s[pit] if position == furthest else any_time_s[pit]
            if time_s == math.inf:  # it cannot go so far at all, so the laps it lacks are priced
                time_s = (
                    self.time_s(pit, position) + (furthest - position) * self.endings.tables.lap_s
                )
            options[pit] = Option(pit, position, max(0.0, time_s - best_s), furthest - position)
        return options

    def _stopping(self, position: Array) -> list[Ending]:
        problem, endings = self.problem, self.endings
        key = position.tobytes()
        if key not in self._known:
            found = self._known.setdefault(key, [])
            if position.size and endings.longest_last:
                if (
                    problem.least_stops <= 1
                    and (position - endings.pits <= endings.longest_last).any()
                ):
                    found.append(OneStop(endings, position))
                if problem.most_stops >= 2 and endings.tables.between.laps.size:
                    found.append(ManyStops(endings, position))
        return self._known[key]

    def _not_stopping(self, position: float) -> list[Ending]:
        if not self.problem.may_run_to_flag or position > self.problem.reach("flag"):
            return []
        key = b"no stop" + np.float64(position).tobytes()
        if key not in self._known:
            self._known[key] = [NoStop(self.endings, np.array([position]))]
        return self._known[key]

    def _at(self, pit: int | None, position: float) -> tuple[list[Ending], int]:
        if pit is None:
            return self._not_stopping(position), 0
        pits = self.endings.pits
        return self._stopping(np.full(len(pits), position)), int(np.searchsorted(pits, pit))

    def _stopping_s(self, position: Array) -> Array:
        return _least(
            [e.times.deciding_s[..., -1] for e in self._stopping(position)], len(position)
        )

    def _not_stopping_s(self, position: Array) -> Array:
        return _least([e.times.deciding_s for e in self._not_stopping(float(position[0]))], 1)

    def time_s(self, pit: int | None, position: float, deadline_s: float = math.inf) -> float:
        """The least time to a position with the next stop at `pit`."""
        endings, row = self._at(pit, position)
        return min(
            (float(e.times.in_time_s(deadline_s)[row].min()) for e in endings), default=math.inf
        )

    def _times_s(self, position: float, deadline_s: float) -> dict[int | None, float]:
        pits = self.endings.pits
        endings = self._stopping(np.full(len(pits), position))
        times_s = _least([ending.times.in_time_s(deadline_s) for ending in endings], len(pits))
        by_pit: dict[int | None, float] = dict(
            zip(pits.astype(int).tolist(), times_s.tolist(), strict=True)
        )
        return by_pit | {None: self.time_s(None, position, deadline_s)}


def _least(tables: list[Array], rows: int) -> Array:
    least = np.full(rows, np.inf)
    for table in tables:
        least = np.minimum(least, table.reshape(rows, -1).min(axis=1))
    return least


def _furthest(
    time_s: Callable[[Array], Array],
    limit_s: float,
    shortest: Array,
    guess: float,
    lap_s: float,
    whole: bool,
) -> Array:
    """For each row, the greatest position from `shortest` on whose time is within the limit, or 0.

    Secant steps inside a bracket, with bisection where they stall at a jump.
    """
    step = 1.0 if whole else 1e-5
    low, high = shortest - step, np.full_like(shortest, np.inf)
    slope = np.full_like(shortest, lap_s)
    trial = np.maximum(shortest, math.floor(guess) if whole else guess)
    before, before_s = trial, np.full_like(shortest, np.nan)
    done = np.zeros(len(shortest), bool)
    for attempt in range(80):
        taken_s = time_s(trial)
        fits = taken_s <= limit_s
        low, high = np.where(fits, trial, low), np.where(fits, high, trial)
        done |= (high - low <= step * 1.001) | (fits & (taken_s > limit_s - 0.01) & (not whole))
        if done.all():
            break
        with np.errstate(all="ignore"):
            secant = (taken_s - before_s) / (trial - before)
            slope = np.where((secant > lap_s / 4) & (secant < lap_s * 10), secant, slope)
            aim = trial + np.maximum(limit_s - 0.005 - taken_s, -1e9) / slope
        aim = np.where(taken_s == -np.inf, trial + 1, aim)
        stalled = np.isposinf(taken_s) | (attempt > 6 and attempt % 2 == 0)
        aim = np.where(stalled & np.isfinite(high), (low + high) / 2, aim)
        aim = np.maximum(np.minimum(np.floor(aim) if whole else aim, high - step), low + step)
        before, before_s, trial = trial, taken_s, np.where(done, trial, aim)
    return np.where(low >= shortest - step / 2, low, 0.0)
