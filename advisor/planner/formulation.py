"""The rest of the race as a mixed-integer second-order cone program.

Each stint that the current, next or last slot may hold has a binary z, an energy E and a time T.
Putting z in place of the leading 1 of y = [1, E, N] switches its cones off with no big M. The
stints between are interchangeable, so each length has only an integer count.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from pyscipopt import Model, quicksum

from advisor.conemap import Array, Cone
from advisor.conemap.cones import LEAST_LAPS, Kind
from advisor.planner.endings import Choice, Slot
from advisor.planner.plan import Run
from advisor.planner.problem import Problem, Stop
from advisor.planner.tables import tables_for

Term: TypeAlias = Any  # a SCIP variable, a linear expression or a number

LAP_WORTH_S = 1e4  # under a `line` finish, more than any time that a lap less could save
TANGENTS = np.array([0.97, 0.996, 1.0, 1.004, 1.03])  # around a stint's likely energy
PART_LAP_ROOM = 0.1
CONE_SCALE = 1e-2  # SCIP's tolerance of 1e-6 on a cone then means 0.1 ms
ENDS_RACE: tuple[Slot, ...] = ("only", "second_and_last", "last")


@dataclass(frozen=True)
class Candidate:
    """One stint that a slot may hold. Its green laps lie in [shortest, longest]."""

    slot: Slot
    kind: Kind
    slow_laps: float
    shortest: float
    longest: float
    z: Term
    green: Term
    used_kwh: Term
    green_s: Term

    @property
    def laps(self) -> Term:
        return self.slow_laps * self.z + self.green


class Formulation:
    """Builds the program into `model`. With `seed`, each variable gets a starting value too."""

    def __init__(
        self, model: Model, problem: Problem, choices: Sequence[Choice], seed: Sequence[Run] = ()
    ) -> None:
        self.model, self.problem, self.setup = model, problem, problem.setup
        self.tables = tables_for(problem.setup)
        self._values: dict[int, float] = {}
        self._variables: list[Term] = []
        self._seed = _by_slot(seed)
        self.candidates = [
            self._candidate(slot, shortest, longest, hints)
            for (slot, shortest, longest), hints in self._group(choices).items()
        ]
        seeded = Counter(run.laps for run in seed[2:-1])
        lengths = sorted({choice.laps for choice in choices if choice.slot == "middle"})
        self.counts = {
            int(k): self._variable(seeded[k], kind="I", most=self._most_stints(k)) for k in lengths
        }
        self._add_structure()
        cost_s = self._cost_s()
        model.setObjective(cost_s)
        self.seed_cost_s = self._start(cost_s) if seed else math.inf
        if seed:
            start = model.createSol()
            for variable in self._variables:
                model.setSolVal(start, variable, self._values[variable.ptr()])
            model.addSol(start)

    def runs(self) -> list[Run]:
        """The best solution found."""
        value = self.model.getVal
        chosen = {c.slot: c for c in self.candidates if value(c.z) > 0.5}

        def run(slot: Slot) -> list[Run]:
            if (c := chosen.get(slot)) is None:
                return []
            green = c.shortest if c.shortest == c.longest else max(value(c.green), 0.0)
            return [Run(c.slow_laps + green, max(value(c.used_kwh), 0.0))]

        middle = [
            Run(float(k), float(self.tables.middle.used_kwh[k - 1]))
            for k, count in sorted(self.counts.items(), reverse=True)
            for _ in range(round(value(count)))
        ]
        return (
            run("only")
            + run("current")
            + run("second_and_last")
            + run("second")
            + middle
            + run("last")
        )

    # Variables, each with its value in the starting solution.

    def _variable(
        self, start: float, kind: str = "C", least: float | None = 0, most: float | None = None
    ) -> Term:
        variable = self.model.addVar(vtype=kind, lb=least, ub=most)
        self._values[variable.ptr()] = float(start)
        self._variables.append(variable)
        return variable

    def _start(self, term: Term) -> float:
        if isinstance(term, int | float):
            return float(term)
        values = self._values
        return float(
            sum(k * math.prod(values[v.ptr()] for v in t.vartuple) for t, k in term.terms.items())
        )

    def _at_least(self, *terms: Term) -> Term:
        """A variable no less than zero or any of the terms."""
        variable = self._variable(max(0.0, *map(self._start, terms)))
        for term in terms:
            self.model.addCons(variable >= term)
        return variable

    def _equal_to(self, term: Term, least: float | None) -> Term:
        variable = self._variable(self._start(term), least=least)
        self.model.addCons(variable == term)
        return variable

    # Stints.

    def _group(self, choices: Sequence[Choice]) -> dict[tuple[Slot, float, float], list[Choice]]:
        """Choices by their slot and span of laps. Only the clock lets a stint end mid-lap."""
        groups: dict[tuple[Slot, float, float], list[Choice]] = {}
        for choice in choices:
            if choice.slot == "middle":
                continue
            spans = [(choice.laps, choice.laps)]
            if self.problem.finish.kind == "clock" and choice.slot in ENDS_RACE:
                spans = self._part_lap_spans(choice)
            for span in spans:
                groups.setdefault((choice.slot, *span), []).append(choice)
        return groups

    def _part_lap_spans(self, choice: Choice) -> list[tuple[float, float]]:
        """The map has one form below a green lap and another above, so a span is cut there."""
        problem = self.problem
        low, high, slow = 0.0, self.tables.longest_last + 1e-3, 0.0
        if choice.slot == "only":
            high = problem.reach("flag") - problem.lap_fraction
            slow_s = min(problem.caution.left_s, problem.finish.time_s)
            low = slow = min(slow_s / problem.caution.lap_s, high)
        if choice.used_kwh is not None:
            low, high = (
                max(low, choice.laps - PART_LAP_ROOM),
                min(high, choice.laps + PART_LAP_ROOM),
            )
        cuts = [low, *[slow + 1] * (low < slow + 1 < high), max(low, high)]
        return list(pairwise(cuts))

    def _candidate(
        self, slot: Slot, shortest: float, longest: float, hints: list[Choice]
    ) -> Candidate:
        problem, cone_map = self.problem, self.setup.cone_map
        now = slot in ("only", "current")
        kind: Kind = (problem.start if now else "box", "flag" if slot in ENDS_RACE else "box")
        slow = float(problem.split(problem.lap_fraction + shortest)[0]) if now else 0.0
        run = self._seed.get(slot)
        seeded = run is not None and shortest - 1e-9 <= run.laps <= longest + 1e-9
        laps, used_kwh = self._seed.pop(slot) if seeded else (slow, 0.0)
        shortest, longest = shortest - slow, longest - slow

        z = self._variable(seeded, kind="B", most=1)
        if slot == "current" and problem.in_box:
            return Candidate(slot, kind, 0.0, 0.0, 0.0, z, 0.0, 0.0 * z, 0.0)
        green = max(shortest, LEAST_LAPS) * z
        if shortest < longest:
            green = self._variable(max(laps - slow, 0.0), most=longest)
            self.model.addCons(green >= shortest * z)
            self.model.addCons(green <= longest * z)
        # Part of a lap is its share of a one-lap stint, plus the rest of the pit loss.
        lead = green if longest <= 1 + 1e-9 and shortest < 1 else z
        energy = self._variable(used_kwh)
        extra_kwh = cone_map.sets[kind].extra_kwh * lead
        self.model.addCons(energy >= cone_map.min_kwh_per_lap * green + extra_kwh)
        self.model.addCons(energy <= cone_map.max_kwh_per_lap * green + extra_kwh)
        held_kwh = problem.held_kwh - slow * problem.caution.lap_kwh if now else self.setup.full_kwh
        self.model.addCons(energy <= (held_kwh + 1e-5) * z)

        start_s = float(cone_map.time_s(kind, laps - slow, used_kwh)) + 1e-6 if seeded else 0.0
        green_s = self._variable(start_s)
        limit_s = (
            problem.stint_left_s - slow * problem.caution.lap_s if now else self.setup.max_stint_s
        )
        if limit_s < math.inf:
            self.model.addCons(green_s <= (limit_s + 1e-5) * z)
        cones_s = green_s - cone_map.one_lap_loss_s[kind] * (z - lead)
        if longest > 1e3 * LEAST_LAPS:
            self._add_cones(kind, (lead, energy, green), cones_s, max(longest, 1.0))
        for hint in hints:
            self._add_tangents(
                kind, (lead, energy, green), cones_s, hint.laps - slow, hint.used_kwh
            )
        self.model.addCons(cones_s >= 0)
        return Candidate(slot, kind, slow, shortest, longest, z, green, energy, green_s)

    def _add_cones(self, kind: Kind, y: Sequence[Term], time_s: Term, laps: float) -> None:
        """(T − p·y)(d·y) ≥ |Ly|² with Q = LᵀL, as a rotated second-order cone."""
        cone_map = self.setup.cone_map
        typical = np.array([1.0, laps * cone_map.typical_kwh_per_lap, laps])
        for cone in cone_map.sets[kind].cones:
            size = abs(float(cone.d @ typical)) or 1.0
            slack = self._equal_to(CONE_SCALE * (time_s - _dot(cone.p, y)), least=0)
            divisor = self._equal_to(_dot(cone.d / size, y), least=0)
            factor = _factor(cone) * math.sqrt(CONE_SCALE / size)
            rows = [self._equal_to(_dot(row, y), least=None) for row in factor]
            if rows:
                self.model.addCons(quicksum(row * row for row in rows) <= slack * divisor)

    def _add_tangents(
        self, kind: Kind, y: Sequence[Term], time_s: Term, laps: float, used_kwh: float | None
    ) -> None:
        """Planes that touch the cones near the likely optimum. They cut off no solution, and
        spare SCIP the rounds that it would take to find them."""
        if used_kwh is None or laps < 1e3 * LEAST_LAPS:
            return
        cones = self.setup.cone_map.sets[kind]
        lead, energies_kwh = min(laps, 1.0), used_kwh * TANGENTS
        bounds_s = cones.bounds_s(lead, energies_kwh, laps)
        for column, energy_kwh in enumerate(energies_kwh):
            cone, at = cones.cones[bounds_s[:, column].argmax()], np.array([lead, energy_kwh, laps])
            if (divisor := cone.d @ at) > 0:
                plane = (
                    cone.p + 2 * cone.q @ at / divisor - cone.d * (at @ cone.q @ at) / divisor**2
                )
                self.model.addCons(time_s >= _dot(plane, y))

    def _total(self, term: Callable[[Candidate], Term], *slots: Slot) -> Term:
        return quicksum(term(c) for c in self.candidates if not slots or c.slot in slots)

    def _chosen(self, *slots: Slot) -> Term:
        return self._total(lambda c: c.z, *slots)

    def _most_stints(self, laps: float) -> int:
        finish = self.problem.finish
        if finish.kind == "distance":
            return int(finish.laps / laps)
        return int(max(finish.time_s, 0) / self.tables.middle.time_s[int(laps) - 1]) + 1

    def _add_structure(self) -> None:
        problem, chosen, require = self.problem, self._chosen, self.model.addCons
        require(chosen("only", "current") == 1)
        require(chosen("second", "second_and_last") == chosen("current"))
        require(chosen("last") == chosen("second"))
        for laps, count in self.counts.items():
            require(count <= self._most_stints(laps) * chosen("last"))
        stops = chosen("current", "last") + quicksum(self.counts.values())
        require(stops >= problem.least_stops)
        if problem.most_stops < math.inf:
            require(stops <= problem.most_stops)

    # Stops.

    @property
    def _pieces(self) -> list[tuple[float, float, float, float]]:
        """The charger's straight pieces above the floor: (from, to, intercept, slope)."""
        setup = self.setup
        top_kwh = max(setup.full_kwh, self.problem.held_kwh)
        inner = [kwh - setup.floor_kwh for kwh in setup.charger.kwh]
        knots = [0.0, *(kwh for kwh in inner if 1e-6 < kwh < top_kwh - 1e-6), top_kwh]
        times_s = setup.charge_s(0.0, knots).tolist()
        slopes = (np.diff(times_s) / np.diff(knots)).tolist()
        return [
            (low, high, time_s - slope * low, slope)
            for (low, high), time_s, slope in zip(pairwise(knots), times_s, slopes, strict=False)
        ]

    def _stop_s(self, stop: Stop, made: Term, used_kwh: Term, credit_s: Term) -> Term:
        """Charge time is convex in the energy on leaving, so each piece bounds it from below."""
        if stop.to_kwh is None:
            charges_s = [
                intercept * made + slope * used_kwh for _, _, intercept, slope in self._pieces
            ]
        else:
            self.model.addCons(used_kwh <= stop.to_kwh * made)
            charges_s = [float(self.setup.charge_s(0.0, stop.to_kwh)) * made]
        charge_s = self._at_least(stop.free_s * made, *(time_s - credit_s for time_s in charges_s))
        return stop.service_s * made + charge_s

    def _arrival_credit_s(self) -> Term:
        """Charge time that the energy left on arrival saves. That is concave for a minimiser,
        so a tapering curve needs a binary for each piece that the arrival can fall on."""
        problem, made = self.problem, self._chosen("current")
        if problem.in_box:
            return float(self.setup.charge_s(0.0, problem.held_kwh)) * made
        slow_kwh = problem.caution.lap_kwh
        left_kwh = self._total(
            lambda c: (problem.held_kwh - c.slow_laps * slow_kwh) * c.z - c.used_kwh, "current"
        )
        most_kwh = max(map(self._most_left_kwh, self.candidates), default=0.0)
        pieces = [piece for piece in self._pieces if piece[0] == 0 or piece[0] < most_kwh]
        if len(pieces) == 1:
            return pieces[0][3] * left_kwh
        start_kwh, start_made = self._start(left_kwh), self._start(made)
        seeded = max(
            index for index, piece in enumerate(pieces) if index == 0 or piece[0] <= start_kwh
        )
        picks, shares, credits_s = [], [], []
        for index, (low, high, intercept, slope) in enumerate(pieces):
            pick = self._variable(start_made * (index == seeded), kind="B", most=1)
            share = self._variable(start_kwh * (index == seeded), least=None)
            self.model.addCons(share >= (low - 1e-4) * pick)
            self.model.addCons(share <= high * pick)
            picks.append(pick)
            shares.append(share)
            credits_s.append(intercept * pick + slope * share)
        self.model.addCons(quicksum(picks) == made)
        self.model.addCons(quicksum(shares) == left_kwh)
        return quicksum(credits_s)

    def _most_left_kwh(self, candidate: Candidate) -> float:
        if candidate.slot != "current":
            return 0.0
        least_kwh, _ = self.setup.cone_map.energy_range_kwh(candidate.kind, candidate.shortest)
        return (
            self.problem.held_kwh
            - candidate.slow_laps * self.problem.caution.lap_kwh
            - float(least_kwh)
        )

    def _stops_s(self) -> Term:
        problem, caution = self.problem, self.problem.caution
        made = self._chosen("current")
        second_kwh = self._total(lambda c: c.used_kwh, "second", "second_and_last")
        next_s = self._stop_s(problem.next_stop, made, second_kwh, self._arrival_credit_s())
        last_kwh = self._total(lambda c: c.used_kwh, "last")
        stops_s = next_s + self._stop_s(self.setup.stop, self._chosen("last"), last_kwh, 0.0)
        if caution.left_s > 0:
            leave_s = self._total(self._drive_s, "current") + next_s
            stops_s += caution.loss_share * self._at_least(caution.left_s * made - leave_s)
        return stops_s

    # The finish.

    def _drive_s(self, candidate: Candidate) -> Term:
        return candidate.slow_laps * self.problem.caution.lap_s * candidate.z + candidate.green_s

    def _after_deciding_s(self, candidate: Candidate) -> Term:
        fixed_s, share = self.problem.deciding_s(
            candidate.kind[0], candidate.slow_laps, candidate.longest
        )
        return (
            self._drive_s(candidate)
            - float(fixed_s) * candidate.z
            - float(share) * candidate.green_s
        )

    def _cost_s(self) -> Term:
        """Add the finish's constraints, and give what to minimise."""
        problem, finish, model = self.problem, self.problem.finish, self.model
        cycle_s = self.tables.middle.time_s
        time_s = self._total(self._drive_s) + self._stops_s()
        time_s += quicksum(float(cycle_s[k - 1]) * count for k, count in self.counts.items())
        position = problem.lap_fraction + self._total(lambda c: c.laps)
        position += quicksum(k * count for k, count in self.counts.items())
        if finish.kind == "clock":
            model.addCons(time_s <= finish.time_s + 1e-4)
            return -self.tables.lap_s * position
        laps = self._variable(round(self._start(position)), kind="I")
        model.addCons(position - laps <= 1e-3)
        model.addCons(position - laps >= -1e-3)
        if finish.kind == "distance":
            model.addCons(laps == finish.laps)
            return time_s
        deciding_s = time_s - self._total(self._after_deciding_s, *ENDS_RACE)
        model.addCons(deciding_s <= finish.time_s + 1e-4 + self._excuse_s(laps))
        return time_s - LAP_WORTH_S * laps

    def _excuse_s(self, laps: Term) -> Term:
        """A plan so short that its deciding crossing is behind the car need meet no deadline."""
        finish = self.problem.finish
        if finish.time_s > LAP_WORTH_S:
            return 0.0
        behind = self._variable(self._start(laps) <= finish.after, kind="B", most=1)
        fastest_s = float(self.setup.cone_map.stint_s(("flying", "flag"), 1, math.inf))
        most_laps = 2 * (finish.after + 2 + max(finish.time_s, 0) / fastest_s)
        self.model.addCons(laps <= finish.after + most_laps * (1 - behind))
        return (LAP_WORTH_S - finish.time_s) * behind


def _by_slot(runs: Sequence[Run]) -> dict[Slot, Run]:
    if len(runs) > 2:
        return {"current": runs[0], "second": runs[1], "last": runs[-1]}
    slots: tuple[Slot, ...] = ("current", "second_and_last") if len(runs) == 2 else ("only",)
    return dict(zip(slots, runs, strict=False))


def _dot(row: Array, y: Sequence[Term]) -> Term:
    return quicksum(weight * term for weight, term in zip(row.tolist(), y, strict=True) if weight)


@lru_cache(maxsize=256)
def _factor(cone: Cone) -> Array:
    """L with Q = LᵀL. By eigenvalues, because Q is often singular."""
    values, vectors = np.linalg.eigh(cone.q)
    kept = values > 1e-13 * max(values[-1], 1e-300)
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T)
