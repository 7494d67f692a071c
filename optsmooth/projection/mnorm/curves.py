"""Short cuts for a long, smooth curve.

Its runs fuse only at its few turning points, so collapsing them leaves the series as long as it
was. But a coarse copy has nearly the same penalty, and once that is applied, few points still move.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.projection.jit import kernel, vector_kernel
from optsmooth.projection.mnorm.taut import at

# The coarse copy has a point for this many, and a curve turns at most once in four times as many.
_COARSE = 16


def is_curve(blocks: FloatArray) -> bool:
    """Whether stretches of a series, one to a row, seldom turn."""
    signs = np.sign(np.diff(blocks)).ravel()
    signs = signs[signs != 0]
    return bool(4 * _COARSE * np.count_nonzero(signs[1:] != signs[:-1]) < signs.size)


@vector_kernel
def coarsened(y: FloatArray, w: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The weighted means of short blocks, and their weights."""
    count, stride = -(-y.size // _COARSE), int(w.size > 1)
    means, masses = np.empty(count), np.empty(count)
    for block in range(count):
        total = mass = 0.0
        for i in range(block * _COARSE, min((block + 1) * _COARSE, y.size)):
            total, mass = total + w[at(i * stride)] * y[at(i)], mass + w[at(i * stride)]
        means[block], masses[block] = total / mass, mass
    return means, masses


@kernel
def may_move(x: FloatArray, w: FloatArray, horizon: float) -> BoolArray:
    """The points of a fit that ``horizon`` more penalty may move, and one between each two groups.

    Only a run at a turning point moves, and by at most 2·horizon over its mass. Leaving out the
    points beyond the reach of both ends of a monotone stretch does not change the variation.
    """
    n, stride, moving = x.size, int(w.size > 1), np.ones(x.size, np.bool_)
    start, mass = 1, w[0]
    while start < n and x[at(start)] == x[0]:
        start, mass = start + 1, mass + w[at(start * stride)]
    while start < n:
        level, reach = x[start - 1], 2 * horizon / mass
        sign, last = np.sign(x[start] - level), start
        while last + 1 < n and sign * (x[at(last + 1)] - x[at(last)]) >= 0:
            last += 1
        stop, mass = last, w[last * stride]
        while x[at(stop - 1)] == x[last]:
            stop, mass = stop - 1, mass + w[at((stop - 1) * stride)]
        while start < stop and sign * (x[at(start)] - level) <= reach:
            start += 1
        while stop > start and sign * (x[last] - x[at(stop - 1)]) <= 2 * horizon / mass:
            stop -= 1
        for i in range(start + 1, stop):
            moving[at(i)] = False
        start = last + 1
    return moving
