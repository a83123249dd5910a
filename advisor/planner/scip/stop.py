"""A stop in the program: max(least, service + H(leaving) − H(arriving))."""

import math

import numpy as np

from advisor.conemap import Array
from advisor.model.charger import Charger
from advisor.model.limits import StopLimits
from advisor.planner.legs import ALLOWANCE
from advisor.planner.scip.program import Program, Slider, Term, lines


class Level:
    """The energy in the battery at some moment, and the range in which it must lie."""

    def __init__(self, program: Program, least_kwh: float, most_kwh: float) -> None:
        self._program = program
        self.least_kwh, self.most_kwh = least_kwh, max(least_kwh, most_kwh)
        self.kwh = program.variable(least_kwh, self.most_kwh)
        self._points: dict[Charger, Slider] = {}
        self._floors: dict[bytes, Term] = {}

    def corners(self, charger: Charger) -> tuple[Array, Array]:
        """The energies within range at which H bends, and H at each."""
        return charger.pieces(self.least_kwh, self.most_kwh)

    def read(self, charger: Charger, column: Array) -> Term:
        """Exactly, a function of it with these values at the `corners`. Each takes a binary."""
        corners_kwh, _ = self.corners(charger)
        if len(corners_kwh) == 2:
            return lines(corners_kwh, column, self.kwh)[0]
        if charger not in self._points:
            point = Slider(self._program, len(corners_kwh), between=True)
            self._program.require(self.kwh == point.read(corners_kwh))
            self._points[charger] = point
        return self._points[charger].read(column)

    def read_at_least(self, charger: Charger, column: Array) -> Term:
        """No less than such a function, which needs no binary if the power never rises."""
        corners_kwh, _ = self.corners(charger)
        if len(corners_kwh) == 2 or not charger.is_convex(self.least_kwh, self.most_kwh):
            return self.read(charger, column)
        if (key := column.tobytes()) not in self._floors:
            self._floors[key] = self._program.at_least(*lines(corners_kwh, column, self.kwh))
        return self._floors[key]

    def clock_s(self, charger: Charger) -> Term:
        """H of it."""
        return self.read(charger, self.corners(charger)[1])

    def clock_at_least_s(self, charger: Charger) -> Term:
        return self.read_at_least(charger, self.corners(charger)[1])


def add_fall(program: Program, charger: Charger, start: Level, end: Level) -> None:
    """Over a stint, H falls by at least the time for its energy on the quickest stretches.
    That cuts off no solution, and spares SCIP most of its branching on the curve's corners."""
    if len(end.corners(charger)[0]) == 2:
        return
    at_best = charger.at_best(end.least_kwh, start.most_kwh)
    used_kwh = np.subtract(at_best.kwh, end.least_kwh)
    fall_s = program.equal_to(start.clock_at_least_s(charger) - end.clock_s(charger))
    least_s = lines(used_kwh, np.array(at_best.seconds), start.kwh - end.kwh)
    program.require(*(fall_s >= line for line in least_s))


def arriving(program: Program, stop: StopLimits, most_kwh: float) -> Level:
    """The level at which a car with no more than `most_kwh` may come to this stop."""
    least_kwh = stop.least_arrival_kwh - 2 * ALLOWANCE * stop.full_kwh
    return Level(program, least_kwh, min(most_kwh, stop.most_arrival_kwh))


class ProgramStop:
    """`needed_kwh` is the least that the stint after it can do with. A cap on the energy added
    that depends on the pit lap comes as `cap_kwh`."""

    def __init__(
        self,
        program: Program,
        limits: StopLimits,
        arrival: Level,
        needed_kwh: float,
        cap_kwh: Term | None = None,
    ) -> None:
        allowance_kwh = 2 * ALLOWANCE * limits.full_kwh
        top_kwh = min(
            max(limits.full_kwh, arrival.most_kwh), arrival.most_kwh + limits.most_added_kwh
        )
        self.arrival = arrival
        self.leave = leave = Level(program, min(needed_kwh, top_kwh), top_kwh + allowance_kwh)
        added_kwh = leave.kwh - arrival.kwh
        program.keep(
            added_kwh, limits.least_added_kwh - allowance_kwh, limits.most_added_kwh + allowance_kwh
        )
        if cap_kwh is not None:
            program.require(added_kwh <= cap_kwh + allowance_kwh)
        if limits.to_kwh is not None:
            program.keep(leave.kwh, limits.to_kwh, limits.to_kwh + allowance_kwh)
        if (over_kwh := arrival.most_kwh - limits.full_kwh) > allowance_kwh:
            # A car may arrive fuller than it may be charged, and then takes nothing.
            skipped = program.variable(0, 1, "B")
            program.require(
                leave.kwh <= limits.full_kwh + allowance_kwh + over_kwh * skipped,
                added_kwh <= (top_kwh - arrival.least_kwh) * (1 - skipped),
            )

        self.charge_s: Term = 0.0
        if not limits.swaps:
            self.charge_s = leave.clock_at_least_s(limits.charger) - arrival.clock_s(limits.charger)
            program.keep(
                self.charge_s, most=math.inf if limits.for_s is None else limits.for_s + 1e-4
            )
        self.time_s = limits.service_s + program.at_least(
            self.charge_s, least=max(limits.free_s, 0.0)
        )
