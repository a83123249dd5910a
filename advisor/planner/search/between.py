"""Reading a table between the points of its grid."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array

ON_A_POINT = 1e-5  # of the step between points

Indices: TypeAlias = NDArray[np.intp]


class Between(NamedTuple):
    """Many places, each a `share` of the way from point `low` to point `high`.

    A place on a point lies halfway from that point to itself, so that no inf is ever weighted by
    zero. If they all do, `share` is None.
    """

    low: Indices
    high: Indices
    share: Array | None

    @classmethod
    def of(cls, place: Array) -> "Between":
        """From places counted in steps, all within the grid."""
        low = (place + ON_A_POINT).astype(np.intp)
        share = place - low
        is_off = share >= ON_A_POINT
        if not is_off.any():
            return cls(low, low, None)
        return cls(low, low + is_off, np.where(is_off, share, 0.5))

    @property
    def nearest(self) -> Indices:
        return self.low if self.share is None else np.where(self.share > 0.5, self.high, self.low)

    def shifted(self, count: int, by: Indices) -> "Between":
        """The first so many along the last axis, each moved by a number of points."""
        share = None if self.share is None else self.share[..., :count]
        return Between(self.low[..., :count] + by, self.high[..., :count] + by, share)

    def read(self, values_at: Callable[[Indices], Array]) -> Array:
        """In a straight line. `values_at` must give a new array."""
        values = values_at(self.low)
        if self.share is not None:
            high = values_at(self.high)
            values *= 1 - self.share
            high *= self.share
            values += high
        return values
