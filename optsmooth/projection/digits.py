"""Small polyhedra in arithmetic of many digits, for those that defeat floats.

Rows that meet at angles near 1e-16 arise from entries as ordinary as 1 and 10,000, once a few are
chained. The textbook methods here have digits to spare for them, and are a thousand times slower.
"""

from __future__ import annotations

from decimal import Context, Decimal, localcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.distance import Distance, Offer

Long = NDArray[Any]

# The most unknowns times rows and unknowns. At this size a projection takes some seconds.
_MOST_ENTRIES = 10_000
# In norm 2, the table has a row and a column for each inequality.
_MOST_ROWS = 300
_DIGITS = 150
_ZERO: Any = Decimal(0)
# A difference that is this share of its terms is zero.
_CANCELLED: Any = Decimal("1e-75")
# Limits that miss each other by this share of their terms were meant to meet, and are eased.
_ROUNDING = Decimal("1e-12")


def _long(values: Any) -> Long:
    return np.frompyfunc(Decimal, 1, 1)(np.asarray(values, float))


def _less(first: Long, second: Long) -> Long:
    difference = first - second
    return np.where(abs(difference) <= _CANCELLED * abs(first), _ZERO, difference)


def _exchange(table: Long, row: int, column: int) -> None:
    """Swap the variable that a row gives with the one that a column takes (Jordan's exchange)."""
    pivot, across, down = table[row, column], table[row].copy(), table[:, column].copy()
    rows, columns = np.flatnonzero(down), np.flatnonzero(across)
    block = np.ix_(rows, columns)
    table[block] = _less(table[block], np.outer(down[rows], across[columns] / pivot))
    table[row], table[:, column] = -across / pivot, down / pivot
    table[row, column] = 1 / pivot


def _simplex(G: Long, slack: Long, costs: Long) -> tuple[Long, Long, Long]:
    """The step that minimises costs·step with G step ≤ slack, the multipliers and the slack left.

    No slack may be negative, and the minimum must be finite.
    """
    m, n = G.shape
    # The slacks, the step and the cost, each in terms of the n variables at zero and a constant.
    table = np.block([[-G, slack[:, None]], [_long(np.eye(n, n + 1))], [costs, _long([0])]])
    at_zero, given, stalled = -1 - np.arange(n), np.arange(m), 0
    while True:
        slopes = table[-1, :n]
        falling = np.flatnonzero((slopes < 0) | ((at_zero < 0) & (slopes != 0)))
        if not falling.size:
            break
        # Bland's rule is slow, but cannot cycle.
        order = at_zero[falling] if stalled > m else -abs(slopes[falling])
        column = int(falling[order.argmin()])
        speeds = table[:m, column] * (-1 if slopes[column] < 0 else 1)
        blocking = np.flatnonzero((speeds > 0) & (given >= 0))
        time, _, row = min((table[i, n] / speeds[i], given[i], i) for i in blocking.tolist())
        stalled = 0 if time else stalled + 1
        _exchange(table, row, column)
        at_zero[column], given[row] = given[row], at_zero[column]
    prices, left = _long(np.zeros((2, m)))
    prices[at_zero[at_zero >= 0]] = table[-1, :n][at_zero >= 0]
    left[given[given >= 0]] = table[:m, n][given >= 0]
    return table[m:-1, n], prices, left


def _least_last(G: Long, slack: Long) -> tuple[Long, Long, Long]:
    return _simplex(G, slack, _long(np.eye(G.shape[1])[-1]))


def _least_sum(G: Long, slack: Long, d: Long, scales: Long) -> tuple[Long, Long]:
    eye = _long(np.eye(d.size))
    rows = np.block([[G, 0 * G], [eye, -eye], [-eye, -eye]])
    room = np.concatenate([slack, abs(d) - d, abs(d) + d])
    step, prices, _ = _simplex(rows, room, np.append(0 * scales, scales))
    return d + step[: d.size], prices[: len(G)]


def _least_largest(G: Long, slack: Long, d: Long, scales: Long) -> tuple[Long, Long]:
    m, d, free, first = len(G), d.copy(), np.arange(d.size), None
    while scales[free].any():
        caps, sizes = np.diag(scales[free]), (scales * d)[free]
        level, ones = np.full(free.size, abs(sizes).max()), _long(np.ones((free.size, 1)))
        rows = np.block([[G[:, free], _long(np.zeros((m, 1)))], [caps, -ones], [-caps, -ones]])
        room = np.concatenate([slack, _less(level, sizes), _less(level, -sizes)])
        step, prices, left = _least_last(rows, room)
        d[free], slack = _less(d[free], -step[:-1]), left[:m]
        first = prices[:m] if first is None else first
        if not (scales * d)[free].any():
            break
        free = free[prices[m:].reshape(2, -1).sum(axis=0) == 0]
    assert first is not None
    return d, first


def _least_squares(G: Long, h: Long, scales: Long) -> tuple[Long, Long]:
    """Goldfarb and Idnani's dual method, on the slacks as a function of the multipliers."""
    m, spread = len(G), G / scales**2
    table, held = np.column_stack([spread @ G.T, h]), np.zeros(m, bool)
    # The limits come with a margin far above the noise, so that rows that just touch need no part.
    table[:, m] += _CANCELLED.sqrt() * (abs(h) + abs(h).max())
    while (broken := np.flatnonzero(~held & (table[:, m] < 0))).size:
        row = int(broken[table[broken, m].argmin()])
        while not held[row]:
            ending = np.flatnonzero(held & (table[:, row] < 0)).tolist()
            ending += [row] * (table[row, row] > 0)
            if not ending:
                raise FloatingPointError("Even the long arithmetic ran out of digits.")
            first = min(ending, key=lambda i: -table[i, m] / table[i, row])
            _exchange(table, first, first)
            held[first] ^= True
    prices = np.where(held, table[:, m], _ZERO)
    return -prices @ spread, prices


def is_within_reach(problem: Distance) -> bool:
    """Whether :func:`in_long_arithmetic` takes this problem."""
    m, n = problem.constraints.A.shape
    rows = 2 * m - problem.constraints.count
    if problem.norm == 2:
        return rows <= _MOST_ROWS and n * rows <= _MOST_ENTRIES and bool(problem.scales.all())
    return n * (rows + n) <= _MOST_ENTRIES


def in_long_arithmetic(problem: Distance) -> list[Offer]:
    """The projection, or a contradiction."""
    constraints, y, scales = problem.constraints.plain(), problem.y, _long(problem.scales)
    m, n = constraints.A.shape
    sources = np.append(np.arange(m), np.arange(constraints.count, m))
    signs = np.where(np.arange(sources.size) < m, 1.0, -1.0)

    def gathered(prices: Long) -> FloatArray:
        return np.bincount(sources, signs * prices[: signs.size].astype(float), m).astype(float)

    with localcontext(Context(prec=_DIGITS)):
        G = _long(constraints.A[sources] * signs[:, None])
        h = _long(constraints.b[sources] * signs) - G @ _long(y)
        # First, the least share of its terms by which each row must be eased to admit a point.
        terms = constraints.sizes @ np.abs(y) + np.abs(constraints.b)
        terms = _long(terms[sources])
        most = max(-h[terms > 0] / terms[terms > 0])
        rows = np.block([[G, -terms[:, None]], [-_long(np.eye(n + 1)[-1])]])
        step, prices, slack = _least_last(rows, np.append(_less(h, -most * terms), most))
        ease, d, slack = slack[-1], step[:-1], slack[:-1]
        if ease > _ROUNDING:
            return [Offer(None, gathered(prices), 0)]
        if problem.norm == 2:
            d, prices = _least_squares(G, h + ease * terms, scales)
        else:
            d, prices = (_least_sum if problem.norm == 1 else _least_largest)(G, slack, d, scales)
        return [Offer((_long(y) + d).astype(float), gathered(prices), 0)]
