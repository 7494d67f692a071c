"""A projection as a step from y, in units that suit a solver with fixed tolerances."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.distance import Distance

# Rows and columns are balanced in turn, and later passes change little.
_PASSES = 4


class Scaled:
    """Minimise ‖``costs``·z‖ with ``rows`` z ≤ ``limits``, or = after the first ``count`` rows.

    The caller's x is y + ``units``·z. The largest entry of each row is near one, and so is the
    largest breach at z = 0.

    Parameters
    ----------
    balance : float
        From 0, for units in which the costs are even, to 1, for units in which the entries are.
    zoom : float
        Multiplies the limits, which is to tighten a solver's tolerances.
    """

    def __init__(self, problem: Distance, balance: float = 0.0, zoom: float = 1.0) -> None:
        constraints, scales = problem.constraints, problem.scales
        A = constraints.compressed
        self.count, self._y, (m, n) = constraints.count, problem.y, A.shape
        self.row_of = np.repeat(np.arange(m), np.diff(A.indptr))
        units = 1 / np.where(scales > 0, scales, 1.0)
        if balance:
            entries = A.data * units[A.indices]
            units *= np.exp2(-balance * _column_logs(entries, self.row_of, A.indices, A.shape))
        entries, largest = A.data * units[A.indices], np.zeros(m)
        np.maximum.at(largest, self.row_of, np.abs(entries))
        lengths = np.ldexp(1.0, np.frexp(largest)[1] - 1)
        self.rows = sparse.csr_array((entries / lengths[self.row_of], A.indices, A.indptr), (m, n))

        limits = (constraints.b - A @ problem.y) / lengths
        breach = max(-limits.min(initial=0), limits[self.count :].max(initial=0)) or 1.0
        reach = breach / zoom
        self.limits, self.units = limits / reach, units * reach
        costs = scales * units
        usual = np.exp(np.log(costs[costs > 0]).mean())
        self.costs = costs / usual
        power = 2 if problem.norm == 2 else 1
        self._prices = (usual * reach) ** power / (lengths * reach)

    def point(self, z: FloatArray) -> FloatArray:
        """The caller's x."""
        return self._y + self.units * z

    def multipliers(self, prices: FloatArray) -> FloatArray:
        """The multipliers of the caller's rows."""
        return prices * self._prices


def _column_logs(
    entries: FloatArray, rows: IntArray, columns: IntArray, shape: tuple[int, int]
) -> FloatArray:
    """The column terms of a least-squares fit of log₂|entry| by a row term and a column term."""
    (m, n), in_row = shape, np.bincount(rows, minlength=shape[0])
    # A bound says nothing about the units of its one unknown.
    telling = in_row[rows] > 1
    logs, rows, columns = np.log2(np.abs(entries[telling])), rows[telling], columns[telling]
    in_column, by_column = np.bincount(columns, minlength=n), np.zeros(n)
    for _ in range(_PASSES):
        by_row = np.bincount(rows, logs - by_column[columns], m) / np.maximum(in_row, 1)
        by_column = np.bincount(columns, logs - by_row[rows], n) / np.maximum(in_column, 1)
    return by_column
