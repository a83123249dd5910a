"""The chance in a drawn world."""

import math
import random
from collections.abc import Collection


class Stream(random.Random):
    """Random numbers, with the draws that a world needs."""

    def spread(self, low: float, high: float) -> float:
        """Evenly in its logarithm, so that each order of size is as likely."""
        return math.exp(self.uniform(math.log(low), math.log(high)))


class Dice:
    """Each trait has a stream of its own, so a world with one left out is otherwise the same."""

    def __init__(self, seed: int, without: Collection[str] = ()) -> None:
        self.seed = seed
        self.traits: list[str] = []
        self.faults: list[str] = []
        self._without = without

    def stream(self, name: str) -> Stream:
        """For figures that every world has."""
        return Stream(f"{self.seed}/{name}")

    def trait(self, name: str, chance: float) -> Stream | None:
        """The stream for its figures, if this world has the trait."""
        stream = self.stream(name)
        if stream.random() >= chance or name in self._without:
            return None
        self.traits.append(name)
        return stream

    def fault(self, name: str, chance: float) -> Stream | None:
        """A trait that may rightly raise a warning."""
        stream = self.trait(name, chance)
        if stream:
            self.faults.append(name)
        return stream
