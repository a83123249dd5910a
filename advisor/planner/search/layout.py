"""Which table a problem needs: what it must carry, and how finely it can afford to."""

import math
from dataclasses import replace
from functools import lru_cache

from advisor.model.limits import StopLimits
from advisor.model.problem import Problem
from advisor.planner.cycles import SETUPS_KEPT, stints_for
from advisor.planner.search.moves import HOT_PACES
from advisor.planner.search.table import Counts, Layout, Variant

BUDGET = 12e6  # moves weighed for one table: about a tenth of a second
MOST_MOVES = 4 * BUDGET  # past this, even with few nodes, not every length is tried
PLAIN_NODES = 9
ENERGY_NODES = (65, 33, 17, 9, 5)
HEAT_NODES = (31, 21, 15, 9)
PLAIN_PARTS, CARRIED_PARTS = 4, 2
WINDOW_LAPS = range(-3, 4)  # last stints to try, about the length that a closing window suggests
SPARE_LAPS = 4


def layout_of(problem: Problem) -> tuple[Layout, int]:
    """The layout, and the layer in which the next stop stands."""
    setup, finish = problem.setup, problem.finish
    laps = furthest_laps(problem)
    counts = _counts(problem, laps)
    is_plain = setup.pack is None and not can_pay_to_carry(setup.stop)
    plain = Layout(
        setup,
        laps=math.ceil(2 ** (math.ceil(2 * math.log2(laps)) / 2)),  # few sizes in a race
        parts=1 if finish.ends_at_the_line else PLAIN_PARTS if is_plain else CARRIED_PARTS,
        after=finish.after,
        has_window=problem.closes_s < math.inf,
        variants=_variants(problem, is_plain),
        counts=counts,
        nodes=PLAIN_NODES,
        carries_energy=False,
    )
    layout = plain if is_plain else _finest(plain)
    moves = _size(layout) * layout.nodes * (len(HOT_PACES) if setup.pack else 1)
    return replace(layout, length_step=math.ceil(moves / MOST_MOVES)), counts.layers - 1


@lru_cache(maxsize=SETUPS_KEPT)
def can_pay_to_carry(stop: StopLimits) -> bool:
    """Whether arriving with energy left can beat arriving empty. It cannot if every kWh costs
    its charge time, and that never falls as the battery fills."""
    if stop.swaps:
        return False
    is_limited = (
        stop.gives_free_charge or stop.least_added_kwh > 0 or stop.most_added_kwh < math.inf
    )
    return is_limited or not stop.charger.is_convex(stop.least_arrival_kwh, stop.full_kwh)


def furthest_laps(problem: Problem) -> float:
    """No plan gets past this position."""
    finish, (fastest_s, _) = problem.finish, stints_for(problem.setup).lap_range_s
    lap_s = min([fastest_s, *(spell.lap_s for spell in problem.slow_field.spells)])
    by_time = max(finish.latest_s, 0.0) / lap_s + finish.after + SPARE_LAPS
    return max(min(by_time, finish.most_laps), 2.0)


def _counts(problem: Problem, laps: float) -> Counts:
    """Without the bounds that no plan could break."""
    stints, finish = stints_for(problem.setup), problem.finish
    slowest_s = max(stints.lap_range_s[1], stints.cruise.average_lap_s)
    fewest_laps = min((finish.time_s - problem.slow_field.left_s) / slowest_s, finish.most_laps)
    longest = max(stints.longest_last, len(stints.between), 1.0) + 1
    least = problem.least_stops
    if least <= (fewest_laps - problem.reach("box")) / longest - 1:
        least = 0
    if problem.most_stops >= laps:
        return Counts(max(min(least, math.ceil(laps) + 1), 1))
    most = max(int(problem.most_stops), 1)
    return Counts(most, most - least if least > 1 else math.inf)


def _variants(problem: Problem, is_plain: bool) -> tuple[Variant, ...]:
    finish = problem.finish
    hurries = ((0.0, 0.5, 1.0) if is_plain else (0.0, 1.0)) if finish.after else (0.0,)
    variants = [Variant(hurry) for hurry in hurries]
    if problem.closes_s < math.inf and problem.most_stops > 1:
        stints = stints_for(problem.setup)
        lap_s = stints.cruise.average_lap_s
        laps = (finish.time_s - problem.closes_s) / lap_s + finish.after
        laps = round(min(laps, finish.most_laps - problem.closes_s / lap_s, stints.longest_last))
        lengths = [laps + more for more in WINDOW_LAPS if 1 < laps + more <= stints.longest_last]
        variants += [Variant(hurries[-1], length) for length in lengths]
    return tuple(variants)


def _size(layout: Layout) -> float:
    """The lengths of stint that are weighed at each node."""
    lengths = min(max(len(stints_for(layout.setup).between), 1), layout.laps / 2)
    return layout.laps * lengths * layout.parts * len(layout.variants) * layout.counts.layers


def _finest(plain: Layout) -> Layout:
    """With as many nodes as the budget allows."""
    size = _size(plain)
    if plain.setup.pack:
        affordable = [nodes for nodes in HEAT_NODES if size * nodes * len(HOT_PACES) <= BUDGET]
        return replace(plain, nodes=max(affordable, default=HEAT_NODES[-1]))
    affordable = [nodes for nodes in ENERGY_NODES if size * nodes**2 <= BUDGET]
    return replace(plain, nodes=max(affordable), carries_energy=True) if affordable else plain
