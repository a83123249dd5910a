"""Which energies to try for the current stint: few for every pit lap, and many for one."""

import math
from dataclasses import replace

import numpy as np

from advisor.conemap import Array
from advisor.model.problem import Problem
from advisor.planner.current import CurrentStint
from advisor.planner.search.layout import can_pay_to_carry
from advisor.planner.search.moves import HOT_PACES, every_few
from advisor.planner.search.openings import Openings, Pick
from advisor.planner.search.rest import Rest
from advisor.planner.search.table import ToGoTable

BUDGET = 8000  # moves in one set of openings: a few milliseconds
MOST_MOVES = 100_000  # past this, as with stints of hundreds of laps, not every length is tried
MOST_TRIALS = 17
TABLE_TRIALS = np.linspace(0.0, 1.0, 49)
ZOOM = np.linspace(-1.0, 1.0, 17)


def openings_for(now: CurrentStint, at_next_stop: Rest, position: float) -> Openings:
    """For these pit laps, in a race that ends near this position."""
    problem, table = now.problem, at_next_stop.table
    rest = Rest(table, table.layout.counts.below(at_next_stop.layer or 0))
    lengths = max(min(len(table.stints.between), math.ceil(position) + 2), 1)
    moves = lengths * len(now) * (len(HOT_PACES) if problem.setup.pack else 1)
    tried = every_few(lengths, math.ceil(moves / MOST_MOVES))

    trials_kwh = [now.thrifty_kwh[:, None]]
    if not thrift_pays(problem):
        trials_kwh.append(_suggested_kwh(now, at_next_stop, position))
    keeps_kwh = table.kwh[:1]
    if _may_keep_energy(problem, table):
        stride = math.ceil(moves * len(trials_kwh) * len(table.kwh) / BUDGET)
        keeps_kwh = table.kwh[:: min(stride, len(table.kwh))]
    if not thrift_pays(problem):
        spare = BUDGET // (moves * len(keeps_kwh)) if rest.layer is not None else MOST_TRIALS
        trials_kwh.append(_spread_kwh(now, np.linspace(0, 1, min(max(spare, 2), MOST_TRIALS))))
    return Openings(now, np.hstack(trials_kwh), rest, tried, keeps_kwh)


def closer(openings: Openings, pick: Pick, share: float) -> Openings:
    """One pit lap's openings about a pick, within this share of the range of energies."""
    legs, rest = openings.now.green, openings.rest
    span_kwh = share * (legs.top_kwh - legs.least_kwh)
    used_kwh = legs.clip(openings.used_kwh[pick.place[:2]] + span_kwh * ZOOM)[None, :]
    if not pick.stops_again:
        return replace(openings, used_kwh=used_kwh, rest=Rest(rest.table, None))
    laps = int(openings.onward.legs.laps[pick.place[2]])
    keeps_kwh = rest.kwh if len(openings.keeps_kwh) > 1 else openings.keeps_kwh
    return Openings(openings.now, used_kwh, rest, slice(max(laps - 2, 0), laps + 1), keeps_kwh)


def thrift_pays(problem: Problem) -> bool:
    """Whether each kWh left at the next stop saves its charge time, and no more. The current
    stint's best energy is then the same whatever follows it."""
    if problem.in_box:
        return True
    stop = problem.next_stop
    if problem.setup.pack or problem.pits.caps_kwh or problem.closes_s < math.inf:
        return False
    if stop.swaps:
        return True
    # A stop that is made for a rule may have nothing to charge.
    is_for_energy = problem.least_stops <= 0 and problem.current.longest_s == math.inf
    return is_for_energy and stop == problem.setup.stop and not can_pay_to_carry(stop)


def has_one_opening(problem: Problem, table: ToGoTable) -> bool:
    """Whether a pit lap on its own gets the same openings as it does among all the others."""
    return problem.in_box or (thrift_pays(problem) and not _may_keep_energy(problem, table))


def _may_keep_energy(problem: Problem, table: ToGoTable) -> bool:
    return problem.setup.pack is None and (table.layout.carries_energy or _is_special(problem))


def _is_special(problem: Problem) -> bool:
    """Whether the next stop may give energy that is worth carrying past the one after."""
    return (
        bool(problem.slow_field)
        or can_pay_to_carry(problem.next_stop)
        or (problem.next_stop.to_kwh is not None and not problem.next_stop.swaps)
    )


def _spread_kwh(now: CurrentStint, shares: Array) -> Array:
    legs = now.green[:, None]
    return legs.least_kwh + shares * (legs.top_kwh - legs.least_kwh)


def _suggested_kwh(now: CurrentStint, at_next_stop: Rest, position: float) -> Array:
    """The best by the table alone, which takes the next stop to be like any other."""
    used_kwh = _spread_kwh(now, TABLE_TRIALS)
    arrivals = now[:, None].arrive(used_kwh)
    times = at_next_stop.times(position - now.position[:, None], arrivals.kwh, arrivals.battery_c)
    best = (arrivals.time_s + times.flag_s[..., 0]).argmin(axis=1)
    return np.take_along_axis(used_kwh, best[:, None], axis=1)
