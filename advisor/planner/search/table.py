"""The dynamic program: the least time to the flag from arrival at a stop.

    V(d, x, n) = min( last(d, x),  min over moves of  time + V(d − laps, x', n − 1) )

d is the laps to go, n counts the stops that the rules still ask for or allow, and x is what the
car carries into the stop: its energy, or with a pack its temperature. A table depends on the
rules and not on the moment, so one serves many laps.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.conemap.cones import Numbers
from advisor.model.problem import Setup
from advisor.planner.current import Arrivals
from advisor.planner.cycles import stints_for
from advisor.planner.search.moves import Moves, Stopped, Times

NEVER_S = 1e18  # stands in for inf, which cannot be interpolated
POSSIBLE_S = 1e8
ON_A_NODE = 1e-5  # of the step between nodes
SHORTEST_LAPS = 1e-3
TABLES_KEPT = 8  # a what-if or an override's price must not push out the live race's


class Variant(NamedTuple):
    """One way to end the race. The table holds the best plan for each."""

    hurry: float = 0.0  # 0 aims for the flag, and 1 for the deciding crossing
    least_last_laps: float = 0.0  # a long last stint brings the last stop inside a window


class Counts(NamedTuple):
    """Layer n holds plans of at least n stops or, with `spread`, of n − `spread` to n."""

    layers: int = 1
    spread: float | None = None

    def may_end(self, layer: NDArray[np.intp] | int) -> NDArray[np.bool_]:
        """Whether the stop at hand may be the last. Layers count from 0."""
        return np.asarray(np.less_equal(layer, self.spread or 0))

    def below(self, layer: int) -> int | None:
        """The layer after one more stop, if one is allowed."""
        if layer > 0:
            return layer - 1
        return 0 if self.spread is None else None


@dataclass(frozen=True)
class Layout:
    """All that a table depends on."""

    setup: Setup
    laps: int
    parts: int  # of a lap: more than 1 if the race may end between lines
    after: int
    variants: tuple[Variant, ...]
    counts: Counts
    nodes: int
    carries_energy: bool  # whether it can pay to arrive with more than the least


class Table:
    """`times` reads it."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.stints = stints_for(layout.setup)
        self.hurry = np.array([variant.hurry for variant in layout.variants])
        self.least_last_laps = np.array([variant.least_last_laps for variant in layout.variants])
        stop, pack = layout.setup.stop, layout.setup.pack
        if pack:
            self.kwh = np.full(layout.nodes, stop.least_arrival_kwh)
            self.battery_c = self._nodes = np.linspace(pack.coolant_c, pack.max_c, layout.nodes)
        else:
            most_kwh = max(min(stop.most_arrival_kwh, stop.full_kwh), stop.least_arrival_kwh + 1e-9)
            self.kwh = self._nodes = np.linspace(stop.least_arrival_kwh, most_kwh, layout.nodes)
            self.battery_c = np.zeros(layout.nodes)
        self.keeps_kwh = self.kwh if layout.carries_energy else self.kwh[:1]

    def times(self, layer: int, laps: Numbers, kwh: Numbers, battery_c: Numbers) -> Times:
        """From arrival at a stop with so many laps to go, with a last axis for the variants."""
        aims_s, ends_s = self._filled
        size, nodes = aims_s.shape[1:3]
        aims_s, ends_s = (each[layer].reshape(size * nodes, -1) for each in (aims_s, ends_s))
        laps = np.asarray(laps, dtype=float)
        step, step_share = _between(np.clip(laps * self.layout.parts, 0, size - 1), size)
        node, node_share = self._place(kwh, battery_c)
        at = step * nodes + node

        aim_s = _blend(aims_s, at, node_share)
        if step_share.any():
            further_s = _blend(aims_s, at + nodes, node_share)
            aim_s = (1 - step_share[..., None]) * aim_s + step_share[..., None] * further_s
        aim_s[(aim_s > POSSIBLE_S) | (laps <= 0)[..., None]] = np.inf
        ends = ends_s.take(at + (node_share > 0.5) + nodes * (step_share > 0.5), axis=0)
        tail_s, last_s = ends[..., 0::2], ends[..., 1::2]
        flag_s = aim_s + self.hurry * tail_s
        return Times(flag_s, flag_s - tail_s, flag_s - last_s)

    def _place(self, kwh: Numbers, battery_c: Numbers) -> tuple[NDArray[np.intp], Array]:
        nodes = self._nodes
        carried = battery_c if self.layout.setup.pack else kwh
        place = (np.asarray(carried) - nodes[0]) / (nodes[1] - nodes[0])
        return _between(np.clip(place, 0, len(nodes) - 1), len(nodes))

    @cached_property
    def _filled(self) -> tuple[Array, NDArray[np.float32]]:
        """By layer, distance, node and variant: the least flag time − hurry × tail, and beside
        it that plan's tail (from the deciding crossing to the flag) and its last cycle's time."""
        layout = self.layout
        arrivals = Arrivals(self.kwh[:, None], self.battery_c[:, None])
        at_a_stop = Stopped(self.stints, layout.setup.stop, arrivals)
        shape = layout.laps + 2, layout.nodes, layout.parts, layout.counts.layers, len(self.hurry)
        aims_s, ends_s = np.full(shape, NEVER_S), np.zeros((*shape, 2), np.float32)
        self._enter_last_stints(aims_s, ends_s)
        may_go_on = layout.counts.below(layout.counts.layers - 1) is not None
        if may_go_on and len(self.stints.between):
            self._work_back(at_a_stop.onward(slice(layout.laps), self.keeps_kwh), aims_s, ends_s)
        by_layer = layout.counts.layers, -1, layout.nodes, len(self.hurry)
        return (
            aims_s.transpose(3, 0, 2, 1, 4).reshape(by_layer).copy(),
            ends_s.transpose(3, 0, 2, 1, 4, 5).reshape(*by_layer, 2).copy(),
        )

    def _enter_last_stints(self, aims_s: Array, ends_s: NDArray[np.float32]) -> None:
        layout = self.layout
        reach = min(len(aims_s), math.ceil(self.stints.longest_last) + 1)
        laps = np.arange(reach)[:, None] + np.arange(layout.parts) / layout.parts
        laps = np.maximum(laps, SHORTEST_LAPS * (layout.parts > 1))[:, None, :, None]
        arrivals = Arrivals(self.kwh[:, None, None], self.battery_c[:, None, None])
        moves = Stopped(self.stints, layout.setup.stop, arrivals).last(laps, bool(self.hurry.any()))
        flag_s, deciding_s, _ = (
            np.minimum(each, NEVER_S) for each in moves.to_the_flag(layout.after)
        )
        tail_s = flag_s - deciding_s
        # The axes are laps, node, part, pace and variant.
        aim_s = flag_s[..., None] - self.hurry * tail_s[..., None]
        aim_s = np.where(laps[..., None] < self.least_last_laps, NEVER_S, aim_s)
        pace = aim_s.argmin(axis=3)
        ends = np.stack([np.take_along_axis(each, pace, 3) for each in (tail_s, flag_s)], axis=-1)
        layers = layout.counts.may_end(np.arange(layout.counts.layers))
        aims_s[:reach, :, :, layers] = aim_s.min(axis=3)[:, :, :, None]
        ends_s[:reach, :, :, layers] = ends[:, :, :, None]

    def _work_back(self, moves: Moves, aims_s: Array, ends_s: NDArray[np.float32]) -> None:
        """From the flag backward, a lap at a time, with every node, part, layer and variant."""
        counts, nodes = self.layout.counts, self.layout.nodes
        move_s = np.minimum(moves.price_s, NEVER_S)
        node, share = self._place(moves.end_kwh, moves.cycles.end_c)
        laps = moves.legs.laps.astype(np.intp)
        offset = np.broadcast_to(node - laps * nodes, move_s.shape)
        share = np.broadcast_to(share, move_s.shape)
        nearest = offset + (share > 0.5)
        flat_s = aims_s.reshape(len(aims_s) * nodes, -1)
        flat_ends_s = ends_s.reshape(*flat_s.shape, 2)

        # A column is a part, a layer and a variant. Each goes on to that of the layer below.
        columns = np.arange(flat_s.shape[1]).reshape(aims_s.shape[2:])
        onward = columns[:, [counts.below(layer) or 0 for layer in range(counts.layers)]].ravel()
        closed_s = np.zeros(columns.shape)
        closed_s[:, 0] = NEVER_S if counts.below(0) is None else 0.0
        each_node = np.arange(nodes)[:, None]
        for to_go in range(1, len(aims_s)):
            here, fit = to_go * nodes, slice(int(laps.searchsorted(to_go, side="right")))
            total_s = _blend(flat_s, here + offset[:, fit], share[:, fit])
            total_s += move_s[:, fit, None]
            move = total_s.argmin(axis=1)[:, onward]
            best_s = total_s[each_node, move, onward] + closed_s.ravel()
            better = best_s < flat_s[here : here + nodes]
            np.copyto(flat_s[here : here + nodes], best_s, where=better)
            ends = flat_ends_s[here + nearest[each_node, move], onward]
            np.copyto(flat_ends_s[here : here + nodes], ends, where=better[..., None])


def _between(place: Array, size: int) -> tuple[NDArray[np.intp], Array]:
    """The point of a grid below each place, and the share of the way to the next."""
    low = np.minimum((place + ON_A_NODE).astype(np.intp), size - 2)
    share = place - low
    return low, np.where(share < ON_A_NODE, 0.0, np.where(share > 1 - ON_A_NODE, 1.0, share))


def _blend(rows_s: Array, at: NDArray[np.intp], share: Array) -> Array:
    """Each row `at`, moved by its share toward the next."""
    low_s: Array = rows_s.take(at, axis=0)
    if share.any():
        low_s *= 1 - share[..., None]
        low_s += share[..., None] * rows_s.take(at + 1, axis=0)
    return low_s


@lru_cache(maxsize=TABLES_KEPT)
def table_for(layout: Layout) -> Table:
    return Table(layout)
