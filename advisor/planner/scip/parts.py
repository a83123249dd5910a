"""The parts of which every plan of a problem is made, each priced when it is first needed."""

from functools import cached_property

from advisor.model.plan import Plan
from advisor.planner.scip import lengths
from advisor.planner.scip.prices import Priced, Prices


class Parts:
    def __init__(self, like: Plan) -> None:
        self.problem = like.problem
        self.prices = Prices(like)
        self.pits = lengths.to_the_box(like.problem)
        self._closings: dict[tuple[float, bool, int], Priced] = {}

    @cached_property
    def opening(self) -> Priced:
        """The current stint, with the next stop."""
        return self.prices.opening(self.problem, self.pits)

    @cached_property
    def second(self) -> Priced:
        """The stint after that, if another stop follows."""
        if self.start_kwh(1) == self.start_kwh(2):
            return self.middle
        return self.prices.between(lengths.later(self.problem, 1, "box", self.start_kwh(1)))

    @cached_property
    def middle(self) -> Priced:
        """Any later one but the last."""
        return self.prices.between(lengths.later(self.problem, 2, "box", self.start_kwh(2)))

    def closing(self, number: int, whole: bool, before_flag: int) -> Priced:
        """The last stint, as far as the crossing so many laps before the flag."""
        key = self.start_kwh(number), whole, before_flag
        if key not in self._closings:
            last = lengths.later(self.problem, number, "flag", key[0], whole)
            self._closings[key] = self.prices.closing(self.problem, last, before_flag)
        return self._closings[key]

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
