"""The equations of many series, solved by way of a few that stand for them.

Given the multipliers of the sums, each series is a problem of its own. Conjugate gradients find
those multipliers. They need few steps, because series that take part in the same sums and totals
act much like one series whose weights are the root of their sum of squares, and exactly so in the
additive model.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.sparse.saddle import Saddle
from optsmooth.reconciliation.requirements import Requirements

# Two solves to this accuracy leave only rounding.
_ACCURACY = 1e-7
# The largest limit is one, so an excess of this length is rounding.
_NEGLIGIBLE = 1e-13
_MOST_STEPS = 200
# A series with no totals cannot be solved on its own unless its level has about this weight.
# Refinement against the true matrix takes that weight out again.
_ANCHOR = 2e-3


def curvature(level_weights: FloatArray, steps: int) -> sparse.csr_array:
    """H, where cᵀHc sums the squares of each correction's changes and of its weighted sizes."""
    links = np.tile(np.arange(steps) < steps - 1, level_weights.size) * 1.0
    diagonal = links + np.roll(links, 1) + np.repeat(level_weights**2, steps)
    return sparse.diags_array(
        [-links[:-1], diagonal, -links[:-1]], offsets=[-1, 0, 1], format="csr"
    )


def pools(needs: Requirements, level_weights: FloatArray) -> IntArray:
    """A number for each series, the same for those that have the same part to play."""
    parts, found = needs.groups.tocsc(), dict[tuple[object, ...], int]()
    keys = (
        (parts.indices[a:b].tobytes(), parts.data[a:b].tobytes(), free.tobytes(), weight)
        for a, b, free, weight in zip(
            parts.indptr[:-1], parts.indptr[1:], np.isnan(needs.amounts), level_weights, strict=True
        )
    )
    return np.array([found.setdefault(key, len(found)) for key in keys])


class PooledSaddle(Saddle):
    """The matrix of the totals and then the sums, for equalities only."""

    # A solve is too dear to spend on the last two digits.
    _enough = 1e-13

    def __init__(
        self,
        G: sparse.csr_array,
        needs: Requirements,
        level_weights: FloatArray,
        pool: IntArray,
        ease: float,
    ) -> None:
        steps, first = needs.windows.size, np.unique(pool, return_index=True)[1]
        super().__init__(curvature(level_weights, steps), G, ease)
        adrift = np.isnan(needs.amounts).all(axis=1)
        level_weights = np.maximum(level_weights, adrift * _ANCHOR)
        self._sums = needs.sums.matrix
        self._apart = Saddle(curvature(level_weights, steps), needs.totals.matrix, ease)
        members = sparse.csr_array((np.ones(pool.size), (pool, np.arange(pool.size))))
        weights = np.sqrt(members @ needs.weights**2)
        few = replace(
            needs,
            values=weights,
            weights=weights,
            amounts=needs.amounts[first],
            groups=needs.groups[:, first],
        )
        rows = sparse.vstack([few.totals.matrix, few.sums.matrix], format="csr")
        self._pooled = Saddle(curvature(level_weights[first], steps), rows, ease)

    def factor(self, give: FloatArray) -> None:
        self._give = give
        for system in (self._apart, self._pooled):
            system.factor(np.zeros(system.G.shape[0]))

    def solve(self, right: FloatArray) -> FloatArray:
        (m, n), sums, spread = self._sums.shape, self._sums, self._sums.T
        own, pooled_size = right[:-m], sum(self._pooled.G.shape)

        def pushed(prices: FloatArray) -> FloatArray:
            return self._apart.solve(np.append(spread @ prices, np.zeros(own.size - n)))

        def response(prices: FloatArray) -> FloatArray:
            return sums @ pushed(prices)[:n] + self._ease * prices

        def guess(excess: FloatArray) -> FloatArray:
            return -self._pooled.solve(np.append(np.zeros(pooled_size - m), excess))[-m:]

        unsummed = self._apart.solve(own)
        operator, inverse = (
            LinearOperator((m, m), each, dtype=float) for each in (response, guess)
        )
        excess = sums @ unsummed[:n] - right[-m:]
        prices = cg(
            operator, excess, rtol=_ACCURACY, atol=_NEGLIGIBLE, maxiter=_MOST_STEPS, M=inverse
        )[0]
        return np.append(unsummed - pushed(prices), prices)
