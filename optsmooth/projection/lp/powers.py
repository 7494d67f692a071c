"""Powers between one and infinity, by the interior-point method on a dense structure.

Newton's method on Σ|r|^p stalls near p = 1 and overflows at large p. The interior-point method
treats the marginal cost in logarithms, and does neither.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from optsmooth.projection.arrays import EPS, FloatArray
from optsmooth.projection.banded.interior import minimise
from optsmooth.projection.banded.problem import Problem
from optsmooth.projection.banded.terms import Power, Side, Term


class Dense:
    """The unknowns, and then the rows of a tall matrix."""

    def __init__(self, matrix: FloatArray) -> None:
        self.n = matrix.shape[1]
        self._matrix = np.vstack([np.eye(self.n), matrix])
        self.size, self._sizes = len(self._matrix), np.abs(self._matrix).sum(axis=1)

    def rows(self, x: FloatArray) -> FloatArray:
        return self._matrix @ x

    def rounding(self, size: float) -> FloatArray:
        return 8 * EPS * size * self._sizes

    def balance(self, forces: FloatArray) -> tuple[FloatArray, FloatArray]:
        return forces @ self._matrix, np.full(self.n, 16 * EPS * (np.abs(forces) @ self._sizes))

    def factor(self, stiffness: FloatArray) -> None:
        roots, height = np.sqrt(stiffness)[:, None], 20 * self.n + 2000
        parts = (slice(at, at + height) for at in range(0, self.size, height))
        blocks = [np.linalg.qr(roots[part] * self._matrix[part], "r") for part in parts]
        self._root = np.linalg.qr(np.vstack(blocks), "r")

    def solve(self, slope: FloatArray) -> FloatArray:
        return self.rows(
            linalg.cho_solve((self._root, False), -slope @ self._matrix, check_finite=False)
        )


def fit_power(
    Q: FloatArray, b: FloatArray, p: float, upper: FloatArray, limits: FloatArray, start: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, int]:
    """Minimise ‖b − Qz‖ₚ with ``upper`` z ≤ ``limits``, from a ``start`` of about the right misfit.

    Returns z, the multipliers of the rows and of the inequalities in one scale, and the steps.
    """
    (m, n), residual = Q.shape, b - Q @ start
    largest = np.abs(residual).max()
    unit = largest * np.mean(np.abs(residual / largest) ** p) ** (1 / p)
    terms: list[Term] = [Power(slice(n, n + m), residual / unit, weight=1.0, power=p)]
    if len(upper):
        terms.append(Side(slice(n + m, None), (limits - upper @ start) / unit, sign=-1.0))
    point = minimise(Problem(Dense(np.vstack([Q, upper])), terms), np.zeros(n), size=m / p)
    prices = point.forces[1] if len(upper) else np.empty(0)
    return start + unit * point.rows[:n], -point.forces[0], prices, point.iterations
