"""Any sparse matrix, as the rows of a problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from optsmooth.projection.arrays import EPS, FloatArray, IntArray
from optsmooth.projection.banded.bordered import MARGIN, Border, System, solve_scaled

# With a little more give in each limited row, and stiffness in each unknown, pivots can be taken in
# the order that fills in least. Less loses the factors' digits, and more slows their refinement.
_EXTRA_GIVE, _EXTRA_STIFFNESS = 1e-10, 1e-12
# Refinement stops at this relative change, or once a change is over this share of the one before.
_SETTLED, _STALLED = 1e-12, 0.7
_MOST_REFINEMENTS = 10

Solver = Callable[[FloatArray], FloatArray]


class Sparse:
    """The unknowns, and then the rows of ``matrix``: first ``observations``, then limited rows.

    The observations are summed into normal equations, so their number costs little. The forces in
    the limited rows are unknowns beside the steps. Eliminating those too would add stiffnesses
    that differ by more digits than a float has.
    """

    def __init__(self, matrix: sparse.sparray, observations: int = 0) -> None:
        matrix = sparse.csr_array(matrix)
        self.n = matrix.shape[1]
        self._rows = sparse.vstack([sparse.eye_array(self.n), matrix], format="csr")
        self._sizes, self.size = abs(self._rows), self._rows.shape[0]
        self._row_sizes = self._sizes.sum(axis=1)
        self._first_limited = self.n + observations
        self._design, self._limited = matrix[:observations], matrix[observations:]
        self._transpose = self._design.T.tocsr()
        self._squares = self._limited.power(2).T.tocsr()
        self._weights: FloatArray | None = None
        self._order: IntArray | None = None

    def __getstate__(self) -> dict[str, object]:
        """An error that holds the problem must cross processes, and SuperLU's factors cannot."""
        return {name: value for name, value in vars(self).items() if name != "_roughly"}

    def rows(self, x: FloatArray) -> FloatArray:
        return self._rows @ x

    def rounding(self, size: float) -> FloatArray:
        return 8 * EPS * size * self._row_sizes

    def balance(self, forces: FloatArray) -> tuple[FloatArray, FloatArray]:
        return forces @ self._rows, 64 * EPS * (np.abs(forces) @ self._sizes)

    def factor(self, stiffness: FloatArray) -> None:
        own, weights, limited = np.split(stiffness, [self.n, self._first_limited])
        # Under squared loss the weights never change.
        if self._weights is None or not np.array_equal(weights, self._weights):
            self._weights = weights
            self._normal = self._transpose @ (sparse.diags_array(weights) @ self._design)
            blocks = [[self._normal, self._limited.T], [self._limited, None]]
            self._coupling = sparse.block_array(blocks, format="csr")
        self._give = 1 / np.maximum(limited, 1e-30)
        self._matrix = self._coupling + sparse.diags_array(np.append(own, -self._give))
        # No pivot may be lost in the rounding of all the stiffness that meets in its unknown.
        meeting = own + self._normal.diagonal() + self._squares @ (1 / (self._give + _EXTRA_GIVE))
        stiffer = _EXTRA_STIFFNESS + 4 * EPS * meeting
        extra = np.append(stiffer, np.full(limited.size, -_EXTRA_GIVE))
        self._roughly = self._factorise(self._matrix + sparse.diags_array(extra))

    def _factorise(self, matrix: sparse.csr_array) -> Solver:
        """The order of the pivots depends only on where the entries are, so it is found once."""
        options = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        if self._order is None:
            self._order = np.argsort(splu(matrix.tocsc(), "MMD_AT_PLUS_A", **options).perm_c)
        order, back = self._order, np.argsort(self._order)
        factors = splu(matrix[order].tocsc()[:, order], "NATURAL", **options)
        return lambda right: factors.solve(right[order])[back]

    def _right_side(self, slope: FloatArray) -> FloatArray:
        own, observed, limited = np.split(slope, [self.n, self._first_limited])
        return -np.append(own + self._transpose @ observed, limited * self._give)

    def _step(self, solved: FloatArray, slope: FloatArray) -> FloatArray:
        """The step in every row. That of a stiff row is better found from its force."""
        rows = self.rows(solved[: self.n])
        by_force = (solved[self.n :] - slope[self._first_limited :]) * self._give
        np.copyto(rows[self._first_limited :], by_force, where=self._give < 1)
        return rows

    def solve(self, slope: FloatArray) -> FloatArray:
        solved = _refined(self._matrix.dot, self._roughly, self._right_side(slope))
        return self._step(solved, slope)

    def bordered(self, stiffness: FloatArray, borders: Sequence[Border]) -> System:
        """Factorise, and return the system with these borders."""
        self.factor(stiffness)
        return _Bordered(self, borders)


class _Bordered:
    """A sparse structure's equations and their borders, refined as one system.

    At the vertex of a linear programme, the structure's own equations are singular without the
    borders. Refining its response to each border on its own would not converge.
    """

    def __init__(self, structure: Sparse, borders: Sequence[Border]) -> None:
        self._structure, self._size = structure, structure._matrix.shape[0]
        self._borders, self._responses = np.zeros((2, len(borders), self._size))
        for at, border in enumerate(borders):
            self._borders[at, : structure.n] = border.force @ structure._rows[border.rows]
            self._responses[at] = structure._roughly(self._borders[at])
        self._corners = np.array([border.corner for border in borders])
        self._schur = np.diag(self._corners * (1 + MARGIN)) - self._borders @ self._responses.T

    def _times(self, unknowns: FloatArray) -> FloatArray:
        inner, dsigma = unknowns[: self._size], unknowns[self._size :]
        return np.append(
            self._structure._matrix @ inner + dsigma @ self._borders,
            self._borders @ inner + self._corners * dsigma,
        )

    def _roughly(self, right: FloatArray) -> FloatArray:
        inner = self._structure._roughly(right[: self._size])
        dsigma = solve_scaled(self._schur, right[self._size :] - self._borders @ inner)
        return np.append(inner - dsigma @ self._responses, dsigma)

    def solve(self, slope: FloatArray, rests: FloatArray) -> tuple[FloatArray, FloatArray]:
        right = np.append(self._structure._right_side(slope), -rests)
        solved = _refined(self._times, self._roughly, right)
        return self._structure._step(solved[: self._size], slope), solved[self._size :]

    def consistent(self, rows: FloatArray) -> FloatArray:
        """The rows as their unknowns make them, so that the next step mends this one's error."""
        x = rows[: self._structure.n]
        fresh, grain = self._structure.rows(x), self._structure.rounding(np.abs(x).max())
        return np.where(np.abs(fresh - rows) > grain, fresh, rows)


def _refined(times: Solver, roughly: Solver, right: FloatArray) -> FloatArray:
    """The solution of times(x) = right, by iterative refinement of a rough solver."""
    solved, last = roughly(right), np.inf
    for _ in range(_MOST_REFINEMENTS):
        more = roughly(right - times(solved))
        change = np.abs(more).max()
        if change < last:
            solved += more
        if change < _SETTLED * np.abs(solved).max() or not change < _STALLED * last:
            break
        last = change
    return solved
