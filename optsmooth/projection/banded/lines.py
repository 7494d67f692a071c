"""The nearest broken line, by an active set of kinks.

With the kinks and their signs fixed, the fit is a tridiagonal solve. Each round adds, between
every two kinks, the date whose multiplier most exceeds the penalty, and then removes kinks that
bend the wrong way. While that lowers the objective they all go at once. After that they go one
at a time, as in Lawson and Hanson's method, which cannot cycle.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.jit import kernel, vector_kernel
from optsmooth.projection.mnorm.taut import at

_MOST_SOLVES = 3000


@vector_kernel
def _moments(
    y: FloatArray, w: FloatArray, t: FloatArray, start: int, stop: int
) -> tuple[float, float, float, float, float]:
    """One piece's share of the normal equations in the heights of its two ends."""
    left = both = right = to_left = to_right = 0.0
    origin, rate = t[start], 1 / (t[stop] - t[start])
    for i in range(start, stop):
        share = (t[at(i)] - origin) * rate
        near, far = w[at(i)] * (1 - share), w[at(i)] * share
        left, both, right = left + near * (1 - share), both + near * share, right + far * share
        to_left, to_right = to_left + near * y[at(i)], to_right + far * y[at(i)]
    return left, both, right, to_left, to_right


@kernel
def _bends(t: FloatArray, nodes: IntArray, height: FloatArray, bend: FloatArray) -> None:
    """The change in slope at each node, where the slope outside the ends is zero."""
    before = 0.0
    for j in range(nodes.size - 1):
        slope = (height[j + 1] - height[j]) / (t[nodes[j + 1]] - t[nodes[j]])
        bend[j], before = slope - before, slope
    bend[nodes.size - 1] = -before


@kernel
def _fit_face(
    y: FloatArray,
    w: FloatArray,
    t: FloatArray,
    nodes: IntArray,
    sign: FloatArray,
    radius: float,
    penalty: float,
    work: FloatArray,
) -> float:
    """Write the best heights for these nodes into ``work[0]``, and return the penalty."""
    height, shrink, ratio, push = work[0], work[1], work[2], work[3]
    m = nodes.size
    _bends(t, nodes, sign, push)
    pivot = total = pushed = 0.0
    for j in range(m):
        if j < m - 1:
            left, both, right, to_left, to_right = _moments(y, w, t, nodes[j], nodes[j + 1])
        else:
            left, both, right, to_left, to_right = w[-1], 0.0, 0.0, w[-1] * y[-1], 0.0
        inverse = 1 / (pivot + left)
        height[j], shrink[j] = (total + to_left) * inverse, (pushed + push[j]) * inverse
        ratio[j] = both * inverse
        pivot = right - both * ratio[j]
        total, pushed = to_right - both * height[j], -both * shrink[j]
    free, rate = height[m - 1] * push[m - 1], shrink[m - 1] * push[m - 1]
    for j in range(m - 2, -1, -1):
        height[j] -= ratio[j] * height[j + 1]
        shrink[j] -= ratio[j] * shrink[j + 1]
        free, rate = free + height[j] * push[j], rate + shrink[j] * push[j]
    if radius >= 0:
        penalty = (free - radius) / rate if free > radius else 0.0
    for j in range(m):
        height[j] -= penalty * shrink[j]
    return penalty


@kernel
def _price(
    y: FloatArray,
    w: FloatArray,
    t: FloatArray,
    nodes: IntArray,
    sign: FloatArray,
    height: FloatArray,
    penalty: float,
    x: FloatArray,
    u: FloatArray,
    worst: IntArray,
) -> float:
    """Write the fit, the multipliers and each piece's worst date. Returns Σ w (y − x)² / 2."""
    squares = 0.0
    for j in range(nodes.size - 1):
        start, stop = nodes[j], nodes[j + 1]
        origin, span = t[start], t[stop] - t[start]
        slope, shear, moment = (height[j + 1] - height[j]) / span, 0.0, 0.0
        for i in range(start, stop):
            x[at(i)] = height[j] + slope * (t[at(i)] - origin)
            u[at(i)] = moment
            force = w[at(i)] * (y[at(i)] - x[at(i)])
            squares += force * (y[at(i)] - x[at(i)])
            shear += force
            moment += shear * (t[at(i + 1)] - t[at(i)])
        # The multipliers are known at both ends, so rounding does not carry past them.
        tilt = (penalty * (sign[j + 1] - sign[j]) - moment) / span
        largest, worst[j] = penalty * (1 + 1e-12), -1
        for i in range(start, stop):
            u[at(i)] += penalty * sign[j] + tilt * (t[at(i)] - origin)
            if abs(u[at(i)]) > largest:
                largest, worst[j] = abs(u[at(i)]), i
    x[-1], u[-1] = height[nodes.size - 1], 0.0
    return (squares + w[-1] * (y[-1] - x[-1]) ** 2) / 2


def fit_lines(
    y: FloatArray,
    w: FloatArray,
    t: FloatArray,
    *,
    radius: float = -1.0,
    penalty: float = 0.0,
    guess: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray, FloatArray, int]:
    """The fit within a positive ``radius``, or else at ``penalty``, for positive weights.

    Returns the fit, its changes in slope, their multipliers and the number of solves. ``guess``
    holds the changes in slope of a similar fit. The caller checks the answer.
    """
    n = y.size
    x, u, work, worst = np.empty(n), np.empty(n), np.empty((4, n)), np.empty(n, np.int64)
    inner = np.empty(0, np.int64) if guess is None else np.flatnonzero(guess)
    nodes = np.concatenate([[0], inner + 1, [n - 1]])
    sign = np.concatenate([[0.0], [] if guess is None else np.sign(guess[inner]), [0.0]])
    held = np.zeros(nodes.size)
    careful, lowest, solves, previous = False, np.inf, 0, nodes
    while True:
        level = _fit_face(y, w, t, nodes, sign, radius, penalty, work)
        solves += 1
        bend = np.empty(nodes.size)
        _bends(t, nodes, work[0], bend)
        bend *= sign
        wrong = np.flatnonzero(bend[1:-1] <= 0) + 1
        if wrong.size:
            if careful and solves < _MOST_SOLVES:
                shares = held[wrong] / (held[wrong] - bend[wrong] + 1e-300)
                held = np.maximum(held + shares.min() * (bend - held), 0.0)
                wrong = wrong[shares == shares.min()]
            nodes, sign, held = (np.delete(each, wrong) for each in (nodes, sign, held))
            continue
        cost = _price(y, w, t, nodes, sign, work[0], level, x, u, worst)
        cost += penalty * bend.sum()
        pieces = np.flatnonzero(worst[: nodes.size - 1] >= 0)
        stalled = cost >= lowest and careful and np.array_equal(nodes, previous)
        if not pieces.size or stalled or solves >= _MOST_SOLVES:
            changes = np.zeros(n - 2)
            changes[nodes[1:-1] - 1] = (bend * sign)[1:-1]
            return x, changes, u[1:-1], solves
        careful, lowest, previous = careful or cost >= lowest, min(cost, lowest), nodes
        nodes = np.insert(nodes, pieces + 1, worst[pieces])
        sign = np.insert(sign, pieces + 1, np.sign(u[worst[pieces]]))
        held = np.insert(bend, pieces + 1, 0.0)
