"""Least absolute deviations and quantiles, exactly, by moving from corner to corner.

A corner fits n rows exactly. Each step frees the row whose multiplier is furthest out of range,
and follows that edge to its lowest point, which is a weighted median. Rows that are fitted by
coincidence take their signs from an infinitesimal random change of b, so no corner comes twice.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import EPS, FloatArray, IntArray


def independent_rows(Q: FloatArray) -> IntArray:
    """As many well-spread rows as there are columns."""
    left, rows = Q.copy(), []
    for _ in range(Q.shape[1]):
        squares = np.einsum("ij,ij->i", left, left)
        rows.append(row := int(squares.argmax()))
        left -= np.outer(left @ left[row] / squares[row], left[row])
    return np.array(rows, np.int64)


def _turning_row(times: FloatArray, rises: FloatArray, fall: float) -> int:
    """The first place, in order of time, by which the rises have made up for the fall."""
    count = 64
    while True:
        first = times.argpartition(count)[:count] if count < times.size else np.arange(times.size)
        first = first[np.argsort(times[first])]
        at = int(np.searchsorted(np.cumsum(rises[first]), fall))
        if at < first.size or count >= times.size:
            return int(first[min(at, first.size - 1)])
        count *= 16


def _descend(
    Q: FloatArray,
    b: FloatArray,
    low: FloatArray,
    high: FloatArray,
    corner: IntArray,
    pull: FloatArray,
) -> tuple[FloatArray, FloatArray, int]:
    """Improve ``corner`` in place. ``pull`` is Qᵀy of the rows that were left out.

    Returns z, the multipliers y and the steps. They balance unless an edge falls without end.
    """
    sizes, width = np.abs(Q).sum(axis=1), high - low
    jitter = np.random.default_rng(0).random(b.size)
    for steps in range(1, 200 * corner.size + 2000):  # noqa: B007
        inverse = np.linalg.inv(Q[corner])
        z = inverse @ b[corner]
        z += inverse @ (b[corner] - Q[corner] @ z)
        residual = b - Q @ z
        blur = (
            8
            * EPS
            * (np.abs(inverse) @ (np.abs(b[corner]) + sizes[corner] * np.abs(z).max())).max()
        )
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


def _rough_fit(Q: FloatArray, b: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """A few rounds of reweighted least squares."""
    weights = high - low
    for _ in range(12):
        weighted = Q.T * weights
        z = np.linalg.lstsq(weighted @ Q, weighted @ b, rcond=1e-13)[0]
        residual = b - Q @ z
        sizes = np.abs(residual)
        weights = np.where(residual > 0, high, -low) / (sizes + 1e-2 * np.median(sizes) + 1e-100)
    return np.asarray(z, float)


def _closer(
    Q: FloatArray, residual: FloatArray, low: FloatArray, high: FloatArray, count: int
) -> FloatArray:
    """The residuals after Newton steps, whose curvature comes from the rows near zero."""
    sizes = np.abs(residual)
    rows = np.argpartition(sizes, count)[:count]
    curvature = (Q[rows].T * (high - low)[rows]) @ Q[rows]
    inverse = 2 * sizes[rows].max() * np.linalg.pinv(curvature, 1e-9, hermitian=True)
    signs = np.where(residual > 0, high, low)
    for _ in range(4):
        trial = residual - Q @ (inverse @ (signs @ Q))
        its_signs = np.where(trial > 0, high, low)
        if not its_signs @ trial < signs @ residual:
            break
        residual, signs = trial, its_signs
    return residual


def fit_absolute(
    Q: FloatArray, b: FloatArray, low: FloatArray, high: FloatArray
) -> tuple[FloatArray, FloatArray, IntArray, int]:
    """Minimise Σ max(low·r, high·r) for r = b − Qz, where Q has full column rank.

    Returns z, multipliers y with Qᵀy = 0, the rows that are fitted exactly, and the steps. With
    many rows, a rough fit comes first. Rows far from it keep their signs and are left out (Portnoy
    and Koenker, 1997), unless that proves wrong.
    """
    (m, n), rng = Q.shape, np.random.default_rng(0)
    count, steps = int(1.5 * np.sqrt(m * n)) + 10 * n, 0
    if m < max(6 * count, 2000):
        corner = independent_rows(Q)
    else:
        # Rows of high leverage may be all that determines a direction, so they are always in.
        reach, width = np.einsum("ij,ij->i", Q, Q) + 1e-300, high - low
        chance = np.minimum(count / m * (reach / reach.mean() + width / width.mean()) / 2, 1)
        sample = np.flatnonzero(rng.random(m) < chance)
        z = _rough_fit(
            Q[sample], b[sample], low[sample] / chance[sample], high[sample] / chance[sample]
        )
        residual = _closer(Q, b - Q @ z, low, high, 2 * count)
        distance, signs = np.abs(residual) / np.sqrt(reach), np.where(residual > 0, high, low)
        near, rows = (
            np.zeros(m, bool),
            np.union1d(sample, np.argpartition(distance, 10 * n)[: 10 * n]),
        )
        nearness = 1 / (distance[rows] + 1e-4 * np.median(distance[rows]) + 1e-100)
        corner = rows[
            independent_rows(Q[rows] * np.maximum(nearness / nearness.max(), 1e-6)[:, None])
        ]
        while count < m // 2:
            near[corner] = near[np.argpartition(distance, count)[:count]] = True
            rows, y = np.flatnonzero(near), np.where(near, 0.0, signs)
            local = np.searchsorted(rows, corner)
            z, y[rows], taken = _descend(
                np.asfortranarray(Q[rows]), b[rows], low[rows], high[rows], local, y @ Q
            )
            corner, steps = rows[local], steps + taken
            wrong = ~near & ((b - Q @ z > 0) != (residual > 0))
            if not wrong.any() and np.all((low <= y) & (y <= high)):
                return z, y, corner, steps
            near |= wrong & (wrong.sum() < count)
            count *= 2
    z, y, taken = _descend(Q, b, low, high, corner, np.zeros(n))
    return z, np.clip(y, low, high), corner, steps + taken
