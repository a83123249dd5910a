"""What the crew was told to do at one crossing of the line. It may have kept to any of it."""

from dataclasses import dataclass, replace
from typing import Self

from advisor.race.state import Call


@dataclass(frozen=True, slots=True)
class LineCalls:
    """Each is None if no such stop was called."""

    foreseen: Call | None = None  # by the plan that had a stop at the line before, too
    shortest: Call | None = None  # of all that were heard on the way
    standing: Call | None = None  # as the car got there
    moot: Call | None = None  # made only in case the stop before was missed, which it was not

    def hearing(self, call: Call | None) -> Self:
        """With one more that was made on the way."""
        is_shorter = call and (self.shortest is None or call.stop_s < self.shortest.stop_s)
        return replace(self, shortest=call) if is_shorter else self

    def after_all(self, is_needless: bool) -> Self:
        """The stop at the line before was made after all. The crew will then have kept to the plan
        that called it, unless the car is short enough to need the standing call too."""
        if self.foreseen:
            return replace(self, standing=self.foreseen)
        return replace(self, standing=None, moot=self.standing) if is_needless else self
