"""Any sparse matrix, as the rows of a problem."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from optsmooth.projection.arrays import EPS, FloatArray


class Sparse:
    """The unknowns, and then the rows of ``matrix``.

    Forces are unknowns beside the steps. Eliminating them would add stiffnesses that differ by
    more digits than a float has.
    """

    def __init__(self, matrix: sparse.sparray) -> None:
        self.n = matrix.shape[1]
        self._rows = sparse.vstack([sparse.eye_array(self.n), matrix], format="csr")
        self._sizes, self.size = abs(self._rows), self._rows.shape[0]
        self._coupling = sparse.block_array([[None, matrix.T], [matrix, None]], format="csc")

    def __getstate__(self) -> dict[str, object]:
        """An error that holds the problem must cross processes, and SuperLU's factors cannot."""
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    def rows(self, x: FloatArray) -> FloatArray:
        return self._rows @ x

    def rounding(self, size: float) -> FloatArray:
        return 8 * EPS * size * self._sizes.sum(axis=1)

    def balance(self, forces: FloatArray) -> tuple[FloatArray, FloatArray]:
        return forces @ self._rows, 64 * EPS * (np.abs(forces) @ self._sizes)

    def factor(self, stiffness: FloatArray) -> None:
        self._give = 1 / np.maximum(stiffness[self.n :], 1e-30)
        diagonal = np.append(stiffness[: self.n], -self._give)
        self._system = self._coupling + sparse.diags_array(diagonal)
        # With a little more on the diagonal, pivots can be taken in the order that fills in least.
        eased = sparse.diags_array(np.where(np.arange(self.size) < self.n, 1e-5, -1e-10))
        options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        self._factors = splu((self._system + eased).tocsc(), diag_pivot_thresh=0.0, **options)

    def solve(self, slope: FloatArray) -> FloatArray:
        right = -np.append(slope[: self.n], slope[self.n :] * self._give)
        solved = self._factors.solve(right)
        for _ in range(10):
            more = self._factors.solve(right - self._system @ solved)
            solved += more
            if np.abs(more).max() < 1e-12 * np.abs(solved).max():
                break
        rows, by_force = (
            self.rows(solved[: self.n]),
            (solved[self.n :] - slope[self.n :]) * self._give,
        )
        np.copyto(rows[self.n :], by_force, where=self._give < 1)
        return rows
