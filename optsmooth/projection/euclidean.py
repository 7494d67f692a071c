"""The shortest vector of a polyhedron, by one projection onto a cone (Nurminski, 2008).

Let z be the shortest vector of cone(rows of [A | b]) + eₙ₊₁. Then −z[:n] / z[n] is the shortest
vector of {Ax ≤ b}, and z = 0 proves that there is none.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from optsmooth.projection.arrays import EPS, FloatArray
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.distance import Offer
from optsmooth.projection.subcone import lengths_of, nearest_in_cone


def shortest_point(constraints: Constraints, blur: FloatArray | float = 0.0) -> Iterator[Offer]:
    """Any seeming contradictions, then the shortest x with multipliers u that make x + Aᵀu = 0.

    ``blur`` is the rounding in b.
    """
    A, count, n = constraints.A, constraints.count, constraints.A.shape[1]
    lengths = lengths_of(A)
    # An equality is two inequalities, of which no suitable subcone holds both.
    sources = np.append(np.arange(len(A)), np.arange(count, len(A)))
    signs = np.where(np.arange(sources.size) < len(A), 1.0, -1.0) / lengths[sources]
    limits = constraints.b[sources] * signs
    eased = limits + np.abs(signs) * (blur + 8 * EPS * np.abs(constraints.b))[sources]
    reach, steps = -eased.min(initial=0.0), 0
    if not reach:
        yield Offer(np.zeros(n), np.zeros(len(A)), 0)
        return
    rows = np.empty((sources.size, n + 1))
    for _ in range(6):
        # The reduction loses digits unless x has a length near one, so b is scaled until it has.
        norms = np.hypot(1, eased / reach)
        np.multiply(A[sources] if count < len(A) else A, (signs / norms)[:, None], out=rows[:, :n])
        rows[:, n] = eased / reach / norms
        weights, residual, taken = nearest_in_cone(rows, np.append(np.zeros(n), -1.0))
        steps, length = steps + taken, np.linalg.norm(residual)
        multipliers = np.bincount(sources, weights * signs / norms, len(A)).astype(float)
        if length > 1e-3:
            x = residual[:n] * (reach / length**2)
            multipliers *= reach / length**2
            yield Offer(_refined(constraints, x, multipliers, lengths), multipliers, steps)
            return
        yield Offer(None, multipliers, steps)
        reach /= max(length, 1e-8)


def _refined(
    constraints: Constraints, x: FloatArray, multipliers: FloatArray, lengths: FloatArray
) -> FloatArray:
    """x with its active constraints met to rounding."""
    active = np.flatnonzero(multipliers)
    rows, limits = (
        constraints.A[active] / lengths[active, None],
        constraints.b[active] / lengths[active],
    )
    if np.all(np.abs(limits - rows @ x) <= 1e-13 * (np.abs(rows) @ np.abs(x))):
        return x
    Q, R = np.linalg.qr(rows.T)
    if R.shape[0] < active.size or not R.diagonal().all():
        return x
    better = x
    for _ in range(2):
        better = better + Q @ linalg.solve_triangular(R, limits - rows @ better, trans="T")
    return better if constraints.violation(better) <= max(constraints.violation(x), 1e-14) else x
