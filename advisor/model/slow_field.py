"""A caution as the planner sees it: the field is slow for a while."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from advisor.conemap import Array


class Spell(NamedTuple):
    """The time still to run under one flag, and a lap under it."""

    left_s: float
    lap_s: float
    lap_kwh: float


@dataclass(frozen=True)
class SlowField:
    """The current stint runs at each spell's pace and energy in turn, and then under green.

    If they outlast the next stop, each second of them spent on track costs `loss_share` of a
    second. With no spells, the race is green.
    """

    spells: tuple[Spell, ...] = ()
    loss_share: float = 0.0
    end_risk: float = 0.0  # the chance, on each lap, that the flag now out ends sooner

    def __bool__(self) -> bool:
        return self.left_s > 0

    @cached_property
    def left_s(self) -> float:
        return sum(spell.left_s for spell in self.spells)

    @cached_property
    def laps(self) -> float:
        """How far the car gets before the green."""
        return sum(spell.left_s / spell.lap_s for spell in self.spells)

    def time_s(self, laps: ArrayLike) -> Array:
        """For so many laps, or for those of them that are slow."""
        return self._along(laps, self._totals[1])

    def used_kwh(self, laps: ArrayLike) -> Array:
        """Likewise."""
        return self._along(laps, self._totals[2])

    def laps_in(self, time_s: float) -> float:
        return float(np.interp(time_s, self._totals[1], self._totals[0]))

    def delay_s(self, leave_s: ArrayLike) -> Array:
        """What the rest of it costs a car that leaves the box at this time."""
        return self.loss_share * np.maximum(np.subtract(self.left_s, leave_s), 0.0)

    def until(self, time_s: float) -> Self:
        """Cut short at the end of the race."""
        spells = []
        for spell in self.spells:
            if time_s > 0:
                spells.append(spell._replace(left_s=min(spell.left_s, time_s)))
            time_s -= spell.left_s
        return replace(self, spells=tuple(spells))

    @cached_property
    def _totals(self) -> Array:
        """Laps, time and energy from now to the end of each spell."""
        each = [(s.left_s / s.lap_s, s.left_s, s.left_s / s.lap_s * s.lap_kwh) for s in self.spells]
        return np.cumsum([(0.0, 0.0, 0.0), *each], axis=0).T

    def _along(self, laps: ArrayLike, totals: Array) -> Array:
        return np.asarray(np.interp(np.asarray(laps, dtype=float), self._totals[0], totals))
