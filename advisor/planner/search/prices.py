"""How far each choice of the next stop gets, and what it loses against the best."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from advisor.conemap import Array
from advisor.model.plan import Run
from advisor.model.problem import Problem
from advisor.planner.current import CurrentStint
from advisor.planner.cycles import stints_for
from advisor.planner.search.furthest import furthest
from advisor.planner.search.layout import furthest_laps, layout_of
from advisor.planner.search.moves import Times
from advisor.planner.search.openings import Openings, in_time_s
from advisor.planner.search.options import Options, PitOption
from advisor.planner.search.rest import Rest
from advisor.planner.search.table import SHORTEST_LAPS, table_for
from advisor.planner.search.trials import has_one_opening, openings_for

Positions = dict[int | None, float]

LASTS_S = 0.5  # a plan that ends this near the clock has lasted the race
BEYOND_LAPS = 0.01  # far enough to tell a plan that ran out of time from one that ran out of energy


class Prices:
    """Times to any position, by the next stop's pit lap."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lap_s = stints_for(problem.setup).cruise.average_lap_s
        self.now = CurrentStint.to_the_box(problem)
        self.pits: list[int] = self.now.position.astype(int).tolist()

    @cached_property
    def at_next_stop(self) -> Rest:
        layout, layer = layout_of(self.problem)
        return Rest(table_for(layout), layer)

    @cached_property
    def openings(self) -> Openings:
        return openings_for(self.now, self.at_next_stop, self._guess)

    def openings_at(self, pit: int, position: float) -> tuple[Openings, int]:
        """The finest openings for one pit lap, and its row in them."""
        row = self.pits.index(pit)
        if has_one_opening(self.problem, self.at_next_stop.table):
            return self.openings, row
        return openings_for(self.now[[row]], self.at_next_stop, position), 0

    def deadline_s(self, position: float) -> float:
        """For a crossing before the flag. The clock's is met by how far a plan goes."""
        finish = self.problem.finish
        return finish.deadline_s(position) if finish.ends_at_the_line else math.inf

    def deciding_s(self, position: float) -> float:
        """The earliest that any plan to this position makes its deciding crossing."""
        stopping_s = self._stopping_s(np.full(len(self.pits), position)).min(initial=np.inf)
        return float(min(stopping_s, self._not_stopping_s(np.array([position]))[0]))

    def reached(self) -> Positions:
        """How far each option gets. One that runs out of energy or of stops before the clock
        does is no option."""
        finish = self.problem.finish
        if not finish.is_timed:
            times_s = self._flag_s(finish.most_laps, math.inf)
            return {pit: finish.most_laps for pit, time_s in times_s.items() if time_s < math.inf}
        reached = self._reached_by_stopping() if self.pits else {}
        reach = self.problem.reach("flag")
        if self.problem.may_run_to_flag and reach + 2 >= max(reached.values(), default=0):
            first = 1.0 if finish.ends_at_the_line else self.problem.lap_fraction + 1e-6
            guess = self.problem.lap_fraction + finish.after + max(finish.time_s, 0) / self.lap_s
            (position,) = self._furthest(self._not_stopping_s, np.array([first]), reach, guess)
            reached |= {None: float(position)} if position else {}
        return reached

    def options(self, reached: Positions) -> Options:
        """Each one's loss over the distance of the best."""
        if not reached:
            return {}
        best = max(reached.values())
        on_time_s, any_time_s = (
            self._flag_s(best, self.deadline_s(best)),
            self._flag_s(best, math.inf),
        )
        best_s = min(on_time_s[pit] for pit, position in reached.items() if position == best)
        falls_short = any(any_time_s[pit] == math.inf for pit in reached)
        own_s = self._own_s(reached) if falls_short or best_s == math.inf else any_time_s
        options = {}
        for pit, position in reached.items():
            time_s = on_time_s[pit] if position == best else any_time_s[pit]
            if time_s == math.inf:  # it cannot go so far at all, so the laps it lacks are priced
                time_s = own_s[pit] + (best - position) * self.lap_s
            options[pit] = PitOption(pit, position, max(0.0, time_s - best_s), best - position)
        return options

    def best_used_kwh(self, position: float) -> Array:
        """For each pit lap, the current stint's best energy in a race that ends here."""
        used_kwh = self.openings.used_kwh
        least_s = np.full(used_kwh.shape, np.inf)
        for times in self._ways(np.full(len(self.pits), position)):
            least_s = np.minimum(least_s, times.flag_s.reshape(*used_kwh.shape, -1).min(axis=2))
        return np.take_along_axis(used_kwh, least_s.argmin(axis=1, keepdims=True), axis=1)[:, 0]

    def to_the_flag(self, position: float) -> Run:
        """The run of a car that makes no stop."""
        now = CurrentStint.to_the_flag(self.problem, np.array([position]))
        return Run(position - self.problem.lap_fraction, float(now.green.top_kwh[0]))

    @cached_property
    def _guess(self) -> float:
        """Where the race will end, by the table alone."""
        problem, finish = self.problem, self.problem.finish
        if not finish.is_timed:
            return finish.most_laps
        arrivals = self.now.arrive(self.now.thrifty_kwh)
        delay_s = problem.slow_field.delay_s(arrivals.time_s)
        table, layer = self.at_next_stop.table, self.at_next_stop.layer or 0
        node, begun_s = table.place(arrivals.kwh, arrivals.battery_c), arrivals.time_s + delay_s

        def deciding_s(position: Array) -> Array:
            times = table.times(layer, position - self.now.position, node, begun_s)
            return np.array([times.deciding_s.min()])

        guess = problem.lap_fraction + finish.after + max(finish.time_s, 0) / self.lap_s
        shortest, longest = self._shortest()[:1], furthest_laps(problem)
        (position,) = furthest(
            deciding_s,
            finish.time_s,
            shortest,
            longest,
            guess=guess,
            lap_s=self.lap_s,
            whole=finish.ends_at_the_line,
        )
        return float(position) or min(guess, longest)

    def _shortest(self) -> Array:
        last_lap = 1.0 if self.problem.finish.ends_at_the_line else SHORTEST_LAPS
        return self.now.position + max(self.problem.least_stops - 1, 0) + last_lap

    def _reached_by_stopping(self) -> Positions:
        longest = furthest_laps(self.problem)
        positions = self._furthest(self._stopping_s, self._shortest(), longest, self._guess)
        return {pit: at for pit, at in zip(self.pits, positions.tolist(), strict=True) if at}

    def _furthest(
        self, deciding_s: Callable[[Array], Array], shortest: Array, longest: float, guess: float
    ) -> Array:
        finish = self.problem.finish
        longest, whole = min(longest, finish.most_laps), finish.ends_at_the_line

        def counted_s(position: Array) -> Array:
            """A deciding crossing that is already behind the car is in time."""
            times_s = deciding_s(position)
            return np.where((position <= finish.after) & (times_s < np.inf), -np.inf, times_s)

        positions = furthest(
            counted_s, finish.time_s, shortest, longest, guess=guess, lap_s=self.lap_s, whole=whole
        )
        if whole:
            return positions
        # Just beyond, it needs more time than there is, or a stop that there is no time for.
        ends = np.maximum(positions, shortest)
        lasts = deciding_s(ends) > finish.time_s - LASTS_S
        if not lasts.all():
            lasts |= deciding_s(ends + BEYOND_LAPS) < np.inf
        return np.where(lasts | (positions >= finish.most_laps), positions, 0.0)

    def _ways(self, position: Array) -> list[Times]:
        return self.openings.ways(position) if self.pits else []

    def _least(self, tables: list[Array]) -> Array:
        least = np.full(len(self.pits), np.inf)
        for table in tables:
            least = np.minimum(least, table.min(axis=tuple(range(1, table.ndim))))
        return least

    def _stopping_s(self, position: Array) -> Array:
        return self._least([times.deciding_s for times in self._ways(position)])

    def _not_stopping_s(self, position: Array) -> Array:
        return self._not_stopping(position).deciding_s

    def _not_stopping(self, position: Array) -> Times:
        problem, never_s = self.problem, np.full(1, np.inf)
        if not problem.may_run_to_flag or position[0] > problem.reach("flag"):
            return Times(never_s, never_s, never_s)
        now = CurrentStint.to_the_flag(problem, position)
        if not now.green.possible[0]:
            return Times(never_s, never_s, never_s)
        green_s = now.green.drive_s(now.green.top_kwh)
        fixed_s, share = problem.crossing(0, now.slow_laps, now.green.laps, problem.finish.after)
        return Times(now.slow_s + green_s, fixed_s + share * green_s, -never_s)

    def _flag_s(self, position: float, deadline_s: float) -> dict[int | None, float]:
        return self._by_pit(np.full(len(self.pits), position), position, deadline_s)

    def _own_s(self, reached: Positions) -> dict[int | None, float]:
        positions = np.array([reached.get(pit, pit + 1.0) for pit in self.pits])
        return self._by_pit(positions, reached.get(None, math.inf), math.inf)

    def _by_pit(
        self, positions: Array, no_stop_position: float, deadline_s: float
    ) -> dict[int | None, float]:
        stopping_s = self._least([in_time_s(times, deadline_s) for times in self._ways(positions)])
        no_stop_s = in_time_s(self._not_stopping(np.array([no_stop_position])), deadline_s)
        by_pit: dict[int | None, float] = dict(zip(self.pits, stopping_s.tolist(), strict=True))
        return by_pit | {None: float(no_stop_s[0])}
