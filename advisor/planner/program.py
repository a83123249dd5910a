"""A SCIP model whose variables each carry their value in a starting solution."""

import math
from typing import Any, Literal, TypeAlias

from pyscipopt import Model

Term: TypeAlias = Any  # a SCIP variable, a linear expression or a number


class Program:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._variables: list[Term] = []
        self._starts: dict[int, float] = {}

    def variable(
        self,
        start: float,
        kind: Literal["C", "I", "B"] = "C",
        least: float = 0,
        most: float = math.inf,
    ) -> Term:
        low, high = (bound if math.isfinite(bound) else None for bound in (least, most))
        variable = self._model.addVar(vtype=kind, lb=low, ub=high)
        self._starts[variable.ptr()] = float(start)
        self._variables.append(variable)
        return variable

    def require(self, *constraints: Term) -> None:
        for constraint in constraints:
            self._model.addCons(constraint)

    def at_least(self, *terms: Term) -> Term:
        """A variable no less than zero or any of the terms."""
        variable = self.variable(max(0.0, *map(self.start, terms)))
        self.require(*(variable >= term for term in terms))
        return variable

    def equal_to(self, term: Term, least: float = -math.inf) -> Term:
        variable = self.variable(self.start(term), least=least)
        self.require(variable == term)
        return variable

    def count(self, term: Term, least: float, most: float) -> Term:
        """A whole number that the term must be. SCIP branches on these first, as they leave
        little of the relaxation's slack."""
        variable = self.variable(round(self.start(term)), "I", least, most)
        self.require(term == variable)
        self._model.chgVarBranchPriority(variable, 1)
        return variable

    def start(self, term: Term) -> float:
        if isinstance(term, int | float):
            return float(term)
        starts = self._starts
        return float(
            sum(k * math.prod(starts[v.ptr()] for v in t.vartuple) for t, k in term.terms.items())
        )

    def value(self, term: Term) -> float:
        """In the best solution found."""
        return float(term if isinstance(term, int | float) else self._model.getVal(term))

    def offer_start(self) -> None:
        solution = self._model.createSol()
        for variable in self._variables:
            self._model.setSolVal(solution, variable, self._starts[variable.ptr()])
        self._model.addSol(solution)
