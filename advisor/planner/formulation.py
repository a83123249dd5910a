"""The rest of the race as a mixed-integer second-order cone program.

The current, next and last stints each pick one candidate. The stints between them are
interchangeable, so each length has only an integer count, at its least cycle time.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from pyscipopt import quicksum

from advisor.planner import stop_terms
from advisor.planner.candidates import Candidate, add_candidate, spans
from advisor.planner.plan import Run
from advisor.planner.problem import Problem
from advisor.planner.program import Program, Term
from advisor.planner.shortlist import ENDS_RACE, Shortlist, Slot, slots
from advisor.planner.tables import tables_for

LAP_WORTH_S = 1e4  # under a `line` finish, more than any time that a lap less could save
TRUE_WITHIN_S = 0.01


class Formulation:
    """Builds the program. `cost_s` is what to minimise."""

    def __init__(
        self,
        program: Program,
        problem: Problem,
        shortlist: Shortlist,
        seed: Sequence[Run],
        lean: bool,
    ) -> None:
        self._program, self._problem, self._shortlist = program, problem, shortlist
        self._tables = tables_for(problem.setup)
        unplaced = dict(zip(slots(len(seed)), seed, strict=False))
        self._candidates: list[Candidate] = []
        for span, hints in spans(problem, shortlist.choices).items():
            slot, shortest, longest = span
            fits = slot in unplaced and shortest - 1e-9 <= unplaced[slot].laps <= longest + 1e-9
            run = unplaced.pop(slot) if fits else None
            self._candidates.append(add_candidate(program, problem, span, hints, run, lean))
        seeded = Counter(run.laps for run in seed[2:-1])
        lengths = {int(choice.laps) for choice in shortlist.choices if choice.slot == "middle"}
        self._counts = {k: program.variable(seeded[k], "I") for k in sorted(lengths, reverse=True)}
        self._add_structure()
        self.cost_s = self._add_finish()

    def runs(self) -> list[Run]:
        """The best solution found."""
        runs = {c.slot: Run(c.slow_laps + green, used_kwh) for c, green, used_kwh in self._picked()}
        middle = [
            Run(float(k), float(self._tables.middle.used_kwh[k - 1]))
            for k, count in self._counts.items()
            for _ in range(round(self._program.value(count)))
        ]
        return [
            middle.pop(0) if slot == "middle" else runs[slot]
            for slot in slots(len(runs) + len(middle))
        ]

    def is_true_to_map(self) -> bool:
        """Whether the best solution keeps to the cones that a lean program left out."""
        cone_map = self._problem.setup.cone_map
        return all(
            not c.longest
            or cone_map.time_s(c.kind, green, used_kwh)
            <= self._program.value(c.green_s) + TRUE_WITHIN_S
            for c, green, used_kwh in self._picked()
        )

    def _picked(self) -> list[tuple[Candidate, float, float]]:
        value = self._program.value
        return [
            (
                c,
                c.shortest if c.shortest == c.longest else max(value(c.green), 0.0),
                max(value(c.used_kwh), 0.0),
            )
            for c in self._candidates
            if value(c.z) > 0.5
        ]

    def _total(self, term: Callable[[Candidate], Term], *within: Slot) -> Term:
        return quicksum(term(c) for c in self._candidates if not within or c.slot in within)

    def _chosen(self, *within: Slot) -> Term:
        return self._total(lambda c: c.z, *within)

    def _add_structure(self) -> None:
        chosen, finish = self._chosen, self._problem.finish
        middle = quicksum(self._counts.values())
        most_middle = min(self._shortlist.stops[1], finish.laps or self._most_laps())
        self._program.require(
            chosen("only", "current") == 1,
            chosen("second", "second_and_last") == chosen("current"),
            chosen("last") == chosen("second"),
            middle <= most_middle * chosen("last"),
        )
        self._program.count(chosen("current", "last") + middle, *self._shortlist.stops)

    def _most_laps(self) -> float:
        """Well over what any plan can do."""
        finish = self._problem.finish
        fastest_s = float(
            self._problem.setup.cone_map.flying_lap_s(self._problem.setup.cone_map.max_kwh_per_lap)
        )
        return 2 * (
            finish.after + 2 + max(finish.time_s, 0) / min(fastest_s, self._tables.cruise_s)
        )

    def _drive_s(self, candidate: Candidate) -> Term:
        return candidate.slow_laps * self._problem.caution.lap_s * candidate.z + candidate.green_s

    def _stops_s(self) -> Term:
        program, problem, caution = self._program, self._problem, self._problem.caution
        made = self._chosen("current")
        left_kwh = self._total(lambda c: self._held_kwh(c) * c.z - c.used_kwh, "current")
        most_kwh = max(map(self._most_left_kwh, self._candidates))
        credit_s = stop_terms.credit_s(program, problem, made, left_kwh, most_kwh)
        second_kwh = self._total(lambda c: c.used_kwh, "second", "second_and_last")
        next_s = stop_terms.stop_s(program, problem, problem.next_stop, made, second_kwh, credit_s)
        last_kwh = self._total(lambda c: c.used_kwh, "last")
        last_s = stop_terms.stop_s(
            program, problem, problem.setup.stop, self._chosen("last"), last_kwh, 0.0
        )
        if caution.left_s <= 0:
            return next_s + last_s
        leave_s = self._total(self._drive_s, "current") + next_s
        return (
            next_s + last_s + caution.loss_share * program.at_least(caution.left_s * made - leave_s)
        )

    def _held_kwh(self, candidate: Candidate) -> float:
        return self._problem.held_kwh - candidate.slow_laps * self._problem.caution.lap_kwh

    def _most_left_kwh(self, candidate: Candidate) -> float:
        least_kwh, _ = self._problem.setup.cone_map.energy_range_kwh(
            candidate.kind, candidate.shortest
        )
        return self._held_kwh(candidate) - float(least_kwh) if candidate.slot == "current" else 0.0

    def _add_finish(self) -> Term:
        program, finish = self._program, self._problem.finish
        cycle_s = self._tables.middle.time_s
        time_s = self._total(self._drive_s) + self._stops_s()
        time_s += quicksum(float(cycle_s[k - 1]) * count for k, count in self._counts.items())
        middle_laps = quicksum(k * count for k, count in self._counts.items())
        if finish.kind == "clock":
            program.require(time_s <= finish.time_s + 1e-4)
            return -self._tables.lap_s * (self._total(lambda c: c.laps) + middle_laps)
        position = self._total(lambda c: self._crossings(c) * c.z) + middle_laps
        if finish.kind == "distance":
            program.count(position, finish.laps, finish.laps)
            return time_s
        least, most = self._shortlist.positions
        laps = program.count(position, round(least), round(min(most, self._most_laps())))
        deciding_s = time_s - self._total(self._after_deciding_s, *ENDS_RACE)
        excuse_s = self._excuse_s(laps) if round(least) <= finish.after else 0.0
        program.require(deciding_s <= finish.time_s + 1e-4 + excuse_s)
        return time_s - LAP_WORTH_S * (laps - round(least))

    def _crossings(self, candidate: Candidate) -> int:
        driven = self._problem.lap_fraction * (candidate.slot in ("only", "current"))
        return round(driven + candidate.slow_laps + candidate.longest)

    def _after_deciding_s(self, candidate: Candidate) -> Term:
        fixed_s, share = self._problem.deciding_s(
            candidate.kind[0], candidate.slow_laps, candidate.longest
        )
        return (
            self._drive_s(candidate)
            - float(fixed_s) * candidate.z
            - float(share) * candidate.green_s
        )

    def _excuse_s(self, laps: Term) -> Term:
        """A plan so short that its deciding crossing is behind the car need meet no deadline."""
        program, finish = self._program, self._problem.finish
        behind = program.variable(program.start(laps) <= finish.after, "B", most=1)
        program.require(laps <= finish.after + math.ceil(self._most_laps()) * (1 - behind))
        return max(LAP_WORTH_S - finish.time_s, 0.0) * behind
