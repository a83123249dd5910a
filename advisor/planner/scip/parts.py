"""The parts of which every plan of a problem is made, each priced when it is first needed."""

from collections.abc import Callable
from functools import cached_property, lru_cache

from advisor.model.plan import Plan
from advisor.model.problem import Setup
from advisor.planner.cycles import SETUPS_KEPT
from advisor.planner.scip import lengths
from advisor.planner.scip.prices import EnergyPrices, Price, Priced, worth_trying

Known = dict[tuple[object, ...], Priced]


@lru_cache(maxsize=SETUPS_KEPT)
def _shared(setup: Setup, prices: tuple[Price, ...], top_kwh: float) -> tuple[EnergyPrices, Known]:
    """What depends on the rules and not on the moment, and so serves many laps."""
    return EnergyPrices(setup.stop, prices, top_kwh), {}


class Parts:
    """`like` is any plan of the problem. It suggests the prices."""

    def __init__(self, like: Plan) -> None:
        self.problem = problem = like.problem
        top_kwh = max(problem.setup.stop.full_kwh, problem.next_stop.full_kwh, problem.held_kwh)
        self.prices, self._shared = _shared(problem.setup, worth_trying(like), top_kwh)
        self.pits = lengths.to_the_box(problem)
        self._own: Known = {}

    @cached_property
    def opening(self) -> Priced:
        """The current stint, with the next stop."""
        return self.prices.opening(self.problem, self.pits)

    def between(self, number: int) -> Priced:
        """A later stint that ends in the box."""

        def priced(start_kwh: float) -> Priced:
            return self.prices.between(lengths.later(self.problem, number, "box", start_kwh))

        return self._known(number, priced)

    def closing(self, number: int, whole: bool, before_flag: int) -> Priced:
        """The last stint, as far as the crossing so many laps before the flag."""

        def priced(start_kwh: float) -> Priced:
            last = lengths.later(self.problem, number, "flag", start_kwh, whole)
            return self.prices.closing(self.problem, last, before_flag)

        return self._known(number, priced, whole, before_flag)

    def _known(self, number: int, priced: Callable[[float], Priced], *key: object) -> Priced:
        start_kwh = self.start_kwh(number)
        known = self._shared if start_kwh == self.problem.setup.stop.full_kwh else self._own
        if (start_kwh, *key) not in known:
            known[start_kwh, *key] = priced(start_kwh)
        return known[start_kwh, *key]

    def start_kwh(self, number: int) -> float:
        """The most that the car can have as it starts this stint."""
        return self._second_kwh if number == 1 else self.problem.setup.stop.full_kwh

    @cached_property
    def _second_kwh(self) -> float:
        problem, pits = self.problem, self.pits
        held_kwh = problem.held_kwh - problem.slow_field.used_kwh(pits.slow_laps)
        return float(problem.next_stop.leave_range_kwh(held_kwh - pits.green.least_kwh)[1].max())

    def furthest(self, stops: float) -> float:
        """Well past the end of any plan of so many stops."""
        problem = self.problem
        most_kwh = max(problem.held_kwh, problem.setup.stop.full_kwh, problem.next_stop.full_kwh)
        laps = most_kwh / problem.setup.stint.cone_map.min_kwh_per_lap + 2
        return problem.reach("box") + stops * laps
