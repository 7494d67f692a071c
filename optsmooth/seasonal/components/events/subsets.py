"""The best set of events in a window, from among the faces on the path of an M-norm ball.

A set's criterion is its residual sum of squares without shrinkage, plus a cost for each member.
"""

from __future__ import annotations

import math

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.mnorm.homotopy import faces
from optsmooth.statespace.gram import WindowGram

# The penalties at which faces are taken, as multiples of the bar that an event must pass. The
# projection shrinks each event, so a large one brings in others, and a real one can enter late.
_PENALTIES = (2.0, 1.2, 0.8, 0.55)
# Added to the Gram matrix's diagonal, so that where sets fit alike to rounding, the present stays.
_RIDGE = 1e-11


def _eliminate(estimates: FloatArray, covariance: FloatArray, costs: FloatArray) -> None:
    """Backward elimination, in place: zero the weakest estimate while its χ² is under its cost."""
    for _ in range(estimates.size):
        variances = covariance.diagonal()
        left = variances > 0
        surpluses = np.where(left, estimates**2 / (variances + ~left) - costs, 0.0)
        weakest = surpluses.argmin()
        if not surpluses[weakest] < 0:
            return
        regression = covariance[:, weakest] / variances[weakest]
        estimates -= regression * estimates[weakest]
        covariance -= regression[:, None] * covariance[weakest]
        covariance[weakest] = covariance[:, weakest] = estimates[weakest] = 0.0


def _refit(
    gram: FloatArray, scores: FloatArray, present: FloatArray, costs: FloatArray, members: IntArray
) -> FloatArray:
    """The least-squares sizes of those ``members`` that are worth their costs.

    They are found as a move from the ``present`` sizes, which keeps the digits of small events
    beside huge ones.
    """
    dropped, sizes = present.copy(), np.zeros(present.size)
    dropped[members] = 0.0
    covariance: np.ndarray = np.linalg.inv(gram[members][:, members])
    estimates = present[members] + covariance @ (scores + gram @ dropped)[members]
    _eliminate(estimates, covariance, costs[members])
    sizes[members] = estimates
    return sizes


class EventBall:
    """The ball Σ weight·|size| ≤ r of a window's events. An infinite weight rules an event out.

    A path stops once it has ``density`` events for each step.
    """

    def __init__(self, gram: WindowGram, weights: FloatArray, density: float) -> None:
        self.gram, self._shape = gram, weights.shape
        self._places = np.flatnonzero(np.isfinite(weights))
        self._weights = weights.take(self._places)
        self._most = math.ceil(density * len(weights))

    def _table(self, x: FloatArray) -> FloatArray:
        """The sizes of the events, from the coefficients of the vertices."""
        sizes = np.zeros(self._shape)
        sizes.put(self._places, x / self._weights)
        return sizes

    def _times(self, x: FloatArray) -> FloatArray:
        return self.gram.times(self._table(x)).take(self._places) / self._weights

    def _column(self, vertex: int, known: dict[int, FloatArray]) -> FloatArray:
        if vertex not in known:
            unit = np.zeros(self._places.size)
            unit[vertex] = 1.0
            known[vertex] = self._times(unit)
        return known[vertex]

    def _proposals(
        self, correlations: FloatArray, bar: float, known: dict[int, FloatArray]
    ) -> list[IntArray]:
        """The active vertices at each of the penalties, as far as there is room."""
        penalties, proposals = [bar * each for each in _PENALTIES], []
        for face in faces(lambda vertex: self._column(vertex, known), correlations):
            full = face.vertices.size >= self._most
            if full or face.end <= penalties[0]:
                proposals.append(face.vertices)
                penalties = [each for each in penalties if each < face.end]
            if full or not penalties:
                break
        return proposals

    def best_subset(self, scores: FloatArray, sizes: FloatArray, bars: FloatArray) -> FloatArray:
        """The sizes of the best set of events, which is no worse than the present one.

        The present ``sizes`` leave these ``scores``. An event costs the square of its bar.
        """
        if not self._places.size:
            return np.zeros(self._shape)
        left = scores.take(self._places) / self._weights
        x = sizes.take(self._places) * self._weights
        present = np.flatnonzero(x)
        known: dict[int, FloatArray] = {}
        proposals = self._proposals(left + self._times(x), bars.min(), known)
        if present.size:
            proposals += [present, np.union1d(present, proposals[-1])]

        union = np.unique(np.concatenate(proposals))
        if not union.size:
            return np.zeros(self._shape)
        gram = np.array([self._column(vertex, known)[union] for vertex in union])
        gram += _RIDGE * np.eye(union.size)
        left, start, costs = left[union], x[union], bars.take(self._places[union]) ** 2
        refits = np.array(
            [_refit(gram, left, start, costs, union.searchsorted(each)) for each in proposals]
        )
        moves = refits - start
        squares = np.einsum("ki,ki->k", moves @ gram - 2 * left, moves)
        x[union] = refits[np.argmin(squares + (refits != 0) @ costs)]
        return self._table(x)
