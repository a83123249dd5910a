"""The charger's real power, and where the pack ends a charge by itself.

Each stop counts once, however many stretches of it were measured. A stop far from the usual
power is taken for a fault, unless the next one agrees with it.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from advisor.learning.knowledge import stepped

STOPS_KEPT = 6
LEAST_SHARE, MOST_SHARE = 0.05, 3.0  # beyond these it is a wrong reading, and no charge
FIRST_SPREAD = 0.35  # the config is only a claim, so the first stop may be this far from it
USUAL_SPREAD = 0.12
SHARE_STEP, STEADY_SHARE = 0.0025, 0.004
SURE_FULL_SOE = 0.9  # a charge that ends under this may have tripped, so it must happen twice
SAME_SOE = 0.01


@dataclass
class MeteredCharge:
    """The steady charging of one stop."""

    in_lap: int
    configured_s: float = 0.0  # what it would have taken by the config
    real_s: float = 0.0

    @property
    def share(self) -> float:
        return self.configured_s / self.real_s


@dataclass
class ChargerEstimator:
    """`share` is the power to plan with, over the config's."""

    charges: list[MeteredCharge] = field(default_factory=list)
    share: float | None = None
    full_soe: float | None = None
    last_end: tuple[int, float] | None = None  # in-lap and SoE of a charge that ended by itself

    def predict_s(self, configured_s: float) -> float:
        """How long a charge takes, given its time by the config."""
        return configured_s / (self.share or 1.0)

    def update(self, in_lap: int, configured_s: float, real_s: float) -> None:
        """Take a stretch of steady charging."""
        if not _is_plausible(configured_s, real_s):
            return
        if not self.charges or self.charges[-1].in_lap != in_lap:
            self.charges = [*self.charges, MeteredCharge(in_lap)][-STOPS_KEPT:]
        charge = self.charges[-1]
        charge.configured_s += configured_s
        charge.real_s += real_s
        if usual := self._usual():
            self._take(usual)

    def restart(self, in_lap: int, configured_s: float, real_s: float) -> bool:
        """Believe this stretch alone, as the charger is known to have changed. False if it is
        not plausible."""
        if not _is_plausible(configured_s, real_s):
            return False
        self.charges = [MeteredCharge(in_lap, configured_s, real_s)]
        self._take(self.charges)
        return True

    def see_leaving(self) -> None:
        """A first stop far from the config stays a fault while it lasts, so that its warning
        does. Once it is over, it is all the evidence that there is."""
        if self.share is None and self.charges:
            self._take(self.charges[-1:])

    def was_odd(self, in_lap: int) -> bool:
        """Whether this stop charged at other than the usual power."""
        return any(
            not _agree(charge.share, self.share or 1.0)
            for charge in self.charges
            if charge.in_lap == in_lap
        )

    def see_end(self, in_lap: int, soe: float) -> None:
        """The pack has ended a charge by itself."""
        last_lap, last_soe = self.last_end or (in_lap, math.inf)
        if soe >= SURE_FULL_SOE or (last_lap != in_lap and abs(soe - last_soe) <= SAME_SOE):
            self.full_soe = math.floor(soe * 1000 + 1e-6) / 1000
        if self.last_end is None or last_lap != in_lap:
            self.last_end = in_lap, soe

    def see_level(self, soe: float) -> None:
        """A pack that holds more was not full."""
        if self.full_soe is not None and soe > self.full_soe + SAME_SOE / 2:
            self.full_soe = self.last_end = None

    def _usual(self) -> list[MeteredCharge]:
        """The latest stop that the one before bears out, and all that agree with it."""
        shares = [charge.share for charge in self.charges]
        pairs = [later for earlier, later in pairwise(shares) if _agree(earlier, later)]
        nearest = min(shares, key=lambda share: abs(math.log(share)))
        if not pairs and abs(nearest - 1) > FIRST_SPREAD:
            return []
        usual = pairs[-1] if pairs else nearest
        return [charge for charge in self.charges if _agree(charge.share, usual)]

    def _take(self, charges: list[MeteredCharge]) -> None:
        share = sum(each.configured_s for each in charges) / sum(each.real_s for each in charges)
        if self.share is None or abs(share / self.share - 1) > STEADY_SHARE:
            self.share = stepped(share, SHARE_STEP)


def _is_plausible(configured_s: float, real_s: float) -> bool:
    return real_s > 0 and LEAST_SHARE < configured_s / real_s < MOST_SHARE


def _agree(share: float, other: float) -> bool:
    """Whether two powers are the same charger in the same health."""
    return abs(math.log(share / other)) <= USUAL_SPREAD
