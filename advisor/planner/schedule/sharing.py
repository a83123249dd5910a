"""The program's shares of stints and laps, moved to suit each other pit lap.

With energy at a fixed price, each driver's share has a cost of its own. The best shares near the
program's, for every total of stints and laps at once, are then a min-plus convolution.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from advisor.conemap import Array
from advisor.model.crew import Crew, Indices
from advisor.planner.schedule.menu import Menu
from advisor.planner.schedule.outlook import Outlook
from advisor.planner.scip.pooled import Shares

OVER = 100.0  # seconds, for each by which a limit is passed
SLOWER = 0.04  # how far a driver may slow down for a least time
# For a stint of twice the usual length, and the same where the battery must bridge the difference.
UNEVEN_S, BRIDGED_S = 0.01, 5.0
MORE_STINTS, MORE_LAPS = 2, 20  # either way, for each driver
ALL_STINTS, ALL_LAPS = 3, 36  # and for all but the seated one together
OTHER_COUNTS = (1, -1, 2)  # stops more than the best's, which are tried too


class Guide(NamedTuple):
    """Shares for one way to end the stint under way, and their cost if they can be put in order."""

    row: int
    shares: Shares
    cost_s: float


class Sharing:
    def __init__(self, menu: Menu, outlook: Outlook, near: Shares) -> None:
        self._menu, self._outlook, self._near, self._crew = menu, outlook, near, menu.crew
        self._others = [d for d in range(len(near.laps)) if d != menu.crew.seated]
        self._more = np.ix_(
            np.arange(-MORE_STINTS, MORE_STINTS + 1), np.arange(-MORE_LAPS, MORE_LAPS + 1)
        )
        self._cost_s = np.full((2 * ALL_STINTS + 1, 2 * ALL_LAPS + 1), np.inf)
        self._cost_s[ALL_STINTS, ALL_LAPS] = 0.0
        self._choices = [self._add(driver) for driver in self._others]

    def guides(self, pits: Array, drive_s: Array, so_far_s: Array) -> list[Guide]:
        """The best for each pit lap, and then for other numbers of stops. The stint under way has
        `drive_s` to each, which with the worth of its end comes to `so_far_s`."""
        near, problem, seated = self._near, self._menu.problem, self._crew.seated
        own = near.stints[seated] + self._more[0]
        others_laps = near.laps[self._others].round().sum() + np.arange(-ALL_LAPS, ALL_LAPS + 1)
        laps = self._outlook.position - pits[:, None, None] - others_laps
        own_s = self._share_s(seated, own, laps, drive_s[:, None, None]) + so_far_s[:, None, None]
        # By pit lap, the seated driver's stints, the others' stints and the others' laps.
        costs_s = own_s[:, :, None] + self._cost_s
        best_laps, costs_s = costs_s.argmin(axis=3), costs_s.min(axis=3)
        stops = own + near.stints[self._others].sum() + np.arange(-ALL_STINTS, ALL_STINTS + 1)
        costs_s += self._menu.balance.error_s(stops, self._menu.worth)
        costs_s[:, (stops < max(problem.least_stops, 1)) | (stops > problem.most_stops)] = np.inf

        def guide(row: int, costs_s: Array) -> Guide:
            mine, theirs = np.unravel_index(costs_s.argmin(), costs_s.shape)
            stints, shared = self._traced(int(theirs), int(best_laps[row, mine, theirs]))
            stints[seated], shared[seated] = own[mine, 0], self._outlook.position - shared.sum()
            shares = Shares(round(pits[row]), stints, shared, near.last)
            return Guide(row, shares, float(costs_s.min()))

        guides = [guide(row, each_s) for row, each_s in enumerate(costs_s)]
        best_stops = min(guides, key=lambda each: each.cost_s).shares.stints.sum()
        for count in best_stops + np.array(OTHER_COUNTS):
            counted_s = np.where(stops == count, costs_s, np.inf)
            row = int(counted_s.min(axis=(1, 2)).argmin())
            guides.append(guide(row, counted_s[row]))
        return [each for each in guides if each.cost_s < math.inf]

    def _add(self, driver: int) -> Indices:
        """Take one more driver into the convolution, and give their best share for each total."""
        stints = self._near.stints[driver] + self._more[0]
        laps = round(self._near.laps[driver]) + self._more[1]
        own_s = self._share_s(driver, stints, laps * 1.0, np.zeros(()))
        margins = [(MORE_STINTS,) * 2, (MORE_LAPS,) * 2]
        padded_s = np.pad(self._cost_s, margins, constant_values=np.inf)
        sums_s = sliding_window_view(padded_s, own_s.shape)[..., ::-1, ::-1] + own_s
        sums_s = sums_s.reshape(*self._cost_s.shape, -1)
        choices = sums_s.argmin(axis=2)
        self._cost_s = np.take_along_axis(sums_s, choices[..., None], axis=2)[..., 0]
        return np.asarray(choices)

    def _traced(self, stints_place: int, laps_place: int) -> tuple[Array, Array]:
        """The others' stints and laps, for one total of each."""
        stints, laps = np.zeros((2, len(self._near.laps)))
        for driver, choices in zip(self._others[::-1], self._choices[::-1], strict=True):
            choice = int(choices[stints_place, laps_place])
            more_stints, more_laps = divmod(choice, 2 * MORE_LAPS + 1)
            more_stints, more_laps = more_stints - MORE_STINTS, more_laps - MORE_LAPS
            stints[driver] = self._near.stints[driver] + more_stints
            laps[driver] = round(self._near.laps[driver]) + more_laps
            stints_place = min(max(stints_place - more_stints, 0), 2 * ALL_STINTS)
            laps_place = min(max(laps_place - more_laps, 0), 2 * ALL_LAPS)
        return stints, laps

    def _share_s(self, driver: int, stints: Array, laps: Array, first_s: Array) -> Array:
        """With the cost of hurrying or slowing to keep the driver's limits. `first_s` is their
        time in the stint under way."""
        crew, menu, outlook = self._crew, self._menu, self._outlook
        stints, laps = np.broadcast_arrays(stints, laps)
        drive_s = outlook.drive_s(driver, stints, laps) + first_s
        is_seated, count = driver == crew.seated, np.maximum(stints, 1)
        most_s = min(crew.room_s[driver], float(outlook.most_s(np.array(outlook.position))))
        if crew.longest_run_s < math.inf and crew.can_change:  # another's stint follows each run
            runs = np.maximum(self._near.stints.sum() - stints + is_seated, 1)
            most_s = np.minimum(
                most_s, runs * crew.longest_run_s - is_seated * crew.clocks.run_s[0]
            )
        late_s = np.maximum(drive_s - np.maximum(most_s, first_s), 0.0)
        read, lengths = menu.reader(np.array(driver), laps / count), menu.lengths["box"]
        hurry_s = np.minimum(late_s, stints * read(lengths.give_s))
        tail_s = (driver == self._near.last) * menu.problem.finish.after * outlook.driving_lap_s
        short_s = np.maximum(crew.owed_s[driver] + crew.lane_s * stints + tail_s - drive_s, 0.0) * (
            crew.owed_s[driver] > 0
        )
        slower_s = np.minimum(short_s, SLOWER * drive_s)
        cost_s = (
            outlook.share_s(driver, stints, laps)
            + read(lengths.hurry_cost) * np.square(hurry_s) / count
        )
        cost_s += menu.easing_s(np.array(driver), laps / count, count, slower_s) + OVER * (
            late_s - hurry_s + short_s - slower_s
        )
        usual_laps = outlook.position / (self._near.stints.sum() + 1)
        cost_s += (
            (UNEVEN_S if menu.worth == 1 else BRIDGED_S)
            * stints
            * np.square(laps / count / usual_laps - 1)
        )
        cost_s += outlook.uneven_s(driver, crew.clocks.driven_s[0, driver] + drive_s)
        is_share = np.where(stints > 0, laps > stints - 1, (stints == 0) & (np.abs(laps) < 0.5))
        return np.where(is_share, cost_s, np.inf)


def quickest_shares(menu: Menu, outlook: Outlook, pit: int, stops: float) -> Shares:
    """Rough shares for a race of so many stops, where the program has given none."""
    crew, laps = menu.crew, np.array([outlook.position])
    room_s = np.clip(crew.room_s[:, None], 0.0, outlook.most_s(laps))
    shares_s = crew.quickest_shares_s(crew.owed_s[:, None], room_s, laps * outlook.driving_lap_s)[
        :, 0
    ]
    shared = outlook.position * (shares_s + 1e-9) / (shares_s + 1e-9).sum()
    later = np.maximum(shared - pit * (np.arange(len(shared)) == crew.seated), 0.0) + 1e-9
    stints = np.diff(np.round(np.cumsum([0.0, *(stops * later / later.sum())])))
    return Shares(pit, stints, shared, int((shares_s - crew.owed_s).argmax()))


def evened(shares: Shares, crew: Crew, lap_s: float) -> Shares:
    """With the stints of drivers who are alike dealt out afresh, each to whoever has had least."""
    stints, laps = shares.stints.copy(), shares.laps.copy()
    first = shares.pit * (np.arange(len(laps)) == crew.seated)
    for group in {tuple(np.flatnonzero(alike)) for alike in crew.are_alike}:
        twins = list(group)
        if len(twins) == 1 or not (count := round(stints[twins].sum())):
            continue
        each = (laps - first)[twins].sum() / count
        stints[twins], laps[twins] = 0, first[twins]
        for _ in range(count):
            driven_s = crew.clocks.driven_s[0] + lap_s * laps
            is_full, is_owed = driven_s + lap_s * each > crew.most_s, driven_s < crew.least_s
            driver = min(twins, key=lambda twin: (is_full[twin], not is_owed[twin], driven_s[twin]))
            stints[driver] += 1
            laps[driver] += each
    return shares._replace(stints=stints, laps=laps)
