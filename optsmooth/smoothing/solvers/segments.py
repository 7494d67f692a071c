"""Cutting a series into level or sloping pieces by least squares, with dynamic programming.

In a short series every date may start a piece, and the answer is exact. In a long one the
candidates are the best cuts of overlapping intervals of every length (seeded binary segmentation),
and each chosen cut is then moved to its best date between its neighbours.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.jit import kernel
from optsmooth.projection.mnorm.taut import at

# The search is quadratic in the candidates, and this many take about 20 ms.
_CANDIDATES = 2000
# The most cuts that can be asked for by number. The cost is in proportion.
MOST_CUTS = 500
# The shortest seeded interval, and how often the cuts of a long series are moved at most.
_SHORTEST, _MOST_SWEEPS = 8, 10

# A piece's weight, its mean time and value, and its centred sums of t², t·y and y². Merging these
# subtracts no large numbers, as running sums would.
Moments = tuple[float, float, float, float, float, float]
_EMPTY = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def _merge(a: Moments, b: Moments) -> Moments:
    weight = a[0] + b[0]
    share = b[0] / weight
    dt, dy, both = b[1] - a[1], b[2] - a[2], a[0] * share
    return (
        weight,
        a[1] + share * dt,
        a[2] + share * dy,
        a[3] + b[3] + both * dt * dt,
        a[4] + b[4] + both * dt * dy,
        a[5] + b[5] + both * dy * dy,
    )


@kernel
def _cost(piece: Moments, slope_price: float) -> float:
    """The squared error about the mean, or about a line if that saves more than its price."""
    saved = piece[4] * piece[4] / (piece[3] + 1e-300)
    return piece[5] - max(saved - slope_price, 0.0)


@kernel
def _row(table: FloatArray, i: int) -> Moments:
    j = at(i)
    return table[j, 0], table[j, 1], table[j, 2], table[j, 3], table[j, 4], table[j, 5]


@kernel
def _moments(y: FloatArray, w: FloatArray, t: FloatArray, edges: IntArray) -> FloatArray:
    """A row of moments for the piece between each two edges."""
    table = np.empty((edges.size - 1, 6))
    for j in range(edges.size - 1):
        piece = _EMPTY
        for i in range(edges[j], edges[j + 1]):
            piece = _merge(piece, (w[i], t[i], y[i], 0.0, 0.0, 0.0))
        table[j] = piece
    return table


@kernel
def _best_cuts(
    y: FloatArray,
    w: FloatArray,
    t: FloatArray,
    starts: IntArray,
    stops: IntArray,
    least: int,
    slope_price: float,
) -> tuple[IntArray, FloatArray]:
    """The best single cut of each interval, and how much error it saves."""
    cuts, gains, left = starts.copy(), np.full(starts.size, -np.inf), np.empty(y.size + 1)
    for j in range(starts.size):
        start, stop, piece = starts[j], stops[j], _EMPTY
        for i in range(start, stop):
            piece = _merge(piece, (w[at(i)], t[at(i)], y[at(i)], 0.0, 0.0, 0.0))
            left[at(i + 1)] = _cost(piece, slope_price)
        piece = _EMPTY
        for i in range(stop - 1, start + least - 1, -1):
            piece = _merge(piece, (w[at(i)], t[at(i)], y[at(i)], 0.0, 0.0, 0.0))
            gain = left[stop] - left[at(i)] - _cost(piece, slope_price)
            if stop - i >= least and gain >= gains[j]:
                cuts[j], gains[j] = i, gain
    return cuts, gains


@kernel
def _partition_at_price(
    blocks: FloatArray, edges: IntArray, least: int, price: float, slope_price: float
) -> IntArray:
    """For each edge, the edge before it in the best partition up to there.

    A start that is behind by more than a cut could save never catches up, and is dropped (PELT).
    """
    m = len(blocks)
    best, previous = np.zeros(m + 1), np.zeros(m + 1, np.int64)
    starts, pieces, count = np.empty(m, np.int64), np.empty((m, 6)), 0
    totals, expiry = np.empty(m), np.full(m, edges[-1] + 1)
    for stop in range(1, m + 1):
        starts[count], pieces[count], count = stop - 1, 0.0, count + 1
        block, best[stop] = _row(blocks, stop - 1), np.inf
        for j in range(count):
            pieces[j] = piece = _merge(_row(pieces, j), block)
            totals[j] = best[starts[j]] + _cost(piece, slope_price)
            if edges[stop] - edges[starts[j]] >= least and totals[j] + price < best[stop]:
                best[stop], previous[stop] = totals[j] + price, starts[j]
        kept = 0
        for j in range(count):
            start = starts[j]
            if totals[j] > best[stop] + slope_price:
                # The start that beats it can serve only once its own piece is long enough.
                expiry[start] = min(expiry[start], edges[stop] + least)
            if expiry[start] > edges[stop]:
                starts[kept], pieces[kept], kept = start, _row(pieces, j), kept + 1
        count = kept
    return previous


@kernel
def _partition_by_count(
    blocks: FloatArray, edges: IntArray, least: int, count: int, slope_price: float
) -> IntArray:
    """The edges of the best partition with ``count`` cuts."""
    m = len(blocks)
    best = np.full((m + 1, count + 2), np.inf)
    previous = np.zeros((m + 1, count + 2), np.int64)
    best[0, 0] = 0.0
    for stop in range(1, m + 1):
        piece = _EMPTY
        for start in range(stop - 1, -1, -1):
            piece = _merge(piece, _row(blocks, start))
            if edges[stop] - edges[start] >= least:
                cost = _cost(piece, slope_price)
                for k in range(min(count, start) + 1):
                    if best[start, k] + cost <= best[stop, k + 1]:
                        best[stop, k + 1], previous[stop, k + 1] = best[start, k] + cost, start
    cuts, stop = np.empty(count, np.int64), m
    for k in range(count, 0, -1):
        stop = previous[stop, k + 1]
        cuts[k - 1] = edges[stop]
    return cuts


@dataclass(frozen=True, eq=False)
class Segmenter:
    """Values with positive weights at their times, to be cut into pieces of ``least`` or more.

    A cut is the first row of a piece. ``slope_price`` is what a piece pays to have a slope, in
    squared error, and pieces are level if it is infinite.
    """

    y: FloatArray
    weights: FloatArray
    times: FloatArray
    least: int
    sloping: bool

    def at_price(self, price: float, slope_price: float) -> IntArray:
        """The cuts with the least squared error plus ``price`` for each."""
        # A cut may do its work only with a partner, so half the price admits a candidate.
        edges = self._edges(int(np.sum(self._seeds[1] > price / 2)))
        previous = _partition_at_price(self._pieces(edges), edges, self.least, price, slope_price)
        cuts, stop = [], previous[-1]
        while stop:
            cuts.append(edges[stop])
            stop = previous[stop]
        return self.polished(np.array(cuts[::-1], np.int64), slope_price)

    def by_count(self, count: int, slope_price: float) -> IntArray:
        """The ``count`` cuts with the least squared error. There must be room for that many."""
        edges = self._edges(0)
        cuts = _partition_by_count(self._pieces(edges), edges, self.least, count, slope_price)
        return self.polished(cuts, slope_price)

    def polished(self, cuts: IntArray, slope_price: float) -> IntArray:
        """The cuts, each moved to its best row between its neighbours until none moves."""
        edges = np.concatenate([[0], cuts, [self.y.size]]).astype(np.int64)
        for _ in range(_MOST_SWEEPS):
            before = edges.copy()
            for first in (1, 2):
                starts, stops = edges[first - 1 : -2 : 2].copy(), edges[first + 1 :: 2].copy()
                edges[first:-1:2] = self._best_cuts(starts, stops, slope_price)[0]
            if np.array_equal(edges, before):
                break
        return edges[1:-1]

    def lines(self, cuts: IntArray, slope_price: float) -> FloatArray:
        """A row each for the pieces' mean times, mean values and slopes."""
        edges = np.concatenate([[0], cuts, [self.y.size]]).astype(np.int64)
        _, time, value, tt, ty, _ = self._pieces(edges).T
        slope = ty / (tt + 1e-300)
        return np.array([time, value, np.where(slope * ty > slope_price, slope, 0.0)])

    def _pieces(self, edges: IntArray) -> FloatArray:
        return _moments(self.y, self.weights, self.times, edges)

    def _best_cuts(
        self, starts: IntArray, stops: IntArray, slope_price: float
    ) -> tuple[IntArray, FloatArray]:
        return _best_cuts(self.y, self.weights, self.times, starts, stops, self.least, slope_price)

    @cached_property
    def _seeds(self) -> tuple[IntArray, FloatArray]:
        """The best cut of each seeded interval, without repeats, and its gain, largest first."""
        n = self.y.size
        if n <= _CANDIDATES:
            return np.arange(1, n), np.zeros(n - 1)
        gains = np.zeros(n)
        for length in _SHORTEST * 2 ** np.arange(int(np.log2(n / _SHORTEST)) + 2):
            starts = np.arange(0, n - 2 * self.least, length // 2)
            stops = np.minimum(starts + length, n)
            np.maximum.at(gains, *self._best_cuts(starts, stops, 0.0 if self.sloping else np.inf))
        cuts = np.flatnonzero(gains > 0)
        cuts = cuts[np.argsort(-gains[cuts], kind="stable")]
        return cuts, gains[cuts]

    def _edges(self, wanted: int) -> IntArray:
        """The ends, the best seeds, and an even grid that leaves room for any number of cuts."""
        grid = np.linspace(0, self.y.size, min(MOST_CUTS + 1, self.y.size) + 1).astype(np.int64)
        return np.union1d(grid, self._seeds[0][: max(wanted, _CANDIDATES)])
