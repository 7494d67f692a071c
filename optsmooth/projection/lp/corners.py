"""Powers below one. Σ|r|^p is concave between corners, so its minimum is at one of them."""

from __future__ import annotations

import math
from itertools import combinations, islice

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray

# All corners are tried if their number, times the entries of A, is at most this.
MAX_WORK = 200_000_000
# Along an edge, at most this many residuals are worked out, at the nearest corners.
_EDGE_WORK = 2_000_000


def power_sum(residual: FloatArray, sizes: FloatArray, p: float, weights: FloatArray) -> FloatArray:
    """Σ w|r|^p along the last axis. A small power would make much of rounding, so that is cut."""
    residual = np.abs(residual)
    return np.where(residual > 1e-12 * sizes, residual, 0.0) ** p @ weights


def is_enumerable(m: int, n: int) -> bool:
    """Whether every corner can be tried."""
    return math.comb(m, n) * (m + n * n) * max(n, 4) <= MAX_WORK


def best_corner(
    Q: FloatArray, b: FloatArray, p: float, weights: FloatArray
) -> tuple[IntArray, int]:
    """The best of all corners (Owens' algorithm 3.20), and how many there are."""
    (m, n), lengths = Q.shape, np.linalg.norm(Q, axis=1)
    choices, least, best = combinations(range(m), n), np.inf, np.arange(n)
    units = Q / np.where(lengths > 1e-13, lengths, np.inf)[:, None]
    while chunk := list(islice(choices, 1 + 500_000 // (m + n * n))):
        corners = np.array(chunk)
        values = (
            np.linalg.svd(units[corners], compute_uv=False)[:, -1]
            if n > 8
            else np.abs(np.linalg.det(units[corners]))
        )
        corners = corners[values > 1e-12]
        z = np.linalg.solve(Q[corners], b[corners][..., None])[..., 0]
        sizes = np.abs(b) + np.outer(np.linalg.norm(z, axis=1), lengths)
        costs = power_sum(b - z @ Q.T, sizes, p, weights)
        if costs.size and costs.min() < least:
            least, best = costs.min(), corners[costs.argmin()]
    return best, math.comb(m, n)


def exchange_corners(
    Q: FloatArray, b: FloatArray, p: float, weights: FloatArray, corner: IntArray
) -> tuple[IntArray, int]:
    """Move to better adjacent corners until none is left (algorithms 3.27 and 3.28).

    The tableau has only the rows outside the corner, so a small null space makes for little work.
    """
    (m, n), corner, steps, idle = Q.shape, corner.copy(), 0, 0
    count, lengths = max(_EDGE_WORK // m, 8), np.linalg.norm(Q, axis=1)
    while idle < n and steps < 100 * n + 1000:
        if not idle:
            others, inverse = np.delete(np.arange(m), corner), np.linalg.inv(Q[corner])
            tableau, z = Q[others] @ inverse, inverse @ b[corner]
            residual, sizes = (b - Q @ z)[others], (np.abs(b) + lengths * np.linalg.norm(z))[others]
            least = power_sum(residual, sizes, p, weights[others])
        place, steps, idle = steps % n, steps + 1, idle + 1
        speed = tableau[:, place]
        rows = np.flatnonzero(np.abs(speed) > 1e-9 * np.abs(speed).max(initial=1))
        rows = rows[np.argsort(np.abs(residual[rows] / speed[rows]))[:count]]
        moves = residual[rows] / speed[rows]
        costs = power_sum(residual - np.outer(moves, speed), sizes, p, weights[others])
        costs += weights[corner[place]] * np.abs(moves) ** p
        if costs.size and costs.min() < least * (1 - 1e-12):
            corner[place], idle = others[rows[costs.argmin()]], 0
    return corner, steps
