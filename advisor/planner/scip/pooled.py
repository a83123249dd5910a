"""The rest of the race as one small program, with each driver's stints pooled.

It chooses the next pit lap, each driver's stints and laps, and who takes the flag. It leaves out
the order of the stints, and the battery's energy and temperature between them. So its optimum is
a bound on every plan that stops, and where the order does not matter it is the best plan.
"""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from advisor.conemap import Array
from advisor.conemap.cones import Kind
from advisor.model.check import SLACK_K, SLACK_S
from advisor.model.crew import Crew
from advisor.model.finish import Result
from advisor.model.heat import LEAST_DERATED_KW
from advisor.model.limits import reach_laps
from advisor.model.pack import Pack
from advisor.model.problem import Problem, Setup
from advisor.planner.current import CurrentStint
from advisor.planner.cycles import SETUPS_KEPT, driven_by, longest_wait_s, spare_waits_s, stints_for
from advisor.planner.legs import ALLOWANCE, Legs
from advisor.planner.proof import OPTIMAL_WITHIN_S
from advisor.planner.scip.pools import Planes, Pool, Sampled, Total, Weights, heat_weights
from advisor.planner.scip.program import Program, Term, dot
from advisor.planner.scip.solver import Scip

LAP_WORTH = 50  # times its time: enough that no plan with fewer laps costs less
# Where planes touch the cones, as multiples of the likely price of energy.
PRICES = (0.5, 0.7, 0.83, 0.92, 0.97, 1.0, 1.03, 1.08, 1.18, 1.35, 1.7)
FEW_PRICES = (0.7, 0.9, 1.0, 1.12, 1.4)
CURVE_PRICES = 5
LONGEST: Weights = {"time_s": -1.0}
MAX_STINTS = 1000
PRICE_STEP = 1.04  # that price is rounded to this ratio, so that one lap's planes serve the next
PART_LAP_LENGTHS = 241
CHARGE_POWERS = np.geomspace(0.2, 1.0, 12)  # shares of the peak, at which its heat is bounded


class Shares(NamedTuple):
    """The program's answer: the next pit lap, each driver's stints after that, and their laps
    from the line that the car last crossed, and who takes the flag."""

    pit: int
    stints: Array
    laps: Array
    last: int


class Effort(NamedTuple):
    """How long SCIP may work, on `time.perf_counter`, and the cost that it has to beat."""

    scip: Scip
    until_s: float
    nodes: int
    cutoff_s: float = math.inf


@dataclass(frozen=True)
class Bound:
    """No plan that stops has a time, less `lap_worth_s` for each lap, under `cost_s`. That is inf
    if there is no such plan."""

    cost_s: float
    lap_worth_s: float
    shares: Shares | None = None

    def cost_of(self, result: Result) -> float:
        return result.time_s - self.lap_worth_s * result.position

    def gap_laps(self, problem: Problem, result: Result, lap_s: float) -> float:
        """The most that another plan could gain on this one. Below zero, it beats the bound."""
        finish, worth_s = problem.finish, self.lap_worth_s
        over_s = self.cost_of(result) - self.cost_s
        if not finish.is_timed or result.position >= finish.most_laps:
            return over_s / lap_s
        slowest_s = stints_for(problem.setup).lap_range_s[1]
        laps = (over_s + finish.time_s + 2 * finish.after * slowest_s - result.time_s) / worth_s
        if not finish.ends_at_the_line:
            return laps
        return float(np.floor(laps)) if laps >= 1 else over_s / lap_s


def pooled_bound(problem: Problem, crew: Crew, s_per_kwh: float, effort: Effort) -> Bound:
    """For the plans that keep to this crew's limits. `s_per_kwh` is the likely price of energy,
    which has no say in whether the bound holds. Raises OutOfTimeError."""
    finish = problem.finish
    if not (finish.is_timed and finish.after):
        return _solved(problem, crew, s_per_kwh, effort)
    further = replace(finish, least_laps=max(finish.least_laps, finish.after + 1))
    bound = _solved(replace(problem, finish=further), crew, s_per_kwh, effort)
    if bound.cost_s < math.inf:
        return bound
    # A deciding crossing that is behind the car has no deadline.
    behind = replace(finish, time_s=math.inf, most_laps=min(finish.most_laps, finish.after))
    return _solved(replace(problem, finish=behind), crew, s_per_kwh, effort)


def _solved(problem: Problem, crew: Crew, s_per_kwh: float, effort: Effort) -> Bound:
    worth_s = LAP_WORTH * stints_for(problem.setup).cruise.average_lap_s
    now = CurrentStint.to_the_box(problem)
    if not problem.in_box and len(now):
        now = now[now.quickest_s <= crew.seated_room_s()[1]]
    if not len(now):
        return Bound(math.inf, worth_s)
    program = Program(effort.scip.blank())
    race = _Race(program, problem, crew, now, _stepped(s_per_kwh, problem.setup))
    # SCIP's gap is in seconds. Under the clock those are the distance's, and not the time's.
    scale = 1.0 if problem.finish.ends_at_the_line else LAP_WORTH
    cost_s = (race.time_s - worth_s * race.position) / scale
    cutoff_s = effort.cutoff_s / scale - OPTIMAL_WITHIN_S / 2
    left_s = effort.until_s - time.perf_counter()
    outcome = effort.scip.minimise(cost_s, (math.inf, cutoff_s), left_s, effort.nodes)
    shares = race.shares() if outcome.found else None
    return Bound(scale * min(outcome.bound_s, cutoff_s), worth_s, shares)


class _Race:
    """The current stint, a pool of stints from box to box for each driver, and the last stint."""

    def __init__(
        self, program: Program, problem: Problem, crew: Crew, now: CurrentStint, s_per_kwh: float
    ) -> None:
        self._program, self._problem, self._crew = program, problem, crew
        finish, setup = problem.finish, _with_room(problem)
        self._charger = setup.stop.charger

        planes = _current_planes(now, setup, s_per_kwh)
        self._current = Pool(program, planes, 1.0, exact=bool(problem.slow_field))
        self._between = [
            Pool(
                program,
                _between_planes(driven_by(setup, crew, driver), s_per_kwh),
                program.variable(kind="I", priority=4),
            )
            for driver in range(len(crew.members))
        ]
        quickest = _quickest(setup, crew)
        planes = _last_planes(quickest, s_per_kwh, finish.after, finish.ends_at_the_line)
        self._last = Pool(program, planes, 1.0)
        self._later = [*self._between, self._last]

        self._later_stops = self._whole(sum(pool.stints for pool in self._between), priority=5)
        program.keep(1 + self._later_stops, problem.least_stops, problem.most_stops)
        last_pit = sum(self._whole(pool.laps, 4) for pool in (self._current, *self._between))
        program.keep(last_pit, most=max(problem.last_pit, 0.0))
        self.position = last_pit + self._last.laps
        if finish.ends_at_the_line:
            self.position = self._whole(self.position, priority=6)
        program.keep(self.position, finish.least_laps, finish.most_laps)

        self._add_last_driver(planes)
        self._add_stops(setup)
        self._add_clock()
        self._add_limits()
        if problem.closes_s < math.inf:
            self._add_window()
        if setup.pack and not setup.stop.swaps:
            self._add_heat(setup.pack)
        if finish.must_be_lasted and finish.most_laps == math.inf and crew.most_s.sum() < math.inf:
            self._add_lasting()

    def shares(self) -> Shares:
        """In the best solution found."""
        value = self._program.value
        takes_flag = np.round([value(each) for each in self._takes_flag])
        stints = np.round([value(pool.stints) for pool in self._between]) + takes_flag
        laps = np.round([value(pool.laps) for pool in self._between])
        laps += takes_flag * round(value(self._last.laps), 6)
        laps[self._crew.seated] += (pit := round(value(self._current.laps)))
        return Shares(pit, stints, laps, int(takes_flag.argmax()))

    def _whole(self, term: Term, priority: int) -> Term:
        whole = self._program.variable(kind="I", priority=priority)
        self._program.require(whole == term)
        return whole

    def _add_last_driver(self, planes: Planes) -> None:
        """The last stint's time is the quickest driver's, times the pace of whoever drives it.
        Its tail is what follows the deciding crossing."""
        program, crew, last = self._program, self._crew, self._last
        slowness = (crew.slowness / crew.slowness.min()).tolist()
        longest_s = min(self._problem.setup.stint.longest_s, crew.longest_run_s) + SLACK_S
        slowest_s = -float(planes.least[planes.weights.index(LONGEST)].min(initial=0.0))
        self._takes_flag = [program.variable(kind="B", priority=4) for _ in slowness]
        heads_s, tails_s = ([program.variable() for _ in slowness] for _ in range(2))
        program.require(
            sum(self._takes_flag) == 1,
            sum(heads_s) == last["time_s"] - last["tail_s"],
            sum(tails_s) == last["tail_s"],
        )
        self._heads_s = [ratio * head_s for ratio, head_s in zip(slowness, heads_s, strict=True)]
        self._tails_s = [ratio * tail_s for ratio, tail_s in zip(slowness, tails_s, strict=True)]
        for takes, head_s, tail_s in zip(
            self._takes_flag, self._heads_s, self._tails_s, strict=True
        ):
            program.require(head_s + tail_s <= min(longest_s, slowest_s * max(slowness)) * takes)

    def _add_stops(self, setup: Setup) -> None:
        """The next stop, and all the later ones together. Each adds energy and takes time."""
        program, problem, count = self._program, self._problem, self._later_stops
        first, later, current = problem.next_stop, setup.stop, self._current
        self._first_s = program.variable(float(first.time_s(0.0)))
        self._later_s = program.at_least(float(later.time_s(0.0)) * count)
        self._added_kwh: Term = 0.0
        if later.swaps:
            return
        allowance_kwh = 4 * ALLOWANCE * later.full_kwh
        first_kwh = program.variable(first.least_added_kwh, first.most_added_kwh)
        later_kwh = program.at_least(later.least_added_kwh * count)
        if later.most_added_kwh < math.inf:
            program.require(later_kwh <= later.most_added_kwh * count)
        program.require(later_kwh <= later.full_kwh * count)
        if problem.pits.caps_kwh:
            caps_kwh = [problem.pits.cap_kwh(round(pit)) for pit in current.lengths]
            cap_kwh = dot(np.minimum(caps_kwh, 2 * later.full_kwh), current.counts)
            program.require(first_kwh <= cap_kwh)
        leave_kwh = problem.held_kwh - current["kwh"] + first_kwh
        program.keep(leave_kwh, most=later.full_kwh + allowance_kwh)
        if first.to_kwh is not None:
            program.keep(leave_kwh, first.to_kwh - allowance_kwh, first.to_kwh + allowance_kwh)
        last_kwh = leave_kwh + later_kwh - sum(pool["kwh"] for pool in self._between)
        program.keep(last_kwh, most=later.full_kwh + allowance_kwh)
        program.require(last_kwh + allowance_kwh >= self._last["kwh"])
        self._added_kwh = first_kwh + later_kwh

        quickest, slowest = self._slopes.min(), self._slopes.max()
        first_s, later_s = (program.at_least(quickest * kwh) for kwh in (first_kwh, later_kwh))
        program.require(
            first_s <= slowest * first_kwh,
            first_s + later_s >= sum(map(self._charge_s, (current, *self._later))),
            self._later_s >= later.service_s * count + later_s,
        )
        # A charger that is weak at this stop differs from the usual one by a ratio alone.
        first_s *= first.charger.seconds[-1] / later.charger.seconds[-1]
        program.require(self._first_s >= first.service_s + first_s)
        program.keep(first_s, most=math.inf if first.for_s is None else first.for_s + SLACK_S)

    @cached_property
    def _slopes(self) -> Array:
        """The seconds that a kWh takes, on each stretch of the charger's curve."""
        problem = self._problem
        least_kwh = min(problem.next_stop.least_arrival_kwh, problem.held_kwh, 0.0)
        kwh, seconds = self._charger.pieces(least_kwh, _with_room(problem).stop.full_kwh)
        return np.asarray(np.diff(seconds) / np.diff(kwh))

    def _charge_s(self, pool: Pool) -> Term:
        """What a pool's energy costs at the charger. For the current stint, that is less than
        nothing: what it leaves over saves time."""
        if self._charger.tapers:
            return pool["charge_s"]
        held_kwh = self._problem.held_kwh if pool is self._current else 0.0
        return float(self._slopes[0]) * (pool["kwh"] - held_kwh)

    def _add_clock(self) -> None:
        """The time to the flag, and the finish's deadline."""
        program, finish, field = self._program, self._problem.finish, self._problem.slow_field
        leave_s = self._current["time_s"] + self._first_s
        self._delay_s = program.at_least(field.loss_share * (field.left_s - leave_s), least=0)
        program.keep(self._delay_s, most=field.loss_share * field.left_s)
        self._stops_s = self._first_s + self._later_s
        between_s = sum(pool["time_s"] for pool in self._between)
        deciding_s = leave_s + self._delay_s + self._later_s + between_s + sum(self._heads_s)
        self.time_s = deciding_s + sum(self._tails_s)
        program.keep(deciding_s, most=finish.time_s + SLACK_S)

    def _add_window(self) -> None:
        """The last stop follows every other, and the charging for all but the last stint."""
        problem, program, count = self._problem, self._program, self._later_stops
        first, later = problem.next_stop, problem.setup.stop
        before = (self._current, *self._between)
        driven_s = sum(pool["time_s"] for pool in before)
        first_s, later_s = float(first.time_s(0.0)), float(later.time_s(0.0))
        stood_s = [later_s * count + min(first_s - later_s, 0.0)]
        if not later.swaps and first.charger == later.charger:
            lent_s = float(self._slopes.max()) * min(first.least_arrival_kwh, problem.held_kwh, 0.0)
            service_s = later.service_s * count + min(first.service_s - later.service_s, 0.0)
            stood_s.append(service_s + sum(map(self._charge_s, before)) + lent_s)
        for each_s in stood_s:
            program.keep(driven_s + each_s, most=max(problem.closes_s, 0.0) + SLACK_S)

    def _add_limits(self) -> None:
        """Each driver's time, and what their runs, rests and rolling window leave of it."""
        program, crew = self._program, self._crew
        clocks, runs = crew.clocks, self._add_runs()
        for driver, pool in enumerate(self._between):
            is_seated = driver == crew.seated
            counted_s = pool["time_s"] + self._heads_s[driver] + is_seated * self._current["time_s"]
            driven_s = program.equal_to(counted_s + self._tails_s[driver])
            program.keep(driven_s, most=max(crew.room_s[driver], 0.0))
            if is_seated and not self._problem.in_box:
                program.keep(self._current["time_s"], most=crew.seated_room_s()[1])
            if owed_s := float(crew.owed_s[driver]):
                lanes_s = crew.lane_s * (pool.stints + self._takes_flag[driver])
                program.require(counted_s + self._delay_s - lanes_s >= owed_s)
            if crew.longest_run_s < math.inf:
                run_s = is_seated * min(float(clocks.run_s[0]), crew.longest_run_s)
                program.require(driven_s + run_s <= crew.longest_run_s * runs[driver])
                program.require(self.time_s - driven_s >= crew.rest_s * (runs[driver] - 1))
            if crew.window_s < math.inf:
                self._add_rolling_window(driven_s)

    def _add_rolling_window(self, driven_s: Term) -> None:
        """At most L in any W means that each L of driving but the last needs W − L of idling."""
        program, most_s = self._program, self._crew.most_in_window_s
        rests = program.variable(kind="I", priority=3)
        program.require(
            driven_s <= most_s * (rests + 1),
            self.time_s - driven_s >= (self._crew.window_s - most_s) * rests,
        )

    def _add_runs(self) -> list[Term]:
        """A run is a driver's stints between two changes, so another's lies between any two."""
        program, crew, problem = self._program, self._crew, self._problem
        stop_s = float(problem.setup.stop.time_s(0.0))
        if crew.longest_run_s == math.inf and crew.change_s <= stop_s:
            return []
        runs = []
        for driver, pool in enumerate(self._between):
            stints = pool.stints + self._takes_flag[driver] + (driver == crew.seated)
            runs.append(program.variable(driver == crew.seated, kind="I", priority=3))
            program.require(runs[-1] <= stints, runs[-1] * MAX_STINTS >= stints)
        for driver, own in enumerate(runs):
            program.require(2 * own <= sum(runs) + (driver == crew.seated))
        if crew.change_s > stop_s:  # the next stop may make one of the changes
            changes_s = (crew.change_s - stop_s) * (sum(runs) - 2)
            program.require(self._later_s >= stop_s * self._later_stops + changes_s)
        return runs

    def _add_heat(self, pack: Pack) -> None:
        """All the heat that is made is stored, or leaves no faster than it does at the limit."""
        program, problem = self._program, self._problem
        over_k, cone_map = pack.max_c - pack.coolant_c, problem.setup.stint.cone_map
        # At the map's slowest pace the pack is left to hold its limit.
        least_kwh = max(cone_map.min_kwh_per_lap, problem.current.cone_map.min_kwh_per_lap)
        crawl_s = float(cone_map.flying_lap_s(least_kwh)) * self._crew.slowness.min()
        crawl_kw = 3600 * float(pack.lap_heat_kwh(least_kwh)) / crawl_s
        track_kw = max(pack.cooling_kw_per_k * over_k, crawl_kw)
        stops = 1 + self._later_stops
        service_s = problem.next_stop.service_s + problem.setup.stop.service_s * self._later_stops
        # A charge at P kW makes P² / P_sc of heat, and these are its tangents.
        charge_kj = program.variable()
        for kw in (CHARGE_POWERS * 3600 / self._slopes.min()).tolist():
            tangent = 2 * kw * 3600 * self._added_kwh - kw**2 * (self._stops_s - service_s)
            program.require(charge_kj >= tangent / pack.short_circuit_kw)
        laps_kj = 3600 * sum(pool["heat_kwh"] for pool in (self._current, *self._later))
        lanes_s = cone_map.loss_s["box", "box"] * self._crew.slowness.min() * (stops - 1)
        cooled_kj = track_kw * (self.time_s - self._stops_s - lanes_s)
        cooled_kj += pack.box_cooling_kw_per_k * over_k * self._stops_s
        stored_kj = pack.capacity_kj_per_k * (pack.max_c + SLACK_K - problem.battery_c)
        program.require((laps_kj + charge_kj - cooled_kj - stored_kj) / 3600 <= 0)

    def _add_lasting(self) -> None:
        """Drivers whose time runs out before the race's do not make a plan by parking the car."""
        program, problem, crew = self._program, self._problem, self._crew
        wait_s, pack = longest_wait_s(problem), problem.setup.pack
        program.require(self.time_s >= problem.finish.time_s - wait_s)
        slowest = float(self._slopes.max())
        if pack:
            slowest = max(slowest, 3600 / max(pack.derated_kw, LEAST_DERATED_KW))
        if problem.next_stop.charger == problem.setup.stop.charger:
            fixed_s = float(problem.next_stop.time_s(0.0)) + crew.change_s
            fixed_s += (float(problem.setup.stop.time_s(0.0)) + crew.change_s) * self._later_stops
            waits_s = wait_s + spare_waits_s(problem)
            program.require(self._stops_s <= fixed_s + slowest * self._added_kwh + waits_s)


def _with_room(problem: Problem) -> Setup:
    """A car may come to a stop with more than a charge may give it."""
    setup, first = problem.setup, problem.next_stop
    most_kwh = max(setup.stop.full_kwh, first.full_kwh, problem.held_kwh, first.to_kwh or 0.0)
    if most_kwh <= setup.stop.full_kwh * (1 + ALLOWANCE):
        return setup
    return replace(setup, stop=replace(setup.stop, full_kwh=most_kwh))


def _quickest(setup: Setup, crew: Crew) -> Setup:
    """With the quickest driver, and tyres that cost no more than they do once a slower driver's
    pace has multiplied them."""
    setup = driven_by(setup, crew, int(crew.slowness.argmin()))
    wear_s = setup.stint.wear_s_per_lap * float(crew.slowness.min() / crew.slowness.max())
    return replace(setup, stint=replace(setup.stint, wear_s_per_lap=wear_s))


def _stepped(s_per_kwh: float, setup: Setup) -> float:
    """As a whole number of steps from the charger's own price."""
    usual = 3600 / setup.stop.charger.power_kw(max(setup.stop.least_arrival_kwh, 0.0))
    if s_per_kwh <= 0:
        return 0.0
    return float(usual * PRICE_STEP ** round(math.log(s_per_kwh / usual, PRICE_STEP)))


def _weights(setup: Setup, s_per_kwh: float, time: Weights) -> list[Weights]:
    """Planes for this sum of times: close together near the likely price, and a few right across
    the lap curve."""
    if setup.stop.swaps:
        return [time]
    cone_map = setup.stint.cone_map
    kwh = np.geomspace(cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap, CURVE_PRICES + 1)
    curve = np.maximum(-np.diff(cone_map.flying_lap_s(kwh)) / np.diff(kwh), 0.0).tolist()
    prices = {0.0, *curve, *(share * s_per_kwh for share in PRICES)}
    weights: list[Weights] = [{**time, "kwh": price} for price in sorted(prices)]
    if setup.stop.charger.tapers:
        power_kw = setup.stop.charger.power_kw(max(setup.stop.least_arrival_kwh, 0.0))
        worth = s_per_kwh * power_kw / 3600
        worths = {1.0, *(round(share * worth, 9) for share in FEW_PRICES)}
        weights += [{**time, "charge_s": each} for each in sorted(worths)]
    return weights


def _planes(stints: Sampled, setup: Setup, s_per_kwh: float) -> Planes:
    """Every plane of a pool, and the range of each of its totals."""
    weights: list[Weights] = [LONGEST, {"kwh": 1.0}, {"kwh": -1.0}]
    weights += _weights(setup, s_per_kwh, {"time_s": 1.0})
    if "tail_s" in stints.totals:
        weights += _weights(setup, s_per_kwh, {"time_s": 1.0, "tail_s": -1.0})
        weights += [{"tail_s": 1.0}, {"tail_s": -1.0}]
    if setup.stop.charger.tapers and not setup.stop.swaps:
        weights.append({"charge_s": 1.0})
    if setup.pack:
        weights += heat_weights(setup.pack)
    return stints.planes(weights)


def _current_planes(now: CurrentStint, setup: Setup, s_per_kwh: float) -> Planes:
    """By pit lap. Its laps under caution count with their time and energy, and with no heat."""
    problem = now.problem
    stints = Sampled.of(now.green, setup.pack)
    used_kwh = stints.totals["kwh"] + (problem.held_kwh - now.held_kwh)[:, None]
    time_s = np.where(problem.in_box, 0.0, stints.totals["time_s"] + now.slow_s[:, None])
    saved_s = setup.stop.charger.time_s(0.0, problem.held_kwh - used_kwh)
    stints = stints.with_totals({"kwh": used_kwh, "time_s": time_s, "charge_s": -saved_s})
    return _planes(replace(stints, laps=now.position), setup, s_per_kwh)


@lru_cache(maxsize=SETUPS_KEPT)
def _between_planes(setup: Setup, s_per_kwh: float) -> Planes:
    """Each is billed as if it used the quickest stretches of the charger's curve that it may."""
    stop, stints = setup.stop, Sampled.of(stints_for(setup).between, setup.pack)
    least_kwh = min(stop.least_arrival_kwh, stop.full_kwh)
    at_best = stop.charger.at_best(least_kwh, stop.full_kwh)
    charge_s = at_best.time_s(least_kwh, least_kwh + stints.totals["kwh"])
    return _planes(stints.with_totals({"charge_s": charge_s}), setup, s_per_kwh)


@lru_cache(maxsize=SETUPS_KEPT)
def _last_planes(setup: Setup, s_per_kwh: float, after: int, whole: bool) -> Planes:
    """With the deciding crossing `after` laps before the flag. Part laps leave the longest stint
    to the program, since it falls between two of their lengths."""
    limits = setup.stint
    kind: Kind = ("box", "flag")
    cone_map, full_kwh = limits.cone_map, setup.stop.full_kwh * (1 + ALLOWANCE)
    reach = reach_laps(cone_map, kind, full_kwh)
    laps = np.arange(1.0, reach // 1 + 1) if whole else np.linspace(0.0, reach, PART_LAP_LENGTHS)
    legs = Legs.on_the_map(limits, kind, laps).using(most_kwh=full_kwh * (1 + ALLOWANCE))
    legs = legs.within(limits.longest_s) if whole else legs
    stints = Sampled.of(legs[legs.possible], setup.pack, is_whole=whole)
    totals: dict[Total, Array] = {"charge_s": setup.stop.charger.time_s(0.0, stints.totals["kwh"])}
    if after:
        totals["tail_s"] = limits.tail_s(stints.laps[:, None], stints.totals["time_s"], after)
    return _planes(stints.with_totals(totals), setup, s_per_kwh)
