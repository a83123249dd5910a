"""A SCIP model, and the one way in which it is made to follow a table."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Model, quicksum

from advisor.conemap import Array

Term: TypeAlias = Any  # a SCIP variable, a linear expression or a number
STRAIGHT = 1e-10


class Program:
    def __init__(self, model: Model) -> None:
        self._model = model

    def variable(
        self,
        least: float = 0,
        most: float = math.inf,
        kind: Literal["C", "I", "B"] = "C",
        priority: int = 0,
    ) -> Term:
        """SCIP branches first on those with the highest `priority`."""
        low, high = (float(bound) if math.isfinite(bound) else None for bound in (least, most))
        variable = self._model.addVar(vtype=kind, lb=low, ub=high)
        if priority:
            self._model.chgVarBranchPriority(variable, priority)
        return variable

    def require(self, *constraints: Term) -> None:
        for constraint in constraints:
            self._model.addCons(constraint)

    def keep(self, term: Term, least: float = -math.inf, most: float = math.inf) -> None:
        """Hold a term, which may be a plain number, between two that may be infinite."""
        if math.isfinite(least):
            self.require(quicksum([term]) >= float(least))
        if math.isfinite(most):
            self.require(quicksum([term]) <= float(most))

    def at_least(self, *terms: Term, least: float = -math.inf) -> Term:
        """A variable no less than any of the terms."""
        variable = self.variable(least)
        self.require(*(variable >= term for term in terms))
        return variable

    def equal_to(self, term: Term, least: float = -math.inf, most: float = math.inf) -> Term:
        variable = self.variable(least, most)
        self.require(variable == term)
        return variable

    def count(self, term: Term, least: float, most: float) -> Term:
        """A whole number that the term must be. SCIP branches on these first, as they leave
        little of the relaxation's slack."""
        variable = self.variable(least, most, "I", priority=3)
        self.require(variable == term)
        return variable

    def value(self, term: Term) -> float:
        """In the best solution found."""
        return float(term if isinstance(term, int | float) else self._model.getVal(term))


class Slider:
    """A choice of one row of a table, or of a point between two neighbouring rows.

    One variable says where, which is all that a column in a straight line needs. Any other adds
    a step for each row, which is 1 once the row is passed, so a branch cuts the table in two.
    """

    def __init__(
        self, program: Program, rows: int, *, between: bool = False, priority: int = 0
    ) -> None:
        self._program, self._rows, self._between, self._priority = program, rows, between, priority
        self._row: Term = 0.0
        if rows > 1:
            self._row = program.variable(0, rows - 1, "C" if between else "I", priority + 1)

    @cached_property
    def _steps(self) -> list[Term]:
        program = self._program
        kind: Literal["C", "B"] = "C" if self._between else "B"
        steps = [program.variable(0, 1, kind, self._priority) for _ in range(self._rows - 1)]
        for step, following in pairwise(steps):
            if self._between:
                passed = program.variable(0, 1, "B", self._priority)
                program.require(step >= passed, passed >= following)
            else:
                program.require(step >= following)
        if steps:
            program.require(quicksum(steps) == self._row)
        return steps

    def read(self, column: ArrayLike) -> Term:
        """The column's value at the choice."""
        values = np.asarray(column, dtype=float)
        first, rises = float(values[0]), values[1:] - values[:-1]
        if not rises.any():
            return first
        if rises.max() - rises.min() < STRAIGHT:
            return first + float(rises.mean()) * self._row
        return first + dot(rises, self._steps)

    def picks(self) -> list[Term]:
        """For each row, 1 if it is the choice."""
        return [reached - passed for reached, passed in pairwise([1.0, *self._steps, 0.0])]

    def value(self, column: ArrayLike) -> float:
        """The column's value in the best solution, free of SCIP's rounding at a row."""
        values = np.asarray(column, dtype=float)
        row = round(self._program.value(self._row), 9 if self._between else 0)
        return float(np.interp(row, np.arange(len(values)), values))


def dot(weights: ArrayLike, terms: Sequence[Term]) -> Term:
    """The weighted sum, without the terms that weigh nothing."""
    pairs = zip(np.asarray(weights, dtype=float).tolist(), terms, strict=True)
    return quicksum(weight * term for weight, term in pairs if weight)


def lines(corners: Array, values: Array, term: Term) -> list[Term]:
    """The line through each piece of a piecewise linear function of the term."""
    slopes = np.diff(values) / np.diff(corners)
    intercepts = values[:-1] - slopes * corners[:-1]
    return [a + b * term for a, b in zip(intercepts.tolist(), slopes.tolist(), strict=True)]
