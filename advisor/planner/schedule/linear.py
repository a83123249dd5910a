"""A linear program that is written in whole arrays of columns and rows, and solved by HiGHS."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from advisor.conemap import Array

Columns = NDArray[np.intp]
Terms = list[tuple[Columns, Any]]  # each is some columns and their coefficients

OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}


class LinearProgram:
    """It minimises the columns' costs."""

    def __init__(self) -> None:
        self._columns: list[Array] = []
        self._rows: list[Array] = []
        self._entries: list[tuple[Columns, Any, Any]] = []
        self._column_count = self._row_count = 0

    def columns(self, least: ArrayLike, most: ArrayLike, cost: ArrayLike = 0.0) -> Columns:
        """New variables, in the shape to which the arguments broadcast."""
        figures = np.array(np.broadcast_arrays(least, most, cost), dtype=float)
        figures[1] = np.maximum(figures[0], figures[1])
        first = self._column_count
        self._columns.append(figures.reshape(3, -1))
        self._column_count += figures[0].size
        return np.arange(first, self._column_count).reshape(figures.shape[1:])

    def rows(
        self,
        where: NDArray[np.bool_],
        terms: Terms,
        least: ArrayLike = -np.inf,
        most: ArrayLike = np.inf,
        penalty: float | None = None,
    ) -> None:
        """Hold a sum of terms between two bounds, wherever `where` is true. Columns with one more
        axis than that are summed along it. With a `penalty`, a bound may be passed at that cost."""
        if not (count := int(where.sum())):
            return
        rows = np.arange(self._row_count, self._row_count + count)
        self._row_count += count
        self._rows.append(np.array([np.broadcast_to(x, where.shape)[where] for x in (least, most)]))
        for term in terms:
            shape = where.shape + term[0].shape[where.ndim :]
            columns, values = (np.broadcast_to(x, shape)[where].reshape(count, -1) for x in term)
            row, place = np.nonzero(values)
            self._entries.append((rows[row], columns[row, place], values[row, place]))
        if penalty is not None:
            for bounds, sign in zip(self._rows[-1], (1.0, -1.0), strict=True):
                bounded = rows[np.isfinite(bounds)]
                slack = self.columns(np.zeros(len(bounded)), np.inf, penalty)
                self._entries.append((bounded, slack, np.full(len(bounded), sign)))

    def solve(self) -> Array | None:
        """The value of every column, or None if there is no optimum."""
        least, most, cost = np.concatenate(self._columns, axis=1)
        row_least, row_most = np.concatenate(self._rows, axis=1)
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        # Columns that cannot move are many, and are taken out.
        is_free = least < most
        fixed = np.bincount(rows, values * np.where(is_free, 0.0, least)[columns], self._row_count)
        order = np.flatnonzero(is_free[columns])
        order = order[np.argsort(columns[order], kind="stable")]
        starts = np.searchsorted(columns[order], np.flatnonzero(is_free))
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.addRows(self._row_count, row_least - fixed, row_most - fixed, 0, [], [], [])
        figures = cost[is_free], least[is_free], most[is_free]
        highs.addCols(len(starts), *figures, len(order), starts, rows[order], values[order])
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        least[is_free] = highs.getSolution().col_value
        return np.asarray(least)
