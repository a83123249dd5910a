"""Estimates of the rest of the race, from what a stop and a stint of each length cost."""

import math
from functools import cached_property

import numpy as np

from advisor.conemap import Array
from advisor.model.crew import Indices
from advisor.planner.schedule.menu import NEVER_S, Menu

OUT_OF_RANGE = 0.5  # of a lap's time, for each lap by which a stint is too long or too short
OFF_SHARE = 0.15  # and for each lap or stint that a driver's share does not hold
NEARLY_FULL = 0.85  # of what the limits let a driver do in the time left
PRESSURE = 0.02
SHORT_OF_TIME = 3.0  # seconds, for each second of driving that is owed or has no driver
EVEN_S = 1.0  # for drivers who are alike, if one of them did all their driving
MOST_STOPS = 1000


class Outlook:
    """For a race that ends at `position`. Arrays by driver have that axis first."""

    def __init__(self, menu: Menu, position: float) -> None:
        self._menu, self._crew, self.position = menu, menu.crew, position
        self._laps = laps = np.arange(menu.longest + 1.0)
        steps, slowness = menu.usual["box"], menu.crew.slowness[:, None]
        drive_s = steps.drive_s
        cycle_s = np.where(drive_s < NEVER_S, steps.stop_s + drive_s + steps.extra_s, NEVER_S)
        usual_s = np.where(cycle_s < NEVER_S, cycle_s - drive_s * (1 - 1 / slowness), NEVER_S).min(
            axis=0
        )
        best = int(1 + (usual_s[1:] / laps[1:]).argmin())
        self.best_laps, self.lap_s, self.driving_lap_s = (
            float(best),
            menu.cruise.average_lap_s,
            menu.cruise.lap_s,
        )
        if usual_s[best] < NEVER_S:
            self.lap_s = float(usual_s[best] / best)
            self.driving_lap_s = float((drive_s / slowness)[:, best].min() / best)
        self._usual_s = self._filled(usual_s[None], self.lap_s, OUT_OF_RANGE)
        self._cycle_s = self._filled(cycle_s, self.lap_s, OUT_OF_RANGE)
        self._drive_s = self._filled(drive_s, self.driving_lap_s, 0.0)

    @cached_property
    def _error_s(self) -> Array:
        """What the price of energy leaves out, by the number of stops."""
        return self._menu.balance.error_s(
            np.arange(min(self.position, MOST_STOPS) + 2), self._menu.worth
        )

    def _filled(self, table: Array, lap_s: float, extra: float) -> Array:
        """With a figure for every length, to one that is past the flag."""
        laps, rows = np.append(self._laps, self._laps[-1] + 1), []
        for row in table:
            known = np.flatnonzero(row < NEVER_S)
            outside = laps - np.clip(laps, *known[[0, -1]]) if len(known) else laps
            inside = np.interp(laps, known, row[known]) if len(known) else 0.0
            rows.append(inside + lap_s * (outside + extra * np.abs(outside)))
        return np.array(rows)

    def _even(self, table: Array, driver: Indices | int, stints: Array, laps: Array) -> Array:
        """The sum of a table's figures over so many stints, with these laps shared evenly."""
        each = np.maximum(laps, 0.0) / np.maximum(stints, 1)
        below = np.minimum(each.astype(np.intp), table.shape[1] - 2)
        cell = below + table.shape[1] * driver
        low = table.take(cell)
        return np.asarray(
            np.maximum(stints, 0) * (low + (each - below) * (table.take(cell + 1) - low))
        )

    def share_s(self, driver: Indices | int, stints: Array, laps: Array) -> Array:
        """What a driver's share of stints and laps costs. Laps with no stint, and more stints or
        laps than there were, cost their time and a little more."""
        off_laps = np.where(stints > 0, np.minimum(laps, 0.0), laps)
        off_s = self.lap_s * (off_laps + OFF_SHARE * (np.abs(off_laps) + np.maximum(-stints, 0)))
        return np.asarray(self._even(self._cycle_s, driver, stints, laps) + off_s)

    def drive_s(self, driver: int, stints: Array, laps: Array) -> Array:
        """How long a share is at the wheel."""
        return self._even(self._drive_s, driver, stints, laps)

    def shared_s(self, stints: Array, laps: Array, driven_s: Array) -> Array:
        """If each driver has so many stints and laps still to do. One of them takes the flag, and
        had better not need the last lap for their least time."""
        crew, after = self._crew, self._menu.problem.finish.after
        rest_s = self.share_s(np.arange(len(laps))[:, None], stints, laps).sum(axis=0)
        if after and crew.owed_s.any():
            short_s = (
                crew.least_s[:, None]
                - driven_s
                - (laps - after) * self.driving_lap_s * crew.slowness[:, None]
            )
            short_s = np.where(stints > 0, short_s * (crew.owed_s > 0)[:, None], np.inf).min(axis=0)
            rest_s += OFF_SHARE * np.clip(short_s, 0.0, after * self.lap_s)
        return np.asarray(rest_s + self._pressure_s(laps * self.driving_lap_s, laps.sum(axis=0)))

    def free_s(self, number: int, position: Array, time_s: Array, driven_s: Array) -> Array:
        """From arrival at stop `number`, with even stints and the quickest drivers first."""
        crew, problem = self._crew, self._menu.problem
        laps = np.maximum(self.position - position, 1.0)
        owed_s = np.maximum(crew.least_s[:, None] - driven_s, 0.0) * (crew.owed_s > 0)[:, None]
        fewest = np.ceil(owed_s / (self._menu.longest * self.driving_lap_s * 1.1)).sum(axis=0)
        fewest = np.maximum(fewest, max(problem.least_stops - number + 1, 1))
        most = max(problem.most_stops - number + 1, 1)
        stints = np.minimum(np.maximum(laps // self.best_laps + np.array([[0], [1]]), fewest), most)
        # The last stop must come inside the window, so the last stint may have to be long.
        before_last = np.minimum(
            problem.last_pit - position, (problem.closes_s - time_s) / self.lap_s
        )
        last = np.maximum(laps / stints, np.minimum(laps - before_last, laps))
        rest_s = self._even(self._usual_s, 0, np.ones(()), last) + self._even(
            self._usual_s, 0, stints - 1, laps - last
        )
        rest_s += self._error_s.take(
            np.minimum(stints + number - 1, len(self._error_s) - 1).astype(np.intp)
        )
        rest_s = rest_s.min(axis=0) + np.minimum(self.position - position - 1, 0.0) * self.lap_s

        left_s = laps * self.driving_lap_s
        room_s = np.clip(crew.most_s[:, None] - driven_s, 0.0, self.most_s(laps))
        shares_s = crew.quickest_shares_s(owed_s, room_s, left_s)
        short_s = np.abs(left_s - shares_s.sum(axis=0))
        need_s = np.maximum(owed_s, left_s - room_s.sum(axis=0) + room_s)
        pace_s = (1 - 1 / crew.slowness) @ shares_s
        return np.asarray(
            rest_s + pace_s + SHORT_OF_TIME * short_s + self._pressure_s(need_s, laps)
        )

    def uneven_s(self, driver: Indices | int, driven_s: Array) -> Array:
        """A little for each driver's time, so that those who are alike share their driving."""
        has_twin = self._crew.are_alike.sum(axis=1) > 1
        all_s = self._crew.clocks.driven_s.sum() + self.position * self.driving_lap_s
        return np.asarray(EVEN_S * has_twin[driver] * np.square(driven_s / all_s))

    def most_s(self, laps: Array) -> Array:
        """The most that one driver may do of so many laps, for rest and the rolling window."""
        crew, most_s = self._crew, laps * self.driving_lap_s * self._crew.slowness.max()
        turns_s = (
            (crew.longest_run_s, max(crew.rest_s, self.driving_lap_s)),
            (crew.most_in_window_s, crew.window_s - crew.most_in_window_s),
        )
        for on_s, off_s in turns_s:
            if on_s < math.inf:
                whole, part_s = np.divmod(
                    laps * self.lap_s, on_s * self.lap_s / self.driving_lap_s + off_s
                )
                most_s = np.minimum(
                    most_s,
                    whole * on_s + np.minimum(part_s * self.driving_lap_s / self.lap_s, on_s),
                )
        return np.asarray(most_s)

    def _pressure_s(self, need_s: Array, laps: Array) -> Array:
        """It brings forward a driver whose rests barely leave room for all that they have to do."""
        if min(self._crew.longest_run_s, self._crew.window_s) == math.inf:
            return np.zeros(())
        most_s = self.most_s(np.maximum(laps, 1.0))
        return np.asarray(
            PRESSURE
            * np.square(np.maximum(need_s - NEARLY_FULL * most_s, 0.0)).sum(axis=0)
            / most_s
        )
