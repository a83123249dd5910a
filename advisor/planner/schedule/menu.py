"""What each driver would do with a stint of each length, from any arrival at a stop.

While stints are put in order their energies follow a simple policy, at the price that energy has
in a reference plan. What the car carries into a stop is then worth that price too.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from advisor.conemap import Array, End
from advisor.conemap.cones import Numbers, minimise
from advisor.model import heat
from advisor.model.crew import Crew, Indices
from advisor.model.limits import StopLimits
from advisor.model.problem import Problem, Setup
from advisor.planner.current import Arrivals, CurrentStint
from advisor.planner.cycles import SETUPS_KEPT, driven_by, stints_for
from advisor.planner.legs import ALLOWANCE, Legs
from advisor.planner.schedule.balance import EnergyBalance
from advisor.planner.search import Survey

NEVER_S = 1e7
LEAST_WORTH = 1e-3
# Times a stint's energy: the most that it is hurried, and where hurrying and easing are priced.
OTHER_PACES = (1.6, 1.1, 0.96, 0.88)
TOO_HOT_LAPS_PER_K = 0.2
STEADILY = 10  # times that, for a pace that is to be kept up
SETTLING_CYCLES = 5
LEVELS = 9
MISFIT = 0.2  # of the time for a battery's laps, if a whole battery's energy is out of place
TIE_S = 1e-3


class Steps(NamedTuple):
    """Stops and the stints after them. `drive_s` is inf where one cannot be driven."""

    leave_kwh: Array
    used_kwh: Array
    stop_s: Array
    delay_s: Array  # under a caution: it is driven too
    drive_s: Array
    end_kwh: Array
    end_c: Numbers
    state_s: Array  # what the energy and the temperature at its end will cost
    extra_s: Array  # what else it costs, such as slowing down to keep the pack within its limit


class Lengths(NamedTuple):
    """Figures for one kind of stint, by driver and then laps, from none."""

    least_kwh: Array
    most_kwh: Array
    wanted_kwh: Array
    paid_kwh: Array  # what is worth charging for
    give_s: Array  # by how much more energy can shorten it
    hurry_cost: Array  # x seconds of that cost this times x²
    ease_cost: Array  # x seconds more cost this times x, and then `ease_curve` times x²
    ease_curve: Array


class Menu:
    """For a race of so many laps and stops."""

    def __init__(
        self, survey: Survey, problem: Problem, crew: Crew, laps: float, stops: float
    ) -> None:
        self.problem, self.crew = problem, crew
        self._survey, self._stints = survey, stints_for(problem.setup)
        self._by_driver = [
            stints_for(driven_by(problem.setup, crew, d)) for d in range(len(crew.members))
        ]
        self.cruise = self._stints.cruise
        self.longest_last = np.array([each.longest_last for each in self._by_driver])
        self.longest = max(math.ceil(min(self.longest_last.max(), laps + 2)), 1)
        self.balance = EnergyBalance(survey, laps)
        self.worth = self.balance.worth(stops)
        self._is_hot = survey.heat_binds and not problem.setup.stop.swaps
        self._reference_laps = laps
        self._steady: tuple[Array, Array] | None = None
        if survey.heat_binds:
            self._steady = _steady_state(problem.setup, self.longest, self.worth)
        self.lengths: dict[End, Lengths] = {end: self._lengths(end) for end in ("box", "flag")}

    def first_kwh(self, now: CurrentStint) -> Array:
        """The current stint's energy, for each pit lap."""
        if self.problem.in_box:
            return now.green.least_kwh

        def cost_s(kwh: Array) -> Array:
            arrival = now.arrive(kwh)
            return arrival.time_s + self.state_s(arrival.kwh, arrival.battery_c)

        return minimise(cost_s, now.green.least_kwh, now.green.top_kwh)

    def state_s(self, kwh: Numbers, battery_c: Numbers) -> Array:
        """What arriving at a stop like this costs, beside arriving empty and cool."""
        state_s = -self.worth * self.problem.setup.stop.charge_s(0.0, kwh)
        return state_s + np.interp(battery_c, *self._heat_cost_s) if self._is_hot else state_s

    def steps(
        self,
        number: int,
        end: End,
        arrivals: Arrivals,
        change_s: Numbers,
        driver: Indices,
        laps: Array,
    ) -> Steps:
        """From stop `number`. The arguments broadcast, and the laps need not be whole."""
        problem, stop, pack = self.problem, self.problem.stop(number), self.problem.setup.pack
        read, lengths = self.reader(driver, laps), self.lengths[end]
        least_kwh, most_kwh, wanted_kwh, paid_kwh = map(read, lengths[:4])
        later = problem.setup.stop
        kept_kwh, room_kwh = self._end_range_kwh(end)

        lowest_kwh, highest_kwh = stop.leave_range_kwh(arrivals.kwh, arrivals.cap_kwh)
        cheap_kwh = self._cheap_kwh(number, stop, arrivals, change_s)
        asked_kwh = np.maximum(paid_kwh + kept_kwh, cheap_kwh)
        asked_kwh = np.minimum(asked_kwh, wanted_kwh + room_kwh)
        leave_kwh = np.maximum(np.minimum(asked_kwh, highest_kwh), lowest_kwh)
        is_spread = self.worth != 1 or later.most_added_kwh < later.full_kwh
        if end == "flag" and not (is_spread or self._survey.heat_binds):
            wanted_kwh = most_kwh  # what is left over is worth nothing
        used_kwh = np.maximum(np.minimum(wanted_kwh, leave_kwh - kept_kwh), leave_kwh - room_kwh)
        allowance_kwh = 4 * ALLOWANCE * stop.full_kwh
        is_sound = (used_kwh >= least_kwh - allowance_kwh) & (used_kwh <= most_kwh + allowance_kwh)
        is_sound &= lowest_kwh <= highest_kwh + allowance_kwh
        is_sound &= (laps > 0) & (laps <= np.minimum(self.longest_last, self.longest)[driver])
        limits = problem.setup.stint
        used_kwh = np.where(is_sound, used_kwh, laps * limits.cone_map.max_kwh_per_lap + 1e-6)

        _, stop_s, end_c = heat.stand(pack, stop, arrivals.kwh, leave_kwh, arrivals.battery_c)
        stop_s = np.maximum(stop_s, change_s)
        drive_s = self.crew.slowness[driver] * limits.cone_map.time_s(("box", end), laps, used_kwh)
        drive_s = drive_s + limits.wear_s(laps)
        end_kwh, too_hot_s = leave_kwh - used_kwh, np.zeros(())
        if pack:
            end_c = heat.after_stint_c(
                pack, limits.cone_map, ("box", end), end_c, laps, used_kwh, drive_s
            )
            too_hot_s = _too_hot_s(problem.setup, end_c)
            end_c = np.minimum(end_c, pack.max_c)
        if end == "box":
            state_s = self.state_s(end_kwh, end_c)
        else:  # where energy is short or forced on the car, the plan will spread what is left
            state_s = -self.worth * later.charge_s(0.0, end_kwh) * is_spread
        delay_s = problem.slow_field.delay_s(arrivals.time_s + stop_s) * (number == 1)
        drive_s = np.where(is_sound, drive_s, np.inf)
        return Steps(
            leave_kwh, used_kwh, stop_s, delay_s, drive_s, end_kwh, end_c, state_s, too_hot_s
        )

    def reader(self, driver: Indices, laps: Array) -> Callable[[Array], Array]:
        """It reads a table by driver and laps, in a line between whole laps."""
        within = np.clip(laps, 0, self.longest)
        below = np.minimum(within.astype(np.intp), self.longest - 1)
        cell, part = driver * (self.longest + 1) + below, within - below
        if not np.any(part % 1):
            cell = cell + (part > 0)
            return lambda table: table.take(cell)
        return lambda table: table.take(cell) * (1 - part) + table.take(cell + 1) * part

    def usual_steps(
        self, end: End, arrivals: Arrivals, change_s: Numbers, driver: Indices, laps: Array
    ) -> Steps:
        """As if from the arrival that suits each best, with the state priced in. Where the charge
        is limited the car takes all that it may, and pays for what is missing or does not fit."""
        stop, read = self.problem.setup.stop, self.reader(driver, laps)
        leave_kwh, used_kwh, stop_s, _, drive_s, _, _, _, extra_s = (
            read(np.asarray(each)) for each in self.usual[end]
        )
        is_stint = (drive_s < NEVER_S / 1e3) & (laps > 0) & (laps <= self.longest)
        drive_s, stop_s = np.where(is_stint, drive_s, np.inf), np.maximum(stop_s, change_s)
        end_kwh = none = np.zeros(())
        if min(stop.most_added_kwh, stop.most_arrival_kwh) < stop.full_kwh:
            least_kwh, most_kwh = self._end_range_kwh(end)
            lowest_kwh, highest_kwh = stop.leave_range_kwh(arrivals.kwh)
            lacking_kwh = np.maximum(used_kwh + least_kwh - highest_kwh, 0.0)
            needed_kwh = read(self.lengths[end].least_kwh) + least_kwh
            beyond_kwh = np.clip(needed_kwh - highest_kwh, 0.0, stop.full_kwh)
            surplus_kwh = np.maximum(lowest_kwh - used_kwh - most_kwh, 0.0)
            misfit_kwh = MISFIT * np.square(lacking_kwh + surplus_kwh) / stop.full_kwh + beyond_kwh
            extra_s = extra_s + misfit_kwh * self.cruise.lap_s / self.cruise.lap_kwh
            if self.worth > 1:
                spilt_kwh = np.maximum(arrivals.kwh + stop.most_added_kwh - stop.full_kwh, 0.0)
                extra_s = extra_s + (self.worth - 1) * stop.charge_s(0.0, spilt_kwh)
            end_kwh = np.clip(highest_kwh - used_kwh, least_kwh, most_kwh)
            leave_kwh = end_kwh + used_kwh
        return Steps(leave_kwh, used_kwh, stop_s, none, drive_s, end_kwh, none, none, extra_s)

    def _end_range_kwh(self, end: End) -> tuple[float, float]:
        """The least and the most with which a stint may end."""
        stop = self.problem.setup.stop
        return (stop.least_arrival_kwh, stop.most_arrival_kwh) if end == "box" else (0.0, np.inf)

    @cached_property
    def usual(self) -> dict[End, Steps]:
        """Those steps by driver and laps. `drive_s` is NEVER_S where there is no such stint."""
        setup, tables = self.problem.setup, {}
        top_kwh = min(setup.stop.most_arrival_kwh, setup.stop.full_kwh)
        if self._is_hot:  # a car that comes with its energy would seem to make no heat by charging
            top_kwh = min(top_kwh, setup.stop.full_kwh - setup.stop.most_added_kwh)
            top_kwh = max(top_kwh, setup.stop.least_arrival_kwh)
        levels_kwh = np.linspace(setup.stop.least_arrival_kwh, top_kwh, LEVELS)
        battery_c = self._steady[1] if self._steady else self.problem.battery_c
        arrivals = Arrivals(levels_kwh[:, None, None], battery_c)
        drivers = np.arange(len(self._by_driver))[:, None]
        laps = np.maximum(np.arange(self.longest + 1.0), 1e-3)
        ties_s = TIE_S * np.arange(LEVELS)[:, None, None]
        for end in self.lengths:
            steps = self.steps(2, end, arrivals, 0.0, drivers, laps)
            extra_s = steps.extra_s + steps.state_s - self.state_s(*arrivals[:2])
            figures = np.array(np.broadcast_arrays(*steps._replace(extra_s=extra_s)))
            best = (steps.stop_s + steps.drive_s + extra_s + ties_s).argmin(axis=0)
            at_best = np.take_along_axis(figures, best[None, None], axis=1)[:, 0]
            tables[end] = Steps(*np.minimum(at_best, NEVER_S))
        tables["box"].drive_s[:, 0] = NEVER_S
        return tables

    def _cheap_kwh(
        self, number: int, stop: StopLimits, arrivals: Arrivals, change_s: Numbers
    ) -> Numbers:
        """What the car leaves with whether or not the stint needs it."""
        if self._is_hot and self.worth <= 1:
            return -np.inf
        if self.worth >= 1 and self.problem.setup.stop.most_added_kwh < stop.full_kwh:
            return np.inf  # a later stint may need more than its own stop can give
        free_s = np.maximum(stop.free_s, change_s - stop.service_s)
        if number == 1 and (field := self.problem.slow_field):
            free_s = np.maximum(free_s, field.left_s - arrivals.time_s - stop.service_s)
        return stop.charger.reach_kwh(arrivals.kwh, free_s)

    def _lengths(self, end: End) -> Lengths:
        laps = np.arange(self.longest + 1.0)
        figures = np.zeros((len(Lengths._fields), len(self._by_driver), len(laps)))
        figures[0] = NEVER_S
        for driver, stints in enumerate(self._by_driver):
            if end == "box":
                legs = stints.between[: self.longest]
                figures[:, driver, 1 : len(legs) + 1] = self._figures(legs)
                continue
            known = slice(math.ceil(stints.longest_last) + 1)
            legs = stints.last(np.minimum(laps, stints.longest_last))
            figures[:, driver, known] = self._figures(legs[known])
            if (part := stints.longest_last % 1) and stints.longest_last < self.longest:
                # For part laps to be read rightly, the lap after the longest is on its line.
                before, after = (figures[:, driver, known.stop - back] for back in (2, 1))
                after[:2] = before[:2] + (after[:2] - before[:2]) / max(part, 1e-3)
        return Lengths(*figures)

    def _figures(self, legs: Legs) -> Lengths:
        """Of one driver."""
        price = np.array([max(self.worth, LEAST_WORTH), max(self.worth, 1.0)])[:, None]
        wanted_kwh, paid_kwh = self._stints.best_kwh(legs, 1 / price)
        last_s = self.problem.setup.stop.charge_s(0.999 * wanted_kwh, wanted_kwh)
        s_per_kwh = self.worth * last_s / np.maximum(0.001 * wanted_kwh, 1e-12)
        if self._steady:
            steady_kwh = np.interp(legs.laps, np.arange(self.longest + 1), self._steady[0])
            wanted_kwh = paid_kwh = legs.clip(steady_kwh)
            saved_s = legs.drive_s(wanted_kwh) - legs.drive_s(1.01 * wanted_kwh)
            with_its_heat = saved_s / np.maximum(0.01 * wanted_kwh, 1e-12)
            s_per_kwh = np.maximum(with_its_heat, s_per_kwh)
        kwh = legs.clip(wanted_kwh * np.array([1.0, *OTHER_PACES])[:, None])
        drive_s = legs.drive_s(kwh)
        late_s = drive_s[1:] - drive_s[0]
        cost_s = np.maximum(s_per_kwh * (kwh[1:] - kwh[0]) + late_s, 0.0)
        moved_s = np.maximum(np.abs(late_s), 0.1)
        _, hurried, eased, slow = cost_s / moved_s
        curve = np.maximum(slow - eased, 0.0) / np.maximum(moved_s[3] - moved_s[2], 0.1)
        ease = np.maximum(eased - curve * moved_s[2], 0.0)
        most_kwh = np.maximum(legs.most_kwh, 0.0)
        give_s, hurry = -late_s[0], hurried / moved_s[1]
        return Lengths(legs.least_kwh, most_kwh, wanted_kwh, paid_kwh, give_s, hurry, ease, curve)

    def easing_s(self, driver: Indices, laps: Array, stints: Array, more_s: Array) -> Array:
        """What it costs to take so much longer over so many stints of this length."""
        read, lengths = self.reader(driver, laps), self.lengths["box"]
        cost, curve = read(lengths.ease_cost), read(lengths.ease_curve)
        return cost * more_s + curve * np.square(more_s) / stints

    @cached_property
    def _heat_cost_s(self) -> tuple[Array, Array]:
        """Temperatures, and what arriving with each adds to the search's price for a race from
        there, on average over many distances."""
        rest = self._survey.prices.at_next_stop
        laps = np.unique(np.round(np.linspace(0.3, 0.9, 24) * self._reference_laps).clip(1))
        times_s = rest.times(laps[:, None], rest.kwh, rest.battery_c).flag_s[..., 0]
        times_s = times_s[np.isfinite(times_s).all(axis=1)]
        return rest.battery_c, (times_s - times_s[:, :1]).sum(axis=0) / max(len(times_s), 1)


def _too_hot_s(setup: Setup, end_c: Numbers) -> Array:
    """What it costs to slow down enough for the pack."""
    over_k = np.maximum(end_c - setup.pack.max_c, 0.0) if setup.pack else 0.0
    return np.asarray(TOO_HOT_LAPS_PER_K * stints_for(setup).cruise.lap_s * over_k)


@lru_cache(maxsize=SETUPS_KEPT)
def _steady_state(setup: Setup, longest: int, worth: float) -> tuple[Array, Array]:
    """For stints of each length, from none, repeated until the pack has settled: the best energy,
    and the temperature at which each comes to its stop."""
    pack, stop = setup.pack, setup.stop
    assert pack
    kept_kwh = stop.least_arrival_kwh
    legs = Legs.on_the_map(setup.stint, ("box", "box"), np.maximum(np.arange(longest + 1.0), 1.0))
    legs = legs.using(most_kwh=stop.full_kwh - kept_kwh)

    def settled(kwh: Array) -> tuple[Array, Array]:
        drive_s, end_c = legs.drive_s(kwh), np.full(kwh.shape, pack.max_c)
        for _ in range(SETTLING_CYCLES):
            arrival_c = np.minimum(end_c, pack.max_c)
            _, stop_s, start_c = heat.stand(pack, stop, kept_kwh, kept_kwh + kwh, arrival_c)
            end_c = legs.end_c(pack, start_c, kwh, drive_s)
        scarce_s = (worth - 1) * stop.charge_s(kept_kwh, kept_kwh + kwh)
        cost_s = stop_s + scarce_s + drive_s + STEADILY * _too_hot_s(setup, end_c)
        return cost_s, np.minimum(end_c, pack.max_c)

    kwh = minimise(lambda kwh: settled(kwh)[0], legs.least_kwh, legs.top_kwh, rounds=3)
    return kwh, settled(kwh)[1]
