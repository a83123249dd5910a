"""The dynamic program: the least time to the flag from arrival at a stop.

    V(d, x, n) = min( last(d, x),  min over moves of  time + V(d − laps, x', n − 1) )

d is the laps to go, n counts the stops that the rules still ask for or allow, and x is what the
car carries into the stop: its energy, or with a pack its temperature. A table depends on the
rules and not on the moment, so one serves many laps.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array
from advisor.conemap.cones import Numbers
from advisor.model.plan import Run
from advisor.model.problem import Setup
from advisor.planner.current import Arrivals
from advisor.planner.cycles import stints_for
from advisor.planner.search.between import Between
from advisor.planner.search.moves import Stopped, Times, every_few

POSSIBLE_S = 1e8  # longer than any race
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


class Step(NamedTuple):
    """What a plan does from a stop: a run and the arrival after it, or with no run its last."""

    run: Run | None
    arrival: Arrivals


@dataclass(frozen=True)
class Layout:
    """All that a table depends on."""

    setup: Setup
    laps: int
    parts: int  # of a lap: more than 1 if the race may end between lines
    after: int
    has_window: bool  # whether the time of the last stop matters
    variants: tuple[Variant, ...]
    counts: Counts
    nodes: int
    carries_energy: bool  # whether it can pay to arrive with more than the least
    length_step: int = 1  # between the lengths of stint that are tried


class ToGoTable:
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
        self.steps: dict[object, Step] = {}  # of plans that have been traced through it

    def place(self, kwh: Numbers, battery_c: Numbers) -> Between:
        """Where arrivals lie among the nodes."""
        nodes = self._nodes
        carried = battery_c if self.layout.setup.pack else kwh
        place = (np.asarray(carried) - nodes[0]) / (nodes[1] - nodes[0])
        return Between.of(np.minimum(np.maximum(place, 0), len(nodes) - 1))

    def times(self, layer: int, laps: Numbers, node: Between, begun_s: Numbers = 0.0) -> Times:
        """For arrival at a stop at `begun_s` with so many laps to go. The arguments broadcast,
        and a last axis is added for the variants."""
        cells_s, nodes = self._filled[layer], self.layout.nodes
        never = cells_s.shape[-1] // nodes - 1
        steps = np.minimum(np.multiply(laps, self.layout.parts), never - 1)
        step = Between.of(np.where(steps > 0, steps, never))
        times_s = step.read(
            lambda row: node.read(lambda column: cells_s.take(row * nodes + column, axis=-1))
        )
        times_s += begun_s
        # The variants stay first in memory: NumPy is slow along a short last axis.
        times_s = times_s.transpose(0, *range(2, times_s.ndim), 1)
        return Times(times_s[0], times_s[int(self.layout.after > 0)], times_s[-1])

    @cached_property
    def _filled(self) -> Array:
        """By layer, time, variant and cell. A cell is a distance and a node, and the last distance
        has no plan. The times are those of `Times` that the layout has a use for."""
        layout = self.layout
        columns = layout.counts.layers, len(self.hurry), layout.parts
        aims_s = np.full((*columns, layout.laps + 2, layout.nodes), np.inf)
        # Beside each least aim, that plan's time from the deciding crossing to the flag (its
        # tail), and from the last stop. The aim is the flag time − hurry × tail.
        ends_s = np.zeros((1 + layout.has_window, *aims_s.shape))
        self._enter_last_stints(aims_s, ends_s)
        if layout.counts.below(layout.counts.layers - 1) is not None and len(self.stints.between):
            self._work_back(aims_s, ends_s)

        aims_s += self.hurry[:, None, None, None] * ends_s[0]
        before_flag_s = [0.0, *ends_s[int(not layout.after) :]]
        shape = layout.counts.layers, len(before_flag_s), len(self.hurry), layout.laps + 3
        cells_s = np.full((*shape, layout.parts, layout.nodes), np.inf)
        for time, before_s in enumerate(before_flag_s):
            cells_s[:, time, :, :-1] = (aims_s - before_s).swapaxes(2, 3)
        return cells_s.reshape(*shape[:3], -1)

    def _enter_last_stints(self, aims_s: Array, ends_s: Array) -> None:
        layout = self.layout
        reach = min(layout.laps + 2, math.ceil(self.stints.longest_last) + 1)
        laps = np.arange(reach) + np.arange(layout.parts)[:, None] / layout.parts
        laps = np.maximum(laps, SHORTEST_LAPS * (layout.parts > 1))[..., None, None]
        moves = self._at_each_node.last(laps, may_hurry=bool(self.hurry.any()))
        flag_s, deciding_s, _ = moves.to_the_flag(layout.after)
        tail_s = np.subtract(flag_s, deciding_s, out=np.zeros_like(flag_s), where=flag_s < np.inf)
        layers = layout.counts.may_end(np.arange(layout.counts.layers))
        for number, variant in enumerate(layout.variants):
            # The axes are part, laps, node and pace.
            aim_s = np.where(
                laps < variant.least_last_laps, np.inf, flag_s - variant.hurry * tail_s
            )
            best = (*np.indices(aim_s.shape[:-1], sparse=True), aim_s.argmin(axis=-1))
            aims_s[layers, number, :, :reach] = aim_s[best]
            for table_s, end_s in zip(ends_s, (tail_s, flag_s), strict=False):
                table_s[layers, number, :, :reach] = np.where(aim_s[best] < np.inf, end_s[best], 0)

    def _work_back(self, aims_s: Array, ends_s: Array) -> None:
        """From the flag backward, a lap at a time, with every layer, variant, part and node."""
        layout, counts, nodes = self.layout, self.layout.counts, self.layout.nodes
        lengths = every_few(min(len(self.stints.between), layout.laps), layout.length_step)
        moves = self._at_each_node.onward(lengths, self.keeps_kwh)
        possible = np.isfinite(moves.price_s).any(axis=0)
        move_s, laps = moves.price_s[:, possible], moves.legs.laps[possible].astype(np.intp)
        ending = moves.end_kwh, moves.cycles.end_c
        node = self.place(*(np.broadcast_to(x, moves.price_s.shape)[:, possible] for x in ending))

        # A column is a layer, a variant and a part. Each goes on to that of the layer below.
        flat_s = aims_s.reshape(-1, (layout.laps + 2) * nodes)
        flat_ends_s = ends_s.reshape(len(ends_s), *flat_s.shape)
        per_layer = len(flat_s) // counts.layers
        first = per_layer if counts.below(0) is None else 0
        onward = np.arange(first, len(flat_s))
        onward = np.where(onward < per_layer, onward, onward - per_layer)
        below_s = flat_s[: onward[-1] + 1]
        each_column, each_node = onward[:, None], np.arange(nodes)
        needs_ends = layout.after or layout.has_window
        fitting = -1
        for to_go in range(int(laps.min(initial=layout.laps + 2)), layout.laps + 2):
            if fitting < len(laps):
                fitting = int(laps.searchsorted(to_go, side="right"))
                cell = node.shifted(fitting, -laps[:fitting] * nodes)
                nearest, fitting_s = cell.nearest, move_s[:, :fitting]
            start = to_go * nodes
            total_s = cell.read(partial(_cells, below_s, start))
            total_s += fitting_s
            move = total_s.argmin(axis=2)[onward]
            best_s = total_s[each_column, each_node, move]
            here = slice(first, None), slice(start, start + nodes)
            better = best_s < flat_s[here]
            np.copyto(flat_s[here], best_s, where=better)
            if needs_ends:
                ends = flat_ends_s[:, each_column, start + nearest[each_node, move]]
                np.copyto(flat_ends_s[:, *here], ends, where=better)

    @property
    def _at_each_node(self) -> Stopped:
        arrivals = Arrivals(self.kwh[:, None], self.battery_c[:, None])
        return Stopped(self.stints, self.layout.setup.stop, arrivals)


def _cells(columns_s: Array, start: int, offsets: NDArray[np.intp]) -> Array:
    return columns_s.take(start + offsets, axis=1)


@lru_cache(maxsize=TABLES_KEPT)
def table_for(layout: Layout) -> ToGoTable:
    """The same one for as long as the layout is in use."""
    return ToGoTable(layout)
