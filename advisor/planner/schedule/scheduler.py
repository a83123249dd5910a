"""The searches for one problem's schedules, and when each is worth its time."""

import math

import numpy as np

from advisor.model.check import SLACK_S
from advisor.model.finish import Result
from advisor.model.plan import Plan
from advisor.planner.current import CurrentStint
from advisor.planner.schedule.completion import Completion
from advisor.planner.schedule.menu import Menu
from advisor.planner.schedule.ordering import Openings, Ordering
from advisor.planner.schedule.outlook import Outlook
from advisor.planner.schedule.sharing import Guide, Sharing, evened, quickest_shares
from advisor.planner.scip.pooled import Shares
from advisor.planner.search import Survey
from advisor.planner.search.layout import can_pay_to_carry

MOST_PITS, FEWEST_PITS, MOST_STINTS = 40, 8, 600  # that are priced, in all
NEARLY_LAPS = 0.1  # a lap more is sought if it would be late by no more than this
MOST_DISTANCES = 2
LOOSER_LAPS = (2, 8, 32, 128, 10_000)
# Behind the shares' own price, by which the order is seen to matter. With heat that is less sure.
OUT_OF_ORDER_S, HOT_DOUBT = 1.5, 0.0015
MOVED_STINTS = 120  # in the schedules whose laps are moved


class Scheduler:
    """It adds to a completion. `reference` is the search's plan, for one driver."""

    def __init__(
        self, search: Survey, reference: Plan, completion: Completion, shares: Shares | None
    ) -> None:
        self._search, self._reference, self._completion = search, reference, completion
        self._problem, self._aim = completion.problem, completion.crew.with_margins
        self._now = self._worth_pricing(shares)
        stop = self._problem.setup.stop
        self._are_even_stints_best = not (
            search.heat_binds or can_pay_to_carry(stop) or self._problem.slow_field
        )
        self._last: tuple[Menu, Outlook, Openings, float] | None = None

    def search(self, shares: Shares | None, allowed_s: float) -> None:
        """Follow the program's shares. Then try what they cannot see: another distance, and another
        order."""
        problem, completion, is_hot = self._problem, self._completion, self._search.heat_binds
        if is_hot and shares and shares.laps.sum() > self._reference.position + 1:
            shares = None  # the pack holds the race to about the search's distance
        if (expected := self.follow(shares)) is None:
            return
        for _ in range(MOST_DISTANCES):
            if (shares := self._for_another_distance(expected.position)) is None:
                break
            expected = self.follow(shares) or expected

        best, lap_s = completion.best, self._search.lap_s
        doubt_s = OUT_OF_ORDER_S + HOT_DOUBT * self._reference.time_s * is_hot
        is_settled = (
            best is not None
            and best.over_s <= allowed_s + SLACK_S
            and -lap_s - doubt_s < problem.finish.behind(best.result, expected, lap_s)[0] < doubt_s
        )
        if not is_settled and self._last:
            completion.add_best_of(Ordering(*self._last, []))
        self._are_even_stints_best &= is_settled
        # Limits that cannot nearly be kept lead a search nowhere, so it aims at looser ones.
        for laps in LOOSER_LAPS:
            if completion.best is None:
                self._aim = completion.crew.loosened(laps * lap_s)
                self.follow(None)

    def move_laps(self) -> None:
        """Where the stints differ by what comes before them, they need not be even."""
        if not self._are_even_stints_best:
            self._completion.move_laps(max(MOVED_STINTS // (self._reference.stops + 1), 1))

    def follow(self, shares: Shares | None) -> Result | None:
        """Order these shares, and those near them for each pit lap. Gives what the best would
        come to if their order cost nothing, or None if no stop can be made."""
        if not len(self._now):
            return None
        problem, reference, pits = self._problem, self._reference, self._now.position
        position = float(shares.laps.sum()) if shares else reference.position
        stops = max(float(shares.stints.sum()) if shares else reference.stops, 1.0)
        menu = Menu(self._search, problem, self._aim, position, stops)
        outlook, openings = Outlook(menu, position), Openings.of(menu, self._now)
        self._last = menu, outlook, openings, stops

        near = shares or quickest_shares(menu, outlook, reference.pit or 1, stops)
        near = evened(near, self._aim, outlook.driving_lap_s)
        kwh, battery_c, drive_s, _ = map(np.asarray, openings.arrivals)
        cost_s = drive_s + menu.state_s(kwh, battery_c)
        guides = Sharing(menu, outlook, near).guides(pits, drive_s, cost_s)
        time_s = min((each.cost_s for each in guides), default=-math.inf)
        if shares and shares.pit in pits:
            guides.append(Guide(int(np.searchsorted(pits, shares.pit)), shares, math.inf))
        if guides:
            self._completion.add_best_of(Ordering(*self._last, guides), len(guides) - 1)

        time_s -= problem.setup.stint.cone_map.loss_s["flying", "box"]  # the last has no in-lap
        if problem.finish.ends_at_the_line or position >= problem.finish.most_laps:
            return Result(position, time_s)
        more_laps = (problem.finish.time_s - time_s) / outlook.lap_s
        return Result(position + more_laps, problem.finish.time_s)

    def follow_alone(self, shares: Shares) -> None:
        """Order just these shares. If they go further than any so far, every pit lap may."""
        problem, best = self._problem, self._completion.best
        if best and shares.laps.sum() >= best.result.position + 1:
            self.follow(shares)
            return
        now = CurrentStint.to_the_box(problem.stopping_at(shares.pit))
        if self._last and len(now):
            menu, outlook, _, stops = self._last
            guides = [Guide(0, shares, math.inf)]
            ordering = Ordering(menu, outlook, Openings.of(menu, now), stops, guides)
            self._completion.add_best_of(ordering, family=0)

    def _for_another_distance(self, shared_position: float) -> Shares | None:
        """The best schedule's shares, if the race will not end where shares were sought for."""
        best, finish, lap_s = self._completion.best, self._problem.finish, self._search.lap_s
        if best is None or best.pit is None:
            return None
        more = 0.0
        if finish.is_timed and finish.ends_at_the_line:
            spare_laps = max(NEARLY_LAPS - best.late_s / lap_s, 0.0)
            more = min(spare_laps // 1, finish.most_laps - best.result.position)
        if abs(best.result.position + more - shared_position) < 1:
            return None
        shares = best.schedule.shares(self._problem, self._aim)
        shares.laps[shares.last] += more
        return shares

    def _worth_pricing(self, shares: Shares | None) -> CurrentStint:
        """The pit laps that the seated driver has time for. Of very many, those near the likely
        best, those that people are working to, and the rest at even steps."""
        problem, aim = self._problem, self._aim
        now = CurrentStint.to_the_box(problem)
        if aim.can_change and not problem.in_box and len(now):
            over_s = now.quickest_s - aim.seated_room_s()[1]
            allowed_s = max(over_s.min(), 0.0) + self._completion.crew.margins.grace_s
            now = now[over_s <= allowed_s + SLACK_S]
        most = min(MOST_PITS, max(MOST_STINTS // (self._reference.stops + 1), FEWEST_PITS))
        if len(now) <= most:
            return now
        likely = {self._reference.pit or 1, *([shares.pit] if shares else ())}
        pits = {now.position[0], now.position[-1]}
        pits |= {pit + more for pit in likely for more in (-1, 0, 1)}
        pits |= set(now.position[:: math.ceil(len(now) / max(most - len(pits), 1))].tolist())
        return now[np.isin(now.position, [*pits, *problem.pits.watched])]
