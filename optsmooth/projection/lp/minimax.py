"""The least largest residual, made unique by Zorkaltsev's successive stages."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import EPS, FloatArray
from optsmooth.projection.constraints import split_space
from optsmooth.projection.exchange.strings import String
from optsmooth.projection.subcone import lengths_of, nearest_in_cone


def _stage(
    Q: FloatArray, b: FloatArray, upper: FloatArray, limits: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, float, int]:
    """A minimiser, the multipliers of the rows and the inequalities, the error and the steps.

    Few rows ever matter, so the exchange sees a pool, to which the worst of the rest are added.
    """
    (m, n), batch = Q.shape, 50 * Q.shape[1] + 100
    pooled = np.zeros(m, bool)

    def worst(residual: FloatArray, above: float) -> tuple[np.ndarray, FloatArray, FloatArray]:
        sizes = np.abs(residual)
        new = np.flatnonzero((sizes > above) & ~pooled)
        new = new[np.argpartition(-sizes[new], batch)[:batch]] if new.size > batch else new
        pooled[new] = True
        return (
            new,
            np.stack([Q[new], -Q[new]], axis=1).reshape(2 * new.size, n),
            np.outer(b[new], [1, -1]).ravel(),
        )

    pool, rows, offsets = worst(b - Q @ (b @ Q / m), -1.0)
    walls = np.arange(len(upper) + len(rows)) < len(upper)
    string = String(np.vstack([upper, rows]), np.append(limits, offsets), walls)
    while True:
        string.minimise()
        new, rows, offsets = worst(b - Q @ string.z, string.lower)
        if not new.size:
            break
        pool = np.append(pool, new)
        string.extend(rows, offsets, np.zeros(len(rows), bool))
    prices, weights = np.split(string.multipliers(), [len(upper)])
    signed = np.zeros(m)
    signed[pool] = weights[1::2] - weights[::2]
    return string.z, signed, prices, string.lower, string.steps


def fit_minimax(
    Q: FloatArray, b: FloatArray, upper: FloatArray, limits: FloatArray, *, refine: bool = True
) -> tuple[FloatArray, FloatArray, FloatArray, bool, int]:
    """Minimise max|b − Qz| with ``upper`` z ≤ ``limits``.

    Each stage holds the rows with a positive multiplier, which no minimiser can move, and
    minimises the largest of the rest. Returns z, the first stage's multipliers of the rows and of
    the inequalities, whether that stage had only one minimiser, and the steps.
    """
    z, free, steps = np.zeros(Q.shape[1]), np.eye(Q.shape[1]), 0
    rows, values, walls, room = Q, b, upper, limits
    first: tuple[FloatArray, FloatArray, float] | None = None
    while True:
        move, signed, prices, error, taken = _stage(rows, values, walls, room)
        z, steps, first = z + free @ move, steps + taken, first or (signed, prices, error)
        grain = 64 * EPS * (np.abs(z).sum() + np.abs(b).max())
        least = 1e-9 * max(np.abs(signed).max(), prices.max(initial=0))
        held = np.vstack([rows[np.abs(signed) > least], walls[prices > least]])
        left = split_space(held / np.abs(held).max(axis=1, keepdims=True, initial=1e-300))[2]
        if not (left.size and refine) or error <= grain:
            break
        values, room = values - rows @ move, np.maximum(room - walls @ move, 0.0)
        moving, binding = (
            np.abs(each @ left).max(axis=1) > 1e-10 * np.abs(each).max(axis=1)
            for each in (rows, walls)
        )
        rows, values, walls, room = (
            rows[moving] @ left,
            values[moving],
            walls[binding] @ left,
            room[binding],
        )
        free = free @ left
        if not len(rows):
            break
    # The last point is amid the first stage's minimisers, so what binds there is forced.
    forced = Q[np.abs(b - Q @ z) >= first[2] * (1 - 1e-10) - grain]
    unique = free.shape[1] == z.size and not left.size
    unique = unique or _is_pinned(forced, upper, limits - upper @ z, grain)
    return z, first[0], first[1], unique, steps


def _is_pinned(forced: FloatArray, upper: FloatArray, slack: FloatArray, grain: float) -> bool:
    """Whether the inequalities that bind leave no direction that the forced rows allow."""
    left = split_space(forced)[2]
    walls = upper[slack <= grain] @ left
    if not left.size or split_space(walls)[2].size:
        return not left.size
    # The walls enclose a point just when their negative sum is in their cone.
    lengths, total = lengths_of(walls), -walls.sum(axis=0)
    residual = nearest_in_cone(walls / lengths[:, None], total / lengths_of(total[None])[0])[1]
    return bool(np.linalg.norm(residual) < 1e-9 or np.abs(total).max(initial=0) < 1e-12)
