"""The nearest trend plus seasonal whose variations fit their budgets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.banded.interior import break_ties, minimise, require_proof
from optsmooth.projection.banded.problem import Problem
from optsmooth.projection.banded.sparse import Sparse
from optsmooth.projection.banded.terms import Ball, Term, Zero, fit_cost


def _reader(steps: IntArray, period: float, cycles: int) -> sparse.csr_array:
    """The matrix that reads a table of cycles by seasons at these steps, between its seasons."""
    seasons, rows = int(period), np.arange(steps.size)
    cycle, phase = np.divmod(steps, period)
    place = np.round(phase * (seasons / period), 9)
    first, left = np.clip(cycle, 0, cycles - 1).astype(int) * seasons, place.astype(int)
    columns = np.append(first + left % seasons, first + (left + 1) % seasons)
    weights = np.append(1 + left - place, place - left)
    matrix = sparse.csr_array(
        (weights, (np.tile(rows, 2), columns)), (steps.size, cycles * seasons)
    )
    matrix.eliminate_zeros()
    return matrix


@dataclass(frozen=True, eq=False)
class Cycles:
    """A pattern as a table, with a row for each cycle. The first and last rows go on for ever."""

    period: float
    table: FloatArray

    def at(self, steps: IntArray) -> FloatArray:
        """The pattern's value at each step."""
        return _reader(steps, self.period, len(self.table)) @ self.table.ravel()

    def log_mean(self, steps: IntArray) -> FloatArray:
        """The logarithm of the mean of exp(pattern) over a cycle."""
        middles = (np.arange(len(self.table)) + 0.5) * self.period
        return np.interp(steps, middles, np.log(np.exp(self.table).mean(axis=1)))


def _differences(size: int, lag: int = 1, order: int = 1) -> sparse.csr_array:
    matrix = sparse.eye_array(size, format="csr")
    for _ in range(order):
        matrix = matrix[lag:] - matrix[:-lag]
    return matrix


def fit_within(
    y: FloatArray,
    periods: tuple[float, ...],
    order: int,
    loss: float,
    trend_budget: float,
    seasonal_budgets: list[float],
) -> tuple[FloatArray, list[Cycles], float]:
    """The trend, the patterns and the gap. Each cycle of a pattern sums to zero."""
    n, seen = y.size, np.flatnonzero(~np.isnan(y))
    origin, unit = float(np.mean(y[seen])), float(np.std(y[seen])) or 1.0
    # A pattern with no budget is one row of its table.
    counts = [
        int((n - 1) // p) + 1 if budget else 1
        for p, budget in zip(periods, seasonal_budgets, strict=True)
    ]
    readers = [_reader(seen, period, count) for period, count in zip(periods, counts, strict=True)]
    limited = [(0, _differences(n, order=order), trend_budget)]
    for at, (period, count, budget) in enumerate(
        zip(periods, counts, seasonal_budgets, strict=True), 1
    ):
        limited.append((at, sparse.kron(sparse.eye_array(count), np.ones((1, int(period)))), 0.0))
        limited += (
            [(at, _differences(count * int(period), int(period)), budget)] if count > 1 else []
        )
    blocks = [[sparse.eye_array(n, format="csr")[seen], *readers]]
    blocks += [
        [matrix if own == at else None for own in range(len(periods) + 1)]
        for at, matrix, _ in limited
    ]
    structure = Sparse(sparse.block_array(blocks, format="csr"))
    start = structure.n + seen.size
    terms: list[Term] = [fit_cost(slice(structure.n, start), (y[seen] - origin) / unit, 1.0, loss)]
    for _, matrix, budget in limited:
        rows, start = slice(start, start + matrix.shape[0]), start + matrix.shape[0]
        terms.append(
            Ball(rows, radius=budget / unit, norm=1) if budget else Zero(rows, stiffness=1e20)
        )
    problem, zeros = Problem(structure, terms), np.zeros(structure.n)
    point = minimise(problem, zeros)
    point = break_ties(problem, zeros, point, 1.0) if loss == np.inf else point
    require_proof(point, problem)
    trend, *tables = np.split(
        unit * point.rows[: structure.n], np.cumsum([n, *(each.shape[1] for each in readers)])[:-1]
    )
    patterns = [
        Cycles(p, table.reshape(-1, int(p))) for p, table in zip(periods, tables, strict=True)
    ]
    _hand_down(patterns)
    return origin + trend, patterns, point.gap


def _hand_down(patterns: list[Cycles]) -> None:
    """What repeats at a shorter period could be in either table. It is put in the shorter's."""
    for at, long in enumerate(patterns):
        for short in patterns[:at]:
            if float(short.period).is_integer() and not long.period % short.period:
                shared = long.table.reshape(-1, int(short.period)).mean(axis=0)
                short.table[:] += shared
                long.table[:] -= np.tile(shared, int(long.period // short.period))
