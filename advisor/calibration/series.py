"""A logged quantity, and a logged state, against time."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Generic, Self, TypeVar

import numpy as np
from scipy.ndimage import median_filter

from advisor.conemap import Array

FAST_S = 2.0  # readings this close together are enough to outvote a spike
SPIKE_FILTER = 5
LEAST_FOR_A_LINE = 4
MAD_TO_SIGMA = 1.4826

State = TypeVar("State")


@dataclass(frozen=True, eq=False)
class Series:
    """Readings of one number, in order of time."""

    times_s: Array
    values: Array

    def __len__(self) -> int:
        return len(self.times_s)

    @cached_property
    def step_s(self) -> float:
        """The usual time between two readings."""
        return float(np.median(np.diff(self.times_s))) if len(self) > 1 else np.inf

    @cached_property
    def noise(self) -> float:
        """The scatter of one reading. Only a fast feed shows it."""
        if self.step_s > FAST_S or len(self) < SPIKE_FILTER:
            return 0.0
        return float(MAD_TO_SIGMA * np.median(np.abs(np.diff(self.values, 2))) / np.sqrt(6))

    def without_spikes(self) -> Self:
        """The series with each spike replaced by the median of its neighbours."""
        if self.step_s > FAST_S:
            return self
        usual = median_filter(self.values, SPIKE_FILTER, mode="nearest")
        is_spike = np.abs(self.values - usual) > 5 * self.noise
        return type(self)(self.times_s, np.where(is_spike, usual, self.values))

    def between(self, from_s: float, to_s: float) -> Self:
        """The readings at and between two times."""
        rows = slice(self.times_s.searchsorted(from_s), self.times_s.searchsorted(to_s, "right"))
        return type(self)(self.times_s[rows], self.values[rows])

    def at(self, time_s: float, before_s: float, after_s: float) -> float:
        """The value at a time, from a line through the readings that are so near on each side."""
        near = self.between(time_s - before_s, time_s + after_s)
        if len(near) < LEAST_FOR_A_LINE or np.ptp(near.times_s) == 0:
            return float(np.interp(time_s, self.times_s, self.values))
        return float(np.polyfit(near.times_s - time_s, near.values, 1)[1])


@dataclass
class StateChanges(Generic[State]):
    """The times at which a state was first seen to have a new value."""

    times_s: list[float] = field(default_factory=list)
    states: list[State] = field(default_factory=list)

    def see(self, time_s: float, state: State | None) -> None:
        """Take one reading of the state. None is no news."""
        if state is not None and self.states[-1:] != [state]:
            self.times_s.append(time_s)
            self.states.append(state)

    def during(self, from_s: float, to_s: float) -> list[State]:
        """Each value that the state had from one time until just before another."""
        first = max(bisect_right(self.times_s, from_s) - 1, 0)
        return self.states[first : bisect_left(self.times_s, to_s)]

    def spans(self, end_s: float) -> list[tuple[float, float]]:
        """When the state was true, in a log that ends at `end_s`."""
        edges_s = pairwise([*self.times_s, end_s])
        return [span for span, state in zip(edges_s, self.states, strict=True) if state]
