"""The linear systems of a quadratic programme, by a sparse LDLᵀ factorisation."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import qdldl
from scipy import sparse

from optsmooth.projection.arrays import EPS, FloatArray

# The give of a row that holds nothing.
SLACK = 1e30
# Below this share of the solution, a residual that a step fails to halve is the rounding of rows
# that depend on each other.
_FLOOR = 1e-12


class Saddle:
    """The matrix [H Gᵀ; G −diag(give)], for a positive semidefinite H with entries near one.

    The order of elimination is found once, and serves for every ``give``. The factors are of a
    matrix with ``ease`` added to the size of each diagonal entry, which lets pivots be taken in
    any order and rows be dependent. Less ease resolves smaller angles, but loses more digits.
    """

    # The share of the solution at which a residual is refined no further.
    _enough = 8 * EPS

    def __init__(self, H: sparse.csr_array, G: sparse.csr_array, ease: float) -> None:
        self.H, self.G, self.GT, self.n, self._ease = H, G, G.T, G.shape[1], ease
        self._factors: qdldl.Solver | None = None

    @cached_property
    def _upper(self) -> sparse.csc_matrix:
        """The upper triangle, whose columns are the rows of the lower and end on the diagonal."""
        H, G, n, size = self.H, self.G, self.n, sum(self.G.shape)
        row_of = np.repeat(np.arange(n), np.diff(H.indptr))
        below = H.indices < row_of
        counts = np.append(np.bincount(row_of[below], minlength=n), np.diff(G.indptr))
        starts = np.append(0, np.cumsum(counts + 1))
        diagonal, off = starts[1:] - 1, np.ones(starts[-1], bool)
        off[diagonal] = False
        entries, places = np.empty(off.size), np.empty(off.size, np.int64)
        entries[off] = np.append(H.data[below], G.data)
        entries[diagonal[:n]] = H.diagonal() + self._ease
        places[off], places[diagonal] = np.append(H.indices[below], G.indices), np.arange(size)
        return sparse.csc_matrix((entries, places, starts), (size, size))

    def factor(self, give: FloatArray) -> None:
        """Set the give of each row: zero for an equality."""
        self._give = give
        self._upper.data[self._upper.indptr[self.n + 1 :] - 1] = -give - self._ease
        if self._factors is not None:
            self._factors.update(self._upper, upper=True)
            return
        try:
            self._factors = qdldl.Solver(self._upper, upper=True)
        except (RuntimeError, ValueError) as error:
            raise FloatingPointError("A pivot was lost to rounding.") from error

    def work(self) -> float:
        """About how many multiplications a factorisation takes."""
        if self._factors is None:
            self.factor(np.ones(self.G.shape[0]))
        assert self._factors is not None
        return float(np.sum(np.diff(self._factors.factors()[0].indptr).astype(float) ** 2))

    def solve(self, right: FloatArray) -> FloatArray:
        """A solution that is good to a few digits."""
        assert self._factors is not None
        return self._factors.solve(right)

    def times(self, vector: FloatArray) -> FloatArray:
        """The product with the matrix."""
        z, prices = vector[: self.n], vector[self.n :]
        return np.concatenate([self.H @ z + self.GT @ prices, self.G @ z - self._give * prices])

    def refine(self, right: FloatArray, start: FloatArray, steps: int) -> FloatArray:
        """A solution near ``start``, by generalised conjugate residuals on :meth:`solve`."""
        solved, residual = start.copy(), right - self.times(start)
        tried: list[tuple[FloatArray, FloatArray]] = []
        before = np.inf
        for _ in range(steps):
            left, size = np.abs(residual).max(), np.abs(solved[: self.n]).max()
            if left <= self._enough * size or before / 2 < left <= _FLOOR * size:
                break
            step, before = self.solve(residual), left
            image = self.times(step)
            for earlier, its_image in tried:
                overlap = image @ its_image
                step, image = step - overlap * earlier, image - overlap * its_image
            length = np.linalg.norm(image)
            # What is left is a contradiction among dependent rows, which no step can mend.
            if not length > 1e-7 * np.linalg.norm(residual):
                break
            tried.append((step / length, image / length))
            amount = residual @ image / length**2
            solved, residual = solved + amount * step, residual - amount * image
        return solved
