"""A minimiser amid all the others, for problems whose corners are too sharp to exchange.

A best approximation of an oscillating function can have weights below rounding. Its corners then
swing wildly at no visible cost, while the interior points between them are well conditioned.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from optsmooth.projection.arrays import EPS, BoolArray, FloatArray
from optsmooth.projection.mehrotra import mehrotra_step

_MOST_STEPS = 100
# The duality gap, as a share of the offsets, at which to stop.
_CLOSED = 1e-13


class _Newton:
    """Newton's equations as least squares, whose QR factors do not square the condition."""

    def __init__(self, G: FloatArray, root: FloatArray, tilt: FloatArray, room: FloatArray) -> None:
        self._root, self._tilt, self._room = root, tilt, room
        self._Q, self._R = np.linalg.qr(G * root[:, None])
        pivots = np.abs(self._R.diagonal())
        self.is_singular = pivots.size < G.shape[1] or not pivots.min() > EPS * pivots.max()

    def __call__(self, kept: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        right = self._root * (self._room - kept)
        inner = right @ self._Q - linalg.solve_triangular(self._R, self._tilt, trans="T")
        return linalg.solve_triangular(self._R, inner), self._root * (self._Q @ inner - right)


def central_minimiser(
    rows: FloatArray, offsets: FloatArray, walls: BoolArray
) -> tuple[FloatArray, FloatArray, float]:
    """z, a weight for each row and the lower bound, for the problem of :class:`String`."""
    G, size = np.column_stack([rows, walls - 1.0]), np.abs(offsets[~walls]).max() or 1.0
    cost = np.eye(G.shape[1])[-1]
    point, slack = 2 * size * cost, np.abs(offsets) + 2 * size
    weights = size / slack / slack.size
    least = np.inf
    for _ in range(_MOST_STEPS):
        room = offsets - G @ point
        # Each step shrinks the error in the slacks, until rounding takes over.
        error = np.abs(room - slack).max()
        if slack @ weights < _CLOSED * size and not _CLOSED * size <= error < least:
            break
        least = min(least, error)
        newton = _Newton(G, np.sqrt(weights / slack), cost + weights @ G, room)
        if newton.is_singular:
            break
        step, by_slack, by_weights = mehrotra_step(newton, slack, weights)
        point, slack, weights = point + step, slack + by_slack, weights + by_weights
    z, weights = point[:-1], weights / weights[~walls].sum()
    return z, weights, float(weights @ (rows @ z - offsets))
