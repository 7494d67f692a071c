"""A series and its differences, as the rows of a problem.

Normal equations lose all their digits on a long stretch without knots: their condition grows as
the length to the power 2·order. Here the differences are the states of a recursion, and the cost
of the remaining series is carried backwards as a sum of three squares with positive weights.
That is a banded Cholesky factorisation in which no large terms cancel.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import EPS, FloatArray, IntArray
from optsmooth.projection.banded.terms import Zero
from optsmooth.projection.jit import kernel

_TINY = 1e-280


@kernel
def _factor(stiffness: FloatArray, steps: FloatArray, gains: FloatArray, tops: FloatArray) -> None:
    """The feedback from the state (a, b, c) to the top difference, at each date.

    c is the highest difference below the top one, and a shallow chain leaves a, then b, unused.
    The cost to come is da·(a + ab·b + ac·c)² + db·(b + bc·c)² + dc·c². ``tops`` receives these
    six numbers for as many of the first dates as it has rows.
    """
    depth, n = stiffness.shape[0] - 1, stiffness.shape[1]
    even = steps.shape[1] == 0
    da = db = dc = ab = ac = bc = 0.0
    for i in range(n - 1, -1, -1):
        own = stiffness[depth, i] + _TINY
        first = own + dc
        second = first + db * bc * bc
        third = second + da * ac * ac
        gains[i, 0] = da * ac / third
        gains[i, 1] = (db * bc + da * ac * ab) / third
        gains[i, 2] = (dc + db * bc * bc + da * ac * ac) / third
        gains[i, 3] = 1 / third
        ab, ac = ab - ac * (db * bc / second), ac * (own / second)
        da, db, dc = da * (second / third), db * (first / second), dc * (own / first)
        bc *= own / first

        to_b, to_c = (1.0, 1.0) if even else (steps[0, i], steps[1, i])
        ab, ac, bc = ab + to_b, ac + ab * to_c, bc + to_c
        if depth == 3:
            share = da / (da + stiffness[0, i] + _TINY)
            spill = stiffness[0, i] * share
            total = db + spill * ab * ab + _TINY
            dc += spill * (db / total) * (ac - ab * bc) ** 2
            db, bc = total, (db * bc + spill * ab * ac) / total
            da, ab, ac = da + stiffness[0, i], ab * share, ac * share
        else:
            ab = ac = 0.0
        if depth >= 2:
            added = stiffness[depth - 2, i] * to_b * to_b
            share = db / (db + added + _TINY)
            dc += added * share * bc * bc
            db, bc = db + added, bc * share
        else:
            bc = 0.0
        dc += stiffness[depth - 1, i] * to_c * to_c
        if i < len(tops):
            tops[i, 0], tops[i, 1], tops[i, 2] = da, db, dc
            tops[i, 3], tops[i, 4], tops[i, 5] = ab, ac, bc


@kernel
def _solve(
    slope: FloatArray,
    steps: FloatArray,
    gains: FloatArray,
    tops: FloatArray,
    firsts: FloatArray,
    rows: FloatArray,
) -> None:
    """Write the minimiser into ``rows``, and the first value of each tail's own into ``firsts``."""
    depth, n = slope.shape[0] - 1, slope.shape[1]
    even = steps.shape[1] == 0
    qa = qb = qc = a = b = c = 0.0
    for i in range(n - 1, -1, -1):
        pull = slope[depth, i] + qc
        rows[depth, i] = -pull * gains[i, 3]
        qa, qb, qc = qa - gains[i, 0] * pull, qb - gains[i, 1] * pull, qc - gains[i, 2] * pull
        to_b, to_c = (1.0, 1.0) if even else (steps[0, i], steps[1, i])
        qc += to_c * (qb + slope[depth - 1, i])
        if depth >= 2:
            qb += to_b * (qa + slope[depth - 2, i])
        if depth == 3:
            qa += slope[0, i]
        if i < len(tops):
            ab, ac, bc = tops[i, 3], tops[i, 4], tops[i, 5]
            c = -(qc - ac * qa - bc * (qb - ab * qa)) / (tops[i, 2] + _TINY)
            b = -(qb - ab * qa) / (tops[i, 1] + _TINY) - bc * c
            a = -qa / (tops[i, 0] + _TINY) - ab * b - ac * c
            firsts[i] = a if depth == 3 else b if depth == 2 else c
    for i in range(n):
        to_b, to_c = (1.0, 1.0) if even else (steps[0, i], steps[1, i])
        rows[depth - 1, i] = to_c * c
        if depth >= 2:
            rows[depth - 2, i] = to_b * b
            if depth == 3:
                rows[0, i] = a
                a += to_b * b
            b += to_c * c
        top = rows[depth, i] - gains[i, 0] * a - gains[i, 1] * b - gains[i, 2] * c
        rows[depth, i] = top
        c += top


@kernel
def _spread(
    depth: int, steps: FloatArray, gains: FloatArray, top: FloatArray, states: FloatArray
) -> FloatArray:
    """The diagonal of the inverse Hessian in x, by carrying the state's covariance forwards.

    ``states`` receives that covariance for as many of the first dates as it has columns.
    """
    n, even = len(gains), steps.shape[1] == 0
    va = 1 / (top[0] + _TINY) if depth == 3 else 0.0
    vb = 1 / (top[1] + _TINY) if depth >= 2 else 0.0
    vc, ab, bc = 1 / (top[2] + _TINY), top[3], top[5]
    lean = ab * bc - top[4]
    paa, pab, pac = va + ab * ab * vb + lean * lean * vc, -ab * vb - lean * bc * vc, lean * vc
    pbb, pbc, pcc = vb + bc * bc * vc, -bc * vc, vc
    spread = np.empty(n)
    for i in range(n):
        spread[i] = paa if depth == 3 else pbb if depth == 2 else pcc
        if i < states.shape[1]:
            states[0, i], states[1, i], states[2, i] = paa, pab, pac
            states[3, i], states[4, i], states[5, i] = pbb, pbc, pcc
        to_b, to_c = (1.0, 1.0) if even else (steps[0, i], steps[1, i])
        if depth == 3:
            paa += to_b * (2 * pab + to_b * pbb)
            pab, pac = pab + to_b * pbb, pac + to_b * pbc
        if depth >= 2:
            pab += to_c * pac
            pbb += to_c * (2 * pbc + to_c * pcc)
            pbc += to_c * pcc
        ka, kb, kc = -gains[i, 0], -gains[i, 1], 1 - gains[i, 2]
        with_c = ka * pac + kb * pbc + kc * pcc
        pac, pbc = ka * paa + kb * pab + kc * pac, ka * pab + kb * pbb + kc * pbc
        pcc = ka * pac + kb * pbc + kc * with_c + gains[i, 3]
    return spread


@kernel
def _trial(
    stiffness: FloatArray, slope: FloatArray, steps: FloatArray, size: float
) -> tuple[float, float]:
    depth, n = stiffness.shape[0] - 1, stiffness.shape[1]
    gains, tops, rows = np.empty((n, 4)), np.empty((1, 6)), np.empty((depth + 1, n))
    for i in range(n):
        stiffness[depth, i] = size if i < n - depth else 1.0
    _factor(stiffness, steps, gains, tops)
    _solve(slope, steps, gains, tops, np.empty(1), rows)
    spread, squares, leverage = _spread(depth, steps, gains, tops[0], np.empty((6, 0))), 0.0, 0.0
    for i in range(n):
        if stiffness[0, i] > 0:
            squares += (stiffness[0, i] * rows[0, i] + slope[0, i]) ** 2 / stiffness[0, i]
            leverage += stiffness[0, i] * spread[i]
    return squares, leverage


class Differences:
    """The rows x, Δx, ... up to order ``depth``, each order padded to the length of x.

    At uneven ``times``, each order is the difference of the one below after dividing that by its
    mean spacing. The second is then the change in slope, and the third that in curvature.
    """

    def __init__(self, n: int, depth: int, times: FloatArray | None = None) -> None:
        self.n, self.depth, self.size = n, depth, n * (depth + 1)
        # The spacings of the two orders below the top one.
        self._steps = np.ones((2, 0 if times is None else n))
        if times is not None:
            for order in range(1, min(depth, n)):
                spans = (times[order:] - times[:-order]) / order
                self._steps[order - depth + 2, : n - order] = spans

    def order(self, order: int) -> slice:
        """Where the differences of one order stand among the rows."""
        return slice(order * self.n, order * self.n + max(self.n - order, 0))

    def clamp(self, rows: slice | IntArray) -> Zero:
        """The term that holds rows at zero. Only the top order can be made truly rigid."""
        top = np.arange(self.size)[rows] >= self.depth * self.n
        return Zero(rows, stiffness=np.where(top, 1e100, 1e12))

    def _spacing(self, order: int) -> FloatArray | float:
        if order == 0 or not self._steps.size:
            return 1.0
        return self._steps[order - self.depth + 2, : max(self.n - order, 0)]

    def rows(self, x: FloatArray) -> FloatArray:
        """All the rows of a series."""
        rows = np.zeros(self.size)
        rows[: self.n] = x
        for order in range(self.depth):
            rows[self.order(order + 1)] = np.diff(rows[self.order(order)] / self._spacing(order))
        return rows

    def rounding(self, size: float) -> FloatArray:
        """How far each row can move when values of this size are rounded."""
        grain = np.zeros(self.size)
        grain[: self.n] = 8 * EPS * size
        for order in range(self.depth):
            below = grain[self.order(order)] / self._spacing(order)
            grain[self.order(order + 1)] = below[1:] + below[:-1]
        return grain

    def balance(self, forces: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The net force on each value, and how much of it rounding can explain."""
        net = forces[self.order(self.depth)]
        size = np.full(net.size, np.abs(net).max(initial=0))
        for order in range(self.depth - 1, -1, -1):
            own, spacing = forces[self.order(order)], self._spacing(order)
            net, size = np.pad(net, 1), np.pad(size, 1)
            net = own - np.diff(net)[: own.size] / spacing
            size = np.abs(own) + (size[1:] + size[:-1])[: own.size] / spacing
        return net, 64 * EPS * size

    def factor(self, stiffness: FloatArray, tails: int = 1) -> None:
        """Prepare to minimise Σ ½ stiffness·row² + slope·row, for any slopes."""
        table = stiffness.reshape(self.depth + 1, self.n)
        # The padding of the top order moves nothing, but its pivots must not be zero.
        table[-1, max(self.n - self.depth, 0) :] = 1.0
        self._gains, self._tops = np.empty((self.n, 4)), np.empty((tails, 6))
        _factor(table, self._steps, self._gains, self._tops)

    def solve(self, slope: FloatArray) -> FloatArray:
        """The rows of the minimiser."""
        table = slope.reshape(self.depth + 1, self.n)
        rows, self.firsts = np.empty_like(table), np.empty(len(self._tops))
        _solve(table, self._steps, self._gains, self._tops, self.firsts, rows)
        return rows.ravel()

    def spread(self) -> FloatArray:
        """How far each value moves under a unit force on itself."""
        return _spread(self.depth, self._steps, self._gains, self._tops[0], np.empty((6, 0)))

    def trial(self, stiffness: FloatArray, slope: FloatArray, size: float) -> tuple[float, float]:
        """Twice the energy of the values' springs at the minimiser, and the sum of their leverages.

        The top differences get springs of one ``size``. It is one call, for a search over sizes.
        """
        shape = self.depth + 1, self.n
        return _trial(stiffness.reshape(shape), slope.reshape(shape), self._steps, size)

    def covariances(self) -> FloatArray:
        """The inverse Hessian in each date's value a, slope b and curvature c, at depth 3.

        Its rows are aa, ab, ac, bb, bc and cc. The slope and the curvature look forwards.
        """
        states = np.empty((6, self.n))
        _spread(self.depth, self._steps, self._gains, self._tops[0], states)
        return states

    def log_determinant(self) -> float:
        """That of the Hessian in the first state and the top differences, from its pivots."""
        return float(
            np.log(self._tops[0, 3 - self.depth : 3]).sum() - np.log(self._gains[:, 3]).sum()
        )


class WeightedDifferences(Differences):
    """The same rows, but each difference of one ``order`` is multiplied by its positive weight."""

    def __init__(
        self, n: int, depth: int, times: FloatArray | None, order: int, weights: FloatArray
    ) -> None:
        super().__init__(n, depth, times)
        self._scales = np.ones(self.size)
        self._scales[self.order(order)] = weights

    def rows(self, x: FloatArray) -> FloatArray:
        return self._scales * super().rows(x)

    def rounding(self, size: float) -> FloatArray:
        return self._scales * super().rounding(size)

    def balance(self, forces: FloatArray) -> tuple[FloatArray, FloatArray]:
        return super().balance(self._scales * forces)

    def factor(self, stiffness: FloatArray, tails: int = 1) -> None:
        super().factor(self._scales**2 * stiffness, tails)

    def solve(self, slope: FloatArray) -> FloatArray:
        return self._scales * super().solve(self._scales * slope)
