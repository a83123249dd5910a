"""The rest of the race as a mixed-integer second-order cone program: stint, stop, stint, ..."""

from dataclasses import replace

import numpy as np

from advisor.model.check import SLACK_S
from advisor.model.plan import Plan, Run, play
from advisor.planner.legs import ALLOWANCE
from advisor.planner.scip.goal import Goal
from advisor.planner.scip.lengths import Lengths
from advisor.planner.scip.middle import Middle
from advisor.planner.scip.prices import EnergyPrices, Priced
from advisor.planner.scip.program import Program, Term
from advisor.planner.scip.stint import ROUNDING_S, ProgramStint
from advisor.planner.scip.stop import Level, ProgramStop, add_fall, arriving


class Chain:
    """Built from the car forwards. `laps` and `time_s` are where and when it has got to.

    `best` is the plan to beat. It says only where tangents are likely to help.
    """

    def __init__(self, program: Program, best: Plan, lean: bool) -> None:
        self.program, self.problem = program, best.problem
        self._best, self._lean = best, lean
        self.stints: list[ProgramStint] = []
        self.stops: list[ProgramStop] = []
        self.level = Level(program, self.problem.held_kwh, self.problem.held_kwh)
        self.laps: Term = 0.0
        self.time_s: Term = 0.0
        self.cost_s: Term = 0.0
        self._middle: Middle | None = None
        self._rough_deadline_s = np.inf

    def add(self, lengths: Lengths) -> None:
        """A stint, with the stop before it."""
        program, problem, number = self.program, self.problem, len(self.stints)
        lengths = replace(lengths, number=number)
        last = lengths.green.kind[1] == "flag"
        stint = ProgramStint(program, problem, lengths, self._like(number, last), self._lean)
        next_stop = problem.stop(number + 1)
        if self._middle:
            self._pass_middle(self._middle, stint.least_kwh)
        elif number:
            if last and (number > 1 or not problem.in_box):
                program.keep(self.time_s, most=problem.closes_s + ROUNDING_S)
            self._add_stop(stint.least_kwh + (0.0 if last else next_stop.least_arrival_kwh))
        start, most_kwh = self.level, self.level.most_kwh - stint.least_kwh
        if last:
            least_kwh = 0.0 if number else problem.least_flag_kwh
            self.level = Level(program, least_kwh - 2 * ALLOWANCE * next_stop.full_kwh, most_kwh)
        elif number or not problem.in_box:
            self.level = arriving(program, next_stop, most_kwh)
        if self.level is not start:
            program.require(self.level.kwh == start.kwh - stint.used_kwh)
        if number and not last and not next_stop.swaps:
            add_fall(program, next_stop.charger, start, self.level)
        self.stints.append(stint)
        self.laps = self.laps + stint.laps
        self.time_s = self.time_s + stint.drive_s

    def _add_stop(self, needed_kwh: float) -> None:
        program, problem, number = self.program, self.problem, len(self.stints)
        limits, field, cap_kwh = problem.stop(number), problem.slow_field, None
        if number == 1 and problem.pits.caps_kwh:
            current = self.stints[0]
            caps_kwh = [problem.pits.cap_kwh(round(pit)) for pit in current.lengths.laps]
            cap_kwh = current.choice.read(
                np.minimum(caps_kwh, limits.full_kwh - self.level.least_kwh)
            )
        stop = ProgramStop(program, limits, self.level, needed_kwh, cap_kwh)
        self.stops.append(stop)
        self.level, self.time_s = stop.leave, self.time_s + stop.time_s
        if number == 1 and field:
            slow_s = program.at_least(field.left_s - self.time_s, least=0)
            self.time_s = self.time_s + field.loss_share * slow_s

    def add_middle(
        self, priced: Priced, prices: EnergyPrices, least_stops: int, most_stops: int
    ) -> None:
        """The stints that come before the last in a plan of so many stops, as counts."""
        how_many = least_stops - len(self.stints), most_stops - len(self.stints)
        stop = self.problem.setup.stop
        self._middle = Middle(self.program, stop, prices, priced, self.level, how_many)

    def _pass_middle(self, middle: Middle, needed_kwh: float) -> None:
        program, problem = self.program, self.problem
        if problem.closes_s < np.inf:
            program.keep(self.time_s + middle.arrival_s(), most=problem.closes_s + ROUNDING_S)
        self.level = Level(program, needed_kwh, problem.setup.stop.full_kwh * (1 + 2 * ALLOWANCE))
        self.laps, self.time_s = self.laps + middle.laps, self.time_s + middle.leave_s(self.level)

    def finish(self, goal: Goal) -> None:
        """The stint last added ends the race."""
        program, last = self.program, self.stints[-1]
        program.keep(self.laps, goal.least_laps, goal.most_laps)
        if goal.deadline_s < np.inf:
            # Between plans of one distance, the deadline seldom decides.
            roughly = self._lean and not goal.lap_s
            into_s = last.crossing_s(self.problem.finish.after, roughly)
            deciding_s = self.time_s - last.drive_s + into_s
            self._rough_deadline_s = goal.deadline_s if roughly else np.inf
            program.keep(deciding_s, most=goal.deadline_s + ROUNDING_S)
        self.cost_s = -goal.lap_s * self.laps if goal.lap_s else self.time_s

    def _like(self, number: int, last: bool) -> tuple[float, float] | None:
        stints = self._best.stints
        if (number == 0 and last != (len(stints) == 1)) or (number > 0 and len(stints) == 1):
            return None
        stint = stints[-1 if last else min(number, len(stints) - 1)]
        return stint.green_laps, stint.green_kwh

    def runs(self) -> list[Run]:
        """The best solution found."""
        leaves_kwh = [0.0, *(self.program.value(stop.leave.kwh) for stop in self.stops)]
        runs = [stint.run(kwh) for stint, kwh in zip(self.stints, leaves_kwh, strict=False)]
        if self._middle:
            runs += [*self._middle.runs(), self.stints[-1].run()]
        return runs

    def is_true(self) -> bool:
        """Whether the best solution keeps to all that a lean program left out."""
        if not all(stint.is_true_to_map() for stint in self.stints):
            return False
        if self._rough_deadline_s == np.inf:
            return True
        return play(self.problem, self.runs()).deciding_s <= self._rough_deadline_s + SLACK_S
