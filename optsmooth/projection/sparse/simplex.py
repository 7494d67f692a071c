"""A linear programme that HiGHS solves again from its last basis when the limits change."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import highspy
import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "ipm_iteration_limit": 300,
    # The least values that HiGHS accepts.
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}
# Presolve would lose the basis, and saves little on a small projection.
_DUAL = {"solver": "simplex", "simplex_strategy": 1, "presolve": "off"}
_PRIMAL = _DUAL | {"simplex_strategy": 4}
# With more rows than this, interior points and a crossover reach a corner sooner.
_INTERIOR, _MANY_ROWS = _DUAL | {"solver": "ipm", "presolve": "on"}, 3000
# A run that takes this many pivots for each row and column is going round in circles.
_PATIENCE = 20
# A response of less than this to steps of about one is rounding.
_DEAF = 1e-13


class Simplex:
    """Minimise ``costs``·v, where ``low`` and ``high`` bound first v and then each row times v.

    The matrix is given by the row, the column and the value of each entry.
    """

    def __init__(
        self,
        costs: FloatArray,
        entries: tuple[IntArray, IntArray, FloatArray],
        low: FloatArray,
        high: FloatArray,
    ) -> None:
        (rows, columns, values), n = entries, costs.size
        self._n, self._low, self._high, self.steps = n, low, high, 0
        self._entries = entries
        # highspy's type stubs lack some of its methods.
        highs: Any = highspy.Highs()
        self._highs = highs
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("simplex_iteration_limit", 1000 + _PATIENCE * low.size)
        order, none = np.argsort(rows, kind="stable"), np.zeros(0, np.int32)
        starts = np.searchsorted(rows[order], np.arange(low.size - n)).astype(np.int32)
        highs.addCols(n, costs, low[:n], high[:n], 0, none, none, np.zeros(0))
        places = columns[order].astype(np.int32)
        highs.addRows(starts.size, low[n:], high[n:], order.size, starts, places, values[order])

    def limit(self, low: FloatArray, high: FloatArray) -> None:
        """Change the limits, and keep the basis."""
        n = self._n
        changed = np.flatnonzero((low != self._low) | (high != self._high)).astype(np.int32)
        columns, rows = changed[changed < n], changed[changed >= n]
        self._highs.changeColsBounds(columns.size, columns, low[columns], high[columns])
        self._highs.changeRowsBounds(rows.size, rows - n, low[rows], high[rows])
        self._low, self._high = low, high

    def settled(self, fixed: BoolArray) -> BoolArray:
        """Entries of v that cannot move while the ``fixed`` values do not. Some may be missed.

        All that is outside the basis and not fixed takes a random step, to which these are deaf.
        It must follow a :meth:`solve` that succeeded: HiGHS crashes if it has no factored basis.
        """
        n, (rows, columns, values) = self._n, self._entries
        status, basic = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return fixed[:n]
        basic = np.where(basic < 0, n - 1 - basic, basic)
        step = np.where(fixed, 0.0, self._probe)
        step[basic] = 0.0
        pushed = np.bincount(rows, values * step[columns], basic.size) + step[n:]
        status, step[basic] = self._highs.getBasisSolve(pushed)
        return fixed[:n] | ((np.abs(step[:n]) < _DEAF) & (status == highspy.HighsStatus.kOk))

    @cached_property
    def _probe(self) -> FloatArray:
        return np.random.default_rng(0).uniform(1, 2, self._low.size)

    def solve(self, feasible: bool = False) -> tuple[FloatArray, FloatArray] | None:
        """The values and the multipliers, in the order of the limits, or ``None`` on failure.

        A multiplier is positive where an upper limit binds. If the programme is known to be
        ``feasible``, a failure is put down to rounding, and other starts are tried.
        """
        highs = self._highs
        if not feasible and self._low.size - self._n > _MANY_ROWS:
            # This only finds a basis. The simplex then factors it, for what may follow.
            self._run(_INTERIOR)
        for attempt, method in enumerate((_PRIMAL, _DUAL, _DUAL, _PRIMAL) if feasible else [_DUAL]):
            if attempt > 1:
                highs.clearSolver()
            self._run(method)
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                found = highs.getSolution()
                size = self._low.size
                values = np.fromiter(found.col_value + found.row_value, float, size)
                return values, -np.fromiter(found.col_dual + found.row_dual, float, size)
        return None

    def _run(self, method: dict[str, Any]) -> None:
        for name, value in method.items():
            self._highs.setOptionValue(name, value)
        self._highs.run()
        self.steps += max(self._highs.getInfo().simplex_iteration_count, 0)
