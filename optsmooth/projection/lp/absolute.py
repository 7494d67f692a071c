"""Least absolute deviations and quantiles, exactly, by moving from corner to corner.

A corner fits n rows exactly. Each step frees the row whose multiplier is furthest out of range,
and follows that edge to its lowest point, which is a weighted median. Rows that are fitted by
coincidence take their signs from an infinitesimal random change of b, so no corner comes twice.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.constraints import EPS


def independent_rows(Q: FloatArray) -> IntArray:
    """As many well-spread rows as there are columns."""
    return linalg.qr(Q.T, mode="r", pivoting=True, check_finite=False)[1][: Q.shape[1]].astype(np.int64)


def _turning_row(times: FloatArray, rises: FloatArray, fall: float) -> int:
    """The first place, in order of time, by which the rises have made up for the fall."""
    count = 64
    while True:
        first = np.argpartition(times, count)[:count] if count < times.size else np.arange(times.size)
        first = first[np.argsort(times[first])]
        at = int(np.searchsorted(np.cumsum(rises[first]), fall))
        if at < first.size or count >= times.size:
            return int(first[min(at, first.size - 1)])
        count *= 16


def _descend(
    Q: FloatArray, b: FloatArray, low: FloatArray, high: FloatArray, corner: IntArray, pull: FloatArray, jitter: FloatArray
) -> tuple[FloatArray, FloatArray, int]:
    """Improve ``corner`` in place. ``pull`` is Qᵀy of the rows that were left out.

    Returns z, the multipliers y and the steps. They balance unless an edge falls without end.
    """
    sizes, width = np.abs(Q).sum(axis=1), high - low
    for steps in range(1, 200 * corner.size + 2000):  # noqa: B007
        inverse = np.linalg.inv(Q[corner])
        z = inverse @ b[corner]
        z += inverse @ (b[corner] - Q[corner] @ z)
        residual = b - Q @ z
        blur = 8 * EPS * (np.abs(inverse) @ (np.abs(b[corner]) + sizes[corner] * np.abs(z).max())).max()
        tied = np.flatnonzero(np.abs(residual) <= blur * sizes)
        residual[tied] = 0.0
        faint = jitter[tied] - Q[tied] @ (inverse @ jitter[corner])
        above = residual > 0
        above[tied] = faint > 0
        y = np.where(above, high, low)
        y[corner] = 0.0
        noise = 4 * EPS * (np.abs(y) @ sizes + np.abs(pull).sum()) * np.abs(inverse).max(axis=0)
        y[corner] = own = -(y @ Q + pull) @ inverse
        excess = np.maximum(own - high[corner], low[corner] - own)
        leaving = int(np.argmax((excess - noise) / np.linalg.norm(inverse, axis=0)))
        if excess[leaving] <= noise[leaving]:
            break
        edge = inverse[:, leaving] * (-1 if own[leaving] > high[corner[leaving]] else 1)
        speed = Q @ edge
        speed[corner] = 0.0
        crossing = ((speed > 0) == above) & (np.abs(speed) > 1e-11 * np.abs(edge).max() * sizes)
        rises, at_once = np.abs(speed) * width, crossing[tied]
        fall = excess[leaving] - rises[tied[at_once]].sum()
        if fall <= noise[leaving] and at_once.any():
            rows, times, fall = tied[at_once], faint[at_once], excess[leaving]
        else:
            crossing[tied] = False
            rows = np.flatnonzero(crossing)
            times = residual[rows]
            if not rows.size or rises[rows].sum() < fall * (1 - 1e-9):
                break
        corner[leaving] = rows[_turning_row(times / speed[rows], rises[rows], fall)]
    return z, y, steps


def fit_absolute(
    Q: FloatArray, b: FloatArray, low: FloatArray, high: FloatArray
) -> tuple[FloatArray, FloatArray, IntArray, int]:
    """Minimise Σ max(low·r, high·r) for r = b − Qz, where Q has full column rank.

    Returns z, multipliers y with Qᵀy = 0, the rows that are fitted exactly, and the steps. Many
    rows are first sampled. Those far from the sample's fit then keep their signs and are left out
    (Portnoy and Koenker, 1997), unless the final check finds otherwise.
    """
    (m, n), rng = Q.shape, np.random.default_rng(0)
    jitter, steps = rng.standard_normal(m), 0
    count = int(m ** (2 / 3) * np.sqrt(n))
    if m < max(6 * count, 2000):
        corner = independent_rows(Q)
    else:
        # Rows of high leverage may be all that determines a direction, so they are always in.
        reach = np.einsum("ij,ij->i", Q, Q)
        chance = np.minimum(count / m * (reach / reach.mean() + (high - low) / np.mean(high - low)) / 2, 1)
        rows = np.flatnonzero(rng.random(m) < chance)
        z, _, corner, steps = fit_absolute(Q[rows], b[rows], low[rows] / chance[rows], high[rows] / chance[rows])
        corner, near = rows[corner], np.zeros(m, bool)
        residual = b - Q @ z
        near[np.argpartition(np.abs(residual) / np.sqrt(reach + 1e-300), 3 * count)[: 3 * count]] = True
        for _ in range(3):
            near[corner] = True
            rows, pull = np.flatnonzero(near), np.where(near, 0.0, np.where(residual > 0, high, low)) @ Q
            local = np.searchsorted(rows, corner)
            z, _, taken = _descend(Q[rows], b[rows], low[rows], high[rows], local, pull, jitter[rows])
            corner, steps = rows[local], steps + taken
            wrong = ~near & ((b - Q @ z > 0) != (residual > 0))
            if not 0 < wrong.sum() < count:
                break
            near |= wrong
    z, y, taken = _descend(Q, b, low, high, corner, np.zeros(n), jitter)
    return z, np.clip(y, low, high), corner, steps + taken
