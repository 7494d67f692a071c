"""Moving knots to where least squares would put them.

The 1-norm cannot date a staircase, because splitting a jump between like-signed neighbours costs
it nothing. Jumps are placed by dynamic programming, and kinks by exchanging one at a time.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.smoothing.solvers.segments import MOST_CUTS, Segmenter
from optsmooth.smoothing.task import Task

# An exchange of every kink takes about rows·kinks³ operations. Past this, the kinks stay put.
_MOST_WORK = 2e9
_MOST_SWEEPS = 30
# A move must save this share of the data's sum of squares, which rounding alone does not.
_LEAST_SAVING = 1e-13


def place_knots(task: Task, knots: IntArray, count: int) -> IntArray:
    """At most ``count`` knots with the least squared error, starting from ``knots``."""
    rows, order = np.flatnonzero(task.seen), task.settings.order
    y, weights, times = task.y[rows], task.seen_weights / task.mean_weight, task.clock[rows]
    count = min(count, rows.size - order)
    if count <= 0 or not np.ptp(y):
        return knots
    y = (y - y.mean()) / np.ptp(y)
    if order == 1:
        series = Segmenter(y, weights, times, 1, False)
        if count <= MOST_CUTS:
            return rows[series.by_count(count, np.inf)]
        places = np.unique(np.searchsorted(rows, knots))
        return rows[series.polished(places[(places > 0) & (places < rows.size)], np.inf)]
    if rows.size * count**3 > _MOST_WORK:
        return knots
    exchange = _Exchange(task, np.sqrt(weights) * y, np.sqrt(weights))
    starts = [knots]
    if 2 * (count + 1) <= rows.size and count <= MOST_CUTS:
        # Separate lines are cut exactly, and their cuts are seldom far from the kinks.
        starts.append(rows[Segmenter(y, weights, times, 2, True).by_count(count, 0.0)])
    return min((exchange.improved(each, count) for each in starts), key=exchange.error)


class _Exchange:
    """Splines in the truncated power basis, with rows scaled by the roots of their weights."""

    def __init__(self, task: Task, y: FloatArray, roots: FloatArray) -> None:
        self._y, self._roots, self._order, self._seen = y, roots, task.settings.order, task.seen
        self._clock = (task.clock - task.clock[0]) / (task.clock[-1] - task.clock[0])
        # The first row that a knot moves is the one after its date.
        self._knots = np.arange(self._order - 1, task.y.size - 1)
        if self._order == 2:
            # The solver bridges gaps with straight lines.
            self._knots = np.flatnonzero(task.seen)[1:-1]
        self._norms = self._sums(np.ones(y.size), power=2)

    def _sums(self, values: FloatArray, power: int = 1) -> FloatArray:
        """For every knot, Σ values·(its basis vector)^power, through running sums from the end."""
        t, spread = self._clock - 1, np.zeros(self._clock.size)
        spread[self._seen] = values * self._roots**power
        # A basis vector is Π (t − root) after its knot, over the order − 1 dates up to the knot.
        terms = [np.ones(self._knots.size)]
        for root in [t[self._knots - back] for back in range(self._order - 1)] * power:
            terms = [a - root * b for a, b in zip([0.0, *terms], [*terms, 0.0], strict=True)]  # type: ignore[misc]
        tails = (np.cumsum((spread * t**p)[::-1])[::-1] for p in range(len(terms)))
        return np.sum([c * tail[self._knots + 1] for c, tail in zip(terms, tails, strict=True)], 0)

    def _basis(self, knots: IntArray) -> FloatArray:
        """An orthonormal basis of the splines with these knots."""
        t = self._clock[self._seen, None]
        hinges = np.where(t > self._clock[knots], 1.0, 0.0)
        for back in range(self._order - 1):
            hinges = hinges * (t - self._clock[knots - back])
        columns = np.hstack([t ** np.arange(self._order), hinges])
        return np.linalg.qr(columns * self._roots[:, None])[0]

    def error(self, knots: IntArray) -> float:
        basis = self._basis(knots)
        return float(np.sum((self._y - basis @ (self._y @ basis)) ** 2))

    def _with_best(self, knots: IntArray) -> IntArray:
        """The knots, and the one more that saves most."""
        basis = self._basis(knots)
        pulls = self._sums(self._y - basis @ (self._y @ basis))
        room = self._norms - sum(self._sums(column) ** 2 for column in basis.T)
        gains = np.where(room > 1e-13 * self._norms.max(), pulls**2 / np.maximum(room, 1e-300), 0.0)
        return np.union1d(knots, self._knots[gains.argmax()])

    def improved(self, knots: IntArray, count: int) -> IntArray:
        """Fill up to ``count`` knots, then move one, or two by a row each, while that helps."""
        knots = np.intersect1d(knots, self._knots)
        for _ in range(count - knots.size):
            knots = self._with_best(knots)
        error, least = self.error(knots), _LEAST_SAVING * float(self._y @ self._y)
        for _ in range(_MOST_SWEEPS):
            before = error
            for at in range(knots.size):
                trials = [self._with_best(np.delete(knots, at))]
                for shift in ((1, 1), (-1, -1), (1, -1), (-1, 1)) * (at + 1 < knots.size):
                    trials.append(knots.copy())
                    trials[-1][at : at + 2] += shift
                for trial in trials:
                    allowed = np.intersect1d(trial, self._knots).size == knots.size
                    if allowed and (found := self.error(trial)) < error - least:
                        knots, error = np.sort(trial), found
            if error == before:
                break
        return knots
